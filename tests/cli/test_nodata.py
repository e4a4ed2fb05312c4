"""Samples without data, through the command."""

import numpy as np
import pytest
import rasterio
import tifffile
import zarr
from astropy.io import fits
from numpy.testing import assert_array_equal

import unspeck
from commands import hills, records, run
from unspeck._core.registry import FILTERS
from unspeck.io import read, write

pytestmark = pytest.mark.usefixtures("in_tmp_path")

Y, X = np.indices((48, 56))
VOID = ((X + Y < 25) | ((X > 35) & (Y > 30))) & ~((X == 45) & (Y == 40))
GRID = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 5e5, 0, -30, 4e6)}


def geotiff(name, bands, nodata=None, void=None):
    count, height, width = bands.shape
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True),
        rasterio.open(
            name, "w", "GTiff", width, height, count, dtype=bands.dtype, nodata=nodata, **GRID
        ) as file,
    ):
        file.write(bands)
        if void is not None:
            file.write_mask(~void)


def opened(name):
    with rasterio.open(name) as file:
        assert (file.crs, file.transform) == tuple(GRID.values())
        return file.read(masked=True)


@pytest.mark.parametrize("name", sorted(FILTERS.keys() - {"repair", "vector_range"}))
def test_no_filter_sees_or_moves_the_nodata(name):
    results = []
    for nodata in (0, 60000):
        geotiff(f"{nodata}.tif", np.where(VOID, nodata, np.stack([hills()] * 3)).astype("u2"), nodata)
        run(f"{name.replace('_', '-')} {nodata}.tif -o out/")
        results.append(opened(f"out/{nodata}.tif"))
        assert_array_equal(results[-1].mask, [VOID] * 3)
    assert_array_equal(*(result.compressed() for result in results))


@pytest.mark.parametrize(("dtype", "nodata"), [("i2", -9999), ("f4", np.nan), ("f4", -3.4028234663852886e38)])
@pytest.mark.parametrize("name", ["denoise", "remove-outliers", "vector-median"])
def test_declared_samples_are_kept_unless_filled(name, dtype, nodata):
    pixels = np.where(VOID, nodata, hills()).astype(dtype)
    pixels[20, 20] = 9000
    geotiff("a.tif", pixels[None], nodata)
    assert "Warning" not in run(f"{name} a.tif -o kept.tif --report report.jsonl")
    run(f"{name} a.tif -o filled.tif --missing fill")
    kept, filled = opened("kept.tif")[0], opened("filled.tif")[0]
    assert_array_equal(kept.mask, VOID)
    assert filled.mask.sum() < VOID.sum() - 50
    assert min(kept.min(), filled.min()) > 700 and max(kept.max(), filled.max()) < 1300
    assert records()[0]["pixels_changed"] == (kept != pixels).sum()
    assert_array_equal(read("a.tif").missing, VOID)


@pytest.mark.parametrize("name", ["median", "vector-median"])
def test_an_internal_mask(name):
    bands = np.where(VOID, 0, np.stack([hills() / 6] * 3)).astype("u1")
    geotiff("a.tif", bands, void=VOID)
    run(f"{name} a.tif -o kept.tif")
    assert_array_equal(opened("kept.tif").mask, [VOID] * 3)
    assert opened("kept.tif").min() > 100
    run(f"{name} a.tif -o filled.tif --missing fill")
    assert opened("filled.tif").mask.sum() < 3 * VOID.sum() and opened("filled.tif").min() > 100
    assert "the mask of pixels without data" in run(f"{name} a.tif -o b.png")


@pytest.mark.parametrize("suffix", ["png", "npy", "fits", "zarr"])
@pytest.mark.parametrize("name", ["median", "sigma-filter"])
def test_the_flag_declares_a_value_in_any_format(name, suffix):
    depth = np.where(VOID, 0, hills()).astype("u2")
    write(f"a.{suffix}", depth)
    run(f"{name} a.{suffix} -o b.{suffix} --nodata 0")
    result = read(f"b.{suffix}").pixels
    assert_array_equal(result == 0, VOID)
    if name == "median":
        assert_array_equal(result, unspeck.median(np.ma.masked_equal(depth, 0), missing="keep").data)


@pytest.mark.parametrize("suffix", ["npy", "zarr"])
def test_other_nan_is_filled_beside_the_nodata(suffix):
    pixels = np.where(VOID, -1, hills())
    pixels[20, 20] = np.nan
    write(f"a.{suffix}", pixels)
    for flags, is_nan in (("", False), ("--missing keep", True)):
        assert "Warning" not in run(f"median a.{suffix} -o b.{suffix} --nodata -1 --overwrite {flags}")
        result = read(f"b.{suffix}").pixels
        assert_array_equal(result == -1, VOID)
        assert np.isnan(result).sum() == is_nan


def test_a_result_never_becomes_nodata():
    np.save("a.npy", np.array([-2, -1, 50, 1, 2], "i2"))
    np.save("mask.npy", np.array([0, 0, 1, 0, 0]))
    run("repair a.npy --mask mask.npy -o b.npy --nodata 0")
    assert np.load("b.npy").tolist() == [-2, -1, 1, 1, 2]


@pytest.mark.parametrize(
    ("hole", "is_wide"),
    [(np.s_[5:14, 5:14], True), (np.s_[:, 5:13], False), (np.s_[:9], True), (np.s_[::2], False)],
)
@pytest.mark.parametrize("suffix", ["fits", "zarr"])
def test_filling_a_wide_hole_is_told(suffix, hole, is_wide):
    pixels = hills()
    pixels[hole] = np.nan
    write(f"a.{suffix}", pixels)
    assert ("--missing keep" in run(f"denoise a.{suffix} -o b.{suffix}")) == is_wide
    assert "Warning" not in run(f"denoise a.{suffix} -o c.{suffix} --missing fill")
    assert "Warning" not in run(f"denoise a.{suffix} -o d.{suffix} --missing keep")
    assert not np.isnan(read(f"b.{suffix}").pixels).any()
    assert_array_equal(np.isnan(read(f"d.{suffix}").pixels), np.isnan(pixels))


def test_blank_is_kept_on_request():
    fits.writeto("a.fits", np.where(VOID, -99, hills()).astype("i2"), fits.Header({"BLANK": -99}))
    for name in ("median", "vector-median"):
        run(f"{name} a.fits -o {name}.fits --missing keep")
        assert_array_equal(
            fits.getdata(f"{name}.fits", do_not_scale_image_data=True, ignore_blank=True) == -99, VOID
        )


def test_a_measure_is_nan_where_there_is_no_data():
    geotiff("a.tif", np.where(VOID, -9999, hills()).astype("i2")[None], -9999)
    run("vector-range a.tif -o b.tif")
    result = tifffile.imread("b.tif")
    assert_array_equal(np.isnan(result), VOID)
    assert np.nanmax(result) < 200


def test_nodata_takes_no_part_in_a_stretch():
    geotiff("a.tif", np.where(VOID, -9999, hills())[None], -9999)
    run("median a.tif -o b.png --size 1 --reduce-depth")
    assert np.ptp(read("b.png").pixels[~VOID]) == 65535


def test_tiles_of_a_stream_agree_with_memory():
    pixels = np.where(VOID, 0, hills()).astype("u2")
    zarr.create_array("a.zarr", data=pixels, chunks=(16, 16))
    np.save("a.npy", pixels)
    for suffix in ("zarr", "npy"):
        run(f"remove-outliers a.{suffix} -o {suffix}.npy --nodata 0 --missing fill --threshold 9")
    assert_array_equal(np.load("zarr.npy"), np.load("npy.npy"))
