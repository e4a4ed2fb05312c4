"""Kernels that take a faster way where they can must still equal their twins, at the edges of that way."""

import numpy as np
import pytest
from scipy import ndimage

import unspeck
from unspeck import reference


def assert_as_twin(name, image, **keywords):
    ours, twin = (getattr(each, name)(image, **keywords) for each in (unspeck, reference))
    np.testing.assert_array_equal(ours, twin)


def near_ties(share, rng):
    """A share has far colours, each a step or so off: sums and links differ by less than float32 tells."""
    image = rng.integers(0, 65536, (40, 50, 3))
    ties = rng.integers(0, 3, (40, 50, 1)) * (18000, 24000, 0) + rng.integers(0, 2, (40, 50, 3))
    image[:, : round(50 * share)] = ties[:, : round(50 * share)]
    return image


@pytest.mark.parametrize(("dtype", "scale"), [("u2", 1), ("f4", 1), ("f4", 1e-25), ("f4", 1e25)])
@pytest.mark.parametrize("share", [0.1, 1])
@pytest.mark.parametrize("size", [3, 5])
def test_close_decisions_on_deep_colours_are_exact(dtype, scale, share, size):
    image = (near_ties(share, np.random.default_rng(0)) * scale).astype(dtype)
    assert_as_twin("vector_median", image, size=size)
    assert_as_twin("generalized_vector_median", image, size=size, alpha=size * size - 2)
    assert_as_twin("peer_group_filter", image, size=size, threshold=30000 * scale)


@pytest.mark.parametrize("threshold", [0, 5, 255, 1275, 30000, 65535])
@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_a_distance_at_the_threshold_is_a_link(threshold, dtype):
    rng = np.random.default_rng(threshold)
    image = rng.integers(0, 2, (20, 70, 1)) * np.array([3, 4, 0]) * (threshold // 5)
    image = (image + (rng.random(image.shape) < 0.3)).astype(dtype)
    assert_as_twin("fast_peer_group_filter", image, threshold=threshold, min_peers=4)


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
@pytest.mark.parametrize("width", [255, 256, 257, 2100])
def test_the_vector_median_of_wide_rows(dtype, width):
    assert_as_twin("vector_median", np.random.default_rng(width).integers(0, 9, (4, width, 3)).astype(dtype))


@pytest.mark.parametrize("size", [(15, 17), (16, 16), (13, 21)])
def test_a_histogram_holds_a_whole_window_in_one_bin(size):
    image = np.random.default_rng(0).integers(0, 256, (370, 270), "u1")
    image[:40, :40], image[-40:, -40:] = 0, 255
    assert np.array_equal(unspeck.median(image, size), ndimage.median_filter(image, size, mode="mirror"))


@pytest.mark.parametrize("shape", [(21, 70), (21, 70, 3)])
@pytest.mark.parametrize("peers", [2, 4, 9])
def test_means_of_bytes_round_as_in_the_twin_and_reach_both_ends(shape, peers):
    image = np.random.default_rng(peers).choice(np.array([0, 1, 2, 253, 254, 255], "u1"), shape)
    assert_as_twin("peer_group_average", image, peers=peers)
    assert_as_twin("sigma_filter", image, size=5, sigma=peers * 20)


@pytest.mark.parametrize("dtype", ["u1", "i2"])
@pytest.mark.parametrize("side", [5, 30])
def test_windows_that_are_all_corrupted_whether_few_or_many(dtype, side):
    rng = np.random.default_rng(side)
    image = rng.integers(0, 20, (64, 96)).astype(dtype)
    image[10 : 10 + side, 10 : 10 + side] += 200
    keywords = {"min_block": 64, "spread": 32}
    assert unspeck.cpi_estimate(image, return_mask=True, **keywords)[1][10:15, 10:15].all()
    assert_as_twin("cpi_estimate", image, **keywords)


@pytest.mark.parametrize(("dtype", "size"), [("u1", 13), ("u2", 17), ("f4", 13)])
def test_a_large_corrupted_window_in_a_wide_frame_gets_its_median(dtype, size):
    image = np.random.default_rng(size).integers(0, 20, (64, 1920)).astype(dtype)
    image[4:28, np.arange(1920) % 64 < 24] += 200
    result, flags = unspeck.cpi_estimate(image, size, min_block=64, spread=32, return_mask=True)
    is_whole = ndimage.minimum_filter(flags, size, mode="mirror")
    assert is_whole[:, -64:].any()
    assert np.array_equal(result[is_whole], ndimage.median_filter(image, size, mode="mirror")[is_whole])
