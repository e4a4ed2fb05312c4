"""`denoise` on the faults of detectors, links and scanners, and on the scenes that it must spare."""

import warnings

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage
from skimage import data

import unspeck
from commands import records, run

GREY = data.camera()[64:256, 160:352]
COLOUR = data.astronaut()[:192, 128:320]
Y, X = np.indices(GREY.shape)
RADIOGRAPH = 400 + 20 * ndimage.gaussian_filter(GREY / 1, 1.5)
RADIUS = np.hypot(Y + 60, X - 40)
RINGS = 30 + sum(
    top * np.exp(-((RADIUS - at) ** 2) / 1.1) for at, top in [(90, 4e3), (131, 900), (170, 2e4), (222, 500)]
)
XTRANS = "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG"


def exposed(light, seed=0):
    rng = np.random.default_rng(seed)
    return (rng.poisson(light) + rng.normal(200, 3, np.shape(light))).round().astype(np.int32)


def stars(width, count=40):
    rng = np.random.default_rng(3)
    spots = zip(*rng.uniform(6, 186, (2, count)), np.geomspace(300, 3e4, count), strict=True)
    return 150 + sum(top * 2 ** (-((Y - y) ** 2 + (X - x) ** 2) * 4 / width**2) for y, x, top in spots)


def dots(count=30, seed=1):
    places = np.zeros(GREY.shape)
    places[tuple(np.random.default_rng(seed).integers(5, 187, (2, count)))] = 1
    return places


def gain(clean, noisy, result):
    """The fall in squared error, in decibels."""
    return 10 * np.log10(np.mean((noisy / 1 - clean) ** 2) / (np.mean((result / 1 - clean) ** 2) + 1e-9))


FAULTS = {
    "clusters": (ndimage.maximum_filter(dots(), (2, 3)) * 4000, "auto", 25),
    "dead pairs": (ndimage.maximum_filter(dots(), (1, 2)) * -RADIOGRAPH, "auto", 22),
    "bad column": ((X == 77) * 900.0, "auto", 14),
    "part of a bad row": (((Y == 120) & (X > 50)) * 1500.0, "auto", 14),
    "soft spots": (ndimage.gaussian_filter(dots(), 0.8) * 3e4, "smooth", 20),
}


@pytest.mark.parametrize("name", FAULTS)
def test_faults_of_a_detector_go(name):
    fault, scene, least = FAULTS[name]
    clean = exposed(RADIOGRAPH)
    noisy = clean + fault.astype(np.int32)
    assert gain(clean, noisy, unspeck.denoise(noisy, scene=scene)) > least


def test_dropouts_and_noise_in_a_corner_go():
    rng, runs, corner = np.random.default_rng(0), COLOUR.copy(), COLOUR.copy()
    for y, x, length in rng.integers(3, (180, 170, 20), (60, 3)):
        runs[y, x : x + length] = 255 * (y % 2)
    corner[110:, 100:] = unspeck.noise.random_valued(COLOUR[110:, 100:], 0.25, rng=0)
    assert gain(COLOUR, runs, unspeck.denoise(runs)) > 15
    assert gain(COLOUR, corner, unspeck.denoise(corner)) > 14


def scenes():
    rng = np.random.default_rng(0)
    grains = ndimage.gaussian_filter(rng.gamma(1, 1, GREY.shape), 0.6)
    screen = 128 + 60 * (np.cos((X + Y) * 0.9) + np.cos((X - Y) * 0.9))
    return {
        "grainy rings": rng.poisson(RINGS * grains + 40),
        "small stars": exposed(stars(1.9)),
        "emission lines": exposed(100 + 3000 * np.exp(-((X % 47 - 20) ** 2) / 2.5)),
        "under one photon": rng.poisson(GREY / 600),
        "speckle": RADIOGRAPH * rng.exponential(1, GREY.shape),
        "dither": np.asarray(Image.fromarray(GREY).convert("1")),
        "halftone": (screen < GREY).astype(np.uint8) * 255,
    }


@pytest.mark.parametrize("name", scenes())
def test_the_scene_stays(name):
    scene = scenes()[name]
    assert np.mean(unspeck.denoise(scene) != scene) < 5e-4


def test_undersampled_stars_stay_if_the_scene_is_sharp_and_go_if_it_is_smooth():
    clean = exposed(stars(1.2))
    noisy = clean + (dots() * (clean < 450) * 3000).astype(np.int32)
    result = unspeck.denoise(noisy, scene="sharp")
    assert np.mean(abs(result - clean)[noisy != clean] < 200) > 0.9
    assert np.array_equal(result[noisy == clean], clean[noisy == clean])
    assert np.sum(unspeck.denoise(clean, scene="smooth") - 350) < np.sum(clean - 350) / 5


