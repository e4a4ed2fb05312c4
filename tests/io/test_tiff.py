"""TIFF pages: each is itself, keeps its place and its tags, and is refused only for what it is."""

import io
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from tiffs import GREY, assert_pages, copy, in_a_folder, pages_of, same, samples, save, set_link, set_tag  # noqa: F401
from unspeck.io import FileError, _tiff, read, write
from unspeck.io._options import Options
from unspeck.io._picture import Picture

ODD = {
    "longer": (samples(30, 24), {}),
    "half": (samples(10, 12), {}),
    "deeper": (samples(20, 24, dtype="u2"), {}),
    "signed": (samples(20, 24, dtype="i1"), {}),
    "bits": (samples(20, 24, dtype="?"), {}),
    "colour": (samples(20, 24, 3), {}),
    "inverted": (samples(20, 24), {"photometric": "miniswhite"}),
    "compressed": (samples(20, 24), {"compression": "lzw", "predictor": True}),
    "strips": (samples(20, 24), {"rowsperstrip": 3}),
    "tiles": (samples(20, 24), {"tile": (16, 16)}),
    "resolution": (samples(20, 24), {"resolution": (150, 75)}),
    "turned": (samples(20, 24), {"extratags": [(274, "H", 1, 3)]}),
    "described": (samples(20, 24), {"description": "verso", "extratags": [(297, "H", 2, (3, 12))]}),
}


def facts(page):
    tags = [page.tags.valueof(code) for code in (270, 274, 282, 283, 297)]
    return page.photometric, page.compression, page.predictor, tags


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize("place", [0, 4, 11])
@pytest.mark.parametrize("odd", ODD)
def test_an_odd_page_is_itself(odd, place, stream):
    pages = [(samples(20, 24, seed=i + 1), {}) for i in range(12)]
    pages[place] = ODD[odd]
    save("a.tif", pages)
    result = copy("a.tif", "b.tif", stream=stream)
    assert_pages("b.tif", [~pixels for pixels, _ in pages])
    assert pages_of("b.tif", facts) == pages_of("a.tif", facts)
    assert not result.lost and not result.remarks
    assert isinstance(result.pictures[0].pixels, np.ndarray) != stream
    assert (result.shapes == [(12, 20, 24)]) == (
        odd in ("strips", "tiles", "resolution", "turned", "described")
    )


def test_runs_of_like_pages_are_stacks_in_their_order():
    save("a.tif", [samples(*shape) for shape in [(8, 9), (8, 9), (9, 8), (8, 9), (8, 9), (8, 9)]])
    assert [read("a.tif", index=i).pixels.shape for i in range(3)] == [(2, 8, 9), (9, 8), (3, 8, 9)]


def test_each_page_has_its_own_palette():
    pages = [Image.fromarray(samples(20, 24, 3, seed=i)).quantize(40) for i in range(9)]
    pages[0].save("a.tif", save_all=True, append_images=pages[1:])
    assert_array_equal(read("a.tif").pixels, [page.convert("RGB") for page in pages])


@pytest.mark.parametrize("place", [0, 1, 2])
def test_only_flagged_pages_are_left_out(place):
    pages = list(samples(2, 20, 24))
    save("a.tif", [*pages[:place], (samples(10, 12), {"subfiletype": 1}), *pages[place:]])
    assert copy("a.tif", "b.tif").pictures[0].left_out == ("reduced-resolution copies",)
    assert_pages("b.tif", ~np.stack(pages))


def test_a_flagged_page_of_full_size_is_kept():
    save("a.tif", [samples(20, 24), (samples(20, 24, seed=1), {"subfiletype": 3})])
    assert copy("a.tif", "b.tif").shapes == [(2, 20, 24)]


@pytest.mark.parametrize(("flag", "name"), [(1, "reduced-resolution copies"), (0, "images in SubIFDs")])
def test_subifds_and_unsafe_tags_are_named(flag, name):
    tags = [(65000, "I", 1, 8), (65001, "s", 0, "exposure=3")]
    save(
        "a.tif",
        [(samples(32, 32), {"subifds": 1, "extratags": tags}), (samples(16, 16), {"subfiletype": flag})],
    )
    (picture,) = copy("a.tif", "b.tif").pictures
    assert (picture.left_out, picture.dropped) == ((name,), ("tag 65000",))
    assert pages_of("b.tif", lambda page: page.tags.valueof(65001)) == ["exposure=3"]


