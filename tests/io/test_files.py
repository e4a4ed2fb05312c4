import io
import os
import struct
import zlib

import cv2
import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image, ImageCms, JpegImagePlugin, PngImagePlugin

from unspeck.io import FileError, _files, read
from unspeck.io._atomic import atomic_write
from unspeck.io._options import Options

ICC = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
XMP = b"<x:xmpmeta xmlns:x='adobe:ns:meta/'/>"
SUFFIXES = [".png", ".tif", ".jpg"]
ORIENTATION, EXIF, GPS, TAKEN, MAKER_NOTE = 274, 34665, 34853, 36867, 37500


def samples(*shape, dtype="u1"):
    top = 65535 if np.dtype(dtype).itemsize > 1 else 255
    values = np.random.default_rng(0).integers(0, top, shape, endpoint=True)
    return values > 127 if dtype == "?" else values.astype(dtype)


class Trip:
    """Copies a file through a filter, noting what the filter saw and what was dropped."""

    def __init__(self, folder):
        self.folder = folder

    def __call__(self, source, suffix=None, function=lambda image: image.copy()):
        pictures = _files.read(source, Options())
        self.seen, self.channel_axis = pictures[-1].image, pictures[-1].channel_axis
        pictures = [picture.with_image(function(picture.image)) for picture in pictures]
        target = self.folder / f"out{suffix or source.suffix}"
        self.dropped = _files.write(target, pictures, Options(overwrite=True))
        return target


@pytest.fixture
def trip(tmp_path):
    return Trip(tmp_path)


@pytest.fixture
def png(tmp_path):
    return tmp_path / "in.png"


@pytest.fixture
def tif(tmp_path):
    return tmp_path / "in.tif"


def opened(path):
    return Image.open(io.BytesIO(path.read_bytes()))


def chunk(kind, body):
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def make_png(path, width, height, depth, colour_type, rows, *chunks):
    header = chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, depth, colour_type, 0, 0, 0))
    pixels = chunk(b"IDAT", zlib.compress(b"".join(b"\0" + row for row in rows)))
    path.write_bytes(b"".join([b"\x89PNG\r\n\x1a\n", header, *chunks, pixels, chunk(b"IEND", b"")]))


@pytest.mark.parametrize("suffix", [".png", ".tif"])
@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_png_depth_and_alpha_survive(png, trip, suffix, dtype, channels):
    pixels = samples(9, 11, channels, dtype=dtype)
    png.write_bytes(imagecodecs.png_encode(pixels))
    result = imagecodecs.png_decode(trip(trip(png, suffix, np.invert), ".png").read_bytes())
    colours = 1 if channels < 3 else 3
    assert result.dtype == dtype and not trip.dropped
    assert_array_equal(np.atleast_3d(result), np.dstack([~pixels[..., :colours], pixels[..., colours:]]))


def test_sixteen_bit_colour_is_right_for_another_reader(png, trip):
    make_png(png, 1, 1, 16, 2, [struct.pack(">3H", 1000, 1001, 1002)])
    assert cv2.imread(str(trip(png)), cv2.IMREAD_UNCHANGED).tolist() == [[[1002, 1001, 1000]]]


def test_png_palette_becomes_colours(png, trip):
    extras = chunk(b"sBIT", b"\5\6\5"), chunk(b"PLTE", b"\1\2\3\7\10\11"), chunk(b"tRNS", b"\x40")
    make_png(png, 2, 1, 1, 3, [b"\x40"], *extras, chunk(b"bKGD", b"\1"))
    target = trip(png)
    assert trip.seen.tolist() == [[[1, 2, 3], [7, 8, 9]]]
    assert np.asarray(opened(target)).tolist() == [[[1, 2, 3, 64], [7, 8, 9, 255]]]
    assert chunk(b"bKGD", b"\0\7\0\10\0\11") in target.read_bytes()
    assert chunk(b"sBIT", b"\5\6\5\10") in target.read_bytes()


