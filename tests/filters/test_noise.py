import doctest

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from unspeck import metrics, noise

IMPULSES = [noise.salt_and_pepper, noise.random_valued, noise.channel_impulses, noise.hot_pixels]
ADDITIVE = [noise.gaussian, noise.multiplicative, noise.contaminated_gaussian]
DTYPES = ["?", "u1", "i1", "u2", ">u2", ">i2", "u4", "i4", "u8", "i8", "f2", "f4", ">f4", "f8"]
GREY = np.full((100, 120, 3), 128, np.uint8)
GREY.flags.writeable = False


def test_examples_run():
    result = doctest.testmod(noise)
    assert result.attempted and not result.failed


@pytest.mark.parametrize("add", IMPULSES + ADDITIVE)
@pytest.mark.parametrize("dtype", DTYPES)
def test_keeps_dtype_and_input_whatever_the_layout(add, dtype):
    image = (np.arange(180).reshape(6, 10, 3) % 2).astype(dtype)
    strided = np.asfortranarray(image[::-1])[::-1]
    noisy = add(strided, 0.5, rng=1)
    assert noisy.dtype == image.dtype
    assert_array_equal(strided, image)
    assert_array_equal(noisy, add(image.astype(image.dtype.newbyteorder("=")), 0.5, rng=1))
    assert (noisy != image).any()


@pytest.mark.parametrize("add", IMPULSES + ADDITIVE)
def test_seeds(add):
    noisy = add(GREY, 0.5, rng=7)
    assert_array_equal(noisy, add(GREY, 0.5, rng=np.random.default_rng(7)))
    assert (noisy != add(GREY, 0.5, rng=8)).any()


@pytest.mark.parametrize("add", IMPULSES + ADDITIVE)
@pytest.mark.parametrize("shape", [(0,), (0, 4), (3, 0, 3), (3, 3, 0)])
def test_empty(add, shape):
    assert add(np.zeros(shape, np.float32), 0.5).shape == shape


@pytest.mark.parametrize("add", IMPULSES + ADDITIVE)
@pytest.mark.parametrize("value", [np.uint64(2**64 - 3), np.int64(-(2**62) - 1), np.float16(0.3)])
def test_no_noise_changes_nothing(add, value):
    assert_array_equal(add(np.full(9, value), 0), np.full(9, value))


@pytest.mark.parametrize("add", IMPULSES)
@pytest.mark.parametrize(
    ("shape", "channel_axis", "axis"),
    [((200,), "auto", ()), ((10, 20), "auto", ()), ((2, 10, 10, 3), "auto", -1), ((5, 10, 20), 0, 0)],
)
def test_density_counts_pixels_and_the_mask_tells_which(add, shape, channel_axis, axis):
    image = np.full(shape, 0.5)
    noisy, mask = add(image, 0.15, channel_axis=channel_axis, rng=0, return_mask=True)
    assert mask.dtype == bool and mask.flags.writeable
    assert_array_equal(mask, noisy != image)
    assert mask.any(axis).sum() == 30


@pytest.mark.parametrize("add", [noise.salt_and_pepper, noise.random_valued, noise.hot_pixels])
def test_per_channel(add):
    _, whole = add(GREY, 0.1, rng=0, return_mask=True)
    _, apart = add(GREY, 0.1, per_channel=True, rng=0, return_mask=True)
    assert whole.mean() == apart.mean() == 0.1
    assert whole.all(-1).mean() == 0.1 and apart.all(-1).mean() < 0.005


@pytest.mark.parametrize("dtype", DTYPES)
def test_salt_and_pepper_reach_every_pixel_and_both_ends(dtype):
    zeros = np.zeros((5, 6), dtype)
    black, white = (np.iinfo(dtype).min, np.iinfo(dtype).max) if zeros.dtype.kind in "iu" else (0, 1)
    assert set(noise.salt_and_pepper(zeros, 1.0, salt=1.0).ravel().tolist()) == {white}
    assert set(noise.salt_and_pepper(zeros, 1.0, salt=0.0).ravel().tolist()) == {black}


def test_salt_share():
    noisy = noise.salt_and_pepper(GREY, 1, salt=0.2, rng=0)
    assert (noisy == noisy[..., :1]).all()
    assert (noisy == 255).mean() == pytest.approx(0.2, abs=0.02)