@pytest.mark.parametrize("options", [{}, {"compression": "lzw"}, {"imagej": True}, {"ome": True}])
@pytest.mark.parametrize("truncate", [False, True])
@pytest.mark.slow
def test_a_file_cut_anywhere_is_damaged_or_has_every_page(options, truncate):
    stack = samples(5, 20, 24)
    truncate &= not {"compression", "ome"} & options.keys()
    tifffile.imwrite("a.tif", stack, truncate=truncate, metadata={"axes": "ZYX"}, **GREY, **options)
    data, (start,) = Path("a.tif").read_bytes(), pages_of("a.tif", lambda page: page.dataoffsets)[0]
    # Cut just after its first plane, a file of one directory is a sound one with a stale description.
    for size in set(range(9, len(data), 23)) - set(range(start + 480, start + 513) if truncate else ()):
        Path("b.tif").write_bytes(data[:size])
        try:
            assert_array_equal(read("b.tif").pixels, stack)
        except FileError as error:
            assert "damaged TIFF" in str(error)


def test_a_fax_cut_short_is_damaged():
    Image.fromarray(samples(64, 64, dtype="?")).save("a.tif", compression="group4")
    set_tag("a.tif", 273, Path("a.tif").stat().st_size - 40)
    with pytest.raises(FileError, match="damaged TIFF: the file is cut short"):
        read("a.tif")


@pytest.mark.parametrize("target", [8, 10**6])
def test_a_broken_chain_is_damaged(target):
    save("a.tif", samples(3, 8, 9))
    set_link("a.tif", 1, target)
    with pytest.raises(FileError, match="damaged TIFF: its chain of pages"):
        read("a.tif")


@pytest.mark.parametrize(("height", "message"), [(64, "lacks some of its strips"), (0, "no height")])
def test_a_page_that_its_tiles_do_not_bear_out_is_damaged(height, message):
    save("a.tif", [samples(32, 32)], tile=(16, 16))
    set_tag("a.tif", 257, height)
    with pytest.raises(FileError, match=message):
        read("a.tif")


@pytest.mark.parametrize(
    ("tags", "photometric"), [([(50706, "B", 4, (1, 4, 0, 0))], 32803), ([], 32803), ([], 1)]
)
def test_a_raw_file_is_not_taken_for_its_preview(tags, photometric):
    preview, mosaic = {"subfiletype": 1, "subifds": 1, "extratags": tags}, samples(32, 32, dtype="u2")
    save("a.tif", [(samples(8, 8, 3), preview), (mosaic, {"photometric": photometric})])
    if photometric == 1:
        with pytest.raises(FileError, match="only previews"):
            read("a.tif")
    assert_array_equal(read(Path("a.tif").rename("a.nef")).pixels, mosaic)


def test_cr2_is_named():
    save("a.cr2", [samples(8, 8, 3)], extratags=[(271, "s", 0, "Canon")])
    data = Path("a.cr2").read_bytes()
    data += data[8 : 14 + 12 * data[8]]
    start = len(Path("a.cr2").read_bytes())
    Path("a.cr2").write_bytes(data[:4] + start.to_bytes(4, "little") + b"CR\2\0" + data[12:])
    with pytest.raises(FileError, match=r"camera raw file \(Canon CR2\)"):
        read("a.cr2")


@pytest.mark.parametrize(
    ("code", "value", "message"),
    [(259, 34661, "compression JBIG"), (259, 40000, "compression 40000"), (258, 48, "48 bits")],
)
def test_what_we_cannot_decode_is_named_on_any_page(code, value, message):
    save("a.tif", samples(10, 8, 9))
    set_tag("a.tif", code, value, page=4)
    with pytest.raises(FileError, match=f"{message}.* not supported") as caught:
        read("a.tif")
    assert "damaged" not in str(caught.value)


