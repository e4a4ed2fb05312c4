"""What each sample of a plane does over a series of frames, tallied a group of frames at a time."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from unspeck._core.scale import Array
from unspeck._filters.median import median
from unspeck._sensors.around import NARROW, WIDE

# The samples of a group that are worked on at a time.
_BAND = 2**21
_HALO = NARROW // 2 + WIDE // 2
# Five standard deviations, in mean absolute deviations.
_LEAP = 5 / 0.75
# The share of the samples that noise touches, and hits and defects do not.
_NOISY_SHARE = 0.1
# As for `remove_outliers`: what the rounding of samples cannot explain.
LEAST_GRAINS = 2.5


class History:
    """A height is a sample's distance from its 5x5 median, and a leap a sudden change of that height.

    `present` counts the frames in which a sample is known, and `least` and `most` are its extremes.
    `grain` is the step between the values that noise takes, as in counts that were scaled.
    """

    def __init__(
        self, shape: tuple[int, ...], dtype: np.dtype[Any], threshold: float | None, threads: int | None
    ) -> None:
        self.threshold, self.threads = threshold, threads
        self._sums = np.zeros((4, *shape), dtype)
        self.least, self.most, self._first_heights = np.full((3, *shape), np.nan, dtype)
        self._groups, self.present, self.leaps = np.zeros((3, *shape), np.int32)
        self.frames = 0
        self.finest_change, self.grain = np.inf, 0.0

    def add(self, group: Sequence[Array]) -> None:
        height, width = self.least.shape
        if not self.frames:
            self.grain = _grain(map(self._floats, group))
        rows = max(_BAND // (width * len(group)), 4 * _HALO)
        for top in range(0, height, rows):
            seen = slice(max(top - _HALO, 0), top + rows + _HALO)
            band = np.array([self._floats(frame[seen]) for frame in group])
            self._add_band(band, seen, slice(top - seen.start, top - seen.start + rows))
        self.frames += len(group)

    def take_means(self) -> Array:
        """Over the groups: the lower and the upper middle height, the square of their mean, and the value
        that goes with that mean. They take the place of the sums, so nothing can be added afterwards."""
        self._sums /= self._groups.astype(self._sums.dtype)
        return self._sums

    def _floats(self, samples: Array) -> Array:
        floats: Array = np.ma.filled(samples.astype(self.least.dtype), np.nan)
        return floats

    def _add_band(self, band: Array, seen: slice, inner: slice) -> None:
        smooth = median(band, NARROW, channel_axis=None, threads=self.threads)
        heights = band - smooth
        lower, upper = _middles(heights)
        middle = (lower + upper) / 2
        first = self._first_heights[seen] if self.frames else middle
        leaps = self._leaps(heights - first, smooth)

        def at(tally: Array) -> Array:
            return tally[seen][inner]

        band, heights, middle = band[:, inner], heights[:, inner], middle[inner]
        present = (~np.isnan(heights)).sum(0, np.int32)
        level = _middles(smooth[:, inner])[1] + middle
        for tally, value in zip(
            self._sums, (lower[inner], upper[inner], middle * middle, level), strict=True
        ):
            at(tally)[...] += np.where(present, value, 0)
        at(self._groups)[...] += present > 0
        at(self.present)[...] += present
        at(self.leaps)[...] += leaps[inner]
        at(self._first_heights)[...] = first[inner]
        at(self.least)[...] = np.fmin(at(self.least), np.fmin.reduce(band))
        at(self.most)[...] = np.fmax(at(self.most), np.fmax.reduce(band))
        self.finest_change = _finest(np.diff(band, axis=0), self.finest_change)

    def _leaps(self, changes: Array, smooth: Array) -> Array:
        """How often each sample's height changes far, and sharply, and not by an edge that moves."""
        sizes = abs(changes)
        limit: float | Array | None = self.threshold
        if limit is None:
            usual = np.nansum(sizes, 0) / (~np.isnan(sizes)).sum(0, sizes.dtype)
            wide, narrow = (median(usual, size, threads=self.threads) for size in (WIDE, NARROW))
            limit = np.maximum(_LEAP * np.maximum(wide, 0.8 * narrow), LEAST_GRAINS * self.grain)
            limit = np.maximum(limit, rounding(smooth))
        frame, y, x = np.nonzero(sizes > limit)

        def beside(values: Array, down: int, across: int) -> Array:
            rows, columns = values.shape[1:]
            near: Array = values[frame, _mirrored(y + down, rows), _mirrored(x + across, columns)]
            return near

        change = changes[frame, y, x]
        shares = [
            (beside(changes, *step) + beside(changes, *np.negative(step))) / change
            for step in np.eye(2, dtype=int)
        ]
        corners = [beside(smooth, down, across) for down in (-2, 0, 2) for across in (-2, 0, 2)]
        relief = np.fmax.reduce(corners) - np.fmin.reduce(corners)
        is_leap = ~(np.fmin(*shares) > 0.5) & (abs(change) > 1.5 * relief)
        leaps = np.zeros(changes.shape[1:], np.int32)
        np.add.at(leaps, (y[is_leap], x[is_leap]), 1)
        return leaps


def rounding(values: Array) -> Array:
    """More than the arithmetic of floats can make of nothing."""
    error: Array = 8 * np.finfo(values.dtype).eps * abs(values)
    return error


def _grain(frames: Iterable[Array]) -> float:
    """The least difference between neighbours in a row, if noise makes those differences vary; else 0."""
    finest, first, varies = np.inf, None, np.zeros((), bool)
    for frame in frames:
        steps = np.diff(frame)
        first = steps if first is None else first
        finest, varies = _finest(steps, finest), varies | (abs(steps - first) > 0)
    return finest if np.count_nonzero(varies) > _NOISY_SHARE * varies.size else 0


def _mirrored(places: Array, length: int) -> Array:
    mirrored: Array = np.pad(np.arange(length), 2, "reflect")[places + 2]
    return mirrored


def _finest(steps: Array, so_far: float) -> float:
    sizes = abs(steps)
    return float(sizes.min(where=sizes > 0, initial=so_far))


def _middles(values: Array) -> list[Array]:
    """The lower and the upper middle of the frames that have a sample."""
    ordered, present = np.sort(values, 0), (~np.isnan(values)).sum(0, keepdims=True)
    return [np.take_along_axis(ordered, rank, 0)[0] for rank in ((present - 1) // 2, present // 2)]
