"""Raw files that we draw, and DNGs that LibRaw develops afterwards."""

import struct
from pathlib import Path

import numpy as np
import pytest
import rawpy
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

import unspeck
from commands import files, hills, run, samples
from unspeck.io import FileError, LossWarning, read, write
from unspeck.io._raw import _describe

pytestmark = pytest.mark.usefixtures("in_tmp_path")

X_TRANS = "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG"
SHAPE, HOT = (108, 132), (40, 51)
MATRIX = (
    50721,
    "2i",
    9,
    [n for v in (6722, -635, -963, -4287, 12460, 2028, -908, 2162, 5668) for n in (v, 10000)],
)
DNG = [(50706, "B", 4, (1, 4, 0, 0)), (50708, "s", 0, "Test"), MATRIX, (50728, "2I", 3, (1, 2, 1, 1, 2, 3))]


def mosaic(letters):
    side = int(len(letters) ** 0.5)
    gains = np.array([{"R": 1.0, "G": 2.2, "B": 1.5}[each] for each in letters]).reshape(side, side)
    frame = (hills(*SHAPE) * np.tile(gains, (SHAPE[0] // side, SHAPE[1] // side))).astype("u2")
    frame[HOT] = 4000
    return frame


def save(name, letters, main, sensor=(), frame=None, byteorder="<", **settings):
    """A preview, and the mosaic in its SubIFD."""
    side = int(len(letters) ** 0.5)
    pattern = [(33421, "H", 2, (side, side)), (33422, "B", side**2, bytes(map("RGB".index, letters)))]
    settings = {"photometric": 32803, "metadata": None} | settings
    with tifffile.TiffWriter(name, byteorder=byteorder) as tiff:
        tiff.write(samples(8, 8, 3), subfiletype=1, subifds=1, extratags=main, metadata=None)
        frame = mosaic(letters) if frame is None else frame
        tiff.write(frame, extratags=[*pattern * bool(letters), *sensor], **settings)
    if not letters:  # tifffile will not write LinearRaw of one sample.
        old, new = (struct.pack("<HHIH", 262, 3, 1, kind) for kind in (32803, 34892))
        Path(name).write_bytes(Path(name).read_bytes().replace(old, new))


def camera(make, model, orientation=6):
    return [(271, "s", 0, make), (272, "s", 0, model), (274, "H", 1, orientation)]


def developed(name):
    with rawpy.imread(name) as raw:
        return raw.postprocess(
            demosaic_algorithm=rawpy.DemosaicAlgorithm.LINEAR,
            use_camera_wb=True,
            no_auto_bright=True,
            output_bps=16,
        )


def visible(name):
    with rawpy.imread(name) as raw:
        return raw.raw_image_visible.copy()


LEVELS = [(50713, "H", 2, (2, 2)), (50714, "H", 4, (60, 64, 66, 70)), (50717, "H", 1, 4095)]
KINDS = {
    "bayer.dng": ("GRBG", DNG + camera("Maker", "One"), [*LEVELS, (50829, "H", 4, (4, 10, 104, 128))]),
    "odd-margins.dng": ("RGGB", DNG, [*LEVELS, (50829, "H", 4, (3, 5, 103, 127))]),
    "curve.dng": ("BGGR", DNG, [(50712, "H", 4096, tuple(range(0, 3 * 4096, 3))), (50717, "H", 1, 12285)]),
    "x-trans.dng": (X_TRANS, DNG + camera("Maker", "Two", 8), [(50714, "H", 1, 256), LEVELS[2]]),
    "grey.dng": ("", DNG[:2], LEVELS[2:], mosaic("G")),
    "nikon.nef": ("RGGB", camera("NIKON CORPORATION", "NIKON D850"), [], None, ">"),
    "pentax.pef": ("BGGR", camera("PENTAX", "PENTAX K-5", 3), []),
}


@pytest.mark.parametrize("name", KINDS)
def test_libraw_develops_the_same_picture_but_for_the_hot_pixel(name):
    save(name, *KINDS[name])
    assert "develops" not in run(f"median {name} -o same.dng --size 1")
    assert_allclose(developed("same.dng"), developed(name), atol=8)
    run(f"denoise {name} -o out/ --masks masks")
    before, after = visible(name), visible(f"out/{Path(name).stem}.dng")
    hot = np.unravel_index(before.argmax(), before.shape)
    assert np.argwhere(before != after).tolist() == [list(hot)] and after[hot] < 0.7 * before[hot]
    assert np.count_nonzero(read(f"masks/{Path(name).stem}.dng.png").pixels) == 1


@pytest.mark.parametrize("name", [name for name in KINDS if name.endswith(".dng")])
def test_what_libraw_tells_of_a_camera_is_enough(name, monkeypatch):
    """These kinds of mosaic, margin and level, on the path of the makers' own formats."""
    monkeypatch.setattr("unspeck.io._raw._directories.Directories.is_dng", False)
    save(name, *KINDS[name])
    assert "develops" not in run(f"median {name} -o same.dng --size 1")
    assert_allclose(developed("same.dng"), developed(name), atol=24)


def test_a_dng_that_develops_otherwise_is_reported(monkeypatch):
    monkeypatch.setattr(_describe, "_ORIENTATIONS", (1,) * 8)
    save("a.nef", *KINDS["nikon.nef"])
    assert "LibRaw develops the DNG otherwise" in run("median a.nef -o b.dng")


def test_the_pattern_is_that_of_the_visible_picture():
    save("a.dng", *KINDS["odd-margins.dng"])
    file = read("a.dng")
    means = [file.pixels[y::2, x::2].mean() for y in (0, 1) for x in (0, 1)]
    assert file.mosaic == "BGGR" and np.argmin(means) == 0  # The drawn gains ignore the margins.
    with pytest.warns(LossWarning, match="previews"):
        write("b.dng", clean := unspeck.denoise(file.pixels, mosaic=file.mosaic), like=file)
    assert_array_equal(visible("b.dng"), clean)


def test_the_camera_and_a_dngs_own_tags_are_kept():
    profile = (50936, "s", 0, "Portrait")
    save("a.dng", "RGGB", [*DNG, *camera("Maker", "One"), profile, (51111, "B", 16, bytes(16))], LEVELS)
    assert "the previews" in run("median a.dng -o b.dng")
    with tifffile.TiffFile("b.dng") as tiff:
        tags = {tag.code: tag.value for tag in tiff.pages[0].tags}
    assert (tags[271], tags[272], tags[50936]) == ("Maker", "One", "Portrait") and 51111 not in tags


def test_never_in_place_and_never_from_another_image():
    save("a.dng", *KINDS["bayer.dng"])
    before = Path("a.dng").read_bytes()
    assert "in place: it is a camera's raw file" in run("denoise a.dng -o a.dng --overwrite", 1)
    assert Path("a.dng").read_bytes() == before
    assert "undeveloped" in run("median a.dng -o b.tif --size 1")
    assert_array_equal(tifffile.imread("b.tif"), visible("a.dng"))
    assert "only for the mosaic" in run("median b.tif -o c.dng", 1)


def test_a_photograph_keeps_its_name_beside_its_raw_file():
    Path("in").mkdir()
    save("in/a.dng", *KINDS["bayer.dng"])
    tifffile.imwrite("in/a.tif", samples(30, 30), extratags=camera("NIKON CORPORATION", "NIKON D850"))
    run("median in -o out --format png")
    assert files("out") == ["a.dng.png", "a.png"] and read("out/a.png").pixels.shape == (30, 30)


def test_refusals():
    save("linear.dng", "", DNG, frame=samples(*SHAPE, 3, dtype="u2"), photometric=34892)
    save("floats.dng", "RGGB", DNG, frame=hills(*SHAPE))
    save("cut.dng", *KINDS["bayer.dng"])
    with pytest.raises(FileError, match="claims 14,256 samples"):
        read("cut.dng", max_pixels=14255)
    Path("cut.dng").write_bytes(Path("cut.dng").read_bytes()[:-3000])
    for name, message in {
        "linear": "no mosaic",
        "floats": "would round",
        "cut": "damaged camera raw",
    }.items():
        with pytest.raises(FileError, match=message):
            read(f"{name}.dng")