@pytest.mark.parametrize(
    ("compression", "tags"),
    [("group4", {}), ("group3", {}), ("group3", {292: 5}), ("tiff_ccitt", {}), ("group4", {262: 0})],
)
def test_a_fax_stays_a_fax(compression, tags):
    pages = [Image.fromarray(page) for page in samples(2, 700, 1003, dtype="?")]
    pages[0].save("a.tif", compression=compression, tiffinfo=tags, save_all=True, append_images=pages[1:])
    assert not copy("a.tif", "b.tif").lost
    with Image.open("a.tif") as before, Image.open("b.tif") as after:
        for number, page in enumerate(pages):
            after.seek(number)
            assert_array_equal(after, ~np.asarray(page))
            assert all(after.tag_v2[code] == before.tag_v2[code] for code in (259, 262, *tags))


@pytest.mark.parametrize(
    ("compression", "dtype", "predictor"),
    [(name, "u2", True) for name in ("lzw", "zlib", "deflate", "lzma", "zstd")]
    + [(name, "u2", False) for name in ("packbits", "png", "jpeg2000", "jpegxl", "lerc", "jpegxr")]
    + [("zlib", "f4", True), ("lzw", "f8", True), ("webp", "u1", False)],
)
def test_lossless_compression_is_kept(compression, dtype, predictor):
    options = {
        "compression": compression,
        "predictor": predictor,
        "photometric": "rgb",
        "byteorder": "<>"[predictor],
    }
    tifffile.imwrite("a.tif", samples(300, 310, 3, dtype=dtype), **options)
    assert not copy("a.tif", "b.tif", np.flip, threads=2).lost
    assert_pages("b.tif", [np.flip(tifffile.imread("a.tif"))])
    assert pages_of("b.tif", facts) == pages_of("a.tif", facts)


def test_a_change_of_compression_is_named():
    save("a.tif", [samples(32, 32, 3)], compression="jpeg")
    assert copy("a.tif", "b.tif").lost == ["JPEG compression (now deflate)"]
    assert copy("a.tif", "b.png").lost == []


@pytest.mark.parametrize(
    ("options", "to_npy", "to_png"),
    [
        ({}, [], []),
        ({"resolution": (1, 1), "resolutionunit": "inch", "extratags": [(274, "H", 1, 1)]}, [], []),
        ({"software": "scanner 3"}, ["tag Software"], []),
        ({"extratags": [(274, "H", 1, 6)]}, ["tag Orientation"], []),
        ({"resolution": (300, 300)}, ["resolution"], []),
        ({"resolution": (4, 4), "resolutionunit": "none"}, ["resolution"], ["resolution"]),
        ({"description": "sample 7"}, ["tag ImageDescription"], ["tag ImageDescription"]),
        ({"ome": True}, ["OME metadata"], ["OME metadata"]),
    ],
)
def test_only_real_losses_are_named(options, to_npy, to_png):
    tifffile.imwrite("a.tif", samples(8, 9), **options)
    assert [copy("a.tif", name).lost for name in ("b.npy", "b.png", "b.tif")] == [to_npy, to_png, []]


def test_tags_of_later_pages_are_named_where_they_are_lost():
    save("a.tif", [samples(8, 9), (samples(8, 9), {"description": "verso"})])
    assert copy("a.tif", "b.npy").lost == ["tags of pages after the first"]


@pytest.mark.parametrize(("name", "is_big"), [("b.tif", False), ("b.btf", True), ("b.ome.TF8", True)])
def test_the_suffix_asks_for_bigtiff(name, is_big):
    with Path(name).open("w+b") as file:
        _tiff.write(file, [Picture(samples(2, 8, 9), "ZYX", "grey")], Options(target=Path(name)))
    with tifffile.TiffFile(name) as tiff:
        assert (tiff.is_bigtiff, tiff.is_ome) == (is_big, "ome" in name)
        assert_array_equal(tiff.asarray(), samples(2, 8, 9))


def test_the_writer_leaves_no_holes_and_copies_no_image():
    class Sink(io.RawIOBase):
        place = size = 0

        def write(self, data):
            self.place += memoryview(data).nbytes
            self.size = max(self.size, self.place)

        def seek(self, offset, whence=0):
            self.place = offset + (0, self.place, self.size)[whence]
            assert self.place <= self.size
            return self.place

    pixels, sink = samples(2000, 2001, dtype=">u2").T, Sink()
    tracemalloc.start()
    _tiff.write(sink, [Picture(pixels, "YX", "grey")], Options())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < pixels.nbytes / 4 and sink.size > pixels.nbytes


