"""Axes, borders, iterations and rounding, so that each twin is only its definition."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unspeck.reference._arguments import Array, ChannelAxis, channel_axis_of, levels, limits

_NUMPY_MODES = {"mirror": "reflect", "reflect": "symmetric", "nearest": "edge", "wrap": "wrap"}

Offset = tuple[int, int]


def extended(array: Array, reach: Sequence[int], mode: str, cval: float) -> Array:
    """`array` with a border of `reach` around its first axes."""
    for axis, far in enumerate(reach):
        widths = [(far, far) if index == axis else (0, 0) for index in range(array.ndim)]
        if mode == "constant":
            array = np.pad(array, widths, constant_values=np.array(cval, array.dtype))
        else:
            pad: Any = np.pad
            array = array.take(pad(np.arange(array.shape[axis]), far, _NUMPY_MODES[mode]), axis)
    return array


def members(ry: int, rx: int) -> list[Offset]:
    """A window's offsets in the order that settles ties."""
    offsets = itertools.product(range(-ry, ry + 1), range(-rx, rx + 1))
    return sorted(offsets, key=lambda at: (at[0] ** 2 + at[1] ** 2, -at[1], -at[0]))


@dataclass(frozen=True)
class Frame:
    """Rows, columns and channels: as they stand in this iteration, and as they were given."""

    values: Array
    given: Array
    iteration: int
    is_signal: bool
    mode: str
    cval: float
    data_range: float | None

    def reach(self, size: Any) -> Offset:
        rows, columns = np.broadcast_to(size, 2)
        return 0 if self.is_signal else int(rows) // 2, int(columns) // 2

    def extended(self, reach: Sequence[int]) -> Array:
        return extended(self.values, reach, self.mode, self.given.dtype.type(self.cval))

    def windows(self, size: Any) -> Array:
        """Member, row, column, channel; the first member is the centre."""
        (ry, rx), (height, width) = self.reach(size), self.values.shape[:2]
        plane = self.extended((ry, rx))
        return np.stack([plane[ry + y :, rx + x :][:height, :width] for y, x in members(ry, rx)])

    def holding(self, values: Array) -> "Frame":
        return replace(self, values=values)

    def scaled(self, value: float | None, default: float) -> float:
        """`value`, or else an 8-bit default in the frame's units."""
        black, white = levels(self.given)
        return default * (self.data_range or white - black) / 255 if value is None else value


def run(
    step: Callable[[Frame], Any],
    image: ArrayLike,
    *,
    averages: bool = False,
    iterations: int = 1,
    data_range: float | None = None,
    return_mask: bool = False,
    channel_axis: ChannelAxis = "auto",
    mode: str = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Any:
    """Gives each frame to `step`, which returns its new values, or those and its flags."""
    image = np.asarray(image)
    axis = channel_axis_of(image.shape, channel_axis)
    result, mask = np.empty(image.shape, image.dtype), np.zeros(image.shape, bool)
    is_signal = image.ndim - (axis is not None) == 1
    frames, results, masks = (as_frames(array, axis) for array in (image, result, mask))
    for index in np.ndindex(frames.shape[:-3] if image.size else (0,)):
        values = frames[index]
        for iteration in range(1, iterations + 1):
            if averages and iterations > 1:
                values = between_passes(values, image.dtype)
            values = step(Frame(values, frames[index], iteration, is_signal, mode, cval, data_range))
            if isinstance(values, tuple):
                values, flags = values
                masks[index] |= flags
            if not averages:
                values = rounded(values, image.dtype)
        results[index] = rounded(values, image.dtype)
    return delivered(result, mask, out, return_mask)


def delivered(result: Array, mask: Array | None, out: Array | None, return_mask: bool) -> Any:
    if out is not None:
        out[...] = result
        result = out
    return (result, mask) if return_mask else result


def as_frames(array: Array, axis: int | None) -> Array:
    array = array[..., None] if axis is None else np.moveaxis(array, axis, -1)
    return array[None] if array.ndim < 3 else array


def holds_counts(frames: Array) -> Array:
    """Whether all that is known of each frame is whole numbers. It keeps their axes."""
    known = np.ma.masked_invalid(frames).filled(0)
    return np.asarray(
        (known == np.trunc(known)).all((-3, -2, -1), keepdims=True)
        if known.dtype.kind == "f"
        else known.dtype != bool
    )


def between_passes(values: Array, dtype: np.dtype[Any]) -> Array:
    """Means wait for the next pass in the narrowest float that holds every value of the dtype."""
    return values.astype(np.promote_types(dtype, np.float32))


def rounded(values: Array, dtype: np.dtype[Any]) -> Array:
    if values.dtype.kind == "f" and dtype.kind != "f":
        values = np.rint(values).clip(*limits(dtype))
    return values.astype(dtype)


def difference(a: Array, b: Array) -> Array:
    """`a - b` in floats, taken before 64-bit integers can lose their low bits."""
    exact = object if a.dtype.kind != "f" and a.itemsize == 8 else float
    result: Array = (a.astype(exact) - b.astype(exact)).astype(float)
    return result


def distance(a: Array, b: Array, norm: float = 2) -> Array:
    result: Array = np.linalg.norm(difference(a, b), norm, axis=-1)
    return result
