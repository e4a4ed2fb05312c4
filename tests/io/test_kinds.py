"""Formats that are only read, rarer kinds of the others, and names that mean something."""

import gzip
import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
import zarr
from numpy.testing import assert_array_equal
from PIL import Image, ImageCms

import unspeck
from commands import files, records, run, samples
from unspeck.io import FileError, LossWarning, read, write

pytestmark = pytest.mark.usefixtures("in_tmp_path")

ICC = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
EXACT = {
    "avif": lambda pixels, bits: imagecodecs.avif_encode(
        pixels, 100, bitspersample=bits, pixelformat="yuv444"
    ),
    "jp2": lambda pixels, bits: imagecodecs.jpeg2k_encode(pixels, bitspersample=bits),
    "j2k": lambda pixels, bits: imagecodecs.jpeg2k_encode(pixels, bitspersample=bits, codecformat="j2k"),
    "jxl": lambda pixels, bits: imagecodecs.jpegxl_encode(pixels, lossless=True, bitspersample=bits),
    "jpg": lambda pixels, bits: imagecodecs.jpeg8_encode(pixels, lossless=True, bitspersample=bits),
}


def deep(shape, bits):
    return samples(*shape, dtype="u1" if bits == 8 else "u2", top=2**bits - 1)


@pytest.mark.parametrize("shape", [(33, 40), (32, 48, 3), (3, 3, 3)])
@pytest.mark.parametrize("bits", [8, 12])
@pytest.mark.parametrize("suffix", EXACT)
def test_samples_come_at_their_full_depth(suffix, bits, shape):
    pixels = deep(shape, bits)
    Path(f"a.{suffix}").write_bytes(EXACT[suffix](pixels, bits))
    output = run(f"median a.{suffix} -o out/ --report report.jsonl")
    (record,) = records()
    assert_array_equal(read(record["output"]).pixels, unspeck.median(pixels), strict=True)
    if suffix == "jpg":
        assert "Warning" not in output and files("out") == ["a.jpg"]
    else:
        assert f"is read but not written, so it goes to {record['output']}" in output
        assert ("white level of 4095" in output) == (bits == 12)
    with pytest.raises(FileError, match=f"claims {pixels.size:,} samples"):
        read(f"a.{suffix}", max_pixels=pixels.size - 1)


@pytest.mark.parametrize("suffix", [*EXACT, "gif"])
def test_a_file_cut_short_is_damaged(suffix):
    path, pixels = Path(f"a.{suffix}"), deep((64, 64, 3), 8)
    path.write_bytes(EXACT[suffix](pixels, 8)) if suffix in EXACT else Image.fromarray(pixels).save(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(FileError, match="damaged"):
        read(path)


def test_twelve_bit_jpeg_suffers_no_second_loss():
    encoded = imagecodecs.jpeg8_encode(deep((24, 32, 3), 12), 90, bitspersample=12)
    Path("a.jpg").write_bytes(encoded)
    run("median a.jpg -o b.jpg")
    after = imagecodecs.jpeg8_decode(Path("b.jpg").read_bytes())
    assert_array_equal(after, unspeck.median(imagecodecs.jpeg8_decode(encoded)), strict=True)


@pytest.mark.parametrize("suffix", ["avif", "jp2", "gif"])
def test_alpha_is_held_apart(suffix):
    pixels = samples(16, 16, 4, top=1) * 255
    Image.fromarray(pixels).save(f"a.{suffix}", quality=100)
    run(f"median a.{suffix} -o b.png")
    assert_array_equal(np.asarray(Image.open("b.png"))[..., 3], pixels[..., 3])


def test_avif_keeps_its_metadata():
    exif = Image.Exif()
    exif.update({274: 6, 271: "Maker"})
    Image.fromarray(samples(16, 24, 3)).save("a.avif", icc_profile=ICC, exif=exif, xmp=b"<x/>")
    assert "Warning" not in run("median a.avif -o b.png")
    with Image.open("b.png") as after:
        assert (after.size, after.info["icc_profile"], after.info["xmp"]) == ((24, 16), ICC, b"<x/>")
        assert (after.getexif()[274], after.getexif()[271]) == (6, "Maker")


def test_jpeg_xl_frames_alpha_and_boxes():
    frames, xmp = samples(3, 9, 12, 2), b"<x/>"
    encoded = imagecodecs.jpegxl_encode(frames, lossless=True, usecontainer=True)
    Path("a.jxl").write_bytes(encoded + struct.pack(">I4s", 8 + len(xmp), b"xml ") + xmp)
    assert "timing" in run("median a.jxl -o b.tif")
    expected = np.stack([unspeck.median(frames[..., 0], channel_axis=None), frames[..., 1]], -1)
    assert_array_equal(tifffile.imread("b.tif"), expected)
    assert xmp in Path("b.tif").read_bytes()


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"\x0e\x03\x13\x01", "HDF4"),
        (bytes(128) + b"DICM", "DICOM"),
        (b"\0\0\0\x18ftypheic\0\0\0\0mif1heic", "HEIC"),
        (b"LUCAM-RECORDER", "SER video"),
        (b"%PDF-1.7", "PDF"),
        (gzip.compress(b"II*\0", mtime=0), "gzip"),
        (imagecodecs.jpegls_encode(samples(9, 9)), "JPEG-LS"),
        (b"BMW service notes, 2019", "not a known format"),
        (b"BM" + struct.pack("<12xI2i2HI", 40, 9, 9, 1, 24, 4), "kind of BMP"),
    ],
)
def test_what_is_not_read_is_named(start, name):
    Path("a.png").write_bytes(start + bytes(99))
    output = run("median a.png -o b.png", 1)
    assert name in output and "damaged" not in output


