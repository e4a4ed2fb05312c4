"""HDF5 files that h5py wrote, opened afterwards by h5py."""

import shutil
import sys
from pathlib import Path

import dask.array as da
import h5py
import hdf5plugin
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

import unspeck
from commands import files, hills, records, run, samples
from unspeck.io import FileError, LossWarning, _stream, read, write

pytestmark = pytest.mark.usefixtures("in_tmp_path")

STACK = samples(6, 20, 24, dtype="u2")
CLEAN = unspeck.median(STACK)


@pytest.fixture(params=["in memory", "streamed"])
def either_way(request, monkeypatch):
    if request.param == "streamed":
        monkeypatch.setattr(_stream, "STREAM_ABOVE", 0)
        monkeypatch.setattr(_stream, "SLAB", STACK[:2].nbytes)


def save(name, datasets, attributes=None, **settings):
    with h5py.File(name, "w", **settings) as file:
        for path, value in datasets.items():
            file[path] = value
        for path, values in (attributes or {}).items():
            file[path].attrs.update(values)


def load(name, path):
    with h5py.File(name) as file:
        return file[path][()]


def filters(dataset):
    settings = dataset.id.get_create_plist()
    return [settings.get_filter(index)[::2] for index in range(settings.get_nfilters())]


NXDATA, NXENTRY = {"NX_class": "NXdata"}, {"NX_class": "NXentry"}


@pytest.mark.parametrize(
    ("paths", "attributes", "chosen"),
    [
        (
            ["e/d/a", "e/d/b", "e/x/a", "exchange/data"],
            {
                "/": {"default": "e"},
                "e": {"default": np.bytes_("d")},
                "e/d": {"signal": "b"},
                "e/x": {"signal": "a"},
            },
            ["e/d/b"],
        ),
        (["e/d/a", "e/d/b"], {"e": NXENTRY, "e/d": NXDATA, "e/d/b": {"signal": 1}}, ["e/d/b"]),
        (["e/d/a", "e/d/b"], {"e/d": NXDATA, "e/d/a": {"signal": np.array([b"1"])}}, ["e/d/a"]),
        (
            ["exchange/data", "exchange/data_white", "exchange/data_dark", "other"],
            {},
            ["exchange/data", "exchange/data_white", "exchange/data_dark"],
        ),
        (["deep/frames"], {"/": {"default": "/"}}, ["deep/frames"]),
    ],
)
def test_the_file_says_what_to_filter(paths, attributes, chosen):
    save("a.nxs", dict.fromkeys(paths, STACK) | {"theta": np.arange(6.0), "xyz": samples(9, 3)}, attributes)
    assert "Warning" not in run("median a.nxs -o b.nxs")
    for path in paths:
        assert_array_equal(load("b.nxs", path), CLEAN if path in chosen else STACK, strict=True)
    assert_array_equal(load("b.nxs", "xyz"), samples(9, 3))


def test_a_doubt_is_an_error_that_lists_the_candidates():
    save("a.h5", {"one": STACK, "g/two": STACK, "three": STACK[0], "note": "text"})
    assert "/one (6, 20, 24), /three (20, 24), /g/two (6, 20, 24)" in run("median a.h5 -o b.h5", 1)
    assert "/four is no dataset in it; its images are: /one" in run("median a.h5 -o b.h5 --dataset four", 1)
    assert "/note holds object" in run("median a.h5 -o b.h5 --dataset note", 1)
    run("median a.h5 -o b.h5 --dataset /g/two --dataset three --dataset g/two")
    for path, expected in {"one": STACK, "g/two": CLEAN, "three": CLEAN[0]}.items():
        assert_array_equal(load("b.h5", path), expected)


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize(
    "storage",
    [
        {},
        {"chunks": (1, 20, 24), **hdf5plugin.Bitshuffle(cname="lz4")},
        {"chunks": (6, 1, 24), **hdf5plugin.LZ4()},
        {
            "chunks": (5, 7, 9),
            "compression": "gzip",
            "shuffle": True,
            "fletcher32": True,
            "maxshape": (None, 20, 24),
        },
    ],
)
def test_storage_is_kept(storage):
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("d", data=STACK.astype(">u2"), **storage)
    assert "Warning" not in run("median a.h5 -o b.h5 --size 3,3,3 --masks m --report report.jsonl")
    expected = unspeck.median(STACK, size=(3, 3, 3))
    with h5py.File("a.h5") as old, h5py.File("b.h5") as new:
        before, after = (
            (each.dtype, each.chunks, each.maxshape, filters(each)) for each in (old["d"], new["d"])
        )
        assert before == after
        assert_array_equal(new["d"], expected)
    assert_array_equal(tifffile.imread("m/b.h5.tif") > 0, expected != STACK)
    assert records()[0]["pixels_changed"] == np.count_nonzero(expected != STACK)


