"""Colour maps: palettes, whose indices mean nothing, and LUTs, which only show measured values."""

import functools

import numpy as np

from unspeck._core.scale import Array
from unspeck.io._tiff import _codes
from unspeck.io._tiff._pages import Page
from unspeck.io._tiff._tags import Tag, find

# A smooth LUT has many colours, most of them this near the one before, as a share of its brightest.
_FEWEST_SHADES, _LARGEST_STEP = 64, 1 / 32


def table(page: Page) -> Array:
    """The colours of a palette page, in 8 bits where their 16 only repeat or pad them."""
    return _colours(_map(page))


def is_grey_ramp(page: Page) -> bool:
    return page.form.photometric == _codes.PALETTE and _is_grey_ramp(_map(page))


def direction(tag: Tag) -> int:
    """1 if a colour map runs evenly from black to white, -1 if from white to black, and else 0."""
    if len(tag.value) % 3 or len(tag.value) < 6:
        return 0
    colours = _colours(tag)
    shares, even = colours / np.iinfo(colours.dtype).max, np.linspace(0, 1, len(colours))[:, None]
    return next((sign for sign in (1, -1) if np.abs(shares - even[::sign]).max() < 1 / 200), 0)


def is_lut(pages: list[Page], maker: str) -> bool:
    """Whether the samples of a stack of palette pages are values. `maker` is what describes the file."""
    if all(map(is_grey_ramp, pages)):
        return True
    is_measured, is_stack = maker not in ("plain", "shaped"), len(pages) > 1
    # ImageJ also saves single photographs in indexed colour.
    if is_measured and (is_stack or maker != "ImageJ"):
        return True
    return (is_measured or is_stack) and all(map(_is_smooth, set(map(_map, pages))))


def widened(tag: Tag) -> Tag:
    """The map of 2-bit or 4-bit samples, for the same spread over 8 bits."""
    return Tag.of(tag.code, tag.type, *np.repeat(tag.value, 3 * 256 // tag.length).tolist())


def _map(page: Page) -> Tag:
    tag = find(page.tags, _codes.COLOUR_MAP)
    if not tag or not tag.length or tag.length % 3:
        raise ValueError(f"page {page.number} lacks its colour map")
    return tag


@functools.lru_cache(16)
def _colours(tag: Tag) -> Array:
    colours = np.array(list(tag.value), np.uint16).reshape(3, -1).T
    for step in (1, 257, 256):
        if not (colours % step).any() and colours.max() // step < 256:
            return (colours // step).astype(np.uint8)
    return colours


@functools.lru_cache(16)
def _is_grey_ramp(tag: Tag) -> bool:
    colours = _colours(tag).astype(int)
    steps = np.diff(colours[:, 0])
    is_monotonic = (steps >= 0).all() or (steps <= 0).all()
    # A few greys, padded with black, are a palette.
    is_graded = np.count_nonzero(steps) >= min(_FEWEST_SHADES, len(steps))
    return bool((colours == colours[:, :1]).all() and is_monotonic and is_graded)


def _is_smooth(tag: Tag) -> bool:
    colours = _colours(tag).astype(int)
    steps = np.abs(np.diff(colours, axis=0)).max(axis=1)
    steps = steps[steps > 0]
    return len(steps) >= _FEWEST_SHADES and bool(np.quantile(steps, 0.9) <= _LARGEST_STEP * colours.max())
