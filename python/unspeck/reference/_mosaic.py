"""What `mosaic` means, and the planes of one colour."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from unspeck.reference._arguments import Array


def pattern_of(mosaic: Any) -> Array | None:
    """The smallest cell that repeats, if the mosaic names more than one colour."""
    if isinstance(mosaic, str):
        mosaic = np.reshape([*map(ord, mosaic.upper())], (math.isqrt(len(mosaic)), -1))
    if not np.ndim(mosaic):
        return None
    pattern = np.asarray(mosaic)
    high, wide = (
        next(step for step in range(1, side + 1) if (np.roll(pattern, step, axis) == pattern).all())
        for axis, side in enumerate(pattern.shape)
    )
    return pattern[:high, :wide] if high * wide > 1 else None


def period_of(mosaic: Any) -> tuple[int, ...]:
    pattern = pattern_of(mosaic)
    if pattern is not None:
        return pattern.shape
    return (1, 1) if mosaic is None or isinstance(mosaic, str) or np.ndim(mosaic) else (mosaic, mosaic)


def irregular(mosaic: Any) -> Array | None:
    """The pattern, unless each of its places makes a plane."""
    pattern = pattern_of(mosaic)
    return (
        None
        if pattern is None or pattern.shape == (2, 2) or np.unique(pattern).size == pattern.size
        else pattern
    )


def planes(mosaic: Any, *arrays: Array) -> Iterator[list[Array]]:
    """Each plane, which may be empty, of arrays of frames. What is written to it reaches the arrays."""
    pattern, (high, wide) = irregular(mosaic), period_of(mosaic)
    if pattern is None:
        for y, x in np.ndindex(high, wide):
            yield [array[..., y::high, x::wide, :] for array in arrays]
        return
    height, width = arrays[0].shape[-3:-1]
    for colour in dict.fromkeys(pattern.flat):
        rows, columns = _packed(pattern[:height, :width] == colour, height, width)
        is_own = (rows < height) & (columns < width)
        # Where the picture ends within a period, the period before stands in.
        rows, columns = rows - high * (rows >= height), columns - wide * (columns >= width)
        parts = [array[..., rows, columns, :] for array in arrays]
        yield parts
        for array, part in zip(arrays, parts, strict=True):
            array[..., rows[is_own], columns[is_own], :] = part[..., is_own, :]


def _packed(is_colour: Array, height: int, width: int) -> Array:
    """Rows and columns. A cell's samples are dealt into the grid that is most like it in shape."""
    places, (high, wide) = np.argwhere(is_colour).tolist(), is_colour.shape
    if not places:
        return np.zeros((2, 0, 0), int)
    count = len(places)
    lengths = [length for length in range(count, 0, -1) if count % length == 0]
    length = min(lengths, key=lambda n: max(count * wide / (n * n * high), n * n * high / (count * wide)))
    cell = np.array(
        [sorted(places[at : at + length], key=lambda yx: yx[1]) for at in range(0, count, length)]
    )
    cells = [
        [np.moveaxis(np.add(cell, (y, x)), -1, 0) for x in range(0, width, wide)]
        for y in range(0, height, high)
    ]
    return np.block(cells)
