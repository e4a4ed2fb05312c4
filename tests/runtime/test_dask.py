"""Every filter on a Dask array equals itself in memory."""

import inspect
import warnings
from dataclasses import replace

import dask
import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import unspeck
from table import assert_close
from unspeck._core.registry import FILTERS
from unspeck._dask import lazy, measures

MODES = ["mirror", "reflect", "nearest", "wrap", "constant"]
EXACT = sorted(FILTERS.keys() - {"denoise"})


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def scene(shape, dtype="u1", seed=0):
    """A noisy ramp with impulses, so that no two tiles or frames have the same span."""
    random = np.random.default_rng(seed)
    values = np.linspace(0.1, 0.8, np.prod(shape)).reshape(shape) + random.normal(0, 0.02, shape)
    values = np.where(random.random(shape) < 0.1, random.random(shape), values).clip(0, 1)
    return (values * {"u1": 255, "u2": 4095, "f4": 1, "f8": 1.2}[dtype]).astype(dtype)


def parameters(name):
    return inspect.signature(FILTERS[name].function).parameters


def check(name, image, chunks, **arguments):
    """Also passes those of the shared keywords that the filter takes."""
    arguments = {key: value for key, value in arguments.items() if key in parameters(name)}
    if "mask" in parameters(name):
        arguments.setdefault("mask", np.random.default_rng(1).random(image.shape) < 0.1)
    with warnings.catch_warnings(action="ignore", category=da.PerformanceWarning):
        results = FILTERS[name].function(da.from_array(image, chunks), **arguments)
    expected = FILTERS[name].function(image, **arguments)
    if not isinstance(expected, tuple):
        results, expected = [results], [expected]
    for result, wanted in zip(results, expected, strict=True):
        assert isinstance(result, da.Array) and (result.shape, result.dtype) == (wanted.shape, wanted.dtype)
        assert_array_equal(result.compute(), wanted, strict=True)


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4", "f8"])
@pytest.mark.parametrize("name", EXACT)
def test_defaults_on_tiles(name, dtype):
    scale = {"data_range": 1.2} if name.startswith("lab") and dtype == "f8" else {}
    check(name, scene((2, 44, 39, 3), dtype), (1, 23, 20, 2), return_mask=True, **scale)


@pytest.mark.parametrize("mode", ["wrap", "constant"])
@pytest.mark.parametrize("name", EXACT)
def test_iterations_with_channels_first(name, mode):
    check(name, scene((3, 50, 41), "u2"), (3, 17, 21), channel_axis=0, mode=mode, iterations=2)


@pytest.mark.parametrize("name", [name for name in EXACT if "lab" not in name and "direction" not in name])
def test_signals(name):
    check(name, scene((90,), "u2"), 31)


@pytest.mark.parametrize("mode", ["mirror", "wrap"])
@pytest.mark.parametrize("name", [name for name in EXACT if "mosaic" in parameters(name)])
def test_mosaics_on_odd_chunks(name, mode):
    image = scene((42, 37), "u2") + np.tile([[3000, 500], [500, 0]], (21, 19))[:, :37].astype("u2")
    check(name, image, (11, 13), mosaic=2, mode=mode, threshold=200)
    check(name, image, (11, 13), mosaic=2, mode=mode)


