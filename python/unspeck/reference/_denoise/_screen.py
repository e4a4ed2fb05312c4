"""Ranks every pixel as a suspect: by its distance from a smooth picture, over the roughness around it."""

from typing import Any, NamedTuple

import numpy as np

from unspeck.reference._arguments import Array
from unspeck.reference._denoise._sheet import Sheet
from unspeck.reference._denoise._stencil import ACROSS, shifted


def log2(values: Any) -> Array:
    """Exact at powers of two, and straight between them."""
    fraction, exponent = np.frexp(values)
    result: Array = (exponent - 2).astype(fraction.dtype) + 2 * fraction
    return result


def exp2(values: Array) -> Array:
    """The inverse of `log2`."""
    whole = np.floor(values)
    result: Array = (1 + values - whole) * 2**whole
    return result


def squash(values: Array) -> Array:
    result: Array = np.copysign(log2(abs(values) + 1), values)
    return result


class Screen(NamedTuple):
    """`height` and `roughness` have a plane for brightness and, in colour, one for hue."""

    median: Array
    smooth: Array
    height: Array
    roughness: Array
    score: Array


def screen_of(sheet: Sheet, belief: Array) -> Screen:
    down, down_7 = sheet.stencil.down_3, sheet.stencil.down_7
    median = np.sort([shifted(belief, y * down + x * ACROSS) for y in (-1, 0, 1) for x in (-1, 0, 1)], 0)[4]
    smooth = (_both(median, ACROSS) + _both(median, down)) / 4
    roughness = _seven(_seven(abs(_sizes(belief - smooth)), down_7), ACROSS) * (1 / 49)
    height = _sizes(sheet.seen - smooth)
    return Screen(median, smooth, height, roughness, (abs(height) - roughness).max(0))


def _both(planes: Array, step: Array) -> Array:
    result: Array = shifted(planes, step) + shifted(planes, -step)
    return result


def _seven(planes: Array, step: Array) -> Array:
    return sum((_both(planes, far * step) for far in (1, 2, 3)), planes)


def _sizes(errors: Array) -> Array:
    share = 1 / len(errors)
    mean = errors.sum(0) * share
    brightness = np.copysign(log2(abs(errors).sum(0) * share + 1), mean)
    return np.array([brightness, log2(abs(errors - mean).sum(0) * share + 1)][: 1 + (len(errors) > 1)])
