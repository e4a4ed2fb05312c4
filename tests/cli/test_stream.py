"""Stacks that stream through the command. The limits are lowered so that small ones do."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from click.testing import CliRunner
from numpy.testing import assert_array_equal

import unspeck
from unspeck.cli import main
from unspeck.io import _memory, _stream, read
from unspeck.io._tiff import _write

STACK = np.random.default_rng(0).integers(0, 4096, (12, 3, 20, 24), "u2")
GREY = {"photometric": "minisblack"}


@pytest.fixture(autouse=True)
def little_memory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_stream, "STREAM_ABOVE", 1000)
    monkeypatch.setattr(_stream, "SLAB", STACK.nbytes // 6)


def run(line, status=0):
    """With too little memory for a whole stack."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_memory, "memory", lambda: STACK.nbytes // 2)
        result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


@pytest.mark.parametrize(
    ("pixels", "options"),
    [
        (STACK, GREY | {"byteorder": ">"}),
        (STACK, GREY | {"compression": "zlib", "tile": (16, 16)}),
        (STACK, {"imagej": True, "truncate": True, "metadata": {"axes": "TCYX", "unit": "um"}}),
        (STACK.swapaxes(0, 1), GREY | {"ome": True, "metadata": {"axes": "CZYX"}}),
        (STACK, {"photometric": "rgb", "planarconfig": "separate", "compression": "lzw"}),
        (STACK.reshape(9, 20, 24, 4), {"photometric": "rgb", "extrasamples": [2], "metadata": None}),
    ],
)
def test_tiff_stacks(pixels, options):
    tifffile.imwrite("in.tif", pixels, **options)
    assert "Warning" not in run("median in.tif -o out.tif --masks masks --report r.jsonl")
    source = read("in.tif")
    expected = unspeck.median(source.pixels, channel_axis=source.channel_axis)
    changed = (expected != source.pixels).any(axis=source.channel_axis or ())
    assert_array_equal(read("out.tif").pixels, expected, strict=True)
    assert_array_equal(read("masks/out.tif").pixels, 255 * changed)
    assert json.loads(Path("r.jsonl").read_text())["pixels_changed"] == changed.sum()
    with tifffile.TiffFile("in.tif") as before, tifffile.TiffFile("out.tif") as after:
        assert (after.series[0].axes, after.series[0].shape) == (
            before.series[0].axes,
            before.series[0].shape,
        )
        assert (after.imagej_metadata, after.ome_metadata) == (before.imagej_metadata, before.ome_metadata)


@pytest.mark.parametrize("target", ["tif", "npy", "zarr"])
@pytest.mark.parametrize("source", ["tif", "npy", "zarr"])
def test_windows_reach_across_slabs_between_any_formats(source, target):
    pixels = STACK.reshape(36, 20, 24)
    tifffile.imwrite("in.tif", pixels)
    np.save("in.npy", pixels)
    zarr.create_array("in.zarr", data=pixels, chunks=(9, 10, 24))
    run(f"median in.{source} -o out.{target} --size 3,3,3")
    assert_array_equal(read(f"out.{target}").pixels, unspeck.median(pixels, (3, 3, 3)), strict=True)


def test_one_frame_of_zarr_is_split_into_tiles():
    pixels = STACK.reshape(120, 144)
    zarr.create_array("in.zarr", data=pixels, chunks=(40, 48))
    run("median in.zarr -o out.zarr")
    assert_array_equal(zarr.open("out.zarr", mode="r")[:], unspeck.median(pixels))
    assert "of memory" in run("cpi-median in.zarr -o whole.zarr", 1)


def test_noise_is_added_slab_by_slab():
    np.save("in.npy", STACK)
    run("add-noise in.npy -o out.npy --salt 1 --density 0.25")
    assert (np.load("out.npy") == 65535).mean() == 0.25


def test_an_imagej_stack_too_large_for_its_directories_stays_readable_by_imagej(monkeypatch):
    monkeypatch.setitem(_write._LARGEST_CLASSIC, False, 1000)
    tifffile.imwrite("in.tif", STACK, imagej=True, metadata={"axes": "TZYX"})
    run("median in.tif -o out.tif")
    with tifffile.TiffFile("out.tif") as after:
        assert not after.is_bigtiff and len(after.pages) == 1
        assert_array_equal(after.asarray(), unspeck.median(STACK))


def test_damage_late_in_a_stream_leaves_no_output():
    tifffile.imwrite("in.tif", STACK, compression="zlib", **GREY)
    with tifffile.TiffFile("in.tif") as tiff:
        offset = tiff.pages[30].dataoffsets[0]
    with Path("in.tif").open("r+b") as file:
        file.seek(offset)
        file.write(bytes(50))
    assert "page 30 of in.tif is damaged" in run("median in.tif -o out.tif", 1)
    assert [path.name for path in Path().iterdir()] == ["in.tif"]


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setattr(_stream, "is_worthwhile", lambda size: False)
    tifffile.imwrite("in.tif", STACK, **GREY)
    assert "pip install 'unspeck[dask]'" in run("median in.tif -o out.tif", 1)


def test_a_store_is_never_written_into_or_over_its_own_input():
    zarr.create_group("in.zarr").create_array("raw", data=STACK, chunks=(1, 3, 20, 24))
    for line in ("in.zarr/raw -o in.zarr --overwrite", "in.zarr -o in.zarr/clean.zarr"):
        assert "would alter an input" in run(f"median {line}", 2)
    run("median in.zarr/raw -o out")
    assert_array_equal(read("out/raw.zarr").pixels, unspeck.median(STACK))
