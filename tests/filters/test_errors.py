"""Bad arguments raise errors that name them and say what would do."""

import numpy as np
import pytest

import unspeck

GREY, COLOUR = np.zeros((8, 8), np.uint8), np.zeros((8, 8, 3), np.uint8)


@pytest.mark.parametrize(
    ("name", "image", "keywords", "words"),
    [
        ("median", GREY, {"size": 0}, "size must be at least 1, not 0"),
        ("median", GREY, {"size": 2.5}, "size must be an integer, not 2.5"),
        ("median", GREY, {"size": (3, 3, 3)}, r"size=\(3, 3, 3\) has 3 axes"),
        ("median", GREY, {"size": 10**6}, "the most is"),
        ("median", GREY, {"footprint": np.zeros((3, 3))}, "at least one entry"),
        ("median", GREY, {"mode": "edge"}, "mode must be one of 'mirror'.* not 'edge'"),
        ("median", GREY, {"mode": "constant", "cval": 256}, "cval=256 .* from 0 to 255"),
        ("median", GREY, {"threads": 0}, "threads must be at least 1"),
        ("median", GREY, {"iterations": 0}, "iterations must be at least 1"),
        ("median", GREY, {"channel_axis": 2}, "channel_axis=2"),
        ("median", GREY, {"out": np.zeros((8, 8))}, "out must have dtype uint8, not float64"),
        ("median", GREY, {"out": GREY[1:]}, r"out must have shape \(8, 8\)"),
        ("median", GREY, {"out": np.broadcast_to(GREY, (8, 8))}, "out is read-only"),
        ("median", GREY, {"out": [0]}, "out must be a NumPy array"),
        ("median", GREY.astype(complex), {}, "not complex128"),
        ("median", 3, {}, "at least one axis"),
        ("vector_median", COLOUR, {"size": 4}, "size must be odd.* not 4"),
        ("vector_median", COLOUR, {"size": 27}, "25x25"),
        ("vector_median", COLOUR, {"norm": 3}, "norm must be 1, 2 or inf, not 3"),
        ("vector_median", GREY[0], {"size": (3, 3)}, "one number for a signal"),
        ("generalized_vector_median", COLOUR, {"alpha": 10}, "alpha must be from 1 to 9, not 10"),
        ("vector_directional", GREY, {}, "two or more channels"),
        ("directional_distance", COLOUR, {"angle_weight": 2}, "angle_weight must be from 0 to 1"),
        ("peer_group_average", GREY, {"peers": 10}, "window's 9, not 10"),
        ("peer_group_average", GREY, {"peers": (6, 4)}, r"\(low, high\)"),
        ("peer_group_average", GREY, {"spatial_sigma": 0}, "spatial_sigma must be above 0"),
        ("peer_group_filter", GREY, {"threshold": -1}, "threshold must be finite and at least 0"),
        ("peer_group_filter", GREY, {"data_range": 0}, "data_range must be above 0"),
        ("peer_group_filter", GREY, {"return_mask": "yes"}, "return_mask must be True or False"),
        ("fast_peer_group_filter", GREY, {"min_peers": 9}, "min_peers must be from 0 to 8"),
        ("lab_peer_group_filter", GREY, {}, "Lab needs 3 channels.*two_stage_peer_group_filter"),
        ("lab_peer_group_filter", COLOUR + 2.0, {}, "pass data_range"),
        ("lab_peer_group_filter", COLOUR, {"gamma": 2.2}, "gamma must be one of"),
        ("cpi_median", GREY, {"polarity": "both"}, "polarity must be one of 'bright', 'dark'"),
        ("cpi_estimate", GREY, {"remove": "center"}, "'centre'"),
        ("fir_pwl", GREY, {"block": 8}, "overlap must be from 0 to 4, not 8"),
        ("fir_pwl", GREY, {"size": 1}, "takes 3 to"),
        ("remove_outliers", GREY, {"mosaic": 0}, "mosaic must be at least 1"),
        ("defect_map", np.zeros((0, 8, 8)), {}, "no frame"),
    ],
)
def test_the_error_names_the_cause(name, image, keywords, words):
    with pytest.raises((ValueError, TypeError), match=words):
        getattr(unspeck, name)(image, **keywords)


def test_a_result_that_cannot_fit_raises():
    with pytest.raises(MemoryError):
        unspeck.median(np.broadcast_to(np.uint8(0), (2**24, 2**24)))


def test_scratch_that_cannot_fit_raises():
    with pytest.raises(MemoryError, match="smaller size"):
        unspeck.vector_median(np.zeros((2, 2, 10**6)), 25, channel_axis=-1)
