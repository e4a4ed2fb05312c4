"""The stars and the edges of a colour mosaic, which look like faults in the plane of one colour."""

import numpy as np

from unspeck.reference._arguments import Array
from unspeck.reference._denoise._stencil import PICTURE, RING

# A neighbour is lit if it tops its ground by more than that varies, and by this share of what was taken.
_LIT = 0.08
_LEAST_DISTANCE = 4
# A fault lies beyond its twelve nearest fellows by this share of what was taken from it.
_BEYOND = 0.25


def edges(seen: Array, is_marked: Array, new: Array, colours: Array) -> Array:
    """The samples that were changed though they are much like one of the nearest results of their colour."""
    result, far = np.zeros(seen.shape, bool), 2 * max(colours.shape)
    steps = sorted(np.ndindex(2 * far + 1, 2 * far + 1), key=lambda s: (s[0] - far) ** 2 + (s[1] - far) ** 2)
    for y, x, c in np.argwhere((new != seen) & ~is_marked & np.isfinite(seen)):
        around = [(y + down - far, x + across - far) for down, across in steps[1:]]
        own = colours[y % len(colours), x % colours.shape[1]]
        fellows = [(v, u) for v, u in around if colours[v % len(colours), u % colours.shape[1]] == own][:12]
        values = [float(new[v, u, c]) for v, u in fellows if 0 <= v < len(new) and 0 <= u < new.shape[1]]
        taken = float(seen[y, x, c]) - float(new[y, x, c])
        result[y, x, c] = any((float(seen[y, x, c]) - value) / taken <= _BEYOND for value in values)
    return result


def points(seen: Array, is_marked: Array, new: Array, period: tuple[int, ...]) -> Array:
    """The samples that were lowered though three of their eight neighbours are lit."""
    spacing = np.array([side * -(-_LEAST_DISTANCE // side) for side in period])
    if min(seen.shape[:2]) <= 2 * spacing.max() + 2:
        return np.zeros(seen.shape, bool)
    known = np.where(is_marked, np.nan, seen.astype(float))

    def moved(step: Array) -> Array:
        """Beyond the edge, a sample of the same colour stands in."""
        lines = [np.arange(side) + far for side, far in zip(seen.shape, step, strict=False)]
        inside = (
            at + 2 * far * (1 * (at < 0) - (at >= len(at))) for at, far in zip(lines, spacing, strict=True)
        )
        return known[np.ix_(*inside)]

    with np.errstate(invalid="ignore"):
        ring = PICTURE.disc[:RING]
        grounds = np.sort([[moved(step + spacing * way) for step in ring] for way in ring], 0)
        heights = np.array([moved(step) for step in ring]) - grounds[-2]
        is_lit = (heights > _LIT * (known - new)) & (heights > grounds[-2] - grounds[1])
    result: Array = (new < seen) & (is_lit.sum(0) >= 3)
    return result
