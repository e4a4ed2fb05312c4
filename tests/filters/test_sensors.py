"""Outlier removal."""

import numpy as np
import pytest
from scipy import ndimage

import unspeck
from table import MODES


def exposure(rng, shape=(120, 160)):
    """Shot noise on light that grows a thousandfold from left to right, and its standard deviation."""
    light = np.broadcast_to(np.geomspace(30, 30000, shape[-1]), shape)
    return rng.poisson(light).astype(float), np.sqrt(light)


@pytest.mark.parametrize("mode", MODES[:4])
def test_the_default_threshold_follows_the_local_noise(mode):
    rng = np.random.default_rng(0)
    frame, sigma = exposure(rng, (120, 1600))
    frame, sigma = (np.hstack([half, half[:, ::-1]]) for half in (frame, sigma))
    hot = rng.random(frame.shape) < 0.005
    mask = unspeck.remove_outliers(frame + 10 * sigma * hot, mode=mode, return_mask=True)[1]
    for part in (np.s_[:, :400], np.s_[:, 1200:1600], np.s_[[0, -1], :]):
        assert mask[part][hot[part]].mean() > 0.9
        assert mask[part][~hot[part]].mean() < 5e-4


def test_the_default_threshold_acts_alike_at_any_scale():
    rng = np.random.default_rng(1)
    frame, sigma = exposure(rng)
    frame += (rng.uniform(3, 20, frame.shape) * sigma * (rng.random(frame.shape) < 0.02)).round()
    masks = [
        unspeck.remove_outliers(image, return_mask=True)[1]
        for image in (frame.astype(np.uint16), (frame * 1000).astype(np.int32), frame / 1000 - 7)
    ]
    assert masks[0].sum() > 100 and all(np.array_equal(mask, masks[0]) for mask in masks)


def test_nan_is_filled_and_infinity_is_an_outlier():
    image = np.ones((5, 5))
    image[1, 1], image[2, 3], image[4, 0] = np.nan, np.inf, -np.inf
    result, mask = unspeck.remove_outliers(image, threshold=1e300, return_mask=True)
    assert (result == 1).all() and np.array_equal(mask, image != 1)


@pytest.mark.parametrize(("radius", "count"), [(0.5, 5), (1, 9), (1.5, 13), (2, 21), (2.5, 29), (3, 37)])
def test_disks_are_those_of_imagej(radius, count):
    footprint = unspeck.disk(radius)
    assert footprint.dtype == bool and footprint.sum() == count and footprint[0].any()


def test_the_rules_of_imagej_and_tomopy():
    image = np.random.default_rng(0).integers(0, 120, (50, 60), np.uint16)
    medians = ndimage.median_filter(image, footprint=unspeck.disk(2), mode="nearest")
    ours = unspeck.remove_outliers(
        image, footprint=unspeck.disk(2), threshold=50, polarity="bright", mode="nearest"
    )
    assert np.array_equal(ours, np.where(image > medians + 50, medians, image))
    medians = ndimage.median_filter(image, 3, mode="reflect")
    ours = unspeck.remove_outliers(image, threshold=np.nextafter(50, 0), polarity="bright", mode="reflect")
    assert np.array_equal(ours, np.where(image >= medians + 50, medians, image))