@pytest.mark.parametrize("is_lossy", [False, True])
def test_all_else_is_copied_and_still_points_at_the_data(is_lossy):
    table = np.array([(1, b"one")], [("n", "i4"), ("s", "S3")])
    with h5py.File("a.h5", "w", userblock_size=512) as file:
        data = file.create_dataset("g/d", data=hills(20, 24) / 7, scaleoffset=1 if is_lossy else None)
        data.attrs.update(units="µm", empty=h5py.Empty("f4"))
        file["hard"], file["soft"], file["g/loop"] = data, h5py.SoftLink("/g/d"), file["g"]
        file["nowhere"], file["table"], file["y"] = h5py.SoftLink("/gone"), table, np.arange(20.0)
        file[b"caf\xe9"] = ["ä", "b"]
        file["y"].make_scale("rows")
        data.dims[0].attach_scale(file["y"])
        file.attrs["best"], file.attrs["roi"] = data.ref, data.regionref[2:4, 3:8]
        file["refs"] = np.array([data.ref, file["y"].ref], h5py.ref_dtype)
    with Path("a.h5").open("r+b") as file:
        file.write(b"MATLAB 7.3")
    expected = unspeck.median(load("a.h5", "hard"))
    assert ("scaleoffset (now lossless deflate)" in run("median a.h5 -o a.h5 --overwrite")) == is_lossy
    assert Path("a.h5").read_bytes().startswith(b"MATLAB 7.3")
    with h5py.File("a.h5") as file:
        data = file["g/d"]
        assert_array_equal(data, expected, strict=True)
        assert data == file["hard"] == file["soft"] == file["g/loop/d"] == file[file.attrs["best"]]
        assert [file[each] for each in file["refs"]] == [data, file["y"]]
        assert_array_equal(file[file.attrs["roi"]][file.attrs["roi"]], expected[2:4, 3:8])
        assert data.dims[0]["rows"] == file["y"] and h5py.h5ds.is_attached(data.id, file["y"].id, 0)
        assert (data.attrs["units"], data.attrs["empty"]) == ("µm", h5py.Empty("f4"))
        assert file.get("nowhere", getlink=True).path == "/gone" and file["table"][0] == table[0]
        assert file[b"caf\xe9"].asstr()[0] == "ä"


