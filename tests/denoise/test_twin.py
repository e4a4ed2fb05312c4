"""`denoise` against its twin, and the rules that it shares with every filter."""

import re
from pathlib import Path

import numpy as np
import pytest
from skimage import data

import unspeck
from table import DTYPES, MODES, XTRANS, assert_close, laid_out, scene
from unspeck import _unspeck_engine as engine
from unspeck import noise, reference
from unspeck._core.job import Job
from unspeck.reference._denoise import _rounds
from unspeck.reference._denoise._sheet import Group, Levels
from unspeck.reference._denoise._survey import survey_of

pytestmark = pytest.mark.filterwarnings("ignore::unspeck.DoubtWarning")

GREY = data.camera()[100:164, 200:280]
COLOUR = data.astronaut()[60:116, 180:244]
LARGE = noise.random_valued(data.astronaut()[:280, :460], 0.02, rng=0)


@pytest.mark.parametrize(
    "wrong",
    [np.full(GREY.shape, np.nan), np.where(np.eye(64, 80, 63), np.nan, GREY), GREY + 3.0, GREY[None] * 1.0],
    ids=["all nan", "some nan", "offset", "shape"],
)
def test_the_comparison_can_fail(wrong):
    for pair in ((wrong, GREY * 1.0), (GREY * 1.0, wrong)):
        with pytest.raises(AssertionError):
            assert_close(*pair)


def test_the_twins_take_only_weights_and_constants_from_the_extension():
    sources = "".join(path.read_text("utf-8") for path in Path(reference.__file__).parent.rglob("*.py"))
    taken = set(re.findall(r"_unspeck_engine(.*)", sources))
    assert taken == {" import shipped_weights", " import dense_constants"}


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


def spectrum():
    rng, x = np.random.default_rng(0), np.arange(1500)
    counts = rng.poisson(200 + 3000 / (1 + ((x % 300 - 150) / 9) ** 2))
    return (counts + np.repeat(rng.random(750) < 0.02, 2) * rng.integers(200, 4000, 1500)).astype(np.uint16)


def raw_frame(gains):
    """Hot pixels and stars behind colour filters."""
    rng, (y, x) = np.random.default_rng(0), np.indices((70, 81))
    stars = 9000 * np.exp(-((y % 20 - 10) ** 2 + (x % 23 - 10) ** 2) / 1.5)
    counts = rng.poisson((900 + 5 * x + stars) * np.array(gains)[y % len(gains), x % len(gains)])
    return np.where(rng.random(x.shape) < 0.01, 16383, counts).astype(np.uint16)


def with_hole(image):
    is_missing = np.random.default_rng(0).random(image.shape) < 0.02
    is_missing[20:29, 30:41] = is_missing[:3, :9] = True
    return np.ma.MaskedArray(image, is_missing)


SPARSE = noise.random_valued(GREY, 0.02, rng=0)
CASES = {
    "grey": SPARSE,
    "grey, dense": noise.random_valued(GREY, 0.4, rng=0),
    "grey, salt and pepper": noise.salt_and_pepper(GREY, 0.01, rng=0),
    "grey, gaps": with_gaps(SPARSE),
    "colour": noise.random_valued(COLOUR, 0.01, rng=0),
    "colour, by channel": noise.salt_and_pepper(COLOUR, 0.2, per_channel=True, rng=0),
    "colour, hot": noise.hot_pixels(COLOUR, 0.01, amplitude=90, rng=0),
    "colour, gaps": with_gaps(noise.random_valued(COLOUR, 0.01, rng=0)),
    "four channels": noise.random_valued(np.dstack([COLOUR, GREY[:56, :64]]), 0.01, rng=0),
    "sensor": sensor_frame(),
    "drawing": noise.random_valued(drawing(), 0.02, rng=0),
    "two levels": noise.salt_and_pepper(255 * (GREY > 60).astype(np.uint8), 0.01, rng=0),
    "signal": noise.random_valued(data.camera()[400], 0.05, rng=0),
    "spectrum": spectrum(),
    "spectrum, gaps": with_gaps(spectrum()),
    "noticed mosaic": raw_frame([[0.4, 1], [1, 0.6]]),
}


