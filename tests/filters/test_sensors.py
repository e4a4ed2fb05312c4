"""Outlier removal and defect maps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import unspeck
from table import DTYPES, MODES, pick, scene
from unspeck import reference
from unspeck._sensors import defects as _defects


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


@pytest.mark.parametrize("count", [2, 3, 8])
@pytest.mark.parametrize("mosaic", [None, 2])
def test_lasting_defects_are_mapped_and_passing_hits_are_not(count, mosaic):
    rng = np.random.default_rng(count)
    flats = rng.poisson(
        np.tile([[3000, 900], [900, 300]] if mosaic else np.full((2, 2), 1000), (count, 40, 45))
    )
    hot, dead = rng.random((2, 80, 90)) < 0.004
    dead[:, 33] = True
    flats = np.where(dead, 0, flats + 900 * hot)
    flats += 5000 * (rng.integers(0, 100 * count, (80, 90)) == np.arange(count)[:, None, None]) * ~dead
    defects = unspeck.defect_map(flats.astype(np.uint16), mosaic=mosaic)
    assert defects[hot | dead].all() and defects[~(hot | dead)].sum() <= 3


def test_a_pixel_stuck_at_grey_is_found_in_ordinary_frames():
    rng = np.random.default_rng(0)
    frames = ndimage.gaussian_filter(rng.normal(128, 900, (10, 40, 50)), (0, 5, 5)) + rng.normal(
        0, 3, (10, 40, 50)
    )
    frames = frames.clip(0, 255).astype(np.uint8)
    frames[:, 20, 30] = np.median(frames[:, 20, 30])
    assert np.argwhere(unspeck.defect_map(frames, threshold=60)).tolist() == [[20, 30]]


@given(st.integers(0, 2**32), st.sampled_from(DTYPES))
def test_defect_map_equals_its_twin(seed, dtype):
    rng = np.random.default_rng(seed)
    shape, axis = pick(
        rng, ((9,), None), ((7, 9), None), ((6, 50, 5), None), ((2, 3, 9, 8), None), ((3, 2, 40, 7), 1)
    )
    frames, span = scene(rng, shape, dtype)
    if rng.random() < 0.3:
        frames = np.ma.MaskedArray(frames, rng.random(shape) < 0.3)
    keywords = {"threshold": pick(rng, None, 0.1 * span), "mosaic": pick(rng, None, 2), "channel_axis": axis}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_defects, "_BAND", 1)
        assert np.array_equal(
            unspeck.defect_map(frames, **keywords), reference.defect_map(frames, **keywords)
        )