def eiger(*, is_virtual):
    """A master file and two of frames, with a gap between modules."""
    frames = STACK.astype("u4")
    frames[:, 9] = 2**32 - 1
    Path("in").mkdir()
    links, layout = {}, h5py.VirtualLayout(frames.shape, "u4")
    for number, part in ((1, slice(0, 4)), (2, slice(4, 6))):
        name, path = f"x_data_{number:06}.h5", f"entry/data/data_{number:06}"
        with h5py.File(f"in/{name}", "w") as file:
            data = file.create_dataset(
                "entry/data/data", data=frames[part], chunks=(1, 20, 24), **hdf5plugin.Bitshuffle()
            )
            data.attrs["image_nr_low"] = part.start + 1
        links[path] = h5py.ExternalLink(name, "/entry/data/data")
        place = (".", path) if number == 1 else (name, "entry/data/data")
        layout[part] = h5py.VirtualSource(*place, frames[part].shape)
    save("in/x_meta.h5", {"flat": np.ones((20, 24))})
    links["entry/instrument/detector/detectorSpecific/flat"] = h5py.ExternalLink("x_meta.h5", "/flat")
    save("in/x_master.h5", links, {"entry": NXENTRY, "entry/data": NXDATA | {"signal": "data"}})
    if is_virtual:
        with h5py.File("in/x_master.h5", "r+") as file:
            file.create_virtual_dataset("entry/data/data", layout)
    return unspeck.median(np.ma.masked_equal(frames, 2**32 - 1), missing="keep").data


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("is_virtual", [False, True])
def test_an_eiger_master_gets_its_frames_and_keeps_its_gaps(is_virtual):
    expected = eiger(is_virtual=is_virtual)
    before = {path: path.read_bytes() for path in Path("in").iterdir()}
    assert "Warning" not in run("median in/x_master.h5 -o out/")
    assert "keeps its samples there" in run("median in/x_master.h5 -o in/x_data_000002.h5 --overwrite", 1)
    assert "in place" in run("median in/x_master.h5 -o in/ --overwrite", 1)
    assert before == {path: path.read_bytes() for path in Path("in").iterdir()}
    with h5py.File("in/x_data_000001.h5") as file:
        storage = filters(file["entry/data/data"]), (1, 20, 24)
    for path in Path("in").glob("x_data*"):
        path.unlink()
    with h5py.File("out/x_master.h5") as file:
        group = file["entry/data"]
        assert_array_equal(np.concatenate([group["data_000001"], group["data_000002"]]), expected)
        assert group["data_000002"].attrs["image_nr_low"] == 5
        real = group["data" if is_virtual else "data_000001"]
        assert_array_equal(real, expected[: len(real)])
        assert (filters(real), real.chunks) == storage
        assert file["entry/instrument/detector/detectorSpecific/flat"][0, 0] == 1


@pytest.mark.parametrize("is_virtual", [False, True])
@pytest.mark.parametrize("name", ["x_data_000001.h5", "x_data_000002.h5"])
def test_a_missing_file_of_frames_is_named(name, is_virtual):
    eiger(is_virtual=is_virtual)
    Path("in", name).unlink()
    assert f"{name}, which is missing" in run("median in/x_master.h5 -o b.h5", 1)


def test_a_virtual_dataset_keeps_its_fill_value_and_no_other_leads_back():
    save("left.h5", {"d": STACK[..., :11], "t": np.arange(6)})
    save("right.h5", {"d": STACK[..., 12:]})
    whole, corner, times = (h5py.VirtualLayout(shape, "u2") for shape in (STACK.shape, (2, 2), (6,)))
    whole[..., :11] = left = h5py.VirtualSource("left.h5", "d", (6, 20, 11))
    whole[..., 12:] = h5py.VirtualSource("right.h5", "d", (6, 20, 12))
    corner[:], times[:] = left[0, :2, :2], h5py.VirtualSource("left.h5", "t", (6,))
    with h5py.File("a.h5", "w") as file:
        for name, layout in {"whole": whole, "corner": corner, "times": times}.items():
            file.create_virtual_dataset(name, layout, fillvalue=60000)
    assert "/corner (it led to unfiltered samples)" in run("median a.h5 -o out/")
    expected = unspeck.median(np.ma.masked_equal(load("a.h5", "whole"), 60000), missing="keep").data
    with h5py.File("out/a.h5") as file:
        assert set(file) == {"whole", "times"} and file["whole"].fillvalue == 60000
        assert_array_equal(file["whole"], expected)
        assert_array_equal(file["times"], np.arange(6))


