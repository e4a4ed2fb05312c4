"""Repairs from the frame and its forecast together."""

import numpy as np

from unspeck.reference._arguments import Array
from unspeck.reference._series._forecast import (
    Block,
    Forecast,
    Place,
    at,
    inside,
    known,
    places,
    quantile,
    regression,
)


def mended(forecast: Forecast, values: Array, is_open: Array, repaired: Array) -> Array:
    """`is_open` marks hits that have only the forecast yet, and `repaired` the frame's own repairs."""
    repaired = _worth_mending(forecast, values, repaired.copy()) & ~_has_lasted(forecast, values)
    first, wounds = values, is_open | repaired
    for _ in range(2):
        result = values.copy()
        doubts = _misses_around(forecast, values)
        for block in forecast.blocks():
            area = block.area
            if wounds[area].any() and (found := _predicted(forecast, block, values)):
                new, trust = found
                new = np.where(is_open[area], new, first[area] + trust * (new - first[area]))
                new = np.where(
                    abs(new - forecast.middle[area]) > forecast.slack[area], forecast.value[area], new
                )
                step = new - first[area]
                is_doubted = repaired[area] & ~np.isnan(forecast.seen[area]) & (wounds[area].sum() < 50)
                step *= np.where(is_doubted, (1 - doubts[area] / np.maximum(step**2, 1e-300)).clip(0), 1)
                result[area] = np.where(
                    wounds[area] & ~np.isnan(forecast.middle[area]), first[area] + step, values[area]
                )
        values = result
    return values


def _worth_mending(forecast: Forecast, values: Array, repaired: Array) -> Array:
    (y, x), blocks = places(values), list(forecast.blocks())
    spans = np.ptp([at(values, y + dy, x + dx) for dy, dx in forecast.square(1)], axis=0)
    is_apart = np.any(
        [abs(known(frame, y, x) - values) > 1.5 * spans for frame in forecast.neighbours[:2]], 0
    )
    sparse = [block for block in blocks if 0 < repaired[block.area].sum() < 50]
    stakes = np.array([(spans**2 * repaired)[block.area].sum() for block in sparse])
    for block, stake in zip(sparse, stakes, strict=True):
        if stakes[stakes > stake].sum() >= 0.7 * stakes.sum() or _is_mere_noise(forecast, block):
            repaired[block.area] &= (is_apart | np.isnan(forecast.seen))[block.area]
    return repaired


def _is_mere_noise(forecast: Forecast, block: Block) -> bool:
    across = [(0, n) if forecast.is_signal else (n, 0) for n in (-1, 0, 1)]
    before, here, after = (
        sum(tap * at(forecast.own, block.y + dy, block.x + dx + n) for n, tap in ((-1, 1), (0, -2), (1, 1)))
        for dy, dx in across
    )
    noise, curved, change = (
        quantile(abs(np.asarray(samples)), 0.75) / 1.15 / gain**0.5
        for samples, gain in (
            (before - 2 * here + after, 70 if forecast.is_signal else 36),
            (here, 6),
            (forecast.difference(block, forecast.neighbours[0]), 2),
        )
    )
    return bool(curved < 1.5 * noise and noise < 1.5 * change)


def _has_lasted(forecast: Forecast, values: Array) -> Array:
    taken, left = forecast.seen - values, forecast.middle - values
    lit = np.pad(left > 3 * forecast.spread, 1)
    is_in_star = (lit[:-2, 1:-1] | lit[2:, 1:-1]) & (lit[1:-1, :-2] | lit[1:-1, 2:])
    share = left / np.where(taken == 0, np.nan, taken)
    return np.asarray((abs(taken) >= 3 * forecast.spread) & (share >= 0.5) & (share < 2) & ~is_in_star)


def _misses_around(forecast: Forecast, values: Array) -> Array:
    (y, x), total, count = places(values), forecast.spread**2, np.ones(values.shape)
    for dy, dx in forecast.square(4 if forecast.is_signal else 2):
        is_sound = inside(values.shape, y + dy, x + dx) & at(values == forecast.seen, y + dy, x + dx)
        total, count = total + is_sound * at(values - forecast.value, y + dy, x + dx) ** 2, count + is_sound
    return np.asarray(total / count)


def _terms(forecast: Forecast, values: Array, y: Array, x: Array) -> tuple[Array, list[Array], int]:
    """The level, the terms above it, and how many of those are the frame's own."""

    def mean(plane: Array, step: Place) -> Array:
        ends = [(y + way * step[0], x + way * step[1]) for way in (1, -1)]
        counts = np.array([inside(plane.shape, *end) for end in ends])
        total = (counts * np.array([at(plane, *end) for end in ends])).sum(0)
        return np.where(counts.any(0), total / np.maximum(counts.sum(0), 1), at(plane, y, x))

    steps = [(0, 1), (0, 2)] if forecast.is_signal else [(0, 1), (1, 0), (1, 1), (1, -1)]
    own = [mean(values, step) for step in steps]
    level = (own[0] + own[1]) / 2
    return (
        level,
        [term - level for term in own[1:] + [mean(forecast.value, step) for step in [(0, 0), *steps]]],
        len(own) - 1,
    )


def _predicted(forecast: Forecast, block: Block, values: Array) -> tuple[Array, float] | None:
    """For the block's own pixels, and the trust that it has earned."""
    _, y, x = block
    (level, terms, own), spread = _terms(forecast, values, y, x), forecast.spread[block.area].flat[0]
    value, is_inner = at(values, y, x), np.zeros(y.shape, bool)
    is_inner[np.s_[:, 2:-2] if forecast.is_signal else np.s_[1:-1, 1:-1]] = True
    is_sound = (
        is_inner
        & inside(values.shape, y, x)
        & (value == at(forecast.seen, y, x))
        & ~np.isnan(at(forecast.middle, y, x))
    )
    weights = is_sound / (1 + ((value - at(forecast.value, y, x)) / spread / 4) ** 2)
    alone, together = (
        regression(some, value - level, weights, 1e-3 * spread**2) for some in (terms[:own], terms)
    )
    if alone is None or together is None:
        return None
    new = np.zeros(values.shape)
    forecast.put(new, block, level + np.tensordot(together[0], np.stack(terms), 1))
    return new[block.area], float(np.clip(2 * (1 - together[1] / max(alone[1], 1e-300)), 0, 1))
