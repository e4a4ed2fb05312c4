"""WebP, BMP, PNM, .npy, FITS and Zarr, through the public functions."""

import sys
from contextlib import nullcontext

import numpy as np
import pytest
import tifffile
import zarr
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms

from unspeck.io import FileError, LossWarning, read, write

pytestmark = pytest.mark.filterwarnings("error::unspeck.io.LossWarning")

SIMPLE = [".png", ".tif", ".bmp", ".pnm", ".npy", ".zarr"]


def samples(*shape, dtype="u1"):
    top = 65535 if np.dtype(dtype).itemsize > 1 else 255
    return np.random.default_rng(0).integers(0, top, shape, endpoint=True).astype(dtype)


def copy(source, target, function=np.copy, **options):
    file = read(source, **options)
    write(target, function(file.pixels), like=file)
    return target


@pytest.mark.parametrize("suffix", [*SIMPLE, ".PNG", ".fits"])
@pytest.mark.parametrize("shape", [(7, 9), (1, 1), (5, 1)])
def test_grey_arrays_come_back(tmp_path, suffix, shape):
    write(tmp_path / f"é a{suffix}", samples(*shape))
    file = read(tmp_path / f"é a{suffix}")
    assert_array_equal(file.pixels, samples(*shape), strict=True)
    assert file.channel_axis is None and file.pixels.flags.writeable


@pytest.mark.parametrize(
    ("suffix", "dtype"),
    [(suffix, "u1") for suffix in [*SIMPLE, ".webp"]]
    + [(suffix, "u2") for suffix in SIMPLE if suffix != ".bmp"],
)
@pytest.mark.parametrize("width", [1, 9])
def test_colour_arrays_come_back(tmp_path, suffix, dtype, width):
    write(tmp_path / f"a{suffix}", samples(7, width, 3, dtype=dtype))
    file = read(str(tmp_path / f"a{suffix}"))
    assert_array_equal(file.pixels, samples(7, width, 3, dtype=dtype), strict=True)
    assert file.channel_axis == -1


@pytest.mark.parametrize("suffix", [".png", ".tif", ".webp", ".bmp", ".pam"])
def test_alpha_is_held_apart(tmp_path, suffix):
    pixels = samples(7, 9, 4)
    Image.fromarray(pixels).save(tmp_path / "in.png")
    target = copy(copy(tmp_path / "in.png", tmp_path / f"a{suffix}"), tmp_path / "out.png", np.invert)
    with Image.open(target) as image:
        assert_array_equal(image, np.dstack([~pixels[..., :3], pixels[..., 3]]))


def test_colour_stays_colour_in_another_dtype(tmp_path):
    write(tmp_path / "in.png", samples(7, 9, 3))
    with tifffile.TiffFile(copy(tmp_path / "in.png", tmp_path / "out.tif", np.float32)) as after:
        assert after.pages[0].photometric == tifffile.PHOTOMETRIC.RGB and after.pages[0].dtype == "f4"


def test_channels_first_are_stored_as_channels(tmp_path):
    write(tmp_path / "a.tif", samples(5, 7, 9), channel_axis=0)
    assert_array_equal(read(tmp_path / "a.tif").pixels, np.moveaxis(samples(5, 7, 9), 0, -1))


def test_webp_keeps_metadata(tmp_path):
    icc, exif = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes(), Image.Exif()
    exif[274] = 6
    first = Image.fromarray(samples(8, 8, 3))
    first.save(tmp_path / "in.webp", icc_profile=icc, exif=exif, xmp=b"<x/>")
    with Image.open(copy(tmp_path / "in.webp", tmp_path / "out.webp")) as after:
        assert (after.info["icc_profile"], after.getexif()[274], after.info["xmp"]) == (icc, 6, b"<x/>")
        assert_array_equal(after, read(tmp_path / "in.webp").pixels)


def test_bmp_palette_becomes_colours_and_keeps_its_resolution(tmp_path):
    image = Image.fromarray(samples(7, 9, 3)).quantize(16)
    image.save(tmp_path / "in.bmp", dpi=(300, 150))
    with Image.open(copy(tmp_path / "in.bmp", tmp_path / "out.bmp")) as after:
        assert_array_equal(after, image.convert("RGB"))
        assert after.info["dpi"] == pytest.approx((300, 150), abs=0.02)


def test_pnm_keeps_its_white_level_and_comments(tmp_path):
    (tmp_path / "in.pgm").write_bytes(b"P2\n# one\n# two\n2 1\n4095\n7 4000\n")
    assert copy(tmp_path / "in.pgm", tmp_path / "out.pgm").read_bytes() == (
        b"P5\n# one\n# two\n2 1 4095\n\x00\x07\x0f\xa0"
    )
    with pytest.warns(LossWarning, match="PNM comments, the white level of 4095"):
        copy(tmp_path / "in.pgm", tmp_path / "out.png")


