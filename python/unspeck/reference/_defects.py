"""Maps of the pixels that fail in frame after frame."""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unspeck.reference._arguments import Array, ChannelAxis, channel_axis_of
from unspeck.reference._defect_lines import bad_columns
from unspeck.reference._frames import as_frames, holds_counts
from unspeck.reference._median import median
from unspeck.reference._mosaic import planes as planes_of

__all__ = ["defect_map"]


def _middles(frames: Array) -> Array:
    def of(values: Array) -> Array:
        known = np.sort(values[~np.isnan(values)])
        return known[[(len(known) - 1) // 2, len(known) // 2]] if len(known) else values[[0, 0]]

    return np.apply_along_axis(of, 0, frames)


def _median(values: Array, size: int) -> Array:
    return np.asarray(median(values, size, channel_axis=None))


def _windows(plane: Array, size: int, **border: Any) -> Array:
    return sliding_window_view(np.pad(plane, size // 2, **border), (size, size))


def _highest(plane: Array, size: int) -> Array:
    return np.asarray(np.fmax.reduce(_windows(plane, size, constant_values=np.nan), (2, 3)))


def _mean(plane: Array) -> Array:
    return np.asarray(_windows(plane, 15, mode="reflect").sum(2).sum(2) / 225)


def _scatter(sizes: Array) -> Array:
    return np.asarray(np.maximum(_median(sizes, 15), 0.8 * _median(sizes, 5)))


def _rounding(values: Array) -> Array:
    return np.asarray(8 * np.finfo(values.dtype).eps * abs(values))


def _least(steps: Array) -> float:
    return float(min(abs(steps)[abs(steps) > 0], default=np.inf))


def _leaps(changes: Array, smooth: Array, threshold: float | None, grain: float) -> Array:
    """In one group: the changes of height that are large, sharp, and more than an edge nearby could make."""
    usual = np.nansum(abs(changes), 0) / (~np.isnan(changes)).sum(0).astype(changes.dtype)
    leaps = np.zeros(usual.shape, int)
    for change, level in zip(changes, smooth, strict=True):
        default = np.maximum(np.maximum(5 / 0.75 * _scatter(usual), 2.5 * grain), _rounding(level))
        near, far = _windows(change, 3, mode="reflect"), _windows(level, 5, mode="reflect")[..., ::2, ::2]
        spread = np.fmin(near[..., 1, ::2].sum(-1) / change, near[..., ::2, 1].sum(-1) / change)
        relief = np.fmax.reduce(far, (2, 3)) - np.fmin.reduce(far, (2, 3))
        is_large = abs(change) > (default if threshold is None else threshold)
        leaps += is_large & ~(spread > 0.5) & (abs(change) > 1.5 * relief)
    return leaps


def _flickers(leaps: Array, frames: int) -> Array:
    usual = np.where(leaps < 3 + 3 * _median(leaps, 15), leaps, 0)
    rates, flickers = np.maximum(_mean(usual), usual.mean()), np.zeros(leaps.shape, bool)
    for y, x in np.argwhere((leaps >= max(3, 0.02 * frames)) & (leaps > rates)):
        count, rate = leaps[y, x], rates[y, x]
        flickers[y, x] = count * np.log(rate) - rate - math.lgamma(count + 1) < math.log(1e-6)
    return flickers


def _threads(marks: Array) -> Array:
    """The connected sets of at least 20 pixels that span more than five rows and five columns."""
    left, threads = {(y, x) for y, x in np.argwhere(marks).tolist()}, np.zeros_like(marks)
    while left:
        members = [left.pop()]
        for y, x in members:
            touching = left & {(y + down - 1, x + across - 1) for down, across in np.ndindex(3, 3)}
            left -= touching
            members += touching
        threads[tuple(np.transpose(members))] = len(members) >= 20 and np.ptp(members, 0).min() >= 5
    return threads


def _detail(level: Array, heights: Array, stands_out: Array) -> Array:
    smooth = reached = _median(level, 5)
    for _ in range(6):
        reached = np.maximum(smooth, np.minimum(level, _highest(reached, 3)))
    near = _windows(level, 3, constant_values=np.nan).reshape(*level.shape, 9)
    between = np.fmax.reduce((near[..., :4] + near[..., :4:-1]) / 2, -1)
    is_joined = stands_out & ~np.isnan(level) & ~(level - between > 0.75 * heights)
    is_wide = (level - reached < heights / 2) | (smooth - _median(level, 15) > heights / 2)
    return np.asarray(is_joined & (is_wide | _threads(is_joined)))


def _limit(sizes: Array, level: Array, threshold: float | None, grain: float) -> Array:
    if threshold is not None:
        return np.full_like(level, threshold)
    smooth, least = _median(level, 5), 2.5 * grain
    relief = _highest(smooth, 5) + _highest(-smooth, 5)
    coarse = least + 5 / 0.8 * _mean(np.where(sizes <= 2 * least, np.minimum(sizes, least), 0))
    noise = np.maximum(5 / 0.6745 * _scatter(sizes), coarse)
    limit = np.fmax.reduce([noise, _median(relief, 15) / 6, _rounding(smooth)])
    return np.where(relief > limit, _highest(limit, 7), limit)


def _defects(frames: Array, threshold: float | None, is_count: bool) -> Array:
    groups = np.split(np.arange(len(frames)), range(8, len(frames) - 7, 8))
    smooth = _median(frames, 5)
    heights = frames - smooth
    steps = np.diff(frames[groups[0]])
    grain = _least(steps) if (abs(steps - steps[0]) > 0).any(0).sum() > 0.1 * steps[0].size else 0

    lowers, uppers = np.stack([_middles(heights[group]) for group in groups], 1)
    middles = (lowers + uppers) / 2
    levels = np.array([_middles(smooth[group])[1] for group in groups]) + middles
    lower, upper, square, level = (
        np.where(np.isnan(lowers), 0, values).sum(0) / (~np.isnan(lowers)).sum(0).astype(frames.dtype)
        for values in (lowers, uppers, middles * middles, levels)
    )
    middle = (lower + upper) / 2
    limit, is_given = _limit(abs(middle), level, threshold, max(grain, is_count)), threshold is not None
    lines = bad_columns(level, limit, is_given) | bad_columns(level.T, limit.T, is_given).T
    level = np.where(lines | np.isinf(level), np.nan, level)
    is_hot, is_dead = ((height > limit) & ~(square > 2 * middle * middle) for height in (lower, -upper))
    is_scene = _detail(level, lower, is_hot) | _detail(-level, -upper, is_dead)

    leaps = np.sum([_leaps(heights[each] - middles[0], smooth[each], threshold, grain) for each in groups], 0)
    changes = np.fmax.reduce(frames) - np.fmin.reduce(frames)
    finest = np.float64(min(_least(np.diff(frames[group], axis=0)) for group in groups))
    is_stuck = (changes == 0) & (_median(changes, 5) > finest * 1e7 ** (1 / max(len(frames) - 1, 1)))
    is_absent = np.isnan(heights).mean(0) > 0.5
    is_off = (is_hot | is_dead | _flickers(leaps, len(frames))) & ~is_scene
    return np.asarray(lines | is_off | is_stuck | is_absent)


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
    is_count = bool(holds_counts(as_frames(frames, axis)).all())
    defects = np.zeros(stack.shape[1:3], bool)
    for planes, found in planes_of(mosaic, stack, defects[..., None]):
        for channel in np.moveaxis(planes, -1, 0) if planes.size else ():
            with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
                found[..., 0] |= _defects(channel, threshold, is_count)
    return defects if frames.ndim - (axis is not None) > 1 else defects[0]