def test_png_low_depth_and_colour_key_are_widened(png, trip):
    make_png(png, 2, 1, 4, 0, [b"\x1f"], chunk(b"tRNS", b"\0\1"), chunk(b"bKGD", b"\0\2"))
    target = trip(png)
    assert np.asarray(opened(target)).tolist() == [[[17, 0], [255, 255]]]
    assert chunk(b"bKGD", b"\0\x22") in target.read_bytes()


def test_png_text_and_chunks_are_kept_or_named(png, trip):
    info = PngImagePlugin.PngInfo()
    info.add_text("Title", "Harbour")
    info.add_text("Notes", "long " * 50, zip=True)
    info.add_itxt("Author", "Åsa 山")
    info.add(b"gAMA", struct.pack(">I", 45455))
    info.add(b"prVT", b"true of the old pixels only")
    Image.fromarray(samples(4, 4)).save(png, pnginfo=info)
    assert opened(trip(png)).info == opened(png).info
    assert trip.dropped == ["PNG chunk prVT"]
    trip(png, ".tif")
    assert {"PNG text 'Title'", "PNG text 'Author'", "PNG chunk gAMA"} < set(trip.dropped)


@pytest.mark.parametrize("second", SUFFIXES)
@pytest.mark.parametrize("first", SUFFIXES)
def test_common_metadata_crosses_formats(tmp_path, trip, first, second):
    exif = Image.Exif()
    exif.update(
        {ORIENTATION: 6, 271: "Maker", EXIF: {TAKEN: "2020:01:02 03:04:05"}, GPS: {2: (59.0, 20.0, 1.5)}}
    )
    source = tmp_path / "in.jpg"
    Image.fromarray(samples(8, 16, 3)).save(source, exif=exif, icc_profile=ICC, dpi=(300, 150))
    data, xmp = source.read_bytes(), b"http://ns.adobe.com/xap/1.0/\0" + XMP
    source.write_bytes(data[:20] + struct.pack(">HH", 0xFFE1, len(xmp) + 2) + xmp + data[20:])
    for suffix in (first, second):
        source = trip(source, suffix)
        assert not trip.dropped and trip.seen.shape == (8, 16, 3)
    result = opened(source)
    assert result.info["icc_profile"] == ICC and XMP in source.read_bytes()
    assert [float(dpi) for dpi in result.info["dpi"]] == pytest.approx([300, 150], abs=0.02)
    found = result.getexif()
    assert (found[ORIENTATION], found[271]) == (6, "Maker")
    assert (found.get_ifd(EXIF), found.get_ifd(GPS)) == (exif[EXIF], exif[GPS])


def test_a_maker_note_is_kept_only_where_it_need_not_move(png, trip):
    exif = Image.Exif()
    exif[EXIF] = {MAKER_NOTE: b"holds offsets"}
    Image.fromarray(samples(4, 4)).save(png, exif=exif)
    assert opened(trip(png, ".jpg")).getexif().get_ifd(EXIF) == exif[EXIF]
    trip(png, ".tif")
    assert trip.dropped == ["EXIF maker note"]


@pytest.mark.parametrize(("mode", "subsampling"), [("L", -1), ("RGB", 0), ("RGB", 2), ("CMYK", -1)])
def test_jpeg_keeps_its_tables(tmp_path, trip, mode, subsampling):
    source = tmp_path / "in.jpg"
    image = Image.radial_gradient("L").convert(mode)
    image.save(source, quality=61, subsampling=subsampling, progressive=True, comment="hello")
    before, after = opened(source), opened(trip(source))
    assert (after.mode, after.quantization, after.info) == (mode, before.quantization, before.info)
    assert JpegImagePlugin.get_sampling(after) == JpegImagePlugin.get_sampling(before)
    assert np.abs(np.asarray(after, int) - before).mean() < 0.5
    trip(source, ".tif")
    assert trip.dropped == ["JPEG comment"]


