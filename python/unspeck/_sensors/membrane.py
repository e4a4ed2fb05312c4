"""A smooth fill for holes of any size: each sample tends to the mean of its four neighbours.

The holes of a half-sized picture are filled first, so a few steps at each scale are enough. Every value
is a mean of sound ones, and so nothing overshoots.
"""

import numpy as np

from unspeck._core.scale import Array, limits

_STEPS = 24


def fill(plane: Array, bad: Array) -> None:
    """Fills the bad samples of a picture in place. At least one must be sound."""
    if plane.dtype.kind == "f" or plane.itemsize < 8 or not bad.any():
        return _stretch(plane, bad)
    # Floats would lose the last digits of large 64-bit integers, but not those of their differences.
    least = plane[~bad].min().astype(np.uint64)
    heights = plane.astype(np.uint64) - least
    _stretch(heights, bad)
    plane[bad] = (np.minimum(heights[bad], heights[~bad].max()) + least).astype(plane.dtype)


def _stretch(plane: Array, bad: Array) -> None:
    (height, width), places = plane.shape, np.flatnonzero(bad)
    if not places.size:
        return
    ys, xs = np.divmod(places, width)
    # For each side: the neighbour's number among the bad samples, or one past the last if it is sound.
    links, pull, support, low, high = [], np.zeros(places.size), np.zeros(places.size), np.inf, -np.inf
    for dy, dx in ((-1, 0), (1, 0), (0, -1), (0, 1)):
        y, x = (ys + dy).clip(0, height - 1), (xs + dx).clip(0, width - 1)
        is_sound = ~bad[y, x]
        rim = plane[y[is_sound], x[is_sound]].astype(float)
        pull[is_sound] += rim / 4
        support += is_sound / 4
        low, high = rim.min(initial=low), rim.max(initial=high)
        links.append(np.where(is_sound, places.size, places.searchsorted(y * width + x)))

    values = np.zeros(places.size + 1)
    np.divide(pull, support, out=values[:-1], where=support > 0)
    if not support.all():
        coarse, is_empty = _halved(plane, bad)
        _stretch(coarse, is_empty)
        values[:-1] = np.where(support > 0, values[:-1], coarse[ys // 2, xs // 2])
    for _ in range(_STEPS if support.min() < 1 else 0):
        values[:-1] = pull + sum(values[link] / 4 for link in links)
    values = values[:-1].clip(low, high)
    if plane.dtype.kind != "f":
        # The largest 64-bit integer rounds up to a float that the dtype does not hold.
        values = np.rint(values).clip(max=np.nextafter(limits(plane.dtype).white + 1.0, 0))
    plane[ys, xs] = values


def _halved(plane: Array, bad: Array) -> tuple[Array, Array]:
    """The mean of the sound samples in each 2x2 block, and the blocks that have none."""
    shape = plane[::2, ::2].shape
    means, counts = np.zeros(shape, np.promote_types(plane.dtype, np.float32)), np.zeros(shape, np.uint8)
    for y, x in np.ndindex(2, 2):
        is_sound = ~bad[y::2, x::2]
        part = np.s_[: is_sound.shape[0], : is_sound.shape[1]]
        means[part] += np.where(is_sound, plane[y::2, x::2], 0).astype(means.dtype) / 4
        counts[part] += is_sound
    means /= np.maximum(counts, 1) / np.float32(4)
    return means, counts == 0
