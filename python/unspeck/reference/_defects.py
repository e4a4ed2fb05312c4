"""Maps of the pixels that fail in frame after frame."""

from typing import Any

import numpy as np

from unspeck.reference._arguments import Array, ChannelAxis, channel_axis_of
from unspeck.reference._frames import as_frames, holds_counts
from unspeck.reference._median import median
from unspeck.reference._mosaic import planes as planes_of

__all__ = ["defect_map"]


def _middles(residuals: Array) -> Array:
    present = np.sort(residuals[~np.isnan(residuals)])
    is_absent = 2 * len(present) < len(residuals)
    return (
        np.full(2, np.nan, residuals.dtype)
        if is_absent
        else present[[(len(present) - 1) // 2, len(present) // 2]]
    )


def defect_map(
    frames: Any,
    *,
    threshold: float | None = None,
    mosaic: Any = None,
    channel_axis: ChannelAxis = "auto",
    threads: int | None = None,
) -> Array:
    frames = np.ma.asarray(frames)
    axis = channel_axis_of(frames.shape, channel_axis)
    stack = as_frames(frames.astype(np.promote_types(frames.dtype, np.float32)).filled(np.nan), axis)
    stack = stack.reshape(-1, *stack.shape[-3:])
    is_count = holds_counts(as_frames(frames, axis)).all()
    defects = np.zeros(stack.shape[1:3], bool)
    for planes, found in planes_of(mosaic, stack, defects[..., None]):
        if not planes.size:
            continue
        lower, upper = np.apply_along_axis(_middles, 0, planes - median(planes, 5, channel_axis=-1))
        wide, narrow = (median(abs(lower + upper) / 2, size, channel_axis=-1) for size in (15, 5))
        default = np.maximum(5 / 0.6745 * np.maximum(wide, 0.8 * narrow), 2.5 if is_count else 0)
        is_off = np.maximum(lower, -upper) > (default if threshold is None else threshold)
        changes, steps = np.fmax.reduce(planes) - np.fmin.reduce(planes), abs(np.diff(planes, axis=0))
        choices = median(changes, 5, channel_axis=-1) / np.float64(min(steps[steps > 0], default=np.inf))
        is_stuck = (changes == 0) & (choices > 1e7 ** (1 / max(len(planes) - 1, 1)))
        found[..., 0] = (is_off | is_stuck | np.isnan(lower)).any(-1)
    return defects if frames.ndim - (axis is not None) > 1 else defects[0]