def test_jpeg_says_when_it_alters_pixels():
    Image.fromarray(samples(16, 16, 3)).save("a.jpg", quality=98)
    Image.fromarray(np.full((16, 16), 128, "u1")).save("flat.jpg")
    assert "JPEG is lossy" in run("median a.jpg -o b.jpg")
    assert "Warning" not in run("median flat.jpg -o c.jpg")
    file = read("a.jpg")
    with pytest.warns(LossWarning, match="JPEG is lossy"):
        write("d.jpg", unspeck.median(file.pixels), like=file)


@pytest.mark.parametrize("suffix", ["jpg", "png", "webp", "pgm", "npy"])
def test_a_file_that_holds_more_is_not_replaced(suffix):
    path = Path(f"a.{suffix}")
    write(path, samples(8, 8, 3) if suffix == "webp" else samples(8, 8))
    write(f"b.{suffix}", samples(5, 6, 3))
    path.write_bytes(before := path.read_bytes() + Path(f"b.{suffix}").read_bytes())
    assert "not carried over" in run(f"median {path} -o c.tif")
    assert "in place it would lose" in run(f"median {path} -o {path} --overwrite", 1)
    file = read(path)
    with pytest.raises(FileError, match="in place"):
        write(path, file.pixels, like=file, overwrite=True)
    assert path.read_bytes() == before


def test_pnm_suffixes():
    write("a.png", samples(7, 9, 3))
    assert "Warning" not in run("median a.png -o b.pam --size 1")
    assert Path("b.pam").read_bytes().startswith(b"P7")
    assert_array_equal(read("b.pam").pixels, samples(7, 9, 3))
    assert "that of a .ppm file" in run("median a.png -o b.pgm")


def ome(group, pixels, names="zyx"):
    scale = {"version": "0.4", "axes": [{"name": name} for name in names], "datasets": [{"path": "0"}]}
    group.attrs["multiscales"] = [scale]
    group.create_array("0", data=pixels)


@pytest.mark.parametrize(
    ("attributes", "paths"),
    [({"bioformats2raw.layout": 3}, ["0", "1", "10"]), ({"plate": {}}, ["A/1/0", "A/1/1", "B/3/0"])],
)
def test_every_image_of_a_collection_is_filtered(attributes, paths):
    root = zarr.open_group("a.zarr", mode="w", zarr_format=2, attributes=attributes)
    for seed, path in enumerate(paths):
        ome(root.create_group(path), samples(2, 7, 9, seed=seed))
    ome(root.create_group(f"{paths[0]}/labels/cells"), samples(2, 7, 9))
    root.create_group("OME")
    Path("a.zarr/OME/METADATA.ome.xml").write_text("<OME/>")
    assert "Warning" not in run("median a.zarr -o b.zarr")
    after = zarr.open_group("b.zarr", mode="r")
    for seed, path in enumerate(paths):
        assert_array_equal(after[f"{path}/0"][:], unspeck.median(samples(2, 7, 9, seed=seed)))
    assert_array_equal(after[f"{paths[0]}/labels/cells/0"][:], samples(2, 7, 9))
    assert Path("b.zarr/OME/METADATA.ome.xml").read_text() == "<OME/>"


def test_ome_zarr_has_its_axes_in_order_and_the_voxel_size():
    pixels = samples(3, 2, 7, 9, dtype="u2")
    metadata = {"axes": "ZCYX", "spacing": 2.5, "unit": "um"}
    tifffile.imwrite("a.tif", pixels, imagej=True, resolution=(2, 2), metadata=metadata)
    run("median a.tif -o b.ome.zarr --size 1")
    group = zarr.open_group("b.ome.zarr", mode="r")
    (scale,) = group.attrs["ome"]["multiscales"]
    assert [(axis["name"], axis.get("unit")) for axis in scale["axes"]] == [
        ("c", None),
        *((name, "micrometer") for name in "zyx"),
    ]
    assert scale["datasets"][0]["coordinateTransformations"][0]["scale"] == [1, 2.5, 0.5, 0.5]
    assert_array_equal(group["0"][:], pixels.swapaxes(0, 1))


def test_a_plain_array_named_ome_becomes_one_and_stays_in_colour():
    write("plain.zarr", samples(7, 9, 3))
    Path("plain.zarr").rename("a.ome.zarr")
    run("median a.ome.zarr -o out/ --size 1")
    assert zarr.open_group("out/a.ome.zarr", mode="r")["0"].shape == (3, 7, 9)
    run("median out/a.ome.zarr -o b.png --size 1")
    assert_array_equal(Image.open("b.png"), samples(7, 9, 3))
