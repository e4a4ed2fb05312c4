"""Telling lasting detail of the scene from defects, among the pixels that stand above their median."""

import functools

import numpy as np

from unspeck._core.scale import Array
from unspeck._filters.median import median
from unspeck._sensors.around import DIRECTIONS, NARROW, WIDE, highest, shifted

# How far a corner may reach out from what a median leaves of its shape.
_TIP = 6
# A thread of the scene has at least so many pixels, and fits in no narrow band of rows or columns.
_THREAD = 20


def is_detail(level: Array, heights: Array, stands_out: Array, threads: int | None) -> Array:
    """Which of the pixels that stand out, by their `heights`, are a part of something wide or long."""
    if not stands_out.any():
        return stands_out
    smooth = reached = median(level, NARROW, threads=threads)
    for _ in range(_TIP):
        reached = np.maximum(smooth, np.minimum(level, highest(reached, 3)))
    is_rim = level - reached < heights / 2
    is_summit = smooth - median(level, WIDE, threads=threads) > heights / 2
    pairs = (shifted(level, [(y, x), (-y, -x)]) for y, x in DIRECTIONS)
    is_spike = level - functools.reduce(np.fmax, (sum(pair) / 2 for pair in pairs)) > 0.75 * heights
    is_joined = stands_out & ~is_spike & ~np.isnan(level)
    detail: Array = is_joined & (is_rim | is_summit | _threads(is_joined))
    return detail


def _threads(marks: Array) -> Array:
    y, x = np.nonzero(marks)
    labels = _components(y, x, marks.shape[1])
    is_long = np.bincount(labels, minlength=len(y)) >= _THREAD
    for places in (y, x):
        low, high = places.copy(), places.copy()
        np.minimum.at(low, labels, places)
        np.maximum.at(high, labels, places)
        is_long &= high - low >= NARROW
    threads = np.zeros_like(marks)
    threads[y, x] = is_long[labels]
    return threads


def _components(y: Array, x: Array, width: int) -> Array:
    """For each of the places, which are in order, the number of the first one that it is connected to."""
    keys, labels = y * (width + 1) + x, np.arange(len(y))
    wanted = np.concatenate([keys + down * (width + 1) + across for down, across in DIRECTIONS])
    is_found = np.isin(wanted, keys)
    one, other = np.tile(labels, len(DIRECTIONS))[is_found], keys.searchsorted(wanted[is_found])
    while (labels[one] != labels[other]).any():
        ends = labels[one], labels[other]
        np.minimum.at(labels, np.maximum(*ends), np.minimum(*ends))
        while (labels != labels[labels]).any():
            labels = labels[labels]
    return labels