def test_a_virtual_dataset_of_numbered_files():
    settings, space = h5py.h5p.create(h5py.h5p.DATASET_CREATE), h5py.h5s.create_simple
    whole = space((0, 20, 24), (h5py.h5s.UNLIMITED, 20, 24))
    whole.select_hyperslab((0, 0, 0), (h5py.h5s.UNLIMITED, 1, 1), (2, 1, 1), (2, 20, 24))
    settings.set_virtual(whole, b"part%b.h5", b"d", space((2, 20, 24)))
    with h5py.File("a.h5", "w") as file:
        h5py.h5d.create(file.id, b"d", h5py.h5t.NATIVE_UINT16, whole, settings)
    for number in range(3):
        save(f"part{number}.h5", {"d": STACK[2 * number : 2 * number + 2]})
    assert "Warning" not in run("median a.h5 -o out/")
    assert_array_equal(load("out/a.h5", "d"), CLEAN)


def test_more_files_than_can_be_open_at_once():
    resource, count = pytest.importorskip("resource"), 150
    frames, layout = samples(count, 6, 6), h5py.VirtualLayout((count, 6, 6), "u1")
    save("a.h5", {f"links/{i}": h5py.ExternalLink(f"{i}.h5", "d") for i in range(count)})
    for i, frame in enumerate(frames):
        save(f"{i}.h5", {"d": frame})
        layout[i] = h5py.VirtualSource(f"{i}.h5", "d", (6, 6))
    with h5py.File("a.h5", "r+") as file:
        file.create_virtual_dataset("d", layout)
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (count - 10, before[1]))
    try:
        run("median a.h5 -o b.h5 --dataset d")
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, before)
    assert_array_equal(load("b.h5", "d"), unspeck.median(frames))
    assert_array_equal(load("b.h5", "links/149"), unspeck.median(frames[149]))


def test_data_within_a_linked_group_and_in_a_bare_file():
    save("real.h5", {"e/d": STACK, "e/title": "scan", "e/same": h5py.SoftLink("/e/d")}, {"e": {"n": 1}})
    save("a.h5", {"entry": h5py.ExternalLink("real.h5", "/e")})
    STACK.tofile("bare.bin")
    with h5py.File("c.h5", "w") as file:
        file.create_dataset("d", STACK.shape, "u2", external="bare.bin")
    run("median a.h5 c.h5 -o out/")
    with h5py.File("out/a.h5") as file:
        assert (file["entry"].attrs["n"], file["entry/title"][()]) == (1, b"scan")
        assert_array_equal(file["entry/same"], CLEAN)
    assert_array_equal(load("out/c.h5", "d"), CLEAN)
    assert_array_equal(load("real.h5", "e/d"), STACK)
    assert Path("bare.bin").read_bytes() == STACK.tobytes()
    Path("bare.bin").write_bytes(bytes(99))
    assert "bare.bin, which is missing or short" in run("median c.h5 -o d.h5", 1)


@pytest.mark.usefixtures("either_way")
def test_damage_is_blamed_on_the_input():
    with h5py.File("a.h5", "w") as file:
        data = file.create_dataset("d", data=STACK, chunks=(1, 20, 24), compression="gzip")
        place = data.id.get_chunk_info(4).byte_offset
    sound = Path("a.h5").read_bytes()
    for broken in (sound[:-500], sound[: place + 50] + bytes(50) + sound[place + 100 :]):
        Path("a.h5").write_bytes(broken)
        assert "cannot read a.h5: damaged HDF5" in run("median a.h5 -o b.h5", 1)
    assert files(".") == ["a.h5"]


def test_refusals():
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("huge", (2**20,) * 3, "u2", chunks=(1, 8, 8))
        file.create_dataset("odd", (9, 9), "u2", compression=32999, allow_unknown_filter=True)
    assert "claims 1,152,921,504,606,846,976 samples" in run("median a.h5 -o b.h5 --dataset huge", 1)
    assert "needs the HDF5 filter number 32999" in run("median a.h5 -o b.h5 --dataset odd", 1)