@pytest.mark.parametrize("suffix", [".pbm", ".png"])
def test_pbm_keeps_black_and_white(tmp_path, suffix):
    image = Image.fromarray(samples(7, 9) > 127)
    image.save(tmp_path / "in.pbm")
    with Image.open(copy(tmp_path / "in.pbm", tmp_path / f"out{suffix}")) as after:
        assert_array_equal(after.convert("L"), image.convert("L"))


@pytest.mark.parametrize("dtype", [">f4", "f2", "i8", "?"])
def test_npy_keeps_any_real_dtype(tmp_path, dtype):
    pixels = np.asfortranarray(samples(2, 7, 9).astype(dtype))
    np.save(tmp_path / "in.npy", pixels)
    assert_array_equal(np.load(copy(tmp_path / "in.npy", tmp_path / "out.npy")), pixels, strict=True)


@pytest.mark.parametrize("array", [np.array([{}]), np.array(["a"]), np.ones(3, complex), np.array(3)])
def test_npy_of_other_things_is_refused(tmp_path, array):
    np.save(tmp_path / "in.npy", array)
    with pytest.raises(FileError, match="is not an image"):
        read(tmp_path / "in.npy")


@pytest.mark.parametrize("suffix", [".webp", ".bmp", ".ppm", ".npy", ".fits"])
@pytest.mark.parametrize("share", [0.002, 0.1, 0.7])
def test_files_cut_short_are_named(tmp_path, suffix, share):
    path = tmp_path / f"cut{suffix}"
    write(path, samples(64, 64, 3))
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share)])
    with pytest.raises(FileError, match=rf"cut\{suffix}: damaged"):
        read(path)


@pytest.mark.parametrize("suffix", [*SIMPLE, ".jpg", ".webp", ".fits"])
def test_max_pixels_counts_samples(tmp_path, suffix):
    write(tmp_path / f"a{suffix}", samples(10, 10, 3))
    assert read(tmp_path / f"a{suffix}", max_pixels=300).pixels.size == 300
    with pytest.raises(FileError, match="claims 300 samples"):
        read(tmp_path / f"a{suffix}", max_pixels=299)


@pytest.mark.parametrize(
    ("pixels", "suffix", "expected"),
    [
        (np.array([[0, 257, 65535]], "u2"), ".bmp", [0, 1, 255]),
        (np.array([[np.nan, 0.2, 1]]), ".png", [0, 13107, 65535]),
        (np.array([[-10, 0, 40]], "i2"), ".png", [0, 13107, 65535]),
    ],
)
def test_losing_depth_must_be_allowed(tmp_path, pixels, suffix, expected):
    with pytest.raises(FileError, match="reduce_depth"):
        write(tmp_path / f"a{suffix}", pixels)
    with pytest.warns(LossWarning, match=f"the depth of {pixels.dtype}"):
        write(tmp_path / f"a{suffix}", pixels, reduce_depth=True)
    assert read(tmp_path / f"a{suffix}").pixels.tolist() == [expected]


@pytest.mark.parametrize("suffix", [".png", ".zarr"])
def test_overwriting_must_be_asked_for(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    write(path, samples(4, 4))
    with pytest.raises(FileError, match="exists already"):
        write(path, samples(5, 5))
    write(path, samples(6, 6), overwrite=True)
    assert read(path).pixels.shape == (6, 6) and list(tmp_path.iterdir()) == [path]


def test_a_folder_of_other_things_is_never_replaced(tmp_path):
    (tmp_path / "a.zarr" / "thesis").mkdir(parents=True)
    with pytest.raises(FileError, match="not a Zarr store"):
        write(tmp_path / "a.zarr", samples(4, 4), overwrite=True)


def test_other_images_of_a_file_pass_through(tmp_path):
    for page in (samples(9, 11), samples(5, 6)):
        tifffile.imwrite(tmp_path / "in.tif", page, append=True, software=False)
    target = copy(tmp_path / "in.tif", tmp_path / "out.tif", np.invert, index=1)
    assert_array_equal(tifffile.imread(target, series=0), samples(9, 11))
    assert_array_equal(tifffile.imread(target, series=1), ~samples(5, 6))
    assert_array_equal(read(copy(target, tmp_path / "out.zarr") / "1").pixels, ~samples(5, 6))
    with pytest.raises(ValueError, match="index must be from 0 to 1"):
        read(target, index=2)
    with pytest.raises(ValueError, match=r"shape of like\.pixels"):
        write(tmp_path / "b.tif", samples(5, 6), like=read(target))


def test_fits_changes_only_the_science_image(tmp_path):
    table = fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1.5, 2])], name="STARS")
    images = [fits.ImageHDU(samples(7, 3, dtype="u2"), name=name) for name in ("SCI", "VAR")]
    primary = fits.PrimaryHDU(header=fits.Header({"OBJECT": "M 13", "HISTORY": "flat-fielded"}))
    fits.HDUList([primary, *images, table]).writeto(tmp_path / "in.fits", checksum=True)
    target = copy(tmp_path / "in.fits", tmp_path / "out.fits", np.invert)
    difference = fits.FITSDiff(tmp_path / "in.fits", target, ignore_keywords=["CHECKSUM", "DATASUM"])
    assert [(index, hdu.diff_headers.identical) for index, hdu, *_ in difference.diff_hdus] == [(1, True)]
    with fits.open(target) as after:
        assert [hdu.verify_checksum() for hdu in after] == [1] * 4
        assert_array_equal(after["SCI"].data, ~samples(7, 3, dtype="u2"), strict=True)
    assert_array_equal(read(target, hdu="var").pixels, samples(7, 3, dtype="u2"))
    with pytest.raises(FileError, match="no image named STARS, only: 1 SCI, 2 VAR"):
        read(target, hdu="STARS")
    with pytest.warns(LossWarning, match="FITS headers, FITS extension VAR, FITS extension STARS"):
        copy(target, tmp_path / "out.tif")


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2", "u4", "i8", "u8", "f4", "f8"])
def test_fits_keeps_each_type(tmp_path, dtype):
    pixels = samples(2, 5, 3, dtype=dtype)
    fits.writeto(tmp_path / "in.fits", pixels)
    assert_array_equal(read(tmp_path / "in.fits").pixels, pixels, strict=True)
    assert_array_equal(
        fits.getdata(copy(tmp_path / "in.fits", tmp_path / "out.fits", np.flip)), np.flip(pixels)
    )


