"""Bad columns: a few side by side that stand off from those to either side, over a part of their length."""

from collections.abc import Iterator

import numpy as np

from unspeck._core.scale import Array
from unspeck._filters.median import median

# Up to eight columns side by side are a minority of this many.
_ACROSS = 17
_SHORTEST = 16
# Six standard deviations of the columns' offsets, in medians of their sizes, among so many columns.
_SIGMAS, _FELLOWS = 6 / 0.6745, 65
# Of the limit for one pixel, the least share that makes a column worth repairing.
_LEAST_SHARE = 0.25
# The share of its offset that a bad column gains in one step, and a blurred line does not.
_SHEER = 0.6


def bad_columns(level: Array, limit: Array, is_given: bool, threads: int | None) -> Array:
    """`limit` is how far one pixel may stand off. If it `is_given`, a column may stand off as far."""
    bad = np.zeros(level.shape, bool)
    if len(level) < _SHORTEST or level.shape[1] < _ACROSS:
        return bad
    along = median(level, (7, 1), threads=threads)
    level = np.where(abs(level - along) <= limit, level, along)  # A hot pixel must not lift its column.
    for rows in _stretches(len(level)):
        length, pixel_limit = rows.stop - rows.start, _profile(limit[rows])
        profile = _profile(level[rows])
        shading = _shading(profile)
        profile -= shading
        offsets, least = profile - median(profile, _ACROSS), pixel_limit
        if not is_given:
            share = max(1.2 / length**0.5, _LEAST_SHARE)
            scatter = np.maximum(median(abs(offsets), _FELLOWS), np.median(np.nan_to_num(abs(offsets))))
            least = np.maximum(share * pixel_limit, _SIGMAS * scatter)
        for band, flanks in _bands(profile, offsets, least):
            if bad[rows, band].all():
                continue
            own, beside = (level[:, columns] - shading[columns] for columns in (band, flanks))
            rises = (own[:, None] - beside[..., None]) / offsets[band]  # Rows, flanks, columns.
            if all(2 * (part > 0.25).sum(0).min() > len(part) for part in np.array_split(rises[rows], 4)):
                for column, rise in zip(band, rises.T, strict=True):
                    bad[:, column] |= _extent(rise, rows, pixel_limit[column] / offsets[column])
    return bad


def _stretches(height: int) -> Iterator[slice]:
    """Runs of rows that overlap by half, of each length from the shortest up to all."""
    length = _SHORTEST
    while length < height:
        for top in (*range(0, height - length, length // 2), height - length):
            yield slice(top, top + length)
        length *= 2
    yield slice(0, height)


def _profile(rows: Array) -> Array:
    is_known = np.isfinite(rows)
    means: Array = np.where(is_known, rows, 0).sum(0, np.float64) / is_known.sum(0)
    return means


def _shading(profile: Array) -> Array:
    """The slopes, on which a bad column would shift its neighbours' median, without the steps."""
    return np.append(0, np.nan_to_num(median(np.diff(profile), _ACROSS)).cumsum())


def _bands(profile: Array, offsets: Array, least: Array) -> Iterator[tuple[list[int], list[int]]]:
    """Each narrow run of columns that stand off, and those beside it. A ridge of the scene has no jump."""
    ends = np.flatnonzero(np.diff(abs(offsets) > least, prepend=False, append=False))
    for first, stop in ends.reshape(-1, 2).tolist():
        jump = np.fmax.reduce(abs(np.diff(profile[max(first - 1, 0) : stop + 1])))
        if stop - first <= _ACROSS // 2 and jump > _SHEER * abs(offsets[first:stop]).max():
            yield [*range(first, stop)], [each for each in (first - 1, stop) if 0 <= each < len(profile)]


def _extent(rises: Array, rows: slice, faintness: float) -> Array:
    """Where a column that is bad in `rows` keeps half its offset. A faint one takes more rows to tell."""
    window = 2 * max(round(4 * faintness**2), _SHORTEST // 2) + 1
    holds = np.asarray((median(rises, (1, window)) > 0.5).all(0))
    runs = np.cumsum(~holds)
    extent: Array = holds & np.isin(runs, runs[rows][holds[rows]])
    return extent