def test_a_file_is_not_replaced_by_its_image_alone():
    save("a.h5", {"d": samples(9, 9, 3), "note": "text"})
    shutil.copy("a.h5", "a.tif")
    for line in ("vector-range a.h5 -o a.h5", "median a.tif -o a.tif"):
        assert "in place it would lose" in run(f"{line} --overwrite", 1)


@pytest.mark.usefixtures("either_way")
def test_to_and_from_tiff():
    save("a.h5", {"d": STACK, "theta": np.arange(6)}, {"d": {"units": "counts"}})
    assert "HDF5 dataset /theta, HDF5 attributes" in run("median a.h5 -o b.tif")
    assert_array_equal(tifffile.imread("b.tif"), CLEAN)
    assert "Warning" not in run("median b.tif -o c.h5 --size 1 --dataset exchange/data")
    assert_array_equal(load("c.h5", "exchange/data"), CLEAN, strict=True)


def test_from_python():
    write("narrow.h5", samples(5, 6, 3), channel_axis=None)
    write("colour.h5", samples(5, 6, 3), dataset="/scan/rgb")
    assert (read("narrow.h5").channel_axis, read("colour.h5").channel_axis) == (None, -1)
    save("a.h5", {"one": STACK, "two": STACK})
    file = read("a.h5", dataset="two")
    write("b.h5", CLEAN, like=file)
    assert_array_equal([load("b.h5", "one"), load("b.h5", "two")], [STACK, CLEAN])
    with pytest.warns(LossWarning, match="HDF5 dataset /one"):
        write("b.npy", CLEAN, like=file)
    save("a.h5", {"two": STACK})
    with pytest.raises(FileError, match="has changed since it was read"):
        write("c.h5", CLEAN, like=file)
    with pytest.raises(TypeError, match="dataset must be"):
        read("a.h5", dataset=["two"])


@pytest.mark.parametrize(
    ("module", "extra", "start", "name"),
    [
        ("h5py", "hdf5", b"\x89HDF\r\n\x1a\n", "a.h5"),
        ("mrcfile", "mrc", bytes(208) + b"MAP ", "a.map"),
        ("rawpy", "raw", b"FUJIFILM", "a.raf"),
        ("av", "video", b"\x1aE\xdf\xa3", "a.mkv"),
    ],
)
def test_a_missing_extra_is_named_and_fails_no_folder(module, extra, start, name, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    Path("in").mkdir()
    Path("in", name).write_bytes(start + bytes(999))
    Path("in/script.js.map").write_text("{}")
    write("in/a.png", samples(9, 9))
    assert f"pip install 'unspeck[{extra}]'" in run(f"median in/{name} -o b.tif", 1)
    assert f"pip install 'unspeck[{extra}]'" in run("median in -o out")
    assert files("out") == ["a.png"]


def test_a_dataset_as_input_to_the_filters():
    save("a.h5", {"d": STACK})
    with h5py.File("a.h5") as file:
        assert_array_equal(unspeck.median(file["d"]), CLEAN, strict=True)
        lazy = da.from_array(file["d"], chunks=(2, 9, 24))
        assert_array_equal(unspeck.denoise(lazy.rechunk((2, -1, -1))), unspeck.denoise(file["d"]))
        da.to_hdf5("b.h5", "d", unspeck.median(lazy))
    assert_array_equal(load("b.h5", "d"), CLEAN)


@pytest.mark.slow
def test_frames_read_by_other_processes():
    """As docs/dask.md has it."""

    def frames(path, block_info):
        with h5py.File(path) as file:
            return file["d"][tuple(slice(*ends) for ends in block_info[None]["array-location"])]

    save("a.h5", {"d": STACK})
    lazy = da.map_blocks(frames, str(Path("a.h5").absolute()), chunks=((3, 3), 20, 24), dtype=STACK.dtype)
    assert_array_equal(unspeck.median(lazy).compute(scheduler="processes", num_workers=1), CLEAN)
