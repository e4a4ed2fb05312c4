"""The bad columns of a defect map."""

import itertools

import numpy as np

from unspeck.reference._arguments import Array
from unspeck.reference._median import median


def _means(rows: Array) -> Array:
    return np.asarray(np.ma.masked_invalid(rows.astype(float)).mean(0).filled(np.nan))


def _mark(bad: Array, level: Array, limit: Array, is_given: bool, rows: range) -> None:
    """The columns that stand off throughout `rows`, as far beyond these as they go on."""
    width = level.shape[1]
    shading = np.cumsum([0, *np.nan_to_num(median(np.diff(_means(level[rows])), 17))])
    profile, flat, least = _means(level[rows]) - shading, level - shading, _means(limit[rows])
    offsets = profile - median(profile, 17)
    faintness = least / offsets
    if not is_given:
        scatter = median(abs(offsets), 65).clip(np.median(np.nan_to_num(abs(offsets))))
        least = np.maximum(least * max(1.2 / len(rows) ** 0.5, 0.25), 6 / 0.6745 * scatter)
    for is_off, run in itertools.groupby(range(width), lambda x: abs(offsets[x]) > least[x]):
        band = list(run)
        if not is_off or len(band) > 8 or bad[np.ix_(rows, band)].all():
            continue
        flanks = [x for x in (band[0] - 1, band[-1] + 1) if x in range(width)]
        jumps = abs(np.diff(profile[sorted(band + flanks)]))
        rises = {x: [(flat[:, x] - flat[:, flank]) / offsets[x] for flank in flanks] for x in band}
        quarters = itertools.product(np.array_split(rows, 4), itertools.chain(*rises.values()))
        if (jumps > 0.6 * abs(offsets[band]).max()).any() and all(
            (rise[quarter] > 0.25).mean() > 0.5 for quarter, rise in quarters
        ):
            for x in band:
                window = 2 * max(round(4 * faintness[x] ** 2), 8) + 1
                holds = np.all([median(rise, window) > 0.5 for rise in rises[x]], 0)
                for is_bad, same in itertools.groupby(range(len(level)), holds.__getitem__):
                    part = list(same)
                    bad[part, x] |= is_bad and part[0] <= rows[-1] and part[-1] >= rows[0]


def bad_columns(level: Array, limit: Array, is_given: bool) -> Array:
    (height, width), bad = level.shape, np.zeros(level.shape, bool)
    if height < 16 or width < 17:
        return bad
    along = median(level, (7, 1))
    level = np.where(abs(level - along) <= limit, level, along)
    for length in (min(16 * 2**power, height) for power in range((height - 1).bit_length() - 3)):
        for top in (*range(0, height - length, length // 2), height - length):
            _mark(bad, level, limit, is_given, range(top, top + length))
    return bad
