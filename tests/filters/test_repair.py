import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage import data

import unspeck
from table import DTYPES, MODES, laid_out, pick, scene
from unspeck import metrics, reference
from unspeck._sensors import membrane

PHOTO = data.astronaut()[:200, 120:320]


def marks(kind, rng):
    mask = rng.random(PHOTO.shape[:2]) < {"pixels": 0.05, "clusters": 0.01, "lines": 0}[kind]
    if kind == "clusters":
        mask |= np.roll(mask, 1, 0)
        mask |= np.roll(mask, 1, 1)
    if kind == "lines":
        mask[[0, 50, 120], :] = mask[:, [77, 78, 199]] = True
    return mask


@given(st.integers(0, 2**32), st.sampled_from(DTYPES), st.sampled_from(MODES))
def test_equals_its_twin_and_leaves_the_rest(seed, dtype, mode):
    rng = np.random.default_rng(seed)
    shape, axis = pick(
        rng,
        ((1, 1), None),
        ((40,), None),
        ((23, 30), None),
        ((2, 9, 17), None),
        ((3, 20, 21), 0),
        ((8, 9, 5), -1),
    )
    image, span = scene(rng, shape, dtype, selects=False)
    mask = rng.random(shape) < pick(rng, 0.05, 0.6, 0.95)
    keywords = {
        "channel_axis": axis,
        "mode": mode,
        "cval": image.flat[0].item(),
        "mosaic": pick(rng, None, 2),
    }
    ours, theirs = (
        unspeck.repair(laid_out(rng, image), mask, **keywords),
        reference.repair(image, mask, **keywords),
    )
    assert ours.dtype.name == image.dtype.name and np.array_equal(ours[~mask], image[~mask])
    assert np.array_equal(np.isnan(ours), np.isnan(theirs))
    # A first fill that rounds the other way can tip the predictor, so single samples may be further off.
    errors = np.nan_to_num(abs(ours.astype(float) - theirs))
    assert errors.mean() <= (0.1 if dtype == "?" else 0.004) * span


@given(
    st.integers(0, 2**32), st.sampled_from([(1, 30), (17, 1), (23, 30)]), st.sampled_from([0.05, 0.6, 0.97])
)
def test_the_first_fill_equals_its_twin(seed, shape, density):
    rng = np.random.default_rng(seed)
    plane, bad = rng.random(shape), rng.random(shape) < density
    bad[0, 0] = False
    expected = reference._repair._membrane(np.where(bad, np.nan, plane))
    membrane.fill(plane, bad)
    assert np.allclose(plane, expected, 0, 1e-12)


@pytest.mark.parametrize("kind", ["pixels", "clusters", "lines"])
def test_beats_the_median_of_the_sound_samples(kind):
    mask = marks(kind, np.random.default_rng(0))
    broken = np.where(mask[..., None], 255 - PHOTO, PHOTO)
    medians = unspeck.median(np.ma.MaskedArray(broken, np.broadcast_to(mask[..., None], PHOTO.shape)))
    filled = ~medians.mask.any(-1) & mask
    assert metrics.mse(PHOTO[filled], unspeck.repair(broken, mask)[filled]) < 0.75 * metrics.mse(
        PHOTO[filled], medians.data[filled]
    )


@pytest.mark.parametrize("image", [PHOTO, PHOTO[..., 1]], ids=["colour", "grey"])
@pytest.mark.parametrize("mode", ["mirror", "constant"])
def test_a_sparse_mask_is_repaired_as_in_the_twin(image, mode):
    mask = np.random.default_rng(0).random(image.shape) < 0.001
    mask[120:136, 50] = mask[20:27, 20:28] = mask[0, :3] = True
    ours, theirs = (module.repair(image, mask, mode=mode).astype(int) for module in (unspeck, reference))
    assert abs(ours - theirs).max() <= 1