def test_random_values_are_uniform_and_independent():
    noisy = noise.random_valued(GREY, 1, rng=0)
    counts = np.bincount(noisy.ravel(), minlength=256)
    assert counts.min() > 90 and counts.max() < 200
    assert abs(np.corrcoef(noisy[..., 0].ravel(), noisy[..., 1].ravel())[0, 1]) < 0.03


def test_channel_impulses_have_four_equally_likely_forms():
    noisy, mask = noise.channel_impulses(GREY, 1, rng=0, return_mask=True)
    forms, counts = np.unique(mask @ [1, 2, 4], return_counts=True)
    assert forms.tolist() == [1, 2, 4, 7]
    assert counts / counts.sum() == pytest.approx(0.25, abs=0.02)
    assert np.unique(noisy[mask.all(-1)], axis=0).tolist() == [[0, 0, 0], [255, 255, 255]]


def test_hot_pixels_are_added_and_saturate():
    def heated(values, dtype, **keywords):
        return noise.hot_pixels(np.array(values, dtype), 1, amplitude=10, **keywords).tolist()

    assert heated([0, 100, 250], "u1") == [10, 110, 255]
    assert heated([-50, 4090, 5000], "i2", data_range=4095) == [-40, 4095, 5000]
    assert heated([-(2**63), 2**62 + 1, 2**63 - 2], "i8") == [10 - 2**63, 2**62 + 11, 2**63 - 1]
    assert set(noise.hot_pixels(GREY, 1, amplitude=(5, 7), rng=0).ravel()) == {133, 134, 135}


@pytest.mark.parametrize("add", IMPULSES + ADDITIVE)
def test_data_range_is_white(add):
    assert add(np.full((200, 200), 4095, np.uint16), 1, data_range=4095, rng=0).max() == 4095


@pytest.mark.parametrize(
    ("add", "sigma", "expected"),
    [(noise.gaussian, 10, 100), (noise.multiplicative, 0.1, 12.8**2), (noise.contaminated_gaussian, 5, 85)],
)
def test_additive_noise_has_the_stated_power_and_no_bias(add, sigma, expected):
    noisy = add(GREY, sigma, rng=0)
    assert metrics.mse(GREY, noisy) == pytest.approx(expected, rel=0.05)
    assert noisy.mean() == pytest.approx(128, abs=0.2)


def test_clipping():
    assert noise.gaussian(np.zeros(99, np.uint8), 5, rng=0).max() < 30
    assert noise.gaussian(np.zeros(99), 5, rng=0).min() == 0
    assert noise.gaussian(np.full(99, 2.0), 5, clip=False, rng=0).min() < 0


@pytest.mark.parametrize(
    ("add", "amount", "keywords", "error", "message"),
    [
        (noise.salt_and_pepper, 10, {}, ValueError, "density must be from 0 to 1, not 10"),
        (noise.salt_and_pepper, 0.1, {"salt": -1}, ValueError, "salt"),
        (noise.salt_and_pepper, 0.1, {"data_range": 256}, ValueError, "at most 255 for uint8, not 256"),
        (noise.random_valued, "0.1", {}, TypeError, "density must be a number"),
        (noise.random_valued, 0.1, {"rng": -1}, ValueError, "rng"),
        (noise.random_valued, 0.1, {"rng": "seed"}, TypeError, "rng"),
        (noise.channel_impulses, 0.1, {"channel_axis": 3}, ValueError, "channel_axis"),
        (noise.hot_pixels, 0.1, {"amplitude": (9, 1)}, ValueError, "amplitude"),
        (noise.gaussian, float("nan"), {}, ValueError, "sigma"),
        (noise.contaminated_gaussian, 1, {"factor": 0.5}, ValueError, "factor"),
    ],
)
def test_errors(add, amount, keywords, error, message):
    with pytest.raises(error, match=message):
        add(GREY, amount, **keywords)


@pytest.mark.parametrize("add", IMPULSES + ADDITIVE)
def test_floats_beyond_one_need_data_range(add):
    with pytest.raises(ValueError, match="pass data_range"):
        add(GREY * 1.0, 0.1)
