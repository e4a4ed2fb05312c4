"""What neighbouring frames add to `denoise`, and what they must not take."""

import numpy as np
import pytest
from drawn_series import RADIOGRAPH, SIDE, detected, gain, moving, spectra, spots, stars, struck
from skimage import data

import unspeck
from unspeck import noise

pytestmark = pytest.mark.filterwarnings("ignore::unspeck.DoubtWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def along(frames, **arguments):
    return unspeck.denoise(frames, series_axis=0, **arguments)


@pytest.mark.parametrize(
    ("speed", "count", "flicker"), [(0, 6, 0), (0.5, 6, 0), (2, 6, 0), (0, 2, 0), (0, 6, 0.4)]
)
def test_soft_spots_go(rng, speed, count, flicker):
    truth = detected(
        moving(RADIOGRAPH, speed, count) * rng.uniform(1 - flicker, 1 + flicker, (count, 1, 1)), rng
    )
    noisy = struck(truth, rng)
    is_hit = noisy > truth + 500
    left = [(result > truth + 500)[is_hit].mean() for result in (unspeck.denoise(noisy), along(noisy))]
    assert left[0] > 0.5
    assert left[1] < 0.2  # Spots that lie close to their like in a neighbour stay.


def test_video_gains_on_frame_by_frame(rng):
    truth = moving(data.astronaut()[40:200, 150:310].astype(float), 1).round().clip(0, 255).astype(np.uint8)
    noisy = noise.random_valued(truth, 0.2, rng=rng)
    gains = [list(map(gain, truth, noisy, result)) for result in (unspeck.denoise(noisy), along(noisy))]
    assert np.diff(gains, axis=0).min() > 2


def test_a_cut_costs_nothing(rng):
    truth = detected(np.concatenate([moving(RADIOGRAPH, 0, 3), moving(RADIOGRAPH[::-1, ::-1].T, 0, 3)]), rng)
    noisy = struck(truth, rng)
    assert min(map(gain, truth, noisy, along(noisy))) > 15


@pytest.mark.parametrize("kind", ["photographs", "stars"])
def test_unrelated_frames_are_cleaned_one_by_one(rng, kind):
    if kind == "stars":
        frames = detected([200 + spots(*stars(rng), 0.9) for _ in range(4)], rng)
    else:
        pictures = (data.camera(), data.coins(), data.text(), data.astronaut()[..., 1])
        frames = noise.random_valued(np.stack([each[20:170, 120:300] for each in pictures]), 0.01, rng=rng)
    assert (along(frames) != unspeck.denoise(frames)).mean() < 1e-4


def scenes(rng):
    places, heights = stars(rng)
    ground, times = RADIOGRAPH[:SIDE, :SIDE], range(7)
    speeds, walks = rng.normal(0, 2, places.shape), rng.normal(0, 1.2, (7, *places.shape)).cumsum(0)
    field, bright = stars(rng, 80, beyond=100)
    grid = np.argwhere(np.ones((3, 3))) * 28 + 20 + rng.random((9, 2))
    yield "drift", [200 + spots(places + 2 * t, heights, 0.9) for t in times]
    yield "jumps", [200 + spots(field + 15 * t, bright, 0.9) for t in times]
    yield "swarm", [ground + spots(places + t * speeds, heights, 1) for t in times]
    yield "wandering", [200 + spots(places + walk, heights, 1) for walk in walks]
    yield "twinkling", [200 + spots(places, heights * rng.uniform(0.7, 1.3, 20), 0.9) for _ in times]
    yield "grows and fades", [ground + life * spots(grid, 6000, 0.9) for life in (0, 0, 0.4, 1, 0.4, 0, 0)]
    yield "faintly", [0 * ground + 900 + life * spots(grid, 600, 1) for life in (0, 0, 0.35, 1, 0.35, 0, 0)]
    yield "steeply", [0 * ground + 900 + life * spots(grid, 9000, 1) for life in (0, 0, 0.1, 1, 0.1, 0, 0)]
    yield "flares and fades", [ground + life * spots(grid, 6000, 0.9) for life in (0, 0, 1, 0.5, 0.2, 0, 0)]
    yield "small flash", [ground + (t == 3) * spots(grid, 6000, 2) for t in times]
    yield "flash", [ground * (1 + 2 * (t == 3)) for t in times]
    yield "speckle", [ground * rng.exponential(1, ground.shape) for _ in times]
    yield "few photons", [ground / 4000 for _ in times]
    yield "pan", moving(RADIOGRAPH, 4, 7)


@pytest.mark.parametrize("name", [name for name, _ in scenes(np.random.default_rng(0))])
def test_the_scene_stays(rng, name):
    frames = detected(dict(scenes(rng))[name], rng)
    assert (along(frames) != frames).sum() <= (unspeck.denoise(frames) != frames).sum() + 2


def test_writing_that_appears_stays():
    page = np.where(data.text()[20:116, 100:260] > 110, 255, 0).astype(np.uint8)
    frames = np.stack([np.where(np.arange(160) < 20 * t, page, 255) for t in range(1, 9)]).astype(np.uint8)
    assert (along(frames) != frames).sum() <= (unspeck.denoise(frames) != frames).sum()


def test_sharp_stars_outlive_the_tracks_beside_them(rng):
    places, heights = stars(rng, 25)
    truth = detected([200 + spots(places, heights * level, 0.52) for level in rng.uniform(0.9, 1.1, 5)], rng)
    noisy = truth.copy()
    for frame in noisy:
        for y, x in rng.integers(0, SIDE - 8, (6, 2)):
            frame[np.arange(y, y + 8), np.arange(x, x + 8)] += rng.integers(400, 1500, 8, np.uint16)
    result, is_star = along(noisy), truth > 1500
    assert gain(truth, noisy, result) > 10
    assert (result > 0.8 * truth)[is_star].mean() > 0.97


@pytest.mark.parametrize(("speed", "least", "most"), [(3, 0.9, 1), (0, 0, 0.5)], ids=["moving", "still"])
def test_warm_pixels_are_found_where_the_scene_moves(rng, speed, least, most):
    electrons, is_warm = moving(RADIOGRAPH, speed, 16), rng.random((SIDE, SIDE)) < 0.005
    noisy = detected(electrons + 4 * np.sqrt(electrons) * is_warm, rng)
    _, changed = along(noisy, return_mask=True)
    assert least <= changed[:, is_warm].mean() <= most
    assert changed[:, ~is_warm].mean() < 5e-4
    assert not along(noisy, polarity="dark", return_mask=True)[1][:, is_warm].any()


def test_faults_that_stand_still_go_as_in_one_frame(rng):
    truth = detected(moving(RADIOGRAPH, 0), rng)
    noisy = truth + (rng.random((SIDE, SIDE)) < 0.003) * rng.integers(500, 8000, (SIDE, SIDE), np.uint16)
    assert gain(truth, noisy, along(noisy)) > gain(truth, noisy, unspeck.denoise(noisy)) - 0.5


def test_spikes_go_from_repeated_spectra(rng):
    truth, noisy = spectra(rng)
    result = along(noisy)
    assert gain(truth, noisy, result) > 25
    assert (result != noisy)[noisy == truth].mean() < 0.002
    assert np.array_equal(along(noisy[:, None])[:, 0], result)
    assert np.array_equal(along(noisy[:, :, None], channel_axis=None)[..., 0], result)
    assert np.array_equal(unspeck.denoise(noisy.T, series_axis=1).T, result)


def test_a_band_that_one_spectrum_has_stays(rng):
    band = 3000 / (1 + ((np.arange(700) - 350) / 2) ** 2)
    frames = detected([400 + band * (t == 2) for t in range(5)], rng)
    assert np.array_equal(along(frames), frames)


def test_a_gap_is_filled_from_the_neighbours(rng):
    truth = np.stack([data.camera()[100:196, 200:296]] * 4) + rng.normal(0, 1, (4, 96, 96))
    noisy = np.where(rng.random(truth.shape) < 0.05, np.nan, truth)
    errors = [((result - truth) ** 2).mean() for result in (along(noisy), unspeck.denoise(noisy))]
    assert errors[0] < errors[1] / 4
    assert np.array_equal(np.isnan(along(noisy, missing="keep")), np.isnan(noisy))


def test_a_neighbours_hole_is_no_evidence(rng):
    frames = detected([200 + spots(np.array([[48.0, 48]]), 5000, 0.9)] * 3, rng).astype(np.float32)
    frames[::2, 42:55, 42:55] = np.nan
    assert np.array_equal(along(frames)[1], frames[1])


def test_spots_on_blank_frames_go_with_a_doubt(rng):
    truth = detected(np.full((4, SIDE, SIDE), 900), rng)
    noisy = struck(truth, rng, 10)
    with pytest.warns(unspeck.DoubtWarning, match="no sign that they show the same scene"):
        assert gain(truth, noisy, along(noisy)) > 10


@pytest.mark.parametrize(
    ("shape", "axis", "error", "words"),
    [
        ((9,), 0, ValueError, "holds one signal"),
        ((4, 9, 9), 3, ValueError, r"one of the axes \[0, 1, 2\]"),
        ((9, 9, 3), -1, ValueError, "channel_axis=None"),
        ((4, 9, 9), True, TypeError, "an integer or None"),
    ],
)
def test_a_wrong_axis_is_named(shape, axis, error, words):
    with pytest.raises(error, match=words):
        unspeck.denoise(np.zeros(shape), series_axis=axis)
