"""Which pixels of a file a filter changed."""

import math
from dataclasses import replace
from operator import attrgetter

import numpy as np

from unspeck._core.scale import Array
from unspeck.cli._blocks import origin, watched
from unspeck.cli._glimpse import Glimpse, glimpse
from unspeck.io._picture import Picture
from unspeck.io._tiff._native import Native

_DEFLATE = Native(compression=8)


def changed_pixels(before: Array, after: Array, channel_axis: int | None) -> Array:
    """True where any channel differs. NaN that stays NaN is no change."""
    changed: Array = before != after
    if before.dtype.kind == "f":
        changed &= ~(np.isnan(before) & np.isnan(after))
    if channel_axis is None:
        return changed
    # Far quicker than any() along a short last axis.
    pixels = changed[..., 0]
    for channel in range(1, changed.shape[-1]):
        pixels = pixels | changed[..., channel]
    return pixels


def mask_picture(mask: Array, axes: str) -> Picture:
    """A boolean array as a black-and-white picture that any viewer shows."""
    return Picture(mask * np.uint8(255), axes, "grey", native=_DEFLATE)


class Changes:
    """A tally over the pictures of one file. A streamed picture is counted while it is written.

    If it `looks`, it keeps a `glimpse` of the largest changes.
    """

    def __init__(self, *, looks: bool) -> None:
        self.pixels = 0
        self.glimpse: Glimpse | None = None
        self._looks = looks
        self._pairs: list[tuple[Picture, Array, Array]] = []
        self._counts: dict[object, int] = {}
        self._is_measure = False

    def watch(self, picture: Picture, before: Array, after: Array) -> Array:
        """Return `after`, which must be used in its place for the count to be made."""
        number, channel_axis = len(self._pairs), picture.channel_axis
        self.pixels += math.prod(before.shape[:channel_axis])
        self._pairs.append((picture, before, after))

        def tally(place: tuple[int, ...] | None, new: Array, old: Array) -> None:
            changed = changed_pixels(old, new, channel_axis)
            self._counts[number, place] = int(np.count_nonzero(changed))
            if self._looks:
                seen = glimpse(old, new, changed, picture, origin(after, place)[: changed.ndim])
                self.glimpse = max(filter(None, [self.glimpse, seen]), key=attrgetter("weight"), default=None)

        if after.shape != before.shape or after.dtype.type != before.dtype.type:
            self._is_measure = True
            return after
        return watched(after, tally, before)

    def count(self) -> int | None:
        """None if the result is a measure of the image and not a version of it."""
        return None if self._is_measure else sum(self._counts.values())

    def masks(self) -> list[Picture]:
        if self._is_measure:
            raise ValueError("the result is a measure, so it has no mask of changes")
        masks = []
        for picture, before, after in self._pairs:
            mask = changed_pixels(before, after, picture.channel_axis)
            # EXIF holds the orientation, without which a viewer would not lay the mask over its image.
            bare = mask_picture(mask, picture.image_axes[: mask.ndim])
            masks.append(replace(bare, exif=picture.exif, animation=picture.animation))
        return masks