def test_jpeg_names_what_it_cannot_hold(tmp_path, png, trip):
    Image.fromarray(samples(8, 8, 4)).save(png)
    target = trip(png, ".jpg")
    assert opened(target).mode == "RGB" and trip.dropped == ["alpha"]
    target.write_bytes(target.read_bytes() + b"a video")
    trip(target)
    assert trip.dropped == ["data after the JPEG's end"]


RGB, GREY = {"photometric": "rgb"}, {"photometric": "minisblack"}


@pytest.mark.parametrize(
    ("shape", "dtype", "options", "seen", "channel_axis"),
    [
        ((9, 11, 3), "u2", RGB | {"byteorder": ">", "compression": "lzw", "predictor": True}, (9, 11, 3), -1),
        ((3, 9, 11), "u2", RGB | {"planarconfig": "separate", "tile": (16, 16)}, (9, 11, 3), -1),
        ((9, 11, 5), "f4", GREY | {"planarconfig": "contig", "bigtiff": True}, (9, 11, 5), -1),
        ((2, 5, 9, 11), "i2", GREY | {"planarconfig": "separate"}, (2, 9, 11, 5), -1),
        ((9, 11, 4), "u1", {"photometric": "separated"}, (9, 11, 4), -1),
        ((4, 9, 11), "u1", RGB | {"planarconfig": "separate", "extrasamples": [1]}, (9, 11, 3), -1),
        ((5, 9, 3), "f8", GREY | {"compression": "zlib", "predictor": True}, (5, 9, 3), None),
        ((5, 9, 11), "i8", GREY | {"metadata": None}, (5, 9, 11), None),
        ((9, 11), "?", {"photometric": "miniswhite"}, (9, 11), None),
        ((9, 11, 1), "u1", GREY, (1, 9, 11), None),
        ((11,), "u1", {}, (11,), None),
        ((9, 11, 3), "u1", RGB | {"metadata": {"axes": "YXC"}}, (9, 11, 3), -1),
        ((9, 11, 6), "u1", GREY | {"metadata": {"axes": "YXC", "gain": 2}}, (9, 11, 6), -1),
        ((2, 5, 9, 11), "u2", {"imagej": True, "metadata": {"axes": "ZCYX"}}, (2, 9, 11, 5), -1),
        ((5, 1, 9), "u2", {"imagej": True, "metadata": {"axes": "ZYX"}}, (5, 1, 9), None),
        ((5, 9, 11), "u2", {"imagej": True, "truncate": True, "metadata": {"axes": "TYX"}}, (5, 9, 11), None),
        ((5, 2, 9, 11), "u2", {"ome": True, "metadata": {"axes": "CTYX"}}, (2, 9, 11, 5), -1),
        ((2, 9, 11, 3), "u1", RGB | {"ome": True, "metadata": {"axes": "TYXS"}}, (2, 9, 11, 3), -1),
    ],
)
def test_tiff_layouts(tif, trip, shape, dtype, options, seen, channel_axis):
    pixels = samples(*shape, dtype=dtype)
    tifffile.imwrite(tif, pixels, **options)
    target = trip(tif)
    assert (trip.seen.shape, trip.channel_axis, trip.dropped) == (seen, channel_axis, [])
    with tifffile.TiffFile(tif) as before, tifffile.TiffFile(target) as after:
        assert_array_equal(after.asarray(), pixels, strict=True)
        assert (after.series[0].axes, after.series[0].kind) == (before.series[0].axes, before.series[0].kind)
        for name in ("shape", "photometric", "planarconfig", "extrasamples", "compression", "predictor"):
            assert getattr(after.pages[0], name) == getattr(before.pages[0], name)
        assert (before.shaped_metadata or [{}])[0].items() <= (after.shaped_metadata or [{}])[0].items()


