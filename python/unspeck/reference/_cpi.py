"""Corrupted pixel identification."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unspeck.reference._arguments import Array, limits
from unspeck.reference._frames import Frame, difference, run

__all__ = ["cpi_estimate", "cpi_median"]


def _flags(block: Array, spread: float, min_block: int, bias: float) -> Array:
    axis = 1 if block.shape[1] >= block.shape[0] else 0
    half, heights = block.shape[axis] // 2, difference(block, np.array([block.min()]))
    if heights.max() > spread and half >= min_block:
        return np.concatenate(
            [_flags(part, spread, min_block, bias) for part in np.split(block, [half], axis)], axis
        )
    above: Array = heights > heights.mean()
    return ~above if above.sum() >= block.size / 2 + bias else above


def _flagged_windows(
    frame: Frame, size: Any, spread: float | None, min_block: int, polarity: str, bias: float | None
) -> Array:
    bias = (6 if polarity == "bright" else -6) if bias is None else bias
    flags = [
        _flags(plane, frame.scaled(spread, 32), min_block, bias) for plane in np.moveaxis(frame.values, -1, 0)
    ]
    return replace(frame, values=np.stack(flags, -1), cval=0).windows(size)


def cpi_median(
    image: ArrayLike,
    size: Any = 5,
    *,
    spread: float | None = None,
    min_block: int = 5,
    polarity: str = "bright",
    bias: float | None = None,
    sound_only: bool = False,
    **shared: Any,
) -> Any:
    def step(frame: Frame) -> tuple[Array, Array]:
        windows, flags = frame.windows(size), _flagged_windows(frame, size, spread, min_block, polarity, bias)
        skipped = flags & ~flags.all(0) & sound_only
        ordered = np.take_along_axis(windows, np.lexsort((windows, skipped), 0), 0)
        medians = np.take_along_axis(ordered, (~skipped).sum(0)[None] // 2, 0)[0]
        return np.where(flags[0], medians, windows[0]), flags[0]

    return run(step, image, **shared)


def cpi_estimate(
    image: ArrayLike,
    size: Any = 5,
    *,
    spread: float | None = None,
    min_block: int = 5,
    polarity: str = "bright",
    bias: float | None = None,
    remove: str = "all",
    **shared: Any,
) -> Any:
    def step(frame: Frame) -> tuple[Array, Array]:
        windows = frame.windows(size).astype(float)
        flags = _flagged_windows(frame, size, spread, min_block, polarity, bias)
        count, flagged, total, centre = len(windows), flags.sum(0), windows.sum(0), windows[0]
        estimate = (total - flagged * centre) / np.maximum(count - flagged, 1)
        if remove == "centre":
            estimate = (total - centre + estimate) / count
        low, high = limits(frame.given.dtype)
        if frame.given.dtype.kind == "f":
            low, high = frame.given.min(), frame.given.max()
            low, high = (0, 1) if low >= 0 and high <= 1 else (low, high)
        estimate = np.where(flagged == count, np.median(windows, 0), estimate.clip(float(low), float(high)))
        return np.where(flags[0], estimate, centre), flags[0]

    return run(step, image, averages=True, **shared)
