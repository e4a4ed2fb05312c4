"""The commands, on one file at a time."""

import inspect
import json
import subprocess
import sys

import imagecodecs
import numpy as np
import pytest
import tifffile
from click.testing import CliRunner
from numpy.testing import assert_array_equal
from PIL import Image

import unspeck
from unspeck._core.registry import FILTERS
from unspeck.cli import main
from unspeck.io import read, write

RAMP = np.add.outer(np.arange(60), np.arange(70))[..., None].astype("u1") + np.array([10, 40, 90], "u1")
NOISY = unspeck.noise.random_valued(RAMP, 0.1, rng=0)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("in.png", NOISY)
    return tmp_path


def run(line, status=0):
    result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


@pytest.mark.parametrize("name", sorted(FILTERS.keys() - {"repair"}))
def test_each_filter_has_a_command_that_equals_it(name):
    run(f"{name.replace('_', '-')} in.png -o out.tif")
    assert_array_equal(tifffile.imread("out.tif"), FILTERS[name].function(NOISY), strict=True)


@pytest.mark.parametrize("name", sorted(FILTERS))
def test_each_parameter_has_a_flag_with_help(name):
    flags = {flag.name: flag for flag in main.commands[name.replace("_", "-")].params}
    wanted = inspect.signature(FILTERS[name].function).parameters.keys() - {
        "image",
        "out",
        "return_mask",
        "noise",
    }
    assert [parameter for parameter in wanted if not flags[parameter].help] == []
    assert "--skip-existing" in run(f"{name.replace('_', '-')} --help")


def test_flags_reach_the_filter():
    run("median in.png -o out.png --size 5,3 --mode constant --cval 9 --iterations 2")
    expected = unspeck.median(NOISY, (5, 3), mode="constant", cval=9, iterations=2)
    assert_array_equal(read("out.png").pixels, expected)


def test_radius_is_a_disk():
    run("median in.png -o out.png --radius 2")
    assert_array_equal(read("out.png").pixels, unspeck.median(NOISY, footprint=unspeck.disk(2)))
    assert "pass one" in run("median in.png -o b.png --radius 2 --size 3", 2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("median in.png", "--output"),
        ("median in.png -o out.gif", "must end in one of"),
        ("median in.png -o out.png --size 0", "size"),
        ("median in.png -o out.png --size big", "not an integer"),
        ("median in.png -o out.png --threads 0", "--threads"),
        ("median in.png -o out.png --format tif", "contradicts"),
        ("median in.png -o out.png --overwrite --skip-existing", "contradict"),
        ("median in.png -o ./in.png", "is an input"),
        ("median in.png -o out.png --report in.png --overwrite", "one of the inputs"),
        ("median in.png -o out.png --masks . --overwrite", "would both be written"),
        ("add-noise in.png -o out.png --density 2", "density must be from 0 to 1"),
        ("add-noise in.png -o out.png --sigma 2", "does not apply"),
        ("add-noise in.png -o out.png --kind gaussian", "needs --sigma"),
        ("compare in.png -o in.png --overwrite", "one of the inputs"),
    ],
)
def test_wrong_usage_exits_2_and_writes_nothing(folder, line, message):
    assert message in run(line, 2)
    assert [path.name for path in folder.iterdir()] == ["in.png"]
    assert_array_equal(read("in.png").pixels, NOISY)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("median absent.png -o out.png", "cannot read absent.png: No such file"),
        ("median in.png -o out.png --max-pixels 100", "claims 12,600 samples"),
        ("median in.png -o out.png --size 3,3,3", "cannot process in.png"),
        (f"median in.png -o {'x' * 300}.png", "in.png: cannot write xxx"),
        ("compare absent.png", "cannot read absent.png"),
    ],
)
def test_a_failed_file_exits_1(line, message):
    assert message in run(line, 1)


def test_overwriting_must_be_asked_for():
    write("out.png", RAMP)
    assert "exists already" in run("median in.png -o out.png", 1)
    assert_array_equal(read("out.png").pixels, RAMP)
    run("median in.png -o in.png --overwrite")
    assert_array_equal(read("in.png").pixels, unspeck.median(NOISY))


def test_sixteen_bit_colour_stays(folder):
    pixels = np.tile(np.array([1000, 1001, 1002], "u2"), (5, 5, 1))
    (folder / "deep.png").write_bytes(imagecodecs.png_encode(pixels))
    run("median deep.png -o out.png")
    assert_array_equal(imagecodecs.png_decode((folder / "out.png").read_bytes()), pixels, strict=True)
    assert "--reduce-depth" in run("median deep.png -o out.jpg", 1)
    assert "not carried over to out.jpg: the depth of uint16" in run(
        "median deep.png -o out.jpg --reduce-depth"
    )


def test_an_imagej_stack_keeps_its_voxel_size():
    metadata = {"axes": "ZYX", "spacing": 2.5, "unit": "um"}
    tifffile.imwrite("stack.tif", NOISY, imagej=True, photometric="minisblack", metadata=metadata)
    run("median stack.tif -o out.tif")
    with tifffile.TiffFile("out.tif") as after:
        assert (after.series[0].axes, after.imagej_metadata["spacing"], after.imagej_metadata["unit"]) == (
            "ZYX",
            2.5,
            "um",
        )
        assert_array_equal(after.asarray(), unspeck.median(NOISY, channel_axis=None))