@pytest.mark.parametrize("density", [0.002, 0.1])
def test_sound_channels_guide_a_marked_one(density):
    mask = np.random.default_rng(0).random(PHOTO.shape) < density
    together, apart = unspeck.repair(PHOTO, mask), unspeck.repair(PHOTO.T, mask.T, channel_axis=None).T
    assert metrics.mse(PHOTO, together) < 0.5 * metrics.mse(PHOTO, apart)


@pytest.mark.parametrize("dtype", [np.uint64, np.int64])
@pytest.mark.parametrize("rows", [1, 40])
def test_large_integers_keep_their_last_digits(dtype, rows):
    ramp, base = np.tile(np.arange(40, dtype=dtype), (rows, 1)), dtype(np.iinfo(dtype).max - 39)
    mask = np.zeros(ramp.shape, bool)
    mask[:9, 10:17] = mask[-1, 30] = True
    assert np.allclose(unspeck.repair((base + ramp) * ~mask, mask) - base, unspeck.repair(ramp, mask), 0, 1)


@pytest.mark.parametrize("mode", MODES)
def test_a_void_channel_leaves_the_others_to_be_repaired(mode):
    mask = np.random.default_rng(0).random((12, 12, 3)) < (0.1, 1, 0.1)
    result = unspeck.repair(np.where(mask, np.nan, PHOTO[:12, :12]), mask, mode=mode)
    assert (np.isnan(result) == (False, True, False)).all()


def test_what_lies_under_the_mask_does_not_matter():
    mask = marks("clusters", np.random.default_rng(1))
    expected = unspeck.repair(PHOTO.astype(float), mask)
    assert np.array_equal(unspeck.repair(np.where(mask[..., None], 1e300, PHOTO), mask), expected)
    assert np.array_equal(unspeck.repair(np.where(mask[..., None], np.nan, PHOTO), mask & False), expected)
    masked = np.ma.MaskedArray(PHOTO.astype(float), np.broadcast_to(mask[..., None], PHOTO.shape))
    result = unspeck.repair(masked, mask & False)
    assert np.array_equal(result.data, expected) and not result.mask.any()


def test_a_large_hole_is_bridged_smoothly_without_overshoot():
    y, x = np.mgrid[:300, :300]
    ramp, hole = (1000 + 7 * x + 3 * y).astype(np.uint16), np.hypot(y - 150, x - 140) < 110
    result = unspeck.repair(ramp * ~hole, hole)
    assert abs(result.astype(int) - ramp).max() < 0.025 * np.ptp(ramp[hole])
    step = np.where(x < 140, 100, 60000).astype(np.uint16)
    result = unspeck.repair(step, hole)
    assert result.min() == 100 and result.max() == 60000


def test_one_mask_serves_a_stack_and_any_threads():
    stack, mask = np.stack([PHOTO, PHOTO[::-1]]), marks("lines", np.random.default_rng(0))
    expected = np.stack([unspeck.repair(frame, mask, threads=1) for frame in stack])
    assert np.array_equal(unspeck.repair(stack, mask, threads=7), expected)
    assert unspeck.repair(stack, mask, out=stack) is stack and np.array_equal(stack, expected)


def test_a_mosaic_is_filled_within_its_colours():
    clean, mask = np.tile(np.array([[3000, 500], [500, 100]], np.uint16), (10, 10)), np.zeros((20, 20), bool)
    mask[7], mask[10:14, 3:8] = True, True
    assert np.array_equal(unspeck.repair(clean * ~mask, mask, mosaic=2), clean)


def test_with_nothing_sound_nothing_is_made_up():
    assert np.isnan(unspeck.repair(np.ones((4, 4)), np.ones((4, 4), bool))).all()
    assert unspeck.repair(np.ma.masked_all((4, 4), np.uint8), np.zeros((4, 4), bool)).mask.all()


def test_a_mask_of_another_shape_is_refused():
    with pytest.raises(ValueError, match=r"mask must have .*\(200, 200\), not \(200,\)"):
        unspeck.repair(PHOTO, np.zeros(200, bool))
