"""What a FITS header says about its samples, as astropy reads it back."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from numpy.testing import assert_array_equal
from PIL import Image

import unspeck
from commands import hills, records, run, samples
from unspeck.io import FileError, read, write

pytestmark = pytest.mark.usefixtures("in_tmp_path")

METHODS = ["RICE_1", "GZIP_1", "GZIP_2", "HCOMPRESS_1", "PLIO_1", "NOCOMPRESS"]


def stored(path, index=-1):
    with fits.open(path, do_not_scale_image_data=True, uint=False) as hdus:
        return hdus[index].header.copy(), np.array(hdus[index].data)


def table(path, index=-1):
    return fits.getheader(path, index, disable_image_compression=True)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "cards", [{}, {"BZERO": 32768, "BSCALE": 1}, {"BZERO": -7.5, "BSCALE": 0.25}, {"BSCALE": 3, "BLANK": 5}]
)
def test_scaling_stays_under_every_compression(method, cards):
    pixels = hills(dtype="i2")
    pixels[9, 9] = 5
    fits.CompImageHDU(pixels, compression_type=method, tile_shape=(16, 28), name="CCD").writeto("raw.fz")
    with fits.open("raw.fz", disable_image_compression=True) as hdus:
        hdus[1].header.update(cards, GAIN=2)
        hdus.writeto("a.fz", checksum=True)
    assert "Warning" not in run("median a.fz -o b.fz")
    expected = unspeck.median(np.ma.masked_equal(pixels, cards.get("BLANK", -1)))
    assert_array_equal(stored("b.fz")[1], expected)
    wanted = {**cards, "GAIN": 2, "EXTNAME": "CCD", "ZCMPTYPE": method, "ZTILE1": 28, "ZTILE2": 16}
    assert {name: table("b.fz")[name] for name in wanted} == wanted
    with fits.open("b.fz", disable_image_compression=True) as hdus:
        assert [hdu.verify_checksum() for hdu in hdus] == [1, 1]


@pytest.mark.parametrize(
    ("dtype", "settings", "is_lossy"),
    [
        ("f4", {}, True),
        ("f4", {"compression_type": "GZIP_1", "quantize_level": 0}, False),
        ("f8", {"compression_type": "GZIP_2", "quantize_level": 0}, False),
        ("i2", {"compression_type": "HCOMPRESS_1", "hcomp_scale": 4}, True),
    ],
)
def test_only_lossy_compression_is_said_to_change(dtype, settings, is_lossy):
    fits.CompImageHDU(hills(dtype=dtype), **settings).writeto("a.fz")
    assert ("lossy tile compression" in run("median a.fz -o b.fz")) == is_lossy
    assert_array_equal(fits.getdata("b.fz"), unspeck.median(fits.getdata("a.fz")))


def test_other_units_keep_their_bytes():
    lossy = fits.CompImageHDU(hills(), name="VAR")
    fits.HDUList([fits.PrimaryHDU(), fits.CompImageHDU(hills(dtype="u2"), name="SCI"), lossy]).writeto("a.fz")
    run("median a.fz -o b.fz")
    with fits.open("a.fz") as hdus:
        start = hdus.fileinfo(2)["hdrLoc"]
    assert Path("b.fz").read_bytes().endswith(Path("a.fz").read_bytes()[start:])


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i4", "u4", "i8", "f4", "f8"])
def test_the_suffix_packs_and_unpacks(dtype):
    pixels = samples(2, 9, 11, dtype=dtype)
    fits.writeto("a.fits", pixels, fits.Header({"OBJECT": "M 13"}), checksum=True)
    for source, target, kind in [
        ("a.fits", "b.fits.fz", fits.CompImageHDU),
        ("b.fits.fz", "c.FITS.GZ", fits.ImageHDU),
        ("c.FITS.GZ", "d.fits", fits.ImageHDU),
    ]:
        assert "Warning" not in run(f"median {source} -o {target} --size 1")
        assert Path(target).read_bytes().startswith(b"\x1f\x8b") == target.endswith("GZ")
        with fits.open(target, checksum=True) as hdus:
            hdus.verify("exception")
            assert (type(hdus[1]), hdus[1].header["OBJECT"]) == (kind, "M 13")
            assert_array_equal(hdus[1].data, pixels)


def test_tiles_in_a_file_named_fits_stay():
    fits.CompImageHDU(hills(dtype="i2")).writeto("a.fits")
    run("median a.fits -o b.fits")
    assert table("b.fits")["ZCMPTYPE"] == "RICE_1"


def test_gzip_is_judged_before_it_is_unpacked():
    fits.writeto("a.fits", hills())
    Path("cut.fits.gz").write_bytes(gzip.compress(Path("a.fits").read_bytes())[:-300])
    with pytest.raises(FileError, match="claims 2,688 samples"):
        read("cut.fits.gz", max_pixels=100)
    with pytest.raises(FileError, match="damaged FITS"):
        read("cut.fits.gz")


@pytest.mark.parametrize("shape", [(7, 9, 3), (7, 9, 4), (7, 9, 2), (5, 7, 9, 3), (3, 3, 3)])
def test_colour_is_stored_as_planes_and_comes_back(shape):
    write("a.fits", samples(*shape))
    assert_array_equal(fits.getdata("a.fits"), np.moveaxis(samples(*shape), -1, -3))
    for flag in ("auto", -1):
        file = read("a.fits", channel_axis=flag)
        assert file.channel_axis == -1
        assert_array_equal(file.pixels, samples(*shape))


@pytest.mark.parametrize(("axis", "flags"), [(0, ""), (0, "--channel-axis 0"), (-1, "")])
def test_unmarked_colour_makes_a_picture(axis, flags):
    fits.writeto("a.fits", np.moveaxis(samples(7, 9, 3), -1, axis))
    run(f"median a.fits -o b.png {flags}")
    assert_array_equal(Image.open("b.png"), unspeck.median(samples(7, 9, 3)))
    run(f"median a.fits -o b.fits {flags}")
    assert_array_equal(np.moveaxis(fits.getdata("b.fits"), axis, -1), unspeck.median(samples(7, 9, 3)))


def test_three_frames_are_still_a_stack():
    fits.writeto("a.fits", samples(3, 7, 9))
    run("median a.fits -o b.fits --size 3,1,1")
    assert_array_equal(fits.getdata("b.fits"), unspeck.median(samples(3, 7, 9), (3, 1, 1)))


@pytest.mark.parametrize("unit", [0, 1])
def test_bayerpat_is_the_mosaic(unit):
    raw = (hills() * np.tile([[1, 3], [3, 0.5]], (24, 28))).astype("u2")
    raw[20, 20] = 2900
    hdus = fits.HDUList([fits.PrimaryHDU(), fits.ImageHDU(raw)])
    hdus[unit].header["BAYERPAT"] = "RGGB"
    hdus.writeto("a.fits")
    assert read("a.fits").mosaic == "RGGB"
    for name, flags, mosaic in (("b", "", 2), ("c", "--mosaic 1", 1)):
        assert "Warning" not in run(f"remove-outliers a.fits -o {name}.fits --threshold 300 {flags}")
        expected = unspeck.remove_outliers(raw, threshold=300, mosaic=mosaic)
        assert_array_equal(fits.getdata(f"{name}.fits"), expected)
    assert "Bayer" in run("median a.fits -o d.fits")
    assert "1 of 2,688" in run("defect-map a.fits -o map.png --threshold 300")


def test_the_choice_among_images_is_told():
    names = ["CCD1", "CCD1.MASK", "PSF", "VAR_POISSON", "CCD2", "Wavelength", "EXP2.SCI", "CONTRAST"]
    images = [fits.ImageHDU(samples(7, 9), name=name) for name in names]
    fits.HDUList([fits.PrimaryHDU(), *images]).writeto("a.fits")
    output = run("median a.fits -o b.fits --report report.jsonl")
    changed = [name for name in names if (fits.getdata("b.fits", name) != samples(7, 9)).any()]
    assert changed == ["CCD1", "CCD2", "EXP2.SCI", "CONTRAST"]
    assert "filtered 1 CCD1, 5 CCD2, 7 EXP2.SCI, 8 CONTRAST and left 2 CCD1.MASK" in output
    assert records()[0]["warnings"][0] in output
    assert "Warning" not in run("median a.fits -o c.fits --hdu CCD2")


def test_a_bare_header_is_no_loss():
    fits.writeto("a.fits", samples(7, 9, dtype="u2"), checksum=True)
    assert "Warning" not in run("median a.fits -o a.tif")
    fits.setval("a.fits", "EXPTIME", value=30)
    assert "FITS headers" in run("median a.fits -o b.tif")