@pytest.mark.parametrize("byteorder", "<>")
def test_imagej_stack_keeps_its_voxel_size(tif, trip, byteorder):
    metadata = {"axes": "ZYX", "spacing": 2.5, "unit": "um", "Labels": ["a", "b", "ç"], "Ranges": (1.0, 9.0)}
    options = {"imagej": True, "byteorder": byteorder, "resolution": (1 / 0.3, 5), "metadata": metadata}
    tifffile.imwrite(tif, samples(3, 9, 11, dtype="u2"), **options)
    with tifffile.TiffFile(tif) as before, tifffile.TiffFile(trip(tif)) as after:
        assert after.imagej_metadata == before.imagej_metadata
        assert (after.series[0].axes, after.imagej_metadata["spacing"]) == ("ZYX", 2.5)
        assert after.pages[0].resolution == before.pages[0].resolution
        assert after.pages[0].resolutionunit == before.pages[0].resolutionunit
        assert after.series[0].dataoffset, "ImageJ reads a stack only if its planes follow one another"
    assert not trip.dropped


def test_ome_images_are_all_kept_and_point_into_the_new_file(tif, trip):
    stacks = [samples(2, 9, 11), samples(5, 6, 7, dtype="u2")]
    with tifffile.TiffWriter(tif, ome=True) as writer:
        for stack in stacks:
            writer.write(stack, **GREY, metadata={"axes": "ZYX", "PhysicalSizeX": 0.25, "Name": "Zellkern ø"})
    xml = tifffile.tiffcomment(tif)
    uuid = xml.split('UUID="')[1].split('"')[0]
    named = f'PlaneCount="2"><UUID FileName="in.tif">{uuid}</UUID></TiffData>'
    tifffile.tiffcomment(tif, xml.replace('PlaneCount="2"/>', named).encode())
    with tifffile.TiffFile(trip(tif, function=np.invert)) as after:
        assert after.ome_metadata == xml and not trip.dropped
        for series, stack in zip(after.series, stacks, strict=True):
            assert_array_equal(series.asarray(), ~stack)


def test_tiff_pages_of_different_sizes(tif, trip):
    pages = [samples(9, 11), samples(5, 6, 3)]
    for page in pages:
        tifffile.imwrite(tif, page, append="force", metadata=None)
    with tifffile.TiffFile(trip(tif, function=np.invert)) as after:
        assert [page.asarray().tolist() for page in after.pages] == [(~page).tolist() for page in pages]
    with pytest.raises(FileError, match="PNG cannot hold 2 images"):
        trip(tif, ".png")


@pytest.mark.parametrize(("step", "dtype"), [(257, "u1"), (256, "u1"), (255, "u2")])
def test_tiff_palette_becomes_colours(tif, trip, step, dtype):
    indices, colours = samples(9, 11), samples(256, 3).astype("u2")
    tifffile.imwrite(tif, indices, photometric="palette", colormap=colours.T * step)
    expected = (colours if dtype == "u1" else colours * step)[indices].astype(dtype)
    assert_array_equal(tifffile.imread(trip(tif)), expected, strict=True)
    assert_array_equal(trip.seen, expected)


def test_lossy_tiff_is_written_without_further_loss(tif, trip):
    tifffile.imwrite(tif, samples(32, 32, 3), compression="jpeg")
    assert_array_equal(opened(trip(tif)), tifffile.imread(tif))


def test_white_as_zero_looks_the_same_in_png(tif, trip):
    tifffile.imwrite(tif, samples(9, 11, dtype="?"), photometric="miniswhite")
    assert_array_equal(opened(trip(tif, ".png")), opened(tif).convert("L"))


def test_measures_without_channels_are_saved(tif, trip):
    pixels = samples(2, 3, 9, 11)
    tifffile.imwrite(tif, pixels, imagej=True, metadata={"axes": "ZCYX"})
    with tifffile.TiffFile(trip(tif, function=lambda image: image.mean(-1))) as after:
        assert_array_equal(after.asarray(), pixels.mean(1), strict=True)
        assert after.series[0].axes == "ZYX" and trip.dropped == ["ImageJ metadata"]