def test_scaled_fits_is_filtered_in_physical_units(tmp_path):
    hdu = fits.PrimaryHDU(np.array([[1, -99, 30]], "i2"))
    hdu.header.update(BSCALE=0.1, BZERO=5.0, BLANK=-99)
    hdu.writeto(tmp_path / "in.fits")
    assert_allclose(read(tmp_path / "in.fits").pixels, [[5.1, np.nan, 8]])
    target = copy(tmp_path / "in.fits", tmp_path / "out.fits", lambda pixels: np.roll(pixels, 1))
    with fits.open(target, do_not_scale_image_data=True) as (after,):
        assert after.data.tolist() == [[30, 1, -99]]
        assert (after.header["BSCALE"], after.header["BZERO"], after.header["BLANK"]) == (0.1, 5, -99)


@pytest.mark.parametrize("dtype", ["i2", "u2", "f4"])
def test_compressed_fits_loses_nothing_more(tmp_path, dtype):
    hdu = fits.CompImageHDU(samples(32, 32, dtype=dtype), fits.Header({"GAIN": 2}), name="CCD")
    hdu.writeto(tmp_path / "in.fz", checksum=True)
    with pytest.warns(LossWarning, match="lossy tile compression") if dtype == "f4" else nullcontext():
        target = copy(tmp_path / "in.fz", tmp_path / "out.fz", np.flip)
    with fits.open(target, checksum=True) as after:
        assert isinstance(after["CCD"], fits.CompImageHDU) and after["CCD"].header["GAIN"] == 2
        assert_array_equal(after["CCD"].data, np.flip(fits.getdata(tmp_path / "in.fz")))


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "astropy.io.fits", None)
    with pytest.raises(FileError, match=r"pip install 'unspeck\[fits\]'"):
        write(tmp_path / "a.fits", samples(4, 4))


@pytest.mark.parametrize("version", [2, 3])
def test_zarr_keeps_its_layout_and_attributes(tmp_path, version):
    pixels, attributes = samples(3, 7, 9, dtype="u2"), {"_ARRAY_DIMENSIONS": ["c", "y", "x"], "gain": 2}
    before = zarr.create_array(
        tmp_path / "in.zarr", data=pixels, chunks=(1, 4, 4), attributes=attributes, zarr_format=version
    )
    assert read(tmp_path / "in.zarr").pixels.shape == (7, 9, 3)
    after = zarr.open(copy(tmp_path / "in.zarr", tmp_path / "out.zarr", np.invert), mode="r")
    assert after.metadata == before.metadata
    assert_array_equal(after[:], ~pixels)


def test_ome_zarr_keeps_its_labels(tmp_path):
    group = zarr.create_group(tmp_path / "in.zarr")
    for name in ("0", "labels/cells"):
        group.create_array(name, data=samples(2, 7, 3))
    with pytest.raises(FileError, match="group that holds 0, labels"):
        read(tmp_path / "in.zarr")
    scale = {"axes": [{"name": name} for name in "zyx"], "datasets": [{"path": "0"}]}
    group.attrs["ome"] = {"multiscales": [scale]}
    assert read(tmp_path / "in.zarr").channel_axis is None
    after = zarr.open(copy(tmp_path / "in.zarr", tmp_path / "out.zarr", np.invert), mode="r")
    assert dict(after.attrs) == dict(group.attrs)
    assert_array_equal(after["0"][:], ~samples(2, 7, 3))
    assert_array_equal(after["labels/cells"][:], samples(2, 7, 3))
