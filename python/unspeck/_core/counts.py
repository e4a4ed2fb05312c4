"""Tells counts from other samples by their values, since counts are often stored as floats."""

from typing import NamedTuple

import numpy as np

from unspeck._core.scale import Array

# The samples that are looked at in one go.
_BAND = 2**18


class Counts(NamedTuple):
    """In place of `threshold=None` for a tile: which of its frames hold counts, outside the tile too."""

    frames: Array


def holds_counts(frames: Array) -> Array:
    """For each frame of rows, columns and channels, whether all its known samples are whole numbers."""
    is_whole = np.full(frames.shape[:-3], frames.dtype.kind != "b")
    if frames.dtype.kind != "f" or not frames.size:
        return is_whole
    if frames.shape[-3] == 1:
        frames = frames.swapaxes(-3, -2)
    top, rows, most = 0, 1, max(_BAND * frames.shape[-3] // frames.size, 1)
    # One row settles nearly every frame that has fractions.
    while top < frames.shape[-3] and is_whole.any():
        is_whole &= ~fractions(frames[..., top : top + rows, :, :]).any((-3, -2, -1))
        top, rows = top + rows, most
    return is_whole


def fractions(samples: Array) -> Array:
    """Where floats, which may be masked, are known and not whole."""
    values = np.asarray(samples)
    with np.errstate(invalid="ignore"):
        is_fraction: Array = np.floor(values) < values
    return is_fraction & ~np.ma.getmask(samples) if np.ma.is_masked(samples) else is_fraction