@pytest.mark.parametrize(("flag", "axis"), [("auto", -1), ("none", None), ("0", 0)])
def test_channel_axis_serves_arrays(flag, axis):
    np.save("in.npy", NOISY)
    run(f"median in.npy -o out.npy --channel-axis {flag}")
    assert_array_equal(np.load("out.npy"), unspeck.median(NOISY, channel_axis=axis))


def test_report_and_mask_tell_what_changed(folder):
    run("median in.png -o out.png --report r.jsonl --masks masks")
    changed = (unspeck.median(NOISY) != NOISY).any(axis=-1)
    record = json.loads((folder / "r.jsonl").read_text())
    assert record.pop("seconds") > 0
    assert record == {
        "schema": 1,
        "input": "in.png",
        "output": "out.png",
        "status": "ok",
        "error": None,
        "dropped": [],
        "warnings": [],
        "pixels": 4200,
        "pixels_changed": changed.sum(),
        "noise": None,
    }
    assert_array_equal(read("masks/out.png").pixels, 255 * changed)


def test_denoise_reports_the_noise_found(folder):
    run("denoise in.png -o out.png --report r.jsonl")
    noise = json.loads((folder / "r.jsonl").read_text())["noise"]
    assert noise.keys() == {"density", "kind", "polarity", "sigma"}
    assert noise["density"] == pytest.approx(0.1, abs=0.03)


def test_add_noise_is_seeded_and_as_dense_as_asked():
    write("grey.png", np.full((20, 20), 100, "u1"))
    for name in "ab":
        assert "100 of 400 pixels" in run(
            f"add-noise grey.png -o {name}.png --density 0.25 --salt 1 --seed 3"
        )
    assert_array_equal(read("a.png").pixels, read("b.png").pixels)
    assert (read("a.png").pixels == 255).sum() == 100


@pytest.mark.parametrize("name", unspeck.noise.__all__)
def test_each_kind_of_noise(name):
    sigma = "--sigma 0.9" * ("sigma" in inspect.signature(getattr(unspeck.noise, name)).parameters)
    run(f"add-noise in.png -o out.png --kind {name.replace('_', '-')} {sigma}")
    assert (read("out.png").pixels != NOISY).any()


def test_compare_scores_against_the_truth():
    write("truth.png", RAMP)
    table = run("compare in.png --truth truth.png").splitlines()
    row = next(line.split() for line in table if line.startswith("median "))
    assert float(row[-2]) == pytest.approx(unspeck.metrics.psnr(RAMP, unspeck.median(NOISY)), abs=0.01)
    assert "PSNR" not in run("compare in.png")
    write("small.png", RAMP[:9])
    assert "(9, 70, 3)" in run("compare in.png --truth small.png", 2)


@pytest.mark.parametrize(
    "pixels",
    [np.zeros((1, 1), "u2"), np.full((2, 9, 200), np.nan), NOISY[..., :2].astype("i2"), NOISY[..., 0] > 99],
    ids=["one pixel", "NaN stack", "two channels", "bits"],
)
def test_compare_shows_any_image(pixels):
    np.save("in.npy", pixels)
    assert "median" in run("compare in.npy --truth in.npy -o sheet.png")
    assert read("sheet.png").pixels.shape[-1] == 3


def test_demo_cleans_and_replaces_only_its_own_picture():
    before, after = (float(line.split()[-2]) for line in run("demo").splitlines() if line.startswith("PSNR"))
    assert after > before + 15
    run("demo")
    with Image.open("unspeck-demo.png") as picture:
        assert picture.width > 2 * picture.height
    assert "exists already" in run("demo -o in.png", 1)


def test_a_defect_map_serves_repair():
    darks, frame = np.full((4, 5, 5), 10, "u2"), np.full((5, 5), 500, "u2")
    darks[:, 2, 2] = frame[2, 2] = 4000
    for index, dark in enumerate(darks):
        write(f"dark{index}.tif", dark)
    write("darks.tif", darks, channel_axis=None)
    write("frame.png", frame)
    for name, inputs in (("files", "dark?.tif"), ("stack", "darks.tif")):
        assert "1 of 25 pixels" in run(f"defect-map {inputs} -o {name}.png")
        assert np.argwhere(read(f"{name}.png").pixels).tolist() == [[2, 2]]
    run("repair frame.png --mask stack.png -o out.png")
    assert (read("out.png").pixels == 500).all()
    assert "(5, 5)" in run("repair in.png --mask stack.png -o b.png", 1)
    assert "frames of in.png" in run("defect-map dark0.tif in.png -o c.png", 1)


def test_it_runs_as_a_module_without_the_extras():
    script = (
        "import runpy, sys; sys.modules.update(dict.fromkeys(['dask', 'distributed', 'zarr', 'astropy']));"
        "runpy.run_module('unspeck', run_name='__main__')"
    )
    subprocess.run([sys.executable, "-c", script, "median", "in.png", "-o", "out.png"], check=True)
    assert_array_equal(read("out.png").pixels, unspeck.median(NOISY))
    assert unspeck.simd_level() in run("--version")
