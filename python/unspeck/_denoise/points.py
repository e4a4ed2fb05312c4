"""Keeps the scene of a colour mosaic, where the plane of one colour makes it look like a fault."""

import numpy as np

from unspeck._core.job import Job
from unspeck._core.mosaic import Mosaic, nearest_of_colour
from unspeck._core.scale import Array

# A neighbour is lit if it tops its ground by more than that varies, and by this share of what was taken.
_LIT = 0.08
_LEAST_DISTANCE = 4
# A fault lies beyond the nearest samples of its colour by this share of what was taken from it.
_BEYOND = 0.25
_AT_ONCE = 1 << 16
_AROUND = np.array([[0, 1], [0, -1], [1, 0], [-1, 0], [1, 1], [1, -1], [-1, 1], [-1, -1]])


def put_back_scene(frame: Job, mosaic: Mosaic) -> None:
    """Undoes the changes to stars and edges. `frame.image` is still as it was seen."""
    is_changed = (frame.out != frame.image) & np.isfinite(frame.image)
    changed = np.argwhere(is_changed if frame.marks is None else is_changed & ~frame.marks)
    is_scene = np.zeros(len(changed), bool)
    with np.errstate(all="ignore"):
        for first in range(0, len(changed), _AT_ONCE):
            places = changed[first : first + _AT_ONCE]
            taken = frame.image[tuple(places.T)].astype(float) - frame.out[tuple(places.T)]
            is_star, is_edge = (test(frame, mosaic, places, taken) for test in (_is_star, _is_edge))
            is_scene[first : first + _AT_ONCE] = is_star | is_edge
    at = tuple(changed[is_scene].T)
    frame.out[at] = frame.image[at]
    if frame.mask is not None:
        frame.mask[at] = False


def _is_star(frame: Job, mosaic: Mosaic, places: Array, taken: Array) -> Array:
    """In one colour a star is as sharp as a hot pixel, but only a star lights the other colours too."""
    picture = frame.image.shape[:2]
    spacing = np.array([period * -(-_LEAST_DISTANCE // period) for period in mosaic.period])
    lit = np.zeros(len(places), int)

    def seen(step: Array) -> Array:
        """Beyond the edge, a sample of the same colour stands in."""
        moved = places[:, :2] + step
        at = *(moved + 2 * spacing * (1 * (moved < 0) - (moved >= picture))).T, places[:, 2]
        return np.where(frame.marks is not None and frame.marks[at], np.nan, frame.image[at].astype(float))

    for step in _AROUND if min(picture) > 2 * spacing.max() + 2 else ():
        _, low, *_, high, _ = np.sort([seen(step + spacing * way) for way in _AROUND], 0)
        lit += seen(step) - high > np.maximum(_LIT * taken, high - low)
    is_star: Array = (lit >= 3) & (taken > 0)
    return is_star


def _is_edge(frame: Job, mosaic: Mosaic, places: Array, taken: Array) -> Array:
    """Edges and thin lines are jagged in one colour, but each of their samples has its like nearby."""
    steps = nearest_of_colour(mosaic.colours)[tuple((places[:, :2] % mosaic.period).T)]
    fellows = places[:, None, :2] + steps
    inside = fellows.clip(0, np.subtract(frame.image.shape[:2], 1))
    results = frame.out[inside[..., 0], inside[..., 1], places[:, 2:]]
    beyond = (frame.image[tuple(places.T)].astype(float)[:, None] - results) / taken[:, None]
    return np.asarray(((beyond <= _BEYOND) & (inside == fellows).all(-1)).any(1))