@pytest.mark.parametrize(
    ("shape", "dtype", "options", "suffix", "message"),
    [
        ((9, 11), "u2", GREY, ".jpg", "JPEG cannot hold uint16"),
        ((9, 11), "f4", GREY, ".jpg", "JPEG cannot hold float32"),
        ((9, 11), "f4", GREY, ".png", "PNG cannot hold float32"),
        ((9, 11), "i2", GREY, ".png", "PNG cannot hold int16"),
        ((2, 9, 11), "u1", GREY, ".png", "PNG cannot hold axes"),
        ((9, 11, 4), "u1", {"photometric": "separated"}, ".png", "PNG cannot hold CMYK"),
        ((9, 11, 4), "u1", RGB | {"extrasamples": [1]}, ".png", "PNG cannot hold premultiplied"),
        ((9, 11, 5), "u1", GREY | {"planarconfig": "contig"}, ".png", "PNG cannot hold 5"),
        ((9, 11, 3), "u1", {"photometric": "cielab"}, ".tif", "CIELAB is not supported"),
        ((9, 11), "u1", GREY, ".gif", "must end in one of .png"),
    ],
)
def test_loss_of_pixels_is_refused(tif, trip, shape, dtype, options, suffix, message):
    tifffile.imwrite(tif, samples(*shape, dtype=dtype), **options)
    with pytest.raises(FileError, match=message):
        trip(tif, suffix)
    assert list(tif.parent.iterdir()) == [tif]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("share", [0, 0.001, 0.01, 0.5, 0.95])
def test_files_cut_short_are_named(tmp_path, suffix, share):
    path = tmp_path / f"cut{suffix}"
    Image.fromarray(samples(64, 64, 3)).save(path)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share)])
    with pytest.raises(FileError, match=rf"cut\{suffix}: (damaged|the file is empty|not a known format)"):
        read(path)


@pytest.mark.parametrize(
    "options", [{"imagej": True}, {"ome": True}, {"metadata": None}, {"compression": "lzw"}]
)
def test_a_stack_cut_short_does_not_pass_for_a_shorter_one(tif, options):
    tifffile.imwrite(tif, samples(6, 64, 64), **GREY, **options)
    tif.write_bytes(tif.read_bytes()[:15000])
    with pytest.raises(FileError, match="damaged TIFF"):
        read(tif)


def test_a_flipped_bit_in_png_is_noticed(png):
    data = bytearray(imagecodecs.png_encode(samples(9, 11)))
    data[60] ^= 1
    png.write_bytes(data)
    with pytest.raises(FileError, match="checksum"):
        read(png)


@pytest.mark.skipif(os.name == "nt", reason="the allocation itself fails there")
def test_headers_that_claim_too_much(png, tif):
    make_png(png, 2**30, 2**30, 16, 6, [b""])
    tifffile.imwrite(tif, samples(9, 11), metadata=None)
    with tifffile.TiffFile(tif, mode="r+") as tiff:
        for name in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            tiff.pages[0].tags[name].overwrite(2**30)
    for path in (png, tif):
        with pytest.raises(FileError, match="header claims"):
            read(path)


def test_content_and_not_the_suffix_tells_the_format(png):
    tifffile.imwrite(png, samples(9, 11))
    assert_array_equal(read(png).pixels, samples(9, 11))


def test_an_interrupted_write_leaves_the_old_file_and_no_other(png):
    png.write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt), atomic_write(png, overwrite=True) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert list(png.parent.iterdir()) == [png] and png.read_bytes() == b"old"


def test_a_name_taken_meanwhile_is_not_overwritten(png):
    with pytest.raises(FileExistsError), atomic_write(png, overwrite=False):
        png.write_bytes(b"theirs")
    assert list(png.parent.iterdir()) == [png] and png.read_bytes() == b"theirs"


@pytest.mark.skipif(os.name == "nt", reason="POSIX links and modes")
def test_overwriting_follows_links_and_keeps_the_mode(png, tif):
    png.touch(0o600)
    tif.symlink_to(png)
    with atomic_write(tif, overwrite=True) as file:
        file.write(b"new")
    assert tif.is_symlink() and png.read_bytes() == b"new" and png.stat().st_mode & 0o777 == 0o600
