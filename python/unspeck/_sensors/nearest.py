"""Fills samples of an irregular mosaic, each from a plane fitted to the nearest sound ones of its colour."""

import numpy as np

from unspeck._core.mosaic import nearest_of_colour
from unspeck._core.scale import Array

# A neighbour's weight falls with this power of its distance.
_FALL = 4
# Holds the slopes down where the sound neighbours lie on one line.
_RIDGE = 1e-3
_AT_ONCE = 1 << 14


def fill_from_nearest(plane: Array, bad: Array, colours: tuple[tuple[int, ...], ...]) -> None:
    """Works in place on one channel of a frame. `bad` is left true where no neighbour is sound."""
    table, places, filled = nearest_of_colour(colours), np.flatnonzero(bad), []
    for first in range(0, places.size, _AT_ONCE):
        ys, xs = np.divmod(places[first : first + _AT_ONCE], bad.shape[1])
        offsets = table[ys % table.shape[0], xs % table.shape[1]]
        rows, columns = ys[:, None] + offsets[..., 0], xs[:, None] + offsets[..., 1]
        at = rows.clip(0, bad.shape[0] - 1), columns.clip(0, bad.shape[1] - 1)
        is_sound = (at[0] == rows) & (at[1] == columns) & ~bad[at]
        has_any = is_sound.any(1)
        filled.append((ys[has_any], xs[has_any]))
        plane[filled[-1]] = _fitted(plane[at][has_any], is_sound[has_any], offsets[has_any])
    for done in filled:
        bad[done] = False


def _fitted(samples: Array, is_sound: Array, offsets: Array) -> Array:
    """For each row of neighbours, the height of their plane at the centre, within their range."""
    weights = is_sound / (offsets**2).sum(-1) ** (_FALL / 2)
    weights /= weights.sum(1, keepdims=True)
    centroid = np.einsum("nk,nki->ni", weights, offsets)
    arms = offsets - centroid[:, None]
    moments = (weights[..., None] * arms).swapaxes(1, 2) @ arms + _RIDGE * np.eye(2)
    shares = weights * (1 - (arms @ np.linalg.solve(moments, centroid[..., None]))[..., 0])

    samples = np.where(is_sound, samples, np.take_along_axis(samples, is_sound.argmax(1)[:, None], 1))
    low, high = samples.min(1), samples.max(1)
    if samples.dtype.kind == "f":
        # By sixteenths, so that the sum stays finite next to the largest floats.
        with np.errstate(over="ignore"):
            fitted: Array = (16 * (shares * (samples.astype(float) / 16)).sum(1)).clip(low, high)
        return fitted
    # Floats would lose the last digits of large 64-bit integers, but not those of their differences.
    heights = samples.astype(np.uint64) - low.astype(np.uint64)[:, None]
    height = np.rint((shares * heights).sum(1)).clip(0, np.nextafter(2.0**64, 0)).astype(np.uint64)
    exact: Array = np.minimum(height, heights.max(1)) + low.astype(np.uint64)
    return exact.astype(samples.dtype)
