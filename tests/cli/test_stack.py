"""`--stack`, and TIFFs that were saved without axes. Parts are made short, so that there are several."""

import os
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from numpy.testing import assert_array_equal

import unspeck
from commands import files, records, run, samples
from unspeck.cli import _blocks, _filter, _members, _stack
from unspeck.io import _stream, read, write

pytestmark = pytest.mark.usefixtures("in_tmp_path")

STACK = samples(13, 8, 9, dtype="u2")
ALONG = "median in --stack --size 3,1,1"


@pytest.fixture(autouse=True)
def short_parts(monkeypatch):
    for module in (_members, _stack):
        monkeypatch.setattr(module, "PART_SIZE", 3 * STACK[0].nbytes)


def make(frames=STACK, suffix="npy", folder="in"):
    Path(folder).mkdir(parents=True)
    for number, frame in enumerate(frames):
        write(f"{folder}/f{number}.{suffix}", frame)


def gathered(folder="out", numbers=range(13), suffix="npy"):
    return np.array([read(f"{folder}/f{number}.{suffix}").pixels for number in numbers])


def warned(text):
    return sorted(Path(each["input"]).stem for each in records() if text in " ".join(each["warnings"]))


@pytest.mark.parametrize("mode", ["mirror", "wrap", "constant"])
@pytest.mark.parametrize(
    ("size", "iterations"), [((3, 1, 1), 1), ((4, 3, 3), 2), ((1, 3, 3), 1), ((31, 1, 1), 1)]
)
def test_the_result_is_that_of_the_array(size, iterations, mode):
    make()
    flags = f"--size {','.join(map(str, size))} --iterations {iterations} --mode {mode}"
    run(f"median in -o out --stack {flags} --masks masks --report report.jsonl")
    expected = unspeck.median(STACK, size, iterations=iterations, mode=mode)
    assert_array_equal(gathered(), expected, strict=True)
    assert_array_equal(read("masks/f11.npy.tif").pixels, 255 * (expected != STACK)[11])
    assert sum(record["pixels_changed"] for record in records()) == (expected != STACK).sum()


@pytest.mark.parametrize("suffix", ["png", "zarr"])
def test_colour_frames_in_any_order_of_arguments(suffix):
    frames = samples(11, 6, 7, 3)
    make(frames, suffix)
    run(f"median in/f10.{suffix} in/f?.{suffix} -o out --stack --size 3,1,1")
    assert_array_equal(gathered("out", range(11), suffix), unspeck.median(frames, (3, 1, 1)))


def test_each_file_is_decoded_once(monkeypatch):
    make()
    counts = Counter()
    monkeypatch.setattr(
        _members,
        "read",
        lambda path, options, read=_members.read: counts.update([path]) or read(path, options),
    )
    run("median in -o out --stack --size 5,1,1")
    assert list(counts.values()) == [1] * 13


@pytest.mark.parametrize("is_streamed", [False, True])
def test_files_of_several_frames_are_joined(is_streamed, monkeypatch):
    monkeypatch.setattr(_stream, "STREAM_ABOVE", 500 if is_streamed else 2**28)
    make([STACK[:5], STACK[5], STACK[6:11], STACK[11:]])
    run("median in -o in --overwrite --stack --size 5,1,1 --mode wrap")
    results = [np.load(f"in/f{number}.npy") for number in range(4)]
    assert [result.ndim for result in results] == [3, 2, 3, 3] and len(files("in")) == 4
    joined = np.concatenate([result.reshape(-1, 8, 9) for result in results])
    assert_array_equal(joined, unspeck.median(STACK, (5, 1, 1), mode="wrap"))


def test_each_hdu_is_a_stack_and_each_file_keeps_its_header():
    Path("in").mkdir()
    for number, frame in enumerate(STACK[:5].astype("i2")):
        units = [fits.ImageHDU(frame, name="SCI", ver=1), fits.ImageHDU(-frame[:6], name="SCI", ver=2)]
        fits.HDUList([fits.PrimaryHDU(header=fits.Header({"FRAME": number})), *units]).writeto(
            f"in/{number}.fits"
        )
    run(f"{ALONG} -o out")
    with fits.open("out/3.fits") as result:
        assert result[0].header["FRAME"] == 3
        assert_array_equal(result[1].data, np.median(STACK[2:5], 0))
        assert_array_equal(result[2].data, -np.median(STACK[2:5, :6], 0))


def test_nodata_enters_no_other_frame():
    frames = STACK.copy()
    frames[[2, 3, 9], 4] = 0
    make(frames)
    run(f"{ALONG} -o out --nodata 0")
    expected = unspeck.median(np.ma.masked_equal(frames, 0), (3, 1, 1), missing="keep")
    assert_array_equal(gathered(), expected.filled(0))


@pytest.mark.parametrize("length", [0, 200])
def test_a_damaged_file_fails_and_its_neighbours_are_told(length):
    make()
    os.truncate("in/f6.npy", length)
    assert "cannot read in/f6.npy" in run(f"{ALONG} -o out --report report.jsonl", 1)
    sound = [number for number in range(13) if number != 6]
    assert_array_equal(gathered("out", sound), unspeck.median(STACK[sound], (3, 1, 1)))
    assert warned("f6.npy is left out") == ["f5", "f7"]


@pytest.mark.parametrize("command", [ALONG, "add-noise in --stack"])
@pytest.mark.parametrize(("number", "odd"), [(0, STACK[0, 1:]), (7, STACK[0].astype("f4"))])
def test_a_frame_of_another_size_stops_the_batch_before_any_work(command, number, odd):
    make()
    np.save(f"in/f{number}.npy", odd)
    assert f"frames of in/f{number}.npy are {odd.dtype} {odd.shape}" in run(f"{command} -o out", 2)
    assert not Path("out").exists()


