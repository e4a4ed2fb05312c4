"""What the shared keywords and the defaults that follow a frame mean."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
ChannelAxis: TypeAlias = int | Literal["auto"] | None


def channel_axis_of(shape: tuple[int, ...], channel_axis: ChannelAxis) -> int | None:
    if channel_axis == "auto":
        return len(shape) - 1 if len(shape) >= 3 and shape[-1] <= 4 else None
    return None if channel_axis is None else channel_axis % len(shape)


def limits(dtype: np.dtype[Any]) -> tuple[float, float]:
    if dtype.kind == "f":
        return float(np.finfo(dtype).min), float(np.finfo(dtype).max)
    return (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)


def patches(frame: Array) -> Array:
    """Up to 1024 small patches, evenly spread: row of patches, column of them, channel, row, column."""
    height, width, _ = frame.shape
    sides = [min(length, max(3, min(7, length // 8 | 1))) for length in (height, width)]
    every = np.lib.stride_tricks.sliding_window_view(frame, sides, (0, 1))
    down = min(height, max(32, 1024 // width))
    counts = down, min(width, 1024 // down)
    starts = (np.linspace(0, every.shape[axis] - 1, counts[axis]).round().astype(int) for axis in (0, 1))
    return np.asarray(every[np.ix_(*starts)], float)


def levels(frame: Array) -> tuple[float, float]:
    """Black and white: the dtype's, or else the darkest and brightest hundredth of the patches' medians."""
    if frame.dtype == np.uint8:
        return 0, 255
    if frame.dtype.kind in "bf" and frame.min() >= 0 and frame.max() <= 1:
        return 0, 1
    samples = patches(frame)
    samples = np.sort(samples.reshape(-1, samples[0, 0, 0].size))
    medians = sorted(float(m) for m in samples[:, samples.shape[1] // 2] if abs(m) < 1e300) or [0]
    low, high = medians[len(medians) // 100], medians[-1 - len(medians) // 100]
    return (low, high) if high > low else (min(low, 0), max(high, 0) if high else 1)
