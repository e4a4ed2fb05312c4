"""Whole numbers are counts in any dtype, so automatic thresholds allow for their rounding."""

import dask.array as da
import numpy as np
import pytest

import unspeck
from unspeck import reference
from unspeck._core import counts as _counts

RNG = np.random.default_rng(0)
HOT = RNG.random((3, 90, 84)) < 0.003
SPARSE = (RNG.poisson(np.linspace(0.1, 9, 84) * (np.arange(84) > 50) + 0.15, HOT.shape) + 200 * HOT).astype(
    "u2"
)
GAPS = RNG.random(HOT.shape) < 0.05
GAPS[:, 30:60, 55:70] = True

WINDOWS = [{}, {"size": (3, 1, 1)}, {"size": (3, 3, 3), "mode": "wrap"}, {"mosaic": 2, "iterations": 2}]
every_window = pytest.mark.parametrize("keywords", WINDOWS, ids=str)


def in_chunks(image, **keywords):
    lazy = unspeck.remove_outliers(da.from_array(image, (1, 45, 42, *image.shape[3:])), **keywords)
    return lazy.compute(scheduler="synchronous")


every_way = pytest.mark.parametrize(
    "remove", [unspeck.remove_outliers, reference.remove_outliers, in_chunks], ids=["ours", "twin", "chunks"]
)


def test_hot_pixels_go_and_single_counts_stay():
    mask = unspeck.remove_outliers(SPARSE.astype(np.float32), return_mask=True)[1]
    assert mask[HOT].all() and mask[~HOT].mean() < 0.002


@every_way
@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
def test_three_counts_amid_none_are_chance(remove, dtype):
    frames = np.zeros((2, 60, 60), dtype)
    frames[:, 10, 10], frames[:, 40, 50] = 3, 4
    frames[1] += 7
    assert (remove(frames) != frames).sum((1, 2)).tolist() == [1, 2]


@every_way
@every_window
@pytest.mark.parametrize("dtype", ["f2", "f4", ">f8"])
def test_the_same_numbers_give_the_same_result(remove, keywords, dtype):
    assert np.array_equal(
        remove(SPARSE.astype(dtype), **keywords), unspeck.remove_outliers(SPARSE, **keywords)
    )


@every_way
@pytest.mark.parametrize("hidden", [np.nan, np.inf, 0.5])
def test_missing_samples_do_not_make_counts_fractions(remove, hidden):
    expected = unspeck.remove_outliers(np.ma.MaskedArray(SPARSE, GAPS))
    floats = np.where(GAPS, hidden, SPARSE)
    result = remove(np.ma.MaskedArray(floats, GAPS) if hidden == 0.5 else floats)
    assert np.array_equal(np.asarray(result)[~GAPS], expected.data[~GAPS])


@every_way
@every_window
@pytest.mark.parametrize("channels", [(), (5,)])
def test_one_fraction_anywhere_decides_for_its_frame_alone(remove, keywords, channels, monkeypatch):
    monkeypatch.setattr(_counts, "_BAND", 2000)
    counts = np.stack([SPARSE] * channels[0], -1) if channels else SPARSE
    keywords = keywords | {"channel_axis": -1 if channels else None}
    image = counts.astype(np.float32)
    image[0].flat[-1] += 0.25
    # Shifted, the frames hold no whole numbers, and every difference is as before.
    fractional = unspeck.remove_outliers(image + 0.5, **keywords) - 0.5
    whole = unspeck.remove_outliers(counts, **keywords)
    result = remove(image, **keywords)
    assert np.array_equal(result[0], fractional[0]) and (fractional[0] != whole[0]).mean() > 0.02
    assert np.array_equal(result[1:].round(), whole[1:])


@pytest.mark.parametrize("module", [unspeck, reference])
def test_a_speck_among_booleans_is_an_outlier(module):
    assert not module.remove_outliers(np.arange(81).reshape(9, 9) == 40).any()


@pytest.mark.parametrize("module", [unspeck, reference])
def test_a_defect_map_of_counts_is_the_same_in_floats(module):
    assert np.array_equal(module.defect_map(SPARSE.astype(np.float32)), unspeck.defect_map(SPARSE))
