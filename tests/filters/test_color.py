import doctest

import numpy as np
import pytest
import skimage.color
from numpy.testing import assert_allclose, assert_array_equal

from unspeck import color
from unspeck.color import lab_to_rgb, rgb_to_lab

RGB = np.random.default_rng(0).integers(0, 256, (24, 31, 3), np.uint8)


def test_examples_run():
    result = doctest.testmod(color)
    assert result.attempted and not result.failed


def test_blue_and_white():
    lab = rgb_to_lab(np.array([[[0, 0, 255], [255, 255, 255]]], np.uint8))
    assert_allclose(lab[0, 0], (32.30, 79.19, -107.86), atol=0.005)
    assert lab[0, 1].tolist() == [100, 0, 0]


@pytest.mark.parametrize("gamma", ["srgb", "linear"])
def test_greys_have_no_colour(gamma):
    lab = rgb_to_lab(np.arange(256, dtype=np.uint8).repeat(3).reshape(-1, 3), gamma=gamma)
    assert not lab[:, 1:].any()
    assert lab[0, 0] == 0 and (np.diff(lab[:, 0]) > 0).all()


def test_agrees_with_scikit_image():
    # Its white point is rounded, and so differs from ours in the fifth digit.
    lab = skimage.color.rgb2lab(RGB)
    assert_allclose(rgb_to_lab(RGB), lab, atol=0.01)
    assert_allclose(lab_to_rgb(lab), skimage.color.lab2rgb(lab), atol=0.002)


def test_linear_gamma_takes_samples_as_light():
    assert rgb_to_lab([0.125] * 3, gamma="linear")[0] == pytest.approx(116 * 0.5 - 16)


@pytest.mark.parametrize("gamma", ["srgb", "linear"])
def test_round_trip(gamma):
    assert_allclose(lab_to_rgb(rgb_to_lab(RGB, gamma=gamma), gamma=gamma, data_range=255), RGB, atol=1e-9)


@pytest.mark.parametrize(
    ("image", "data_range", "dtype"),
    [
        ((RGB.astype(np.uint16) * 257).astype(">u2"), None, np.float64),
        ((RGB.astype(np.int16) - 128).astype(np.int8), None, np.float64),
        (RGB.astype(np.uint64) * np.uint64(2**64 // 255), None, np.float64),
        (RGB.astype(np.int64), 255, np.float64),
        (RGB.astype(np.float16), 255, np.float32),
        (np.asfortranarray(RGB / np.float32(255)), None, np.float32),
    ],
)
def test_every_dtype_has_its_own_full_scale(image, data_range, dtype):
    lab = rgb_to_lab(image, data_range=data_range)
    assert lab.dtype == dtype
    assert_allclose(lab, rgb_to_lab(RGB), atol=1e-4)


def test_channel_axis_and_batch():
    planar = np.moveaxis(np.stack([RGB, RGB[::-1]]), -1, 1)
    lab = rgb_to_lab(planar, channel_axis=1)
    assert_allclose(np.moveaxis(lab[0], 0, -1), rgb_to_lab(RGB))
    assert_allclose(lab_to_rgb(lab, channel_axis=1, data_range=255), planar, atol=1e-9)


def test_colours_out_of_gamut_are_clipped():
    assert_array_equal(lab_to_rgb([[150, 0, 0], [-20, 0, 0]]).round(12), [[1, 1, 1], [0, 0, 0]])


@pytest.mark.parametrize("convert", [rgb_to_lab, lab_to_rgb])
def test_empty(convert):
    assert convert(np.zeros((0, 5, 3))).shape == (0, 5, 3)


@pytest.mark.parametrize(
    ("image", "keywords", "error", "message"),
    [
        (RGB * 1.0, {}, ValueError, "pass data_range"),
        (RGB, {"data_range": 0}, ValueError, "data_range must be above 0"),
        (RGB, {"gamma": 2.2}, ValueError, "gamma must be 'srgb' or 'linear', not 2.2"),
        (RGB[..., 0], {}, ValueError, r"3 channels.*\(24, 31\)"),
        (RGB, {"channel_axis": None}, ValueError, "3 channels"),
        (RGB * 1j, {}, TypeError, "complex"),
        (np.ma.masked_less(RGB, 9), {}, ValueError, "masked"),
    ],
)
def test_errors(image, keywords, error, message):
    with pytest.raises(error, match=message):
        rgb_to_lab(image, **keywords)
