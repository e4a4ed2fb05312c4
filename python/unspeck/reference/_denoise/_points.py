"""The stars of a colour mosaic, which unlike hot pixels light the pixels of other colours beside them."""

import numpy as np

from unspeck.reference._arguments import Array
from unspeck.reference._denoise._stencil import PICTURE, RING

# A neighbour is lit if it stands over all of its ground by this share of what was taken from the pixel.
_LIT = 0.08
_LEAST_DISTANCE = 4


def points(seen: Array, is_marked: Array, new: Array, period: tuple[int, ...]) -> Array:
    """The samples that were lowered though three of their four neighbours are lit."""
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
        grounds = [
            np.max([moved(step + spacing * way) for way in PICTURE.disc[:RING]], 0) for step in PICTURE.cross
        ]
        is_lit = np.array([moved(step) for step in PICTURE.cross]) - grounds > _LIT * (known - new)
    result: Array = (new < seen) & (is_lit.sum(0) >= 3)
    return result
