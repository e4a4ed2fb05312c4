"""Spots that lie beyond the forecast, and whether each is a hit or a part of the scene."""

from enum import IntEnum
from itertools import product
from typing import NamedTuple

import numpy as np

from unspeck.reference._arguments import Array
from unspeck.reference._series._forecast import Forecast, Place, at, inside, known, places, quantile


class Verdict(IntEnum):
    """From `ALONE` on, the spot passes, and has ever more company in the neighbours."""

    UNCLEAR, SCENE, ALONE, AT_THE_EDGE, UNLIKE, ACCOMPANIED, NEAR, FOLLOWED = range(8)


class Spot(NamedTuple):
    """`light` is how far its pixels lie beyond the forecast, and 0 elsewhere."""

    light: Array
    peak: Place
    sign: int


def judged(forecast: Forecast, stars: Array, is_sure: bool, scene: str, polarity: str) -> tuple[Array, Array]:
    """The pixels of hits, and those of scenery."""
    side = {"sharp": 3, "auto": 4 + forecast.is_signal, "smooth": 6}[scene]
    seeds, spots = _seeds(forecast), []
    least = 2 * forecast.spread + 0.03 * _contrast(forecast, forecast.value) + 0 * forecast.middle
    for sign in {"both": (1, -1), "bright": (1,), "dark": (-1,)}[polarity]:
        excess = sign * (forecast.own - forecast.value)
        is_free = excess > least
        for y, x in np.argwhere((seeds == sign) | (stars & (sign > 0))).tolist():
            if is_free[y, x]:
                light = np.where(_taken(is_free, (y, x)), excess, 0)
                spots.append(Spot(light, divmod(int(light.argmax()), light.shape[1]), sign))
    spots.sort(key=lambda spot: -spot.light[spot.peak])
    verdicts = [_verdict(forecast, spot, side) for spot in spots]
    passing = np.array([verdict for verdict in verdicts if verdict >= Verdict.ALONE])
    alone = (passing[:16] <= Verdict.UNLIKE).sum()
    is_still = (passing >= Verdict.NEAR).sum() <= 0.3 * len(passing) and (
        passing == Verdict.FOLLOWED
    ).sum() <= 0.06 * len(passing)
    is_chance = len(passing) >= max(16, stars.size // 1500) or (alone >= 2 and 6 * alone >= len(passing[:16]))
    most = Verdict.NEAR if is_still and is_chance else Verdict.ALONE
    if (
        not is_sure
        and scene != "smooth"
        and _are_stars([s for s, v in zip(spots, verdicts, strict=True) if v >= Verdict.ALONE])
    ):
        most = Verdict.SCENE
    hits, scenery = np.zeros((2, *stars.shape), bool)
    for spot, verdict in zip(spots, verdicts, strict=True):
        if Verdict.ALONE <= verdict <= most:
            hits |= spot.light > 0
        elif verdict == Verdict.SCENE or verdict >= Verdict.NEAR:
            scenery |= spot.light > 0
    return hits, scenery


def _taken(is_free: Array, seed: Place) -> Array:
    """The free pixels that are connected to a seed, which are then free no more."""
    before, waiting = is_free.copy(), [seed]
    while waiting:
        y, x = waiting.pop()
        if inside(is_free.shape, y, x) and is_free[y, x]:
            is_free[y, x] = False
            waiting += product(range(y - 1, y + 2), range(x - 1, x + 2))
    taken: Array = before & ~is_free
    return taken


def _contrast(forecast: Forecast, plane: Array) -> Array:
    y, x = places(plane)
    around = np.stack([at(plane, y + dy, x + dx) for dy, dx in forecast.square(1)])
    return np.asarray(np.fmax.reduce(around) - np.fmin.reduce(around))


def _seeds(forecast: Forecast) -> Array:
    seeds, near = np.zeros(forecast.own.shape), forecast.neighbours[:2]
    for block in forecast.blocks():
        differences = np.stack([forecast.difference(block, frame) for frame in near])
        offsets = [quantile(each, 0.5) for each in differences]
        differences -= np.reshape(offsets, (-1, 1, 1))
        least, sign = np.fmin.reduce(abs(differences)), np.where(np.fmax.reduce(differences) > 0, 1, -1)
        noise = np.fmax(quantile(least, 0.5) / (0.95, 0.6)[len(near) - 1], forecast.step)
        is_beyond = np.zeros(least.shape, bool)
        for frame, offset, difference in zip(near, offsets, differences, strict=True):
            around = sign * (
                np.stack([known(frame, block.y + dy, block.x + dx) for dy, dx in forecast.square(1)]) + offset
            )
            low, high = np.fmin.reduce(around), np.fmax.reduce(around)
            margin = sign * at(forecast.own, block.y, block.x) - high + 0 * difference
            is_beyond |= margin > np.maximum(3 * noise, 0.4 * (high - low))
        steps = 4 * np.array([step for step in forecast.square(1) if step < (0, 0)])
        own, y, x = forecast.own, block.y, block.x
        grounds = [
            np.maximum(sign * at(own, y + dy, x + dx), sign * at(own, y - dy, x - dx)) for dy, dx in steps
        ]
        is_beyond &= sign * at(own, y, x) - np.min(grounds, 0) > 0.4 * least
        forecast.put(
            seeds, block, sign * (is_beyond & (least > 4.4 * noise) & ~(differences[0] * differences[-1] < 0))
        )
    return seeds


def _near(forecast: Forecast, centre: Place, radius: int) -> tuple[Array, Array]:
    y, x = (np.array(forecast.square(radius)) + centre).T
    is_inside = inside(forecast.own.shape, y, x)
    return y[is_inside], x[is_inside]


def _likened(a: Array, b: Array) -> tuple[float, float]:
    """The correlation, and how much of `a` is in `b`."""
    a, b = a - a.mean(), b - b.mean()
    return a @ b / max(np.sqrt((a @ a) * (b @ b)), 1e-300), a @ b / max(a @ a, 1e-300)


def _verdict(forecast: Forecast, spot: Spot, side: int) -> Verdict:
    light, peak, sign = spot
    height, spread, tails = light[peak], forecast.spread[peak], forecast.tails[peak]
    excess, around = (
        sign * (forecast.own - forecast.value),
        _near(forecast, peak, 24 if forecast.is_signal else 6),
    )
    sizes = abs(excess[around][light[around] == 0])
    if (
        height < max(5 * spread * tails, 8 * forecast.step)
        or not sizes.size
        or (sizes > 0.3 * max(height, 10 * spread)).mean() > 0.15
    ):
        return Verdict.UNCLEAR
    noise, core = max(spread, quantile(sizes, 0.75) / 1.15), _near(forecast, peak, 2)
    rise, detail = sign * (forecast.own - forecast.middle)[peak], _contrast(forecast, forecast.middle)[peak]
    is_high = height >= max(5 * noise * tails**0.5, _contrast(forecast, forecast.value)[peak])
    if (
        not is_high
        or rise < min(2 * detail, max(detail, forecast.slack[peak]))
        or not _is_thin(forecast, spot, side)
    ):
        return Verdict.UNCLEAR
    own, lasting = sign * forecast.own[core], sign * forecast.value[core]
    likeness, share = _likened(excess[core], lasting)
    is_missing = -excess[core] > 0.2 * height + 2.5 * noise + 0.15 * abs(lasting - quantile(lasting, 0.5))
    if is_missing.any() or (abs(likeness) > 0.9 and abs(share) > 0.07) or (likeness > 0.55 and share > 0.25):
        return Verdict.SCENE
    frames = {}
    for frame, (dy, dx), offset, is_used in zip(
        forecast.neighbours,
        forecast.shifts[peak],
        forecast.offsets[peak],
        forecast.is_used[peak],
        strict=True,
    ):
        if is_used:
            frames[frame.lag] = sign * (known(frame, core[0] + dy, core[1] + dx) + offset)
        elif abs(known(frame, *peak) + offset - forecast.own[peak]) < height / 4:
            return Verdict.UNCLEAR
    if (forecast.is_noiseless[peak] and len({lag > 0 for lag in frames}) == 1) or (
        len(frames) == 1 and _likened(excess[core], own)[0] < 0.7
    ):
        return Verdict.UNCLEAR
    centre = int(((core[0] == peak[0]) & (core[1] == peak[1])).argmax())
    frames = {lag: frame for lag, frame in frames.items() if not np.isnan(frame).any()}
    lowest, copies = min(frames.values(), key=lambda frame: frame[centre], default=own), 0
    for lag, samples in frames.items():
        likeness, share = _likened(own - lowest, samples - lowest)
        copy, is_plain = share * (own - lowest), (samples - lowest)[centre] > 3 * noise
        is_faint_copy = (
            abs(lag) == 1
            and copy.size * copy.var() > 16 * noise**2
            and (samples - lowest - copy).var() < 3.2 * noise**2
        )
        copies += int(share > 0.08 and (is_faint_copy or (is_plain and likeness > 0.85)))
        copies += int(is_plain and likeness > 0.95 and share > 0.25 and abs(lag) == 1)
    return Verdict.SCENE if copies > 1 else _company(forecast, spot, noise)


def _is_thin(forecast: Forecast, spot: Spot, side: int) -> bool:
    """Whether it stands out of its own frame, and an opening takes most of its light."""
    (y, x), own, light = np.nonzero(spot.light), spot.sign * forecast.own, spot.light
    steps = side * np.array([step for step in forecast.square(1) if step < (0, 0)])
    ground = np.min([np.maximum(at(own, y + dy, x + dx), at(own, y - dy, x - dx)) for dy, dx in steps], 0)
    side = 3 if max(np.ptp(y), np.ptp(x)) >= 32 else side
    opened = np.zeros(light.shape)
    for top, left in zip(y, x, strict=True):
        square = np.s_[top : top + (1 if forecast.is_signal else side), left : left + side]
        if light[square].size == (side if forecast.is_signal else side**2):
            opened[square] = np.maximum(opened[square], light[square].min())
    return bool(
        (own[y, x] - ground).clip(0, light[y, x]).sum() > 0.45 * light.sum()
        and opened.sum() <= 0.4 * light.sum()
    )


def _company(forecast: Forecast, spot: Spot, noise: float) -> Verdict:
    light, peak, sign = spot
    height, core, lags = light[peak], _near(forecast, peak, 2), [frame.lag for frame in forecast.neighbours]
    ground, shape = (
        np.where(light > 0, forecast.value, forecast.own),
        sign * (forecast.own - forecast.value)[core],
    )
    shifts, offsets = forecast.shifts[peak], forecast.offsets[peak]

    def surplus(n: int, y: Array, x: Array) -> Array:
        there = known(forecast.neighbours[n], y + shifts[n][0], x + shifts[n][1])
        return np.asarray(sign * (there + offsets[n] - at(ground, y, x)))

    def goes_on(second: Array) -> bool:
        y, x = (np.array(forecast.square(2)) + peak + (second * lags[2] / lags[1]).astype(int) - shifts[2]).T
        return bool((surplus(2, y, x) > 0.4 * height).any())

    steps, likes, has_company = np.array(forecast.square(12)), [], False
    y, x = (steps + peak).T
    for n in range(min(len(lags), 2)):
        sizes = surplus(n, y, x)
        is_large = sizes > max(0.3 * height, 4 * noise)
        has_company |= bool(is_large.any())
        new = steps[is_large & (sizes > 0.4 * sign * (at(ground, y, x) - ground[peak]))]
        misses = [np.nansum((surplus(n, core[0] + dy, core[1] + dx) - shape) ** 2) for dy, dx in new]
        likes.append(
            [step + shifts[n] for step, miss in zip(new, misses, strict=True) if miss < shape @ shape / 2]
        )
    for first, second in product(*likes) if len(likes) == 2 else ():
        is_path = (
            max(first @ first, second @ second) <= 9 or abs(first / lags[0] - second / lags[1]).max() <= 1
        )
        if is_path and (len(lags) < 3 or goes_on(second)):
            return Verdict.FOLLOWED
    if any(step @ step <= 16 for each in likes for step in each):
        return Verdict.NEAR
    if has_company and not any(likes) and height > 20 * noise * forecast.tails[peak]:
        return Verdict.UNLIKE
    is_inner = min(lags) < 0 < max(lags) or inside(light.shape, y, x).all()
    return Verdict.ACCOMPANIED if has_company else Verdict.ALONE if is_inner else Verdict.AT_THE_EDGE


def _are_stars(spots: list[Spot]) -> bool:
    curvatures = []
    for light, (y, x), _ in spots:
        cross = np.pad(light, 1)[y : y + 3, x : x + 3] / light[y, x]
        products = np.array([cross[0, 1] * cross[2, 1], cross[1, 0] * cross[1, 2]])
        curvatures += [-np.log(products)] * bool(products.all())
    soft = np.array(curvatures[:32]).reshape(-1, 2)
    alike = (abs(soft[:, None] - soft) < 0.15 * soft[:, None]).all(-1).sum(1).max(initial=0)
    return bool(alike >= max(6, 0.75 * len(soft)))