@pytest.mark.parametrize("flag", [-1, 0, 2**31 - 1])
def test_the_gaps_between_modules_keep_their_flag(flag):
    clean = np.where(Y % 100 > 90, flag, exposed(RADIOGRAPH))
    noisy = clean + (dots() * (abs(Y % 100 - 45) < 41) * 5000).astype(np.int32)
    result = unspeck.denoise(noisy)
    assert (result[Y % 100 > 90] == flag).all()
    assert gain(clean, noisy, result) > 25


def test_a_lamp_does_not_spoil_the_repairs_elsewhere():
    light = np.exp2((X + Y) / 40 - 8) * np.random.default_rng(0).normal(1, 0.05, GREY.shape)
    light[20:40, 20:60] = 1e4
    noisy = light * (1 + 50 * dots() * (Y > 45))
    assert abs(np.log2(unspeck.denoise(noisy) / light)).max() < 0.5


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_spikes_leave_a_spectrum_and_its_bands_stay(width):
    x = np.arange(1500)
    clean = exposed(
        900 + sum(6000 / (1 + ((x - at) / half) ** 2) for at, half in [(200, 2), (640, 3), (1100, 9)])
    )
    noisy = clean.copy()
    for at in (90, 420, 800, 1300):
        noisy[at : at + width] += [4000, 2500, 5000, 3000][:width]
    result = unspeck.denoise(noisy)
    assert abs(result - clean).max() < 200
    assert np.array_equal(result[noisy == clean], clean[noisy == clean])


def raw(light, pattern):
    side = int(len(pattern) ** 0.5)
    gains = np.reshape([{"R": 0.45, "G": 1, "B": 0.7}[letter] for letter in pattern], (side, side))
    return exposed(light * gains[Y % side, X % side])


@pytest.mark.parametrize(("pattern", "mosaic"), [("RGGB", None), ("GRBG", "GRBG"), (XTRANS, XTRANS)])
def test_hot_pixels_leave_a_mosaic(pattern, mosaic):
    clean = raw(RADIOGRAPH, pattern)
    noisy = clean + (dots() * 9000).astype(np.int32)
    result = unspeck.denoise(noisy, mosaic=mosaic)
    assert gain(clean, noisy, result) > 20
    found = unspeck.estimate_noise(noisy, mosaic=mosaic)
    assert np.array_equal(unspeck.denoise(noisy, mosaic=mosaic, noise=found), result)


@pytest.mark.filterwarnings("ignore::unspeck.DoubtWarning")
@pytest.mark.parametrize("mosaic", [None, "RGGB"])
def test_the_stars_of_a_mosaic_stay(mosaic):
    clean = raw(stars(2.0) + 500, "RGGB")
    noisy = clean + (dots(100) * (clean < 1000) * 3000).astype(np.int32)
    result = unspeck.denoise(noisy, mosaic=mosaic)
    assert np.sum((clean - result)[noisy == clean]) < 0.01 * np.sum(stars(2.0) - 150)
    assert gain(clean, noisy, result) > 12


def gamma_hits():
    """Ragged round spots, which are removed, though they might have been stars."""
    rng = np.random.default_rng(0)
    spots = ndimage.gaussian_filter(dots(60), 0.58) * rng.lognormal(0, 0.3, GREY.shape)
    return exposed(np.full(GREY.shape, 3000)) + (spots * 2e4 + dots(40, 2) * 3000).astype(np.int32)


def test_a_doubt_says_what_was_seen_and_what_to_try():
    with pytest.warns(unspeck.DoubtWarning, match='round soft spots.*scene="sharp"') as caught:
        unspeck.denoise(gamma_hits())
    assert caught[0].filename == __file__


def test_plain_faults_and_a_declared_scene_raise_no_doubt():
    with warnings.catch_warnings():
        warnings.simplefilter("error", unspeck.DoubtWarning)
        for image, scene in [
            (gamma_hits(), "smooth"),
            (exposed(stars(2.5)) + (dots(200) * 4000).astype(np.int32), "auto"),
        ]:
            assert (unspeck.denoise(image, scene=scene) != image).any()


@pytest.mark.parametrize("threads", ["1", "2"])
def test_the_command_reports_a_doubt_with_its_own_file(tmp_path, monkeypatch, threads):
    monkeypatch.chdir(tmp_path)
    for name, image in [("a", gamma_hits()), ("b", exposed(RADIOGRAPH)), ("c", gamma_hits())]:
        tifffile.imwrite(f"{name}.tif", image)
    said = run(f"denoise *.tif -o out --report report.jsonl --threads {threads}")
    doubted = [line["input"] for line in records() if "part of the scene" in str(line["warnings"])]
    assert sorted(doubted) == ["a.tif", "c.tif"]
    assert said.count("part of the scene") == 2