@settings(max_examples=40, deadline=None)
@given(st.data())
def test_any_window_on_any_chunks(data):
    shape = data.draw(st.lists(st.integers(1, 9), min_size=1, max_size=3))
    chunks = [data.draw(st.integers(1 + side // 5, side)) for side in shape]
    size = [data.draw(st.integers(1, 8)) for _ in shape]
    mode, iterations = data.draw(st.sampled_from(MODES)), data.draw(st.integers(1, 2))
    check("median", scene(shape), chunks, size=size, mode=mode, iterations=iterations, channel_axis=None)


@pytest.mark.parametrize("mode", ["mirror", "wrap", "constant"])
@pytest.mark.parametrize(
    ("shape", "chunks", "arguments"),
    [
        ((130, 125), (43, 41), {}),
        ((170, 165), 83, {"mosaic": 2}),
        ((170, 165), 83, {"iterations": 2}),
        ((6, 90, 85), (2, 43, 41), {"size": (3, 1, 1)}),
        ((400,), 77, {}),
    ],
)
def test_local_noise_is_the_same_on_tiles(shape, chunks, arguments, mode):
    """Its halo is so wide that the chunks of the other tests are merged."""
    check("remove_outliers", scene(shape, "u2"), chunks, mode=mode, return_mask=True, **arguments)


def test_a_large_frame_is_measured_in_a_pass_of_its_own(monkeypatch):
    monkeypatch.setattr(measures, "_LARGEST_HELD", 0)
    check("peer_group_filter", scene((300, 280), "u2"), 100)


def test_one_mask_serves_a_stack():
    mask = scene((30, 28)) > 190
    check("repair", scene((3, 30, 28, 3)), (2, 15, 14, 3), mask=mask)
    with pytest.raises(ValueError, match="mask must have"):
        FILTERS["repair"].function(da.zeros((9, 9)), mask)


def test_a_footprint_sets_the_halo():
    check("median", scene((20, 20)), 5, footprint=np.eye(7, 3, dtype=bool))


def test_masked_samples_stay_missing():
    image = np.ma.masked_greater(scene((20, 20)), 150)
    result, expected = unspeck.median(da.from_array(image, 7)).compute(), unspeck.median(image)
    assert expected.mask.any() and result.tolist() == expected.tolist()


def test_an_empty_array_gives_an_empty_one():
    check("median", np.zeros((0, 8), "u1"), 4)


def test_nothing_is_computed_and_chunks_are_kept():
    def explode(block):
        raise AssertionError("computed too early")

    image = da.zeros((40, 40, 3), chunks=(20, 20, 3)).map_blocks(explode, meta=np.empty((0, 0, 0), "u2"))
    assert unspeck.median(image).chunks == image.chunks
    for name in ("peer_group_filter", "remove_outliers"):
        assert FILTERS[name].function(image, threshold=9).chunks == image.chunks


def test_different_calls_do_not_share_tasks():
    image = scene((20, 20))
    small, large = dask.compute(*(unspeck.median(da.from_array(image, 10), size) for size in (2, 3)))
    assert_array_equal(small, unspeck.median(image, 2))
    assert_array_equal(large, unspeck.median(image, 3))


def test_a_filter_that_needs_whole_frames_says_so():
    image = da.from_array(scene((4, 20, 20)), (2, 10, 10))
    with pytest.warns(
        da.PerformanceWarning, match="cpi_median cannot be split inside a frame, since its blocks"
    ):
        result = unspeck.cpi_median(image)
    assert result.chunks == ((2, 2), (20,), (20,))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("size", "iterations", "dtype"), [(5, 1, "u1"), (3, 2, "f4"), ((3, 5), 1, "u2")])
@pytest.mark.parametrize("name", ["two_stage_peer_group_filter", "lab_peer_group_filter"])
def test_blocks_do_not_move_with_the_chunks(name, size, iterations, dtype, mode):
    """In pure noise, near this threshold, about half the verdicts are close."""
    unit = np.random.default_rng(0).random((75, 90, 3))
    white = {"u1": 255, "u2": 65535, "f4": 1}[dtype]
    image, function = (unit * white).astype(dtype), FILTERS[name].function
    keywords = {"threshold": 45 if "lab" in name else 0.5 * white, "iterations": iterations, "mode": mode}
    result, mask = function(da.from_array(image, (23, 29, 3)), size, return_mask=True, **keywords)
    assert min(result.numblocks[:2]) > 2
    expected = function(image, size, return_mask=True, **keywords)
    assert 0.05 < expected[1].mean() < 0.95
    for got, wanted in zip(dask.compute(result, mask), expected, strict=True):
        assert_array_equal(got, wanted, strict=True)


def test_tiles_get_one_thread_unless_told():
    seen = []

    def spy(image, *, channel_axis="auto", threads=None):
        seen.append(threads)
        return image

    for threads in (None, 3):
        seen.clear()
        lazy(
            replace(FILTERS["shock_filter"], function=spy), da.zeros((8, 8), chunks=4), threads=threads
        ).compute()
        assert set(seen) == {threads or 1}


def test_wrong_arguments_raise_at_once():
    image = da.zeros((8, 8), chunks=4)
    with pytest.raises(ValueError, match="mode"):
        unspeck.median(image, mode="edge")
    with pytest.raises(ValueError, match="out cannot be used"):
        unspeck.median(image, out=np.zeros((8, 8)))
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        unspeck.median(image[image[:, 0] > 0])


def test_denoise_on_tiles_is_close_to_the_whole():
    image = scene((2, 150, 160, 3))
    with warnings.catch_warnings(action="ignore", category=da.PerformanceWarning):
        result = FILTERS["denoise"].function(da.from_array(image, (1, 75, 80, 3))).compute()
    assert_close(result, unspeck.denoise(image), np.ptp(image))
