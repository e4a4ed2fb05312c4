"""Puts back what a frame lost that is shaped like a star, until its neighbours have had their say."""

import numpy as np

from unspeck._core.scale import Array

# Where more than this share of a frame was lowered, shapes are chance.
_DENSE = 0.05
# A star is so many deviations high, and two opposite neighbours together so many.
_SIGMAS, _LIT = 6, 3
# The least product of a star's shares in opposite neighbours, which hardly depends on where its centre lies.
_LEAST_SPILL = 0.005
# A star is the product of its row and its column, to this share of its height.
_UNEVEN = 0.15
# The share of its height from which a pixel must spill over.
_BRIGHT = 0.3
_STEPS = np.arange(-2, 3)
_RING = np.maximum.outer(abs(_STEPS), abs(_STEPS)) == 2


def with_stars(seen: Array, cleaned: Array, gaps: Array | None) -> Array:
    """`cleaned`, or a copy with the stars of `seen` put back. All have rows, columns and channels."""
    lowered = np.flatnonzero(seen > cleaned if gaps is None else (seen > cleaned) & ~gaps)
    if not len(lowered) or len(lowered) > _DENSE * seen.size or min(seen.shape[:2]) < len(_STEPS):
        return cleaned
    y, x, c = np.unravel_index(lowered, seen.shape)
    if seen.shape[2] > 1:  # A star is in all channels.
        is_white = (seen[y, x, :3] > cleaned[y, x, :3]).all(1) & (c < 3)
        y, x, c = y[is_white], x[is_white], c[is_white]
    y, x, c = _lighting_both_ways(seen, cleaned, y, x, c)
    last = np.subtract(seen.shape, 1)
    # Beyond the picture, the opposite side stands in.
    rows, columns = (
        at[:, None] + np.where((at[:, None] + _STEPS) // side == 0, _STEPS, -_STEPS)
        for at, side in zip((y, x), seen.shape, strict=False)
    )
    patches = rows[:, :, None], columns[:, None], c[:, None, None]
    with np.errstate(all="ignore"):
        is_cut = np.stack(
            [(at[:, None] + _STEPS[1:-1]) % end == 0 for at, end in ((y, last[0]), (x, last[1]))]
        )
        is_star = _is_star(seen[patches].astype(float), is_cut)
    if gaps is not None:
        is_star &= ~gaps[patches].any((1, 2))
    if not is_star.any():
        return cleaned
    lenient, stars = cleaned.copy(), tuple(index[is_star] for index in patches)
    lenient[stars] = seen[stars]
    return lenient


def _lighting_both_ways(seen: Array, cleaned: Array, y: Array, x: Array, c: Array) -> tuple[Array, ...]:
    """A quick first test: down and across, the neighbours must top the ground by a part of what was taken."""
    with np.errstate(all="ignore"):
        for axis in (0, 1):
            line = (np.stack([y, x])[axis] + _STEPS[:, None]).clip(0, seen.shape[axis] - 1)
            far, near, top, next_near, next_far = (seen[y, line, c] if axis else seen[line, x, c]).astype(
                float
            )
            is_lit = near + next_near - 2 * np.minimum(far, next_far) > _LEAST_SPILL**0.5 * (
                top - cleaned[y, x, c]
            )
            y, x, c = y[is_lit], x[is_lit], c[is_lit]
    return y, x, c


def _is_star(patches: Array, is_cut: Array) -> Array:
    """`is_cut` tells which of the three middle rows, and columns, are the picture's first or last."""
    ring = np.sort(patches[:, _RING])
    ground, sigma = (ring[:, 7] + ring[:, 8]) / 2, (ring[:, 11] - ring[:, 2]) / 1.6
    height = patches[:, 2, 2] - ground
    shape = (patches - ground[:, None, None]) / height[:, None, None]
    core, noise = shape[:, 1:4, 1:4], (sigma / height)[:, None, None]
    sides = (shape[:, :3, 1:4], shape[:, 2:, 1:4]), (shape[:, 1:4, :3], shape[:, 1:4, 2:])
    spills = np.ones(core.shape, bool)
    for (before, after), cut in zip(sides, (is_cut[0][:, :, None], is_cut[1][:, None]), strict=True):
        is_lit = before + after > _LIT * noise
        spills &= is_lit & (cut | (before * after > _LEAST_SPILL * core**2))
    is_one = (abs(core - core[:, :, 1:2] * core[:, 1:2]) < _UNEVEN + 2 * noise).all((1, 2)) & spills[:, 1, 1]
    is_one &= (shape[:, [0, 4, 2, 2], [2, 2, 0, 4]] < 0.5).all(1)
    # Stars that touch make no such product, but unlike a cluster of hot pixels they have no hard edge.
    is_soft = (spills | (core < _BRIGHT)).all((1, 2))
    is_star: Array = (height > _SIGMAS * sigma) & (core.max((1, 2)) <= 1) & (is_one | is_soft)
    return is_star
