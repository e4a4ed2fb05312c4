"""NaN and masked samples: kept when that is asked for, and without a say in any other result."""

import warnings

import dask.array as da
import numpy as np
import pytest
from skimage import data

import unspeck
from unspeck import noise, reference

GREY = noise.random_valued(data.camera()[100:190, 200:300], 0.03, rng=0)
COLOUR = noise.random_valued(data.astronaut()[60:130, 180:254], 0.03, rng=0)
STACK = np.stack([GREY, GREY[::-1], GREY[:, ::-1]])

CALLS = [
    ("median", GREY, {}),
    ("median", COLOUR, {"size": 9, "iterations": 2}),
    ("median", STACK, {"size": (3, 1, 3), "iterations": 3}),
    ("remove_outliers", GREY, {"iterations": 2}),
    ("remove_outliers", COLOUR, {"threshold": 20, "mosaic": 2, "iterations": 2}),
    ("denoise", GREY, {}),
    ("denoise", GREY, {"mosaic": 2, "effort": "fast"}),
    ("denoise", COLOUR, {}),
    ("repair", GREY, {"mask": GREY > 150}),
    ("repair", COLOUR, {"mask": COLOUR > 220, "mosaic": 2}),
]
every_call = pytest.mark.parametrize(("name", "image", "keywords"), CALLS, ids=[call[0] for call in CALLS])
every_kind = pytest.mark.parametrize("kind", ["nan", "masked", "both"])


def gaps_in(image):
    gaps = np.random.default_rng(0).random(image.shape) < 0.1
    (gaps[:, 20:50, 30:60] if image is STACK else gaps[20:50, 30:60])[...] = True
    return gaps


def holed(image, kind):
    """Each missing sample has bits of its own, so that one made anew would show."""
    gaps = gaps_in(image)
    if kind == "masked":
        return np.ma.MaskedArray(image.copy(), gaps)
    floats, is_masked = image.astype(np.float32), gaps & (image % 2 == 0) & (kind == "both")
    floats.view(np.uint32)[gaps & ~is_masked] = 0xFFC00001 + np.arange((gaps & ~is_masked).sum())
    return floats if kind == "nan" else np.ma.MaskedArray(floats, is_masked)


def assert_same(result, expected, where=...):
    assert type(result) is type(expected)
    assert np.asarray(result)[where].tobytes() == np.asarray(expected)[where].tobytes()
    assert np.array_equal(np.ma.getmaskarray(result), np.ma.getmaskarray(expected))


def assert_alike(name, result, expected, where):
    """Equal, or for the filters with a fitted predictor, within its tolerance."""
    assert_same(result, expected, where if name in ("denoise", "repair") else ...)
    assert np.mean(abs(np.asarray(result, float) - np.asarray(expected))[~where] <= 2.55) > 0.99


@every_call
@every_kind
def test_kept_samples_keep_every_bit_and_the_rest_is_as_the_twin(name, image, keywords, kind):
    given, gaps = holed(image, kind), gaps_in(image)
    result = getattr(unspeck, name)(given, missing="keep", **keywords)
    assert_same(result, given, gaps)
    assert (np.asarray(result)[~gaps] != image[~gaps]).any()
    assert_alike(name, result, getattr(reference, name)(given, missing="keep", **keywords), gaps)


@every_call
@every_kind
def test_keeping_in_place(name, image, keywords, kind):
    given, function = holed(image, kind), getattr(unspeck, name)
    expected = function(given, missing="keep", **keywords)
    assert function(given, missing="keep", out=given, **keywords) is given
    assert_same(given, expected)


@every_call
@every_kind
def test_keeping_in_chunks(name, image, keywords, kind):
    given, function = holed(image, kind), getattr(unspeck, name)
    with warnings.catch_warnings(action="ignore", category=da.PerformanceWarning):
        lazy = function(da.from_array(given, 40), missing="keep", **keywords)
    expected = function(given, missing="keep", **keywords)
    assert_alike(name, lazy.compute(scheduler="synchronous"), expected, gaps_in(image))


@pytest.mark.parametrize("module", [unspeck, reference])
@pytest.mark.parametrize("name", ["denoise", "remove_outliers"])
@every_kind
def test_kept_samples_are_not_flagged(module, name, kind):
    result, mask = getattr(module, name)(holed(GREY, kind), missing="keep", return_mask=True)
    assert mask.any() and np.array_equal(mask, (np.asarray(result) != GREY) & ~gaps_in(GREY))