@pytest.mark.parametrize(
    ("shape", "channel_axis"),
    [((7,), None), ((7, 3), -1), ((1, 1, 1), None), ((5, 6, 1), -1), ((5, 2, 6), 1), ((2, 1, 5, 6, 7), -1)],
)
@pytest.mark.parametrize("dtype", ["?", "i8", "f2"])
def test_any_array_comes_back(shape, channel_axis, dtype):
    pixels = samples(*shape, dtype=dtype)
    write("a.tif", pixels, channel_axis=channel_axis)
    assert_array_equal(tifffile.imread("a.tif"), pixels, strict=True)
    assert_array_equal(read("a.tif").pixels, np.moveaxis(pixels, channel_axis or -1, -1), strict=True)


RAMP = np.arange(256, dtype="u2") * 257
GREEN, PALETTE = np.stack([0 * RAMP, RAMP, 0 * RAMP]), samples(3, 256).astype("u2") * 257


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize(
    ("shape", "colours", "options", "is_lut"),
    [
        ((5, 8, 9), PALETTE, {"imagej": True, "metadata": {"axes": "ZYX"}}, True),
        ((8, 9), GREEN, {"imagej": True}, True),
        ((8, 9), GREEN, {"ome": True}, True),
        ((5, 8, 9), GREEN, {}, True),
        ((8, 9), np.stack([RAMP] * 3), {}, True),
        ((8, 9), PALETTE, {"imagej": True}, False),
        ((5, 8, 9), PALETTE, {"metadata": {"axes": "TYX"}}, False),
        ((8, 9), np.stack([PALETTE[0]] * 3), {}, False),
    ],
)
def test_a_lut_stays_a_lut_and_a_palette_becomes_colours(shape, colours, options, is_lut, stream):
    indices = samples(*shape)
    tifffile.imwrite("a.tif", indices, colormap=colours, **options)
    assert not copy("a.tif", "b.tif", stream=stream).lost
    assert_array_equal(
        tifffile.imread("b.tif"), ~(indices if is_lut else (colours.T // 257).astype("u1")[indices])
    )
    for found in pages_of("b.tif", lambda page: page.colormap):
        assert_array_equal(found, colours if is_lut else None)


@pytest.mark.parametrize(
    ("ramp", "lost"), [(RAMP, []), (RAMP[::-1], []), (RAMP // 2, ["the colour table (LUT)"])]
)
def test_a_grey_ramp_looks_the_same_in_png_or_is_named(ramp, lost):
    tifffile.imwrite("a.tif", samples(8, 9), colormap=np.stack([ramp] * 3))
    assert copy("a.tif", "b.png", same).lost == lost
    assert_array_equal(read("b.png").pixels, samples(8, 9) if lost else ramp[samples(8, 9)] // 257)


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize(
    ("shape", "options", "channel_axis", "seen"),
    [
        ((8, 9, 5), {}, -1, (8, 9, 5)),
        ((5, 8, 9), {}, 0, (8, 9, 5)),
        ((5, 8, 9), {"metadata": None}, 0, (8, 9, 5)),
        ((2, 5, 8, 9), {}, 1, (2, 8, 9, 5)),
        ((4, 8, 9), {"photometric": "rgb", "planarconfig": "separate"}, None, (4, 8, 9)),
    ],
)
def test_channel_axis_is_heeded_where_no_axes_are_named(shape, options, channel_axis, seen, stream):
    tifffile.imwrite("a.tif", samples(*shape), **options)
    result = copy("a.tif", "b.tif", channel_axis=channel_axis, stream=stream)
    assert (result.shapes, result.remarks) == ([seen], "")
    assert result.pictures[0].channel_axis == (None if channel_axis is None else -1)
    assert_pages("b.tif", [~page for page in pages_of("a.tif")])
    assert pages_of("b.tif", facts) == pages_of("a.tif", facts)


@pytest.mark.parametrize(("channel_axis", "is_remarked"), [(0, True), (None, True), (1, False), (-3, False)])
def test_named_axes_overrule_channel_axis_aloud(channel_axis, is_remarked):
    tifffile.imwrite("a.tif", samples(5, 2, 8, 9), imagej=True, metadata={"axes": "ZCYX"})
    result = copy("a.tif", "b.tif", channel_axis=channel_axis)
    assert result.shapes == [(5, 8, 9, 2)] and ("is not heeded" in result.remarks) == is_remarked