def assert_as_twin(image, **keywords):
    """Of the samples that either changes, 97 in 100 agree to a hundredth of the range."""
    (ours, our_mask), (theirs, their_mask) = (
        function(image, return_mask=True, **keywords) for function in (unspeck.denoise, reference.denoise)
    )
    assert (type(ours), ours.dtype, ours.shape) == (type(theirs), theirs.dtype, theirs.shape)
    assert np.array_equal(np.ma.getmaskarray(ours), np.ma.getmaskarray(theirs))
    ours, theirs, is_changed = np.asarray(ours, float), np.asarray(theirs, float), our_mask | their_mask
    assert np.array_equal(ours[~is_changed], theirs[~is_changed], equal_nan=True)
    assert our_mask.any() and np.mean((our_mask == their_mask)[is_changed]) >= 0.97
    assert np.mean(abs(ours - theirs)[is_changed] <= (np.nanmax(theirs) - np.nanmin(theirs)) / 100) >= 0.97


@pytest.mark.parametrize(
    ("name", "value"), [("LIKELY", 1), ("THOROUGH", _rounds.THOROUGH._replace(rounds=1)), ("CERTAIN", -0.1)]
)
def test_a_twin_that_differs_is_found_out(name, value, monkeypatch):
    monkeypatch.setattr(_rounds, name, value)
    with pytest.raises(AssertionError):
        assert_as_twin(SPARSE)


@pytest.mark.parametrize("effort", ["best", "fast"])
@pytest.mark.parametrize("name", CASES)
def test_agrees_with_its_twin(name, effort):
    assert_as_twin(CASES[name], effort=effort)


@pytest.mark.parametrize("name", ["sensor", "colour", "grey, dense", "spectrum"])
@pytest.mark.parametrize(
    "keywords",
    [
        *({"mode": mode, "cval": 90} for mode in MODES[1:]),
        {"polarity": "bright"},
        {"scene": "smooth"},
        {"scene": "sharp"},
        {"mosaic": 2},
    ],
    ids=str,
)
def test_keywords_mean_what_they_do_in_the_twin(name, keywords):
    assert_as_twin(CASES[name], **keywords)


@pytest.mark.parametrize("keywords", [{}, {"missing": "keep"}, {"polarity": "dark"}], ids=str)
def test_masked_samples_as_in_the_twin(keywords):
    assert_as_twin(with_hole(SPARSE), **keywords)


@pytest.mark.parametrize("scene", ["auto", "smooth"])
def test_patterns_as_in_the_twin(scene):
    gains = np.reshape([{"R": 0.4, "G": 1, "B": 0.6}[letter] for letter in XTRANS], (6, 6))
    assert_as_twin(raw_frame(gains), mosaic=XTRANS, scene=scene)
    assert_as_twin(CASES["noticed mosaic"], mosaic="RGGB", scene=scene)


@pytest.mark.parametrize("name", ["grey", "four channels", "noticed mosaic"])
def test_an_estimate_is_heeded_as_in_the_twin(name):
    assert_as_twin(CASES[name][:40, :50], noise=unspeck.estimate_noise(CASES[name]))


def test_a_column_is_a_signal_as_in_the_twin():
    assert_as_twin(CASES["signal"][:, None])


def test_tiles_leave_no_seam():
    assert_as_twin(noise.random_valued(data.camera()[100:300, :400], 0.01, rng=0))


@pytest.mark.parametrize("name", [*(name for name in CASES if name != "four channels"), "many patches"])
def test_the_survey_equals_its_twin(name):
    image = CASES.get(name, noise.random_valued(data.camera()[:400], 0.1, rng=0))
    image = image.reshape(1, -1, 1) if image.ndim == 1 else np.atleast_3d(image)
    ours = engine.survey(Job(image, np.empty_like(image), channel_axis=2))
    theirs = survey_of(Group(image, np.zeros(image.shape, bool), "mirror", 0))
    assert Levels.named(ours["levels"]) == pytest.approx(theirs.levels, 1e-6)
    assert (ours["is_mosaic"], ours["stuck"]) == (name == "noticed mosaic", theirs.stuck)
    assert theirs.is_mosaic == ours["is_mosaic"]
    np.testing.assert_allclose(ours["clues"], theirs.clues, atol=0.01)
    np.testing.assert_allclose(ours["tail"], theirs.tail, atol=1e-3)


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
