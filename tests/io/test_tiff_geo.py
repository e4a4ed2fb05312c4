"""GeoTIFF, as GDAL writes and reads it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import tifffile
from numpy.testing import assert_array_equal, assert_equal

from tiffs import copy, in_a_folder, pages_of, same, samples, save  # noqa: F401
from unspeck.io import _files
from unspeck.io._options import Options

PLACE = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 5e5, 0, -30, 4e6)}
VOIDS = np.add.outer(np.arange(300), np.arange(310)) < 100


def create(path, count=1, dtype="uint16", **options):
    return rasterio.open(path, "w", "GTiff", 310, 300, count, dtype=dtype, **PLACE, **options)


def seen_by_gdal(path):
    with rasterio.open(path) as raster:
        facts = raster.crs, raster.transform.to_gdal(), raster.nodata, raster.descriptions, raster.compression
        return *facts, raster.colorinterp, raster.mask_flag_enums, raster.read_masks(), raster.read()


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize(
    ("count", "dtype", "options"),
    [
        (1, "int16", {"nodata": -9999, "compress": "lzw", "predictor": 2}),
        (1, "float32", {"nodata": np.nan, "compress": "deflate", "predictor": 3, "endianness": "big"}),
        (2, "float32", {"nodata": -3.4028234663852886e38, "compress": "lzw", "predictor": 2}),
        (1, "float32", {"nodata": np.nan, "compress": "lerc", "tiled": True}),
        (3, "float32", {"nodata": np.nan, "compress": "lerc_deflate"}),
        (2, "uint16", {"nodata": 0, "compress": "lerc_zstd", "interleave": "band"}),
        (5, "uint16", {"nodata": 65535, "interleave": "band", "tiled": True, "compress": "zstd"}),
        (5, "float64", {"nodata": -1e30, "interleave": "pixel", "bigtiff": "yes"}),
        (3, "uint8", {"nodata": 0, "compress": "packbits"}),
    ],
)
def test_gdal_sees_the_same_raster(count, dtype, options, stream):
    bands = samples(count, 300, 310, dtype=dtype)
    bands[:, VOIDS] = options["nodata"]
    with create("a.tif", count, dtype, **options) as raster:
        raster.write(bands)
        raster.set_band_description(1, "near infrared")
    result = copy("a.tif", "b.tif", same, stream=stream)
    assert_equal(result.pictures[0].nodata, options["nodata"])
    assert_equal(seen_by_gdal("b.tif"), seen_by_gdal("a.tif"))
    assert not result.lost


def test_lerc_with_nan_in_one_band_only():
    bands = samples(3, 300, 310, dtype="f4")
    bands[1, VOIDS] = np.nan
    with create("a.tif", 3, "float32", compress="lerc") as raster:
        raster.write(bands)
    copy("a.tif", "b.tif", same)
    assert_array_equal(seen_by_gdal("b.tif")[-1], bands)


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize("driver", ["GTiff", "COG"])
@pytest.mark.parametrize(("count", "interleave"), [(1, "band"), (3, "pixel"), (4, "band")])
def test_an_internal_mask_is_read_and_written(count, interleave, driver, stream):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True):
        with create("in.tif", count, interleave=interleave) as raster:
            raster.write(samples(count, 300, 310, dtype="u2"))
            raster.write_mask(~VOIDS)
            raster.build_overviews([2, 4])
        rasterio.shutil.copy("in.tif", "a.tif", driver, copy_src_overviews=True)
    result = copy("a.tif", "b.tif", same, stream=stream)
    (picture,) = result.pictures
    assert_array_equal(picture.voids, VOIDS)
    assert result.lost == list(picture.left_out) == ["reduced-resolution copies"]
    assert_equal(seen_by_gdal("b.tif"), seen_by_gdal("a.tif"))
    _files.write(Path("c.tif"), [replace(picture, voids=None)], Options())
    assert len(pages_of("c.tif")) == 1


def test_each_page_of_a_stack_has_its_mask():
    voids = samples(3, 8, 9, dtype="?", seed=1)
    masks = [(~each, {"photometric": "mask", "subfiletype": 4}) for each in voids]
    save("a.tif", [page for pair in zip(samples(3, 8, 9), masks, strict=True) for page in pair])
    assert_array_equal(copy("a.tif", "b.tif").pictures[0].voids, voids)
    assert_array_equal(pages_of("b.tif")[1::2], ~voids)


@pytest.mark.parametrize("options", [{"tiled": True}, {"blockysize": 300}, {"compress": "lzw"}])
@pytest.mark.parametrize("rows", [0, 10])
def test_sparse_blocks_hold_no_data(options, rows):
    nodata = -3.4028234663852886e38
    with create("a.tif", 1, "float32", nodata=nodata, sparse_ok=True, **options) as raster:
        if rows:
            raster.write(np.ones((1, rows, 10), "f4"), window=((0, rows), (0, 10)))
    assert (copy("a.tif", "b.tif", same).pictures[0].pixels == nodata).sum() == 300 * 310 - 10 * rows
    assert_equal(seen_by_gdal("b.tif"), seen_by_gdal("a.tif"))


@pytest.mark.parametrize(
    ("dtype", "text", "nodata"),
    [
        ("f4", "-3.402823466e+38", float(np.finfo("f4").min)),
        ("f4", "0.1", float(np.float32(0.1))),
        ("f4", "-1.7976931348623157e+308", None),
        ("f4", "-1.#QNAN", np.nan),
        ("f4", "-inf", -np.inf),
        ("i2", " -9999.0 ", -9999),
        ("u8", "18446744073709551615", 2**64 - 1),
        ("u1", "-9999", None),
        ("u1", "0.5", None),
        ("u1", "nan", None),
        ("u1", "none", None),
    ],
)
def test_nodata_is_what_the_samples_can_hold(dtype, text, nodata):
    tifffile.imwrite("a.tif", samples(5, 8, 9, dtype=dtype), extratags=[(42113, "s", 0, text, True)])
    result = copy("a.tif", "b.tif", same)
    assert_equal([picture.nodata for picture in result.pictures], [nodata])
    assert bool(result.remarks) == (text == "none")
    assert pages_of("b.tif", lambda page: page.tags.valueof(42113))[0] == text.strip()


@pytest.mark.parametrize("nodata", [-9999.0, np.nan, 0.5])
def test_nodata_from_elsewhere_is_declared(nodata):
    with create("a.tif", 1, "float32") as raster:
        raster.write(samples(1, 300, 310, dtype="f4"))
    (picture,) = _files.read(Path("a.tif"), Options())
    _files.write(Path("b.tif"), [replace(picture, nodata=nodata)], Options())
    assert_equal(seen_by_gdal("b.tif")[2], nodata)


@pytest.mark.parametrize("is_palette", [False, True])
def test_nodata_survives_the_widening_of_samples(is_palette):
    with create("a.tif", 1, "uint8", nodata=15, nbits=4) as raster:
        if is_palette:
            raster.write_colormap(1, dict(enumerate(map(tuple, samples(16, 3)))))
        raster.write(np.where(VOIDS, 15, samples(1, 300, 310) % 15))
    copy("a.tif", "b.tif", same)
    with rasterio.open("b.tif") as raster:
        assert_array_equal(raster.dataset_mask() == 0, VOIDS)