def test_an_odd_frame_of_the_same_size_fails_alone():
    make()
    np.save("in/f7.npy", STACK[7].astype("i2"))
    assert "frames of in/f7.npy are int16" in run(f"{ALONG} -o out", 1)
    assert len(files("out")) == 12


def test_folders_make_one_stack_and_the_seam_is_named():
    make(STACK[:6], folder="in/run9")
    make(STACK[6:], folder="in/run10")
    run(f"{ALONG} -r -o out --report report.jsonl")
    result = np.concatenate([gathered("out/run9", range(6)), gathered("out/run10", range(7))])
    assert_array_equal(result, unspeck.median(STACK, (3, 1, 1)))
    assert warned("neighbours include") == ["f0", "f5"]


def test_resuming_takes_neighbours_from_the_inputs_that_are_done():
    make()
    run(f"{ALONG} -o out")
    for number in (0, 5, 6, 8):
        Path(f"out/f{number}.npy").unlink()
    assert "4 written, 9 skipped" in run(f"{ALONG} -o out --skip-existing")
    assert_array_equal(gathered(), unspeck.median(STACK, (3, 1, 1)))


def stop_in_place(line, monkeypatch):
    """As by Ctrl-C, when the eighth file is about to be replaced."""

    def replace(draft, path, rename=Path.replace):
        if path.name == "f7.npy":
            raise KeyboardInterrupt
        rename(draft, path)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", replace)
        run(f"{line} --threads 1", 130)


@pytest.mark.parametrize("mode", ["mirror", "wrap"])
def test_in_place_resumes_with_the_original_neighbours(mode, monkeypatch):
    make()
    line = f"median in -o in --overwrite --stack --size 5,1,1 --mode {mode}"
    stop_in_place(line, monkeypatch)
    kept = {path.stem for path in Path("in").glob(".*.originals/*")}
    assert "f5" in kept and "f2" not in kept
    assert "6 written, 7 skipped" in run(line)
    assert_array_equal(gathered("in"), unspeck.median(STACK, (5, 1, 1), mode=mode))
    assert len(list(Path("in").iterdir())) == 13


def test_originals_that_were_deleted_are_named(monkeypatch):
    make()
    stop_in_place(f"{ALONG} -o in --overwrite", monkeypatch)
    shutil.rmtree(next(Path("in").glob(".*.originals")))
    run(f"{ALONG} -o in --overwrite --report report.jsonl")
    assert warned("only the filtered version") == ["f7"]


def test_a_file_mended_after_a_run_in_place_gets_the_original_neighbours():
    make()
    os.truncate("in/f6.npy", 0)
    run(f"{ALONG} -o in --overwrite", 1)
    np.save("in/f6.npy", STACK[6])
    assert "1 written, 12 skipped" in run(f"{ALONG} -o in --overwrite")
    assert_array_equal(np.load("in/f6.npy"), np.median(STACK[5:8], 0))


def test_an_operation_is_prepared_once_with_the_original_frames(monkeypatch):
    seen = []

    def prepared(self, frames, channel_axis, threads):
        seen.append([len(frames), frames[1], frames[-1]])
        return self

    monkeypatch.setattr(_filter.Filter, "prepared", prepared)
    monkeypatch.setattr(_blocks, "_LEAST_SAMPLES", 1)
    make()
    np.save("whole.npy", STACK)
    stop_in_place(f"{ALONG} -o in --overwrite", monkeypatch)
    run(f"{ALONG} -o in --overwrite")
    run("median whole.npy -o out.npy")
    np.testing.assert_equal(seen, [[13, STACK[1], STACK[-1]]] * 3)


@pytest.mark.parametrize("shape", [(8, 9), (13, 8, 9)])
def test_repair_takes_a_mask_for_one_frame_or_for_the_stack(shape):
    make()
    mask = samples(*shape) > 230
    np.save("mask.npy", mask)
    run("repair in -o out --stack --mask mask.npy")
    assert_array_equal(gathered(), unspeck.repair(STACK, mask))


def test_signals_are_the_rows_of_a_picture():
    signals = STACK.reshape(13, -1)
    make(signals)
    run("remove-outliers in -o out --stack --size 3,1")
    assert_array_equal(gathered(), unspeck.remove_outliers(signals, (3, 1)))


def test_one_frame_is_a_stack_of_one():
    make(STACK[:1])
    run("median in -o out --stack --size 3,3,3")
    assert_array_equal(np.load("out/f0.npy"), unspeck.median(STACK[0]))


@pytest.mark.parametrize("flags", ["", "--stack", "--channel-axis none"])
@pytest.mark.parametrize("saved", ["appended", "imagej"])
def test_a_tiff_saved_without_axes_is_a_stack(saved, flags):
    for pixels in STACK if saved == "appended" else [STACK]:
        tifffile.imwrite("a.tif", pixels, **{"imagej" if saved == "imagej" else "append": True})
    output = run(f"median a.tif -o b.tif --size 3,1,1 {flags}")
    assert ("taken as frames" in output) == (saved == "imagej" and "none" not in flags)
    with tifffile.TiffFile("b.tif") as result:
        assert_array_equal(result.asarray(), unspeck.median(STACK, (3, 1, 1)))
        assert result.is_imagej == (saved == "imagej")


def test_the_channels_of_several_imagej_files_stay_channels():
    frames = samples(3, 5, 8, 9)
    Path("in").mkdir()
    for number, frame in enumerate(frames):
        tifffile.imwrite(f"in/{number}.tif", frame, imagej=True)
    run(f"{ALONG} -o out")
    assert_array_equal(tifffile.imread("out/1.tif"), np.median(frames, 0))
