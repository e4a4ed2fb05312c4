"""What lies around each sample of a plane. NaN is skipped."""

import functools
from collections.abc import Iterator

import numpy as np

from unspeck._core.scale import Array

NARROW, WIDE = 5, 15
# One of each pair of opposite neighbours; the first two share a side with the sample.
DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))


def shifted(plane: Array, steps: list[tuple[int, int]]) -> Iterator[Array]:
    """The neighbour of each sample at each of `steps`, which is NaN beyond the border."""
    far, (height, width) = int(np.abs(steps).max()), plane.shape
    wide = np.pad(plane, far, constant_values=np.nan)
    return (wide[far + y : far + y + height, far + x : far + x + width] for y, x in steps)


def highest(plane: Array, size: int) -> Array:
    for y, x in DIRECTIONS[:2]:
        steps = [(y * step, x * step) for step in range(-(size // 2), size // 2 + 1)]
        plane = functools.reduce(np.fmax, shifted(plane, steps))
    return plane


def wide_mean(plane: Array) -> Array:
    """Of a plane without NaN, mirrored at its border."""
    sums = np.pad(plane, WIDE // 2, "reflect")
    for length in plane.shape:
        sums = functools.reduce(np.add, (sums[start : start + length] for start in range(WIDE))).T
    mean: Array = sums / WIDE**2
    return mean
