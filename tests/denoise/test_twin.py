"""`denoise` against its twin, and the rules that it shares with every filter."""

import numpy as np
import pytest
from skimage import data

import unspeck
from table import DTYPES, MODES, assert_close, laid_out, scene
from unspeck import _unspeck_engine as engine
from unspeck import noise, reference
from unspeck._core.job import Job
from unspeck._denoise.denoise import refine
from unspeck.reference._denoise import refine as refine_twin

GREY = data.camera()[100:164, 200:280]
COLOUR = data.astronaut()[60:116, 180:244]
LARGE = noise.random_valued(data.astronaut()[:280, :460], 0.1, rng=0)


@pytest.mark.parametrize(
    "wrong",
    [np.full(GREY.shape, np.nan), np.where(np.eye(64, 80, 63), np.nan, GREY), GREY + 3.0, GREY[None] * 1.0],
    ids=["all nan", "some nan", "offset", "shape"],
)
def test_the_comparison_can_fail(wrong):
    for pair in ((wrong, GREY * 1.0), (GREY * 1.0, wrong)):
        with pytest.raises(AssertionError):
            assert_close(*pair)


def sensor_frame():
    rng = np.random.default_rng(0)
    frame = rng.normal(100, 2, (64, 64)) + (rng.random((64, 64)) < 0.01) * rng.uniform(15, 150, (64, 64))
    frame[20:23, 30:32] += rng.uniform(30, 150, (3, 2))
    return frame.astype(np.float32)


def drawing():
    sheet = np.full((60, 70), 255, np.uint8)
    sheet[10] = sheet[20:50, 30] = sheet[np.diag_indices(60)] = 30
    return sheet


def with_gaps(image):
    return np.where(np.random.default_rng(0).random(image.shape) < 0.03, np.nan, image)


CASES = {
    "grey": noise.random_valued(GREY, 0.1, rng=0),
    "grey, dense": noise.random_valued(GREY, 0.4, rng=0),
    "grey, salt and pepper": noise.salt_and_pepper(GREY, 0.5, rng=0),
    "grey, gaps": with_gaps(GREY),
    "colour": noise.random_valued(COLOUR, 0.1, rng=0),
    "colour, sparse": noise.random_valued(COLOUR, 0.01, rng=0),
    "colour, by channel": noise.salt_and_pepper(COLOUR, 0.2, per_channel=True, rng=0),
    "colour, hot": noise.hot_pixels(COLOUR, 0.03, amplitude=90, rng=0),
    "colour, gaps": with_gaps(noise.random_valued(COLOUR, 0.1, rng=0)),
    "sensor": sensor_frame(),
    "drawing": noise.random_valued(drawing(), 0.05, rng=0),
    "signal": noise.random_valued(data.camera()[400], 0.05, rng=0),
}


@pytest.mark.parametrize("effort", ["best", "fast"])
@pytest.mark.parametrize("name", CASES)
def test_agrees_with_its_twin(name, effort):
    result = unspeck.denoise(CASES[name], effort=effort)
    assert np.isfinite(result).all() and not np.array_equal(result, CASES[name])
    assert_close(result, reference.denoise(CASES[name], effort=effort))


@pytest.mark.parametrize(
    "keywords",
    [*({"mode": mode, "cval": 90} for mode in MODES[1:]), {"polarity": "dark"}, {"mosaic": 2}],
    ids=str,
)
def test_keywords_mean_what_they_do_in_the_twin(keywords):
    assert_close(unspeck.denoise(CASES["grey"], **keywords), reference.denoise(CASES["grey"], **keywords))


def test_tiles_leave_no_seam():
    image = LARGE[:150, :250, 1]
    assert_close(unspeck.denoise(image), reference.denoise(image))


@pytest.mark.parametrize("density", [0.01, 0.1, 0.4])
def test_chunks_with_one_estimate_agree_with_the_whole(density):
    image = noise.random_valued(data.astronaut()[:200, :300], density, rng=0)
    found = unspeck.estimate_noise(image)
    chunk = unspeck.denoise(image[40:, 100:], noise=found)[16:, 16:]
    assert_close(chunk, unspeck.denoise(image)[56:, 116:])


def test_same_bytes_for_any_threads_and_in_place():
    expected, image = unspeck.denoise(LARGE, threads=1), LARGE.copy()
    assert np.array_equal(unspeck.denoise(LARGE, threads=5), expected)
    assert unspeck.denoise(image, out=image) is image
    assert np.array_equal(image, expected)


@pytest.mark.parametrize("level", ["scalar", "sse4.2", "avx2"])
def test_cpu_levels_agree(level):
    images, widest = (
        [CASES[name] for name in ("grey, dense", "colour, by channel", "sensor")],
        unspeck.simd_level(),
    )
    expected = [unspeck.denoise(image) for image in images]
    engine.cap_simd(level)
    try:
        results = [unspeck.denoise(image) for image in images]
    finally:
        engine.cap_simd(widest)
    for result, wanted in zip(results, expected, strict=True):
        assert_close(result, wanted)


def test_frames_of_a_batch_are_cleaned_one_by_one():
    frames = np.array([CASES["colour"], COLOUR, CASES["colour, by channel"]])
    result = unspeck.denoise(np.moveaxis(frames, -1, 1), channel_axis=1)
    assert np.array_equal(np.moveaxis(result, 1, -1), [unspeck.denoise(frame) for frame in frames])


@pytest.mark.parametrize("dtype", sorted(set(DTYPES)))
def test_any_dtype_size_and_layout(dtype):
    rng = np.random.default_rng(0)
    for shape in [
        (1,),
        (1, 1),
        (1, 1, 3),
        (2, 2),
        (3, 1),
        (1, 9, 2),
        (4, 17, 3),
        (33, 18),
        (2, 9, 20, 4),
        (0, 5, 3),
    ]:
        image = scene(rng, shape, dtype)[0]
        keywords = {"effort": rng.choice(["best", "fast"]), "mode": rng.choice(MODES[:4])}
        result, mask = unspeck.denoise(laid_out(rng, image), return_mask=True, **keywords)
        assert result.dtype.newbyteorder("=") == image.dtype
        assert np.array_equal(result, unspeck.denoise(image, **keywords))
        assert np.array_equal(result[~mask], image[~mask])
        if image.size:
            assert image.min() <= result.min() and result.max() <= image.max()


@pytest.mark.parametrize("truth", [GREY[..., None], COLOUR], ids=["grey", "colour"])
def test_refine_improves_only_the_marked_samples(truth):
    is_bad = np.random.default_rng(0).random(truth.shape) < 0.1
    is_bad[20:29, 30:39] = True
    guess = np.where(is_bad, unspeck.median(truth, 5), truth)
    result = np.empty_like(guess)
    refine(Job(guess, result, marks=is_bad, channel_axis=2))
    assert np.array_equal(result[~is_bad], truth[~is_bad])
    assert np.array_equal(result[22:27, 32:37], guess[22:27, 32:37])
    assert unspeck.metrics.mse(truth, result) < 0.7 * unspeck.metrics.mse(truth, guess)
    assert_close(result, refine_twin(guess, is_bad))