@every_kind
def test_a_kept_sample_is_missing_in_every_iteration(kind):
    given, gaps = holed(GREY, kind), gaps_in(GREY)
    twice = unspeck.median(given, missing="keep", iterations=2)
    assert_same(twice, unspeck.median(unspeck.median(given, missing="keep"), missing="keep"))
    assert (np.asarray(twice) != np.asarray(unspeck.median(given, iterations=2)))[~gaps].any()


@pytest.mark.parametrize("dtype", ["f2", ">f4", np.longdouble])
def test_any_float_keeps_its_nan_but_not_its_infinity(dtype):
    signal = np.array([1, 1, np.nan, 1, 1, np.inf, 1, 1], dtype)
    for name in ("denoise", "median", "remove_outliers"):
        result = getattr(unspeck, name)(signal, missing="keep")
        assert np.array_equal(result, np.where(np.isnan(signal), np.nan, 1), equal_nan=True)


def test_another_setting_is_refused():
    with pytest.raises(ValueError, match="missing must be one of 'fill', 'keep', not 'skip'"):
        unspeck.median(GREY, missing="skip")


@every_call
@pytest.mark.parametrize("missing", ["fill", "keep"])
def test_what_a_mask_hides_has_no_say(name, image, keywords, missing):
    gaps = gaps_in(image)
    # Like neighbours would vouch for an impulse, and wild ones would move the noise estimate.
    results = [
        getattr(unspeck, name)(
            np.ma.MaskedArray(np.where(gaps, hidden, image), gaps), missing=missing, **keywords
        )
        for hidden in (np.roll(image, 1, 1) * 1.0, 0.0, -1e300, np.nan)
    ]
    for result in results[1:]:
        assert_same(result, results[0], ~results[0].mask)


@pytest.mark.parametrize("missing", ["fill", "keep"])
def test_hidden_samples_do_not_vouch_for_an_impulse(missing):
    image, gaps = GREY.copy(), np.zeros(GREY.shape, bool)
    image[40:45, 10:15], gaps[40:45, 10:15], gaps[42, 10] = 255, True, False
    hidden, zeroed = (np.ma.MaskedArray(values, gaps) for values in (image, image * ~gaps))
    assert unspeck.estimate_noise(hidden) == unspeck.estimate_noise(zeroed)
    results = [unspeck.denoise(masked, missing=missing) for masked in (hidden, zeroed)]
    assert_same(*results, ~gaps)
    assert results[0][42, 10] < 200


@pytest.mark.parametrize("effort", ["best", "fast"])
@pytest.mark.parametrize("radius", [60, 105])
def test_the_rim_of_a_void_and_its_islets_are_not_taken_for_impulses(radius, effort):
    rng, (y, x) = np.random.default_rng(0), np.indices((200, 200))
    land = (3 * x + 200 * np.sin(y / 30) * np.cos(x / 40) + rng.normal(0, 1, x.shape)).astype(np.float32)
    void = np.hypot(y - 100, x - 100) < radius
    spikes = (rng.random(x.shape) < 0.01) & (np.hypot(y - 100, x - 100) > radius + 5)
    for side, top in enumerate(range(60, 140, 20), 1):
        void[top : top + side, 70 : 70 + side] = void[top : top + side, 120 : 120 + side] = False
    result = unspeck.denoise(np.where(void, np.nan, land + 300 * spikes), effort=effort, missing="keep")
    errors, is_inland = abs(result - land), np.hypot(y - 100, x - 100) > radius + 2
    assert np.array_equal(np.isnan(result), void)
    assert errors[~void & ~is_inland].max() < 5 and errors[is_inland].max() < 20


@pytest.mark.parametrize("side", [300, 3000])
@pytest.mark.parametrize("density", [0.02, 0.4])
@pytest.mark.parametrize("add", [noise.random_valued, noise.salt_and_pepper])
def test_a_void_does_not_move_the_noise_estimate(add, density, side):
    island, sea = (
        add(data.camera()[100:260, 200:360], density, rng=0),
        np.ma.masked_all((side, side), np.uint8),
    )
    sea[70:230, 110:270] = island
    alone, found = unspeck.estimate_noise(island), unspeck.estimate_noise(sea)
    assert found.kind == alone.kind and found.density == pytest.approx(alone.density, rel=0.2)
