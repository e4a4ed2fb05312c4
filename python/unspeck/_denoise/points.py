"""Keeps the stars of a colour mosaic.

In one colour a star is as sharp as a hot pixel, but unlike one it lights the other colours beside it.
"""

import numpy as np

from unspeck._core.job import Job
from unspeck._core.mosaic import Mosaic
from unspeck._core.scale import Array

# A neighbour is lit if it stands over all of its ground by this share of what was taken from the pixel.
_LIT = 0.08
_LEAST_DISTANCE = 4
_AT_ONCE = 1 << 16
_BESIDE = ((0, 1), (0, -1), (1, 0), (-1, 0))
_AROUND = (*_BESIDE, (1, 1), (1, -1), (-1, 1), (-1, -1))


def put_back_points(frame: Job, mosaic: Mosaic) -> None:
    """Undoes the lowering of each sample with three lit neighbours. `frame.image` is still as it was seen."""
    image, out = frame.image, frame.out
    spacing = np.array([period * -(-_LEAST_DISTANCE // period) for period in mosaic.period])
    if min(image.shape[:2]) <= 2 * spacing.max() + 2:
        return
    is_lowered = out < image if frame.marks is None else (out < image) & ~frame.marks
    lowered = np.argwhere(is_lowered)

    def seen(places: Array) -> Array:
        """Beyond the edge, the nearest sample of the same colour."""
        inside = (
            places[:, :2]
            - 2 * spacing * (places[:, :2] >= image.shape[:2])
            + 2 * spacing * (places[:, :2] < 0)
        )
        at = inside[:, 0], inside[:, 1], places[:, 2]
        return np.where(False if frame.marks is None else frame.marks[at], np.nan, image[at].astype(float))

    for places in np.split(lowered, range(_AT_ONCE, len(lowered), _AT_ONCE)):
        at = tuple(places.T)
        taken, lit = image[at].astype(float) - out[at], np.zeros(len(places), int)
        for step in _BESIDE:
            beside = places + np.array([*step, 0])
            ground = np.max([seen(beside + np.array([*(spacing * way), 0])) for way in _AROUND], 0)
            with np.errstate(invalid="ignore"):
                lit += seen(beside) - ground > _LIT * taken
        at = tuple(places[lit >= 3].T)
        out[at] = image[at]
        if frame.mask is not None:
            frame.mask[at] = False
