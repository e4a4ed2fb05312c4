"""Which samples of a plane are defective, given their history."""

import numpy as np

from unspeck._core.scale import Array
from unspeck._filters.median import median
from unspeck._sensors.around import NARROW, WIDE, highest, wide_mean
from unspeck._sensors.detail import is_detail
from unspeck._sensors.history import LEAST_GRAINS, History, rounding
from unspeck._sensors.lines import bad_columns

# Five standard deviations, in medians of the heights' sizes and in means of them.
_MEDIANS, _MEANS = 5 / 0.6745, 5 / 0.8
# The odds against chance at which a pixel is stuck, and at which it flickers.
_STUCK_ODDS, _FLICKER_ODDS = 1e7, 1e6
_FEWEST_LEAPS, _LEAST_LEAPING_SHARE = 3, 0.02


def defects_of(history: History, holds_counts: bool) -> Array:
    is_absent = 2 * history.present < history.frames
    is_off, is_scene = _standing_out(history, holds_counts)
    defects: Array = is_absent | is_off | _is_stuck(history) | (_flickers(history) & ~is_scene)
    return defects


def _standing_out(history: History, holds_counts: bool) -> tuple[Array, Array]:
    """Hot and dead pixels, columns and rows; and the pixels that stand out as a part of the scene."""
    (lower, upper, square, level), threads = history.take_means(), history.threads
    middle = (lower + upper) / 2
    # A height that lasts through most groups is greater than its standard deviation among them.
    is_passing = square > 2 * middle * middle
    smooth = median(level, NARROW, threads=threads)
    relief = highest(smooth, NARROW) + highest(-smooth, NARROW)
    if is_given := history.threshold is not None:
        limit = np.full_like(level, history.threshold)
    else:
        # On a slope steeper than the noise most heights are 0, and tell nothing of the rest.
        least = np.fmax(median(relief, WIDE, threads=threads) / 6, rounding(smooth))
        limit = np.fmax(_noise_limit(abs(middle), max(history.grain, holds_counts), threads), least)
    # At an edge the noise is that of the noisier side.
    limit = np.where(relief > limit, highest(limit, 7), limit)
    del middle, smooth, relief
    is_off = bad_columns(level, limit, is_given, threads) | bad_columns(level.T, limit.T, is_given, threads).T
    is_scene = np.zeros_like(is_off)
    level[is_off | np.isinf(level)] = np.nan
    for sign, heights in ((1, lower), (-1, -upper)):
        stands_out = (heights > limit) & ~is_passing
        is_scene |= is_detail(sign * level, heights, stands_out, threads)
        is_off |= stands_out & ~is_scene
    return is_off, is_scene


def _noise_limit(sizes: Array, grain: float, threads: int | None) -> Array:
    wide, narrow = (median(sizes, size, threads=threads) for size in (WIDE, NARROW))
    # Among few distinct values a median says little, and counts have a long tail.
    least = LEAST_GRAINS * grain
    coarse = least + _MEANS * wide_mean(np.where(sizes <= 2 * least, np.minimum(sizes, least), 0))
    limit: Array = np.maximum(_MEDIANS * np.maximum(wide, 0.8 * narrow), coarse)
    return limit


def _is_stuck(history: History) -> Array:
    changes = history.most - history.least
    least = np.float64(history.finest_change) * _STUCK_ODDS ** (1 / max(history.frames - 1, 1))
    is_stuck: Array = (changes == 0) & (median(changes, NARROW, threads=history.threads) > least)
    return is_stuck


def _flickers(history: History) -> Array:
    """Whether a pixel leaps far more often than hits and noise make those around it."""
    leaps = history.leaps
    flickers: Array = leaps >= max(_FEWEST_LEAPS, _LEAST_LEAPING_SHARE * history.frames)
    if flickers.any():
        is_usual = leaps < _FEWEST_LEAPS + 3 * median(leaps, WIDE, threads=history.threads)
        usual = np.where(is_usual, leaps, 0)
        counts, rates = leaps[flickers], np.maximum(wide_mean(usual)[flickers], usual.mean())
        log_factorials = np.log(np.arange(1, counts.max() + 1)).cumsum()
        log_chances = counts * np.log(rates) - rates - log_factorials[counts - 1]
        flickers[flickers.copy()] = (counts > rates) & (log_chances < -np.log(_FLICKER_ODDS))
    return flickers
