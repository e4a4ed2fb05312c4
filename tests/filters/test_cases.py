"""Small inputs on which other libraries have failed their users."""

import subprocess
import sys

import numpy as np
import pytest

import unspeck
import unspeck.reference
from unspeck._core.registry import FILTERS


def test_a_float_median_is_not_rescaled():
    image = np.full((9, 9), 0.1234, np.float32)
    assert unspeck.median(image, 7).tobytes() == image.tobytes()


def test_float16_stays_float16():
    result = unspeck.median(np.ones((3, 3), np.float16))
    assert result.dtype == np.float16 and (result == 1).all()


@pytest.mark.parametrize("view", [np.asarray, np.transpose, np.flipud, np.fliplr])
def test_byte_order_and_strides_do_not_matter(view):
    image = view(np.arange(25, dtype=">f4").reshape(5, 5))
    result = unspeck.median(image)
    assert np.array_equal(result, unspeck.median(np.ascontiguousarray(image, np.float32)))
    assert result.dtype == image.dtype and result[2, 2] == 12


def test_five_channels_do_not_mix():
    image = np.broadcast_to(np.arange(5, dtype=np.uint8), (9, 9, 5))
    assert np.array_equal(unspeck.median(image, 7, channel_axis=-1), image)


def test_colour_is_recognised():
    image = np.full((3, 3, 3), (10, 200, 10), np.uint8)
    assert np.array_equal(unspeck.median(image), image)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_a_large_window_needs_a_few_megabytes():
    script = """if True:
        import re, numpy, unspeck
        peak = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
        image = numpy.random.default_rng(0).random((160, 160))
        before = peak()
        unspeck.median(image, 151, threads=2)
        print(peak() - before)
    """
    assert int(subprocess.check_output([sys.executable, "-c", script])) < 10_000


@pytest.mark.parametrize("place", range(9))
def test_nan_is_skipped_wherever_it_is(place):
    assert unspeck.median(np.insert(np.arange(1.0, 9), place, np.nan).reshape(3, 3))[1, 1] == 5


@pytest.mark.parametrize("name", sorted(set(FILTERS) - {"vector_range"}))
def test_corners_do_not_darken(name):
    needs_colour = "lab" in name or "direction" in name
    image = np.full((4, 4, 3) if needs_colour else (4, 4), 0.5, np.float32)
    assert (FILTERS[name].function(image, *[np.eye(4, dtype=bool)] * (name == "repair")) == 0.5).all()


@pytest.mark.parametrize("seed", range(5))
def test_the_vector_median_invents_no_colour(seed):
    colours = (
        255 * np.eye(3, dtype=np.uint8)[np.random.default_rng(seed).permutation([0] * 4 + [1] * 3 + [2] * 2)]
    )
    assert unspeck.vector_median(colours.reshape(3, 3, 3))[1, 1].tolist() == [255, 0, 0]


def test_a_mosaic_is_compared_within_its_colours():
    clean = np.tile(np.array([[3000, 500], [500, 100]], np.uint16), (4, 4))
    image = clean.copy()
    image[3, 3] = 2500
    assert np.array_equal(unspeck.remove_outliers(image, threshold=1000, mosaic=2), clean)


def test_a_defect_map_from_darks_repairs_a_frame():
    darks, frame = np.full((4, 5, 5), 10, np.uint16), np.full((5, 5), 500, np.uint16)
    darks[:, 2, 2] = frame[2, 2] = 4000
    defects = unspeck.defect_map(darks)
    assert np.argwhere(defects).tolist() == [[2, 2]]
    assert (unspeck.repair(frame, defects) == 500).all()


def test_a_zinger_is_found_along_the_stack():
    stack = np.full((5, 1, 7), 100, np.uint16)
    stack[2, 0, 2:5] = 5000
    assert (unspeck.remove_outliers(stack, size=(3, 1, 1), threshold=50) == 100).all()


def test_polarity_leaves_the_other_sign():
    image = (100 + 2 * (np.indices((5, 5)).sum(0) % 2)).astype(np.uint16)
    image[1, 1], image[3, 3] = 0, 900
    result = unspeck.remove_outliers(image, threshold=50, polarity="dark")
    assert np.argwhere(result != image).tolist() == [[1, 1]]


@pytest.mark.parametrize("name", ["peer_group_filter", "fast_peer_group_filter", "teager_filter"])
def test_a_saturated_pixel_does_not_move_the_default_threshold(name):
    rng = np.random.default_rng(0)
    image = (np.linspace(200, 3900, 80) + rng.normal(0, 10, (60, 80))).astype(np.uint16)
    image[10, 70], image[40, 10] = 65535, 2500
    mask = FILTERS[name].function(image, return_mask=True)[1]
    assert mask[10, 70] and mask[40, 10] and mask.sum() <= 18


def test_an_impulse_on_the_edge_is_not_its_own_peer():
    image = np.full((6, 6), 50, np.uint8)
    image[0, 0] = image[5, 3] = 255
    assert (unspeck.peer_group_filter(image) == 50).all()
