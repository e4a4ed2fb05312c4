"""The place where a filter changed a file most, as crops for the review."""

from typing import NamedTuple

import numpy as np
from PIL import Image

from unspeck._core.job import channels_last
from unspeck._core.scale import Array
from unspeck.cli._sheet import CROP, levels, viewed
from unspeck.io._picture import Picture

_TILE = CROP // 3
_DARKER, _BRIGHTER = np.array([255, 150, 40]), np.array([76, 201, 240])


class Glimpse(NamedTuple):
    """`weight` is the sum of the changes in the middle, and `place` the frame, row and column of the largest.

    The `views` show before, after and the difference, whose full colour is `largest`.
    """

    weight: float
    place: tuple[int, ...]
    largest: float
    views: tuple[Image.Image, ...]


def glimpse(before: Array, after: Array, changed: Array, picture: Picture, origin: Array) -> Glimpse | None:
    """Of a block of the picture's image that begins at `origin`, and in which these pixels have `changed`."""
    old, new = (channels_last(pixels, picture.channel_axis) for pixels in (before, after))
    marks = np.atleast_2d(changed)
    found = [
        (*_heaviest(old[frame], new[frame], marks[frame]), frame)
        for frame in np.ndindex(marks.shape[:-2])
        if marks[frame].any()
    ]
    if not found:
        return None
    weight, spot, frame = max(found, key=lambda each: each[0])
    corner = np.clip(np.subtract(spot, CROP // 2), 0, np.maximum(np.subtract(marks.shape[-2:], CROP), 0))
    crop = (*frame, *(slice(start, start + CROP) for start in corner))
    steps = _steps(old[crop], new[crop])
    largest = float(abs(steps).max())
    # Small changes stay in sight beside a large one. A hole that was filled has no size, and is white.
    strength = np.where(steps, 0.25 + 0.75 * np.sqrt(abs(steps) / (largest or 1)), 0)
    colours = strength[..., None] * np.where(steps[..., None] < 0, _DARKER, _BRIGHTER)
    colours[marks[crop] & (steps == 0)] = 255
    black, white = levels(new[crop])
    black, white = (black, white) if white > black else levels(old[crop])
    views = [viewed(pixels[crop], black, white, picture) for pixels in (old, new)]
    views.append(viewed(colours.astype(np.uint8), 0, 255, Picture(colours, "YXS", "RGB", exif=picture.exif)))
    place = origin + (*frame, *spot)[-changed.ndim :]
    return Glimpse(weight, tuple(place.tolist()), largest, tuple(views))


def _heaviest(old: Array, new: Array, marks: Array) -> tuple[float, tuple[int, int]]:
    """The greatest sum of changes in a tile of a frame, and the place of the largest among them."""
    best = -1.0, (0, 0)
    for top in range(0, len(marks), 16 * _TILE):  # A band at a time, since every pixel may have changed.
        y, x = np.nonzero(marks[top : top + 16 * _TILE])
        if len(y):
            sizes = abs(_steps(old[top + y, x], new[top + y, x]))
            tiles = x // _TILE * 16 + y // _TILE
            tile = tiles[np.bincount(tiles, sizes)[tiles].argmax()]
            at = np.where(tiles == tile, sizes, -1).argmax()
            best = max(best, (float(sizes[tiles == tile].sum()), (top + int(y[at]), int(x[at]))))
    return best


def _steps(old: Array, new: Array) -> Array:
    """For each pixel, the change in the channel that changed most."""
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.nan_to_num(new.astype(np.float64) - old, posinf=0, neginf=0)
    return np.take_along_axis(steps, abs(steps).argmax(-1, keepdims=True), -1)[..., 0]
