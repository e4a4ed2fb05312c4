"""Finds the pixels that are a little off in every frame of a moving scene."""

from collections.abc import Iterable
from operator import itemgetter

import numpy as np

from unspeck._core import engine
from unspeck._core.job import Job
from unspeck._core.mosaic import Mosaic
from unspeck._core.scale import Array
from unspeck._denoise.glance import glance, moving

_FEWEST_FRAMES, _MOST_FRAMES = 6, 16
# The kernel's heights are in sixteenths, above 128. Under noise alone their deviation is about this.
_ZERO, _DEVIATION = 128, 16 * 1.33
_SIGMAS = 4.5
# A fault drags its neighbours the other way, but by less than this share.
_DRAGGED = 0.75
# The scatter is also taken within so many pixels, and counts where it is well above that of noise.
_NEAR, _ALLOWED = 4, 1.35
_STEPS = np.arange(-_NEAR, _NEAR + 1)
_OUTER = np.maximum.outer(abs(_STEPS), abs(_STEPS)) > 1
_AT_ONCE = 1 << 14


def telling_frames(count: int) -> list[int]:
    """Those that lasting faults are sought in, evenly spread over a series."""
    numbers: list[int] = np.linspace(0, count - 1, min(count, _MOST_FRAMES)).round().astype(int).tolist()
    return numbers if count >= _FEWEST_FRAMES else []


def lasting_faults(frames: Iterable[Array], mosaic: Mosaic, threads: int | None) -> Array | None:
    """1 at the samples that are always too bright and -1 at those too dark, if there are any.

    Each frame has rows, columns and channels, and may be masked. They are looked at one by one.
    """
    total, glances = None, []
    for frame in frames:
        if min(frame.shape[:2]) < 2 * _NEAR * max(mosaic.period):
            return None
        image, marks = np.ma.filled(frame, 0), np.ma.getmaskarray(frame) if np.ma.is_masked(frame) else None
        heights = np.empty(frame.shape, np.uint8)
        for part in mosaic.planes(Job(image, np.empty_like(image), heights, None, marks, 2, threads=threads)):
            for channel in range(frame.shape[2]):
                engine.lasting(part.view(itemgetter((..., channel)), None))
        total = heights.astype(np.int16) if total is None else np.add(total, heights, out=total)
        glances.append(glance(image[..., frame.shape[2] // 2], threads))
    if total is None or not (is_moving := moving(glances)).any():
        return None
    total -= _ZERO * len(glances)
    signs = np.zeros(total.shape, np.int8)
    for plane in mosaic.layout(total.shape[:2]):
        plane.put(signs, _outstanding(plane.taken(total), _DEVIATION * len(glances) ** 0.5))
    rows, columns = (
        np.arange(total.shape[axis]) * is_moving.shape[axis] // total.shape[axis] for axis in (0, 1)
    )
    if not is_moving.all():
        signs *= is_moving[rows][:, columns, None]
    return signs if signs.any() else None


def _outstanding(total: Array, deviation: float) -> Array:
    sizes, signs = abs(total), np.zeros(total.shape, np.int8)
    places = np.flatnonzero(sizes > int(_SIGMAS * deviation))
    last = np.subtract(total.shape, 1)
    for first in range(0, len(places), _AT_ONCE):
        y, x, c = np.unravel_index(places[first : first + _AT_ONCE], total.shape)
        rows, columns = (
            last[axis] - abs(last[axis] - abs(at[:, None] + _STEPS)) for axis, at in enumerate((y, x))
        )
        around = sizes[rows[:, :, None], columns[:, None], c[:, None, None]]
        highest = around[:, _NEAR - 1 : _NEAR + 2, _NEAR - 1 : _NEAR + 2].max((1, 2))
        scatter = np.sort(around[:, _OUTER])[:, _OUTER.sum() * 4 // 5] / 1.28
        is_fault = sizes[y, x, c] >= np.maximum(_DRAGGED * highest, _SIGMAS * scatter / _ALLOWED)
        # On the rim, any slope looks like a fault.
        is_fault &= ((y > 0) & (y < last[0]) & (x > 0) & (x < last[1])) | (
            sizes[y, x, c] > 2 * _SIGMAS * deviation
        )
        signs[y, x, c] = np.sign(total[y, x, c]) * is_fault
    return signs
