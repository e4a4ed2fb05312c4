"""The commands of docs/recipes.md, on drawn files with a fault each."""

import re
from pathlib import Path

import av
import h5py
import numpy as np
import pytest
import tifffile
from astropy.io import fits

from commands import hills, run
from unspeck.io import read

pytestmark = pytest.mark.usefixtures("in_tmp_path")

PAGE = (Path(__file__).parents[2] / "docs/recipes.md").read_text(encoding="utf-8")
SECTIONS = {section.split("\n")[0]: section for section in PAGE.split("\n## ")[1:]}
FRAMES = np.random.default_rng(0).poisson(hills(64, 64), (4, 64, 64)).astype(np.uint16)
STRUCK = FRAMES.copy()
STRUCK[1, 29:32, 29:32] += np.outer([20, 80, 20], [20, 80, 20]).astype(np.uint16)


def folder(name, frames, suffix="tif"):
    Path(name).mkdir()
    for number, frame in enumerate(frames):
        (fits.writeto if suffix == "fits" else tifffile.imwrite)(f"{name}/{number}.{suffix}", frame)


def tomography():
    with h5py.File("scan.h5", "w") as file:
        file["exchange/data"] = STRUCK
    column = np.uint16(400) * (np.arange(64) == 9)
    folder("darks", np.random.default_rng(1).poisson(20, FRAMES.shape).astype(np.uint16) + column)
    folder("projections", STRUCK + column)
    yield
    assert np.abs(read("clean.h5").pixels[1] - FRAMES[1] * 1.0).max() < 250
    assert np.abs(read("clean/1.tif").pixels - FRAMES[1] * 1.0).max() < 250
    assert Path("scan.png").exists()


def astronomy():
    folder("lights", np.where(np.arange(64) < 2, np.nan, STRUCK).astype(np.float32), "fits")
    yield
    clean = fits.getdata("clean/1.fits")
    assert np.isnan(clean[:, :2]).all()
    assert np.abs(clean - FRAMES[1])[:, 2:].max() < 250


def raw_photograph():
    frame = FRAMES[0].copy()
    frame[30, 30] = 4000
    camera = [(271, "s", 0, "NIKON CORPORATION", True), (272, "s", 0, "NIKON D90", True)]
    pattern = [(33421, "H", 2, (2, 2), True), (33422, "B", 4, (0, 1, 1, 2), True)]
    tifffile.imwrite("night.nef", frame, photometric="cfa", extratags=camera + pattern, metadata=None)
    yield
    assert read("night.dng").pixels.max() < 1500


def spectra():
    np.save("spectra.npy", STRUCK.reshape(4, -1))
    yield
    assert np.load("clean.npy").max() < 1700


def scan():
    page = np.full((128, 128), 255, np.uint8)
    page[10::20] = page[11::20] = page[12::20] = 0
    tifffile.imwrite(
        "page.tif", np.where((np.arange(128) % 20 == 1) & (np.arange(128)[:, None] % 40 == 20), 0, page)
    )
    yield
    assert np.array_equal(read("clean.tif").pixels, page)


def video():
    with av.open("dive.mp4", "w") as file:
        stream = file.add_stream("libx264", 25, {"qp": "0"}, width=64, height=64)
        for frame in STRUCK:
            planes = np.vstack([(frame // 12).clip(0, 235), np.full((32, 64), 128)]).astype(np.uint8)
            file.mux(stream.encode(av.VideoFrame.from_ndarray(planes, "yuv420p")))
        file.mux(stream.encode())
    yield
    assert read("clean.mkv").pixels.max() < 130


CASES = {
    "Tomography": tomography,
    "Astronomy": astronomy,
    "A raw photograph": raw_photograph,
    "Spectra": spectra,
    "A scan": scan,
    "A video": video,
}


@pytest.mark.parametrize("title", SECTIONS)
def test_recipe(title):
    case = CASES[title]()
    next(case)
    for line in re.findall(r"^unspeck (.*)$", SECTIONS[title], re.MULTILINE):
        run(line)
    next(case, None)
