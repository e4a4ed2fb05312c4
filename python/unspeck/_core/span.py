"""The scale of a frame's values, from which default thresholds follow."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unspeck._core.registry import Measure, Request
from unspeck._core.scale import Array, Scale

_PATCHES = 1024
_WIDEST_PATCH = 7


def levels(frame: Array) -> Scale:
    """Black and white of a frame of rows, columns and channels."""
    if frame.dtype == np.uint8:
        return Scale(0, 255)
    if frame.dtype.kind == "b" or (frame.dtype.kind == "f" and frame.min() >= 0 and frame.max() <= 1):
        return Scale(0, 1)
    return robust_levels(patches(frame))


def span(frame: Array) -> float:
    return levels(frame).span


def span_for(argument: str) -> Callable[[Request], Measure | None]:
    """The measure of a filter that scales the default of `argument` to the frame's span."""

    def measure(request: Request) -> Measure | None:
        is_scaled = request[argument] is None and request["data_range"] is None
        return (
            Measure("data_range", span) if is_scaled and request.dtype not in (np.uint8, np.bool_) else None
        )

    return measure


def levels_spanning(frame: Array, data_range: float | None) -> Scale:
    """As `levels`, but `data_range` apart if that is given, and from 0 if the frame fits there."""
    black, white = levels(frame)
    if data_range is None:
        return Scale(black, white)
    black = 0 if 0 <= black < data_range else black
    return Scale(black, black + data_range)


def patches(frame: Array) -> Array:
    """Small patches spread evenly over a frame, as floats: channel, patch, row, column."""
    height, width, channels = frame.shape
    down = min(height, max(int(_PATCHES**0.5), _PATCHES // width))
    high, tops = _spread(height, down)
    wide, lefts = _spread(width, min(width, _PATCHES // down))
    taken: Array = sliding_window_view(frame, (high, wide, channels))[tops[:, None], lefts, 0]
    return np.moveaxis(taken, -1, 0).astype(np.float64, order="C").reshape(channels, -1, high, wide)


def _spread(length: int, count: int) -> tuple[int, Array]:
    """The side of `count` patches along an axis, and where each begins."""
    side = min(length, max(3, min(_WIDEST_PATCH, length // 8 | 1)))
    return side, np.linspace(0, length - side, count).round().astype(np.intp)


def robust_levels(samples: Array) -> Scale:
    """From the darkest to the brightest hundredth of the patches' medians, which impulses do not reach."""
    samples = samples.reshape(-1, samples[0, 0].size)
    medians = np.partition(samples, samples.shape[1] // 2)[:, samples.shape[1] // 2]
    medians = np.sort(medians[np.abs(medians) < 1e300])
    if not medians.size:
        return Scale(0, 1)
    low, high = float(medians[medians.size // 100]), float(medians[-1 - medians.size // 100])
    # A flat frame has no span of its own, so its level stands in.
    return Scale(low, high) if high > low else Scale(min(low, 0), max(high, 0) if high else 1)


def noise_sigma(frame: Array) -> float:
    """The spread of Gaussian noise, from the median second difference (after Immerkaer, 1996)."""
    differences, gain = patches(frame), 1.0
    with np.errstate(invalid="ignore", over="ignore"):
        for axis in (2, 3):
            if differences.shape[axis] >= 3:
                differences, gain = np.diff(differences, 2, axis), gain * 6**0.5
        return float(np.median(np.abs(differences))) / (0.6745 * gain) if gain > 1 else 0.0
