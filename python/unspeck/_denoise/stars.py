"""Gives the benefit of the doubt to what a frame lost that is shaped like a star, until its neighbours tell."""

import numpy as np

from unspeck._core.scale import Array

# Where more than this share of a frame was lowered, shapes are chance.
_DENSE = 0.05
_SIGMAS = 6
# The least product of a star's shares in opposite neighbours, which hardly depends on where its centre lies.
_LEAST_SPILL = 0.005
# A star is the product of its row and its column, to this share of its height.
_UNEVEN = 0.15
_STEPS = np.arange(-2, 3)
_RING = np.maximum.outer(abs(_STEPS), abs(_STEPS)) == 2


def with_stars(seen: Array, cleaned: Array, gaps: Array | None) -> Array:
    """`cleaned`, or a copy with the stars of `seen` put back. All have rows, columns and channels."""
    lowered = np.flatnonzero(seen > cleaned)
    if not len(lowered) or len(lowered) > _DENSE * seen.size or min(seen.shape[:2]) < len(_STEPS):
        return cleaned
    y, x, c = np.unravel_index(lowered, seen.shape)
    last = np.subtract(seen.shape, 1)
    rows, columns = (last[axis] - abs(last[axis] - abs(at[:, None] + _STEPS)) for axis, at in enumerate((y, x)))
    patches = rows[:, :, None], columns[:, None], c[:, None, None]
    with np.errstate(all="ignore"):
        is_star = _is_star(seen[patches].astype(float))
    if gaps is not None:
        is_star &= ~gaps[patches].any((1, 2))
    if not is_star.any():
        return cleaned
    lenient, stars = cleaned.copy(), tuple(index[is_star] for index in patches)
    lenient[stars] = seen[stars]
    return lenient


def _is_star(patches: Array) -> Array:
    ring = np.sort(patches[:, _RING])
    ground, sigma = (ring[:, 7] + ring[:, 8]) / 2, (ring[:, 11] - ring[:, 4]) / 1.15
    height = patches[:, 2, 2] - ground
    shape = (patches[:, 1:4, 1:4] - ground[:, None, None]) / height[:, None, None]
    row, column = shape[:, 1], shape[:, :, 1]
    spill = np.minimum(row[:, 0].clip(0) * row[:, 2], column[:, 0].clip(0) * column[:, 2])
    uneven = abs(shape - column[:, :, None] * row[:, None]).max((1, 2))
    is_peak = (height > _SIGMAS * sigma) & (shape.max((1, 2)) <= 1)
    is_star: Array = is_peak & (spill > _LEAST_SPILL) & (uneven < _UNEVEN + 2 * sigma / height)
    return is_star
