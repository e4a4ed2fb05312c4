"""From residuals to rates: each is the outliers of its kind over the places where one would have shown."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from unspeck._noise_ends import SPARSE_ENDS, Ends
from unspeck._noise_model import Model, Shares
from unspeck._scale import Array

# A sample may hold none of a frame's few impulses, so this density is always allowed for.
LEAST_DENSITY = 1e-5
MOST_DENSITY = 0.97
# Above this rate, salt and pepper are better counted by `end_rates`, and predictions are too rough for a scale.
_DENSE = 0.15
# An outlier is far if it is so many scales from its prediction, kept within these shares of the range.
_FAR = 6.0
_LEAST_FAR = 4.5
_FURTHER = 1.5
_NO_SCENE = 0.88
# In working units, how far from an end a scene may be and still touch it now and then.
_CLIPPING = 24.0
_FAR_SHARES = (0.15, 0.4)
# Added impulses are counted from so many scales up: if nearly all are on one side, and if not.
_HIGH, _VERY_HIGH = 6.0, 16.0
# The scene's own outliers may be so much commoner on one side, and this common.
_LOPSIDED = 3.0
_GLINTS = 2.5e-3
# Outliers are clustered if one makes the next so much likelier.
_CLUSTERED = 0.12
_STROKES = 0.05
# Cells of this side are put in tiers by their roughness, as a multiple of that of a calm one.
_CELL = 4
_TIERS = (1.2, 1.7, 2.5, 4.0)
# From the median size of the residuals to the deviation of the samples.
_SIGMA_PER_MEDIAN = 1.4826 / 1.14
# Means of smooth things are taken from about so many pixels.
_FEW = 4096


class Residuals(NamedTuple):
    """Values and their errors, channels first, and the scale of those."""

    values: Array
    errors: Array
    scale: Array

    def at(self, pixels: Array | slice) -> "Residuals":
        values, errors, scale = (array.reshape(-1, self.scale.size) for array in self)
        if isinstance(pixels, slice):
            return Residuals(values[:, pixels], errors[:, pixels], scale[0, pixels])
        return Residuals(values.compress(pixels, 1), errors.compress(pixels, 1), scale[0, pixels])

    def few(self) -> "Residuals":
        return self.at(np.s_[:: self.scale.size // _FEW | 1])

    def far(self, model: Model) -> Array:
        """The size from which an error is far."""
        span = model.high - model.low
        far: Array = np.clip(_FAR * self.scale, _FAR_SHARES[0] * span, _FAR_SHARES[1] * span)
        return np.maximum(far, _LEAST_FAR * self.scale) if model.rate < _DENSE else far

    def rooms(self, model: Model, beyond: Array) -> tuple[Array, Array]:
        """The shares of the range that lie more than `beyond` below and above each prediction."""
        means, span = self.values - self.errors, model.high - model.low
        return ((means - beyond - model.low) / span).clip(0, 1), ((model.high - means - beyond) / span).clip(
            0, 1
        )


def with_rates(model: Model, rates: Shares, hits: Array | None = None) -> Model:
    """`rates` are shares of all samples. `hits` are in proportion; without them, channels are hit one by one."""
    least = LEAST_DENSITY / 2
    rates = rates._replace(random=max(rates.random, least), hot=max(rates.hot, least))
    total = sum(rates)
    rate = min(total, MOST_DENSITY)
    if model.channels == 1:
        hits = np.array([1.0, 0, 0])
    elif hits is None:
        hits = np.array([3 * (1 - rate) ** 2, 3 * rate * (1 - rate), max(rate**2, least / rate)])
    hits = hits * (model.channels * rate / (hits @ [1, 2, 3]))
    one, two, three = (hits * min(1, 0.999 / hits.sum())).tolist()
    return model._replace(shares=Shares(*(float(kind / total) for kind in rates)), hits=(one, two, three))


def counted(residuals: Residuals, model: Model, ends: Ends) -> Model:
    """`model` with the rates and the sigma that `residuals` show."""
    calm = _calm_part(residuals, model)
    if not calm.scale.size:
        return with_rates(model, Shares())
    few, sizes = calm.few(), np.abs(calm.errors)
    is_far = sizes > calm.far(model)
    is_inner = (calm.values != model.low) & (calm.values != model.high)
    random = _random_rate(calm, sizes * is_inner, model)
    pepper, salt = ends if sum(ends) > SPARSE_ENDS * 2 else _sparse_ends(calm, sizes, model, ends)
    # Random values fall at the ends too, and some sample has to be the brightest.
    least = random / 100 + 1.5 / calm.values.size
    random += sum(rate for rate in (pepper, salt) if rate <= least)
    rates = Shares(random, salt * (salt > least), pepper * (pepper > least))
    if sum(rates) < _DENSE:
        rates = _with_added(calm, is_inner, rates, model)
    is_hit = is_far if rates.hot + rates.dead < sum(rates) / 2 else sizes > _HIGH * calm.scale
    if model.channels == 3 and salt + pepper > random:
        # Salt and pepper may strike channels alike, and are then hidden alike; so look where both would show.
        is_open = np.minimum(*calm.rooms(model, calm.far(model))).min(0) > 0
        is_hit = is_hit.compress(is_open, 1) if is_open.mean() > 0.05 else is_hit
    sound = np.abs(few.errors)[np.abs(few.errors) < 4 * few.scale]
    sigma = _SIGMA_PER_MEDIAN * float(np.median(sound)) if sound.size else 0.0
    return with_rates(model._replace(sigma=sigma), rates, _hits(is_hit, sum(rates)))


def is_colourless(residuals: Residuals, model: Model) -> bool:
    """Whether impulses move three channels alike, as the scene's detail does, so that colour is no help."""
    if model.hits[2] < model.density / 2 or model.shares.salt + model.shares.pepper > 0.9:
        return False
    some = residuals.at(np.s_[:: 1 if model.density < 0.02 else 7])
    errors = some.errors[:, (np.abs(some.errors) > some.far(model)).all(0)]
    is_alike = np.ptp(errors, axis=0) < np.abs(errors.mean(0)) / 2
    return model.density > _GLINTS / 5 and np.count_nonzero(is_alike) > 0.6 * is_alike.size + 3


def _random_rate(calm: Residuals, sizes: Array, model: Model) -> float:
    few, far, total = calm.few(), calm.far(model), sizes.size

    def rate_and_error(times: float) -> tuple[float, float]:
        shows = max(sum(float(room.mean()) for room in few.rooms(model, times * few.far(model))), 0.1)
        count = np.count_nonzero(sizes > times * far)
        return count / total / shows, count**0.5 / total / shows

    rate, error = rate_and_error(1)
    if model.rate < _DENSE and rate * total > 10:
        # The scene's outliers thin out with size, and random values do not.
        further, error = rate_and_error(_FURTHER)
        rate = further if rate > 1.05 * further + 2 * error else rate
    # With so little left of a scene, it is more likely that the scene is noise.
    return rate if rate < _NO_SCENE else 0.0


def _sparse_ends(calm: Residuals, sizes: Array, model: Model, ends: Ends) -> tuple[float, float]:
    """Pepper and salt are known by their value, so they need not be far, only beyond the ordinary noise."""
    few, is_beyond = calm.few(), sizes > np.maximum(_FAR * calm.scale, _CLIPPING)
    rooms = few.rooms(model, np.maximum(_FAR * few.scale, _CLIPPING))
    pepper, salt = (
        min(
            np.count_nonzero(is_beyond & (calm.values == end)) / sizes.size / max(np.mean(room > 0), 0.05),
            1.2 * most,
        )
        for end, room, most in zip((model.low, model.high), rooms, ends, strict=True)
    )
    return float(pepper), float(salt)


def _calm_part(residuals: Residuals, model: Model) -> Residuals:
    """The calmest cells, and the rougher ones for as long as outliers are no commoner there.

    Noise is the same everywhere, so any more of them are the scene's.
    """
    sizes = np.abs(residuals.errors)
    is_known = ~np.isnan(sizes.sum(0))
    tiers = _tiers(np.sqrt(np.where(is_known, sizes.sum(0), 0)))
    is_outlier = (sizes > residuals.far(model)).any(0)
    if min(tiers.shape) > 8 and (model.is_drawing or _is_clustered(is_outlier)):
        is_known &= _is_in_flat(residuals.values)
    tiers[~is_known] = len(_TIERS) + 1
    few, bins = residuals.few(), len(_TIERS) + 2
    shows = np.nan_to_num(sum(few.rooms(model, few.far(model)))).mean(0) + 0.05
    chances = np.bincount(tiers.ravel()[:: tiers.size // _FEW | 1], shows, bins)[:-1] + 1e-9
    counts = np.bincount(tiers[is_outlier], minlength=bins)[:-1]
    expected = np.cumsum(counts)[:-1] / np.cumsum(chances)[:-1] * chances[1:]
    is_excess = counts[1:] > 1.1 * expected + 2.5 * np.sqrt(expected) + 1
    last = int(np.argmax(is_excess)) if is_excess.any() else len(_TIERS)
    is_calm = (tiers <= last).ravel()
    return residuals.at(np.s_[:] if is_calm.all() else is_calm)


def has_strokes(residuals: Residuals, model: Model) -> bool:
    """Whether the picture is full of thin strokes, as a scanned page is."""
    is_outlier = (np.abs(residuals.errors) > residuals.far(model)).any(0)
    return bool(is_outlier.mean() > model.density + _STROKES) and _is_clustered(is_outlier)


def _is_clustered(is_outlier: Array) -> bool:
    """Whether outliers have many more of their kind beside them than chance gives."""
    rate = np.count_nonzero(is_outlier) / is_outlier.size
    pairs = max(np.count_nonzero(flags[1:] & flags[:-1]) for flags in (is_outlier, is_outlier.T))
    return bool(rate > _GLINTS and pairs > is_outlier.size * rate * (rate + _CLUSTERED) + 5)


def _is_in_flat(planes: Array) -> Array:
    """Whether a pixel's neighbours are among the most alike there are: in 5x5 if any are, or else in 3x3."""
    padded, (height, width) = np.pad(planes.sum(0), 2, constant_values=np.nan), planes.shape[1:]
    choices = []
    for steps in (range(1, 4), range(5)):
        ring = [padded[y : y + height, x : x + width] for y in steps for x in steps if (y, x) != (2, 2)]
        spans = np.nan_to_num(reduce(np.maximum, ring) - reduce(np.minimum, ring), nan=np.inf)
        some = np.sort(spans.ravel()[:: spans.size // _FEW | 1])
        choices.append((some[some.size // 40], spans))
    limit, spans = choices[bool(choices[1][0] <= 2.5 * choices[0][0])]
    is_flat: Array = spans <= 1.5 * limit
    return is_flat


def _tiers(roots: Array) -> Array:
    """Each pixel's tier. A cell is judged by those around it, so that its own impulses have no say."""
    starts = [np.arange(0, side, _CELL) for side in roots.shape]
    sums = np.add.reduceat(np.add.reduceat(roots, starts[0], 0), starts[1], 1)
    areas = np.outer(*(np.diff(first, append=side) for first, side in zip(starts, roots.shape, strict=True)))
    padded = np.pad([sums, areas], ((0, 0), (1, 1), (1, 1)))
    columns = padded[:, :-2] + padded[:, 1:-1] + padded[:, 2:]
    around = columns[..., :-2] + columns[..., 1:-1] + columns[..., 2:] - [sums, areas]
    rough = (around[0] / np.maximum(around[1], 1)) ** 2 + 0.1
    calm = np.sort(rough, None)[rough.size // 6]
    tiers = np.searchsorted(calm * np.array(_TIERS), rough).astype(np.uint8)
    return tiers.repeat(_CELL, 1).repeat(_CELL, 0)[: roots.shape[0], : roots.shape[1]].copy()


def _with_added(calm: Residuals, is_inner: Array, rates: Shares, model: Model) -> Shares:
    """Random values are as often huge as slight. If most outliers are slight, they were added to the scene."""
    few, total = calm.few(), calm.values.size
    # The scale is the mean of all channels', and one alone may have all the variation.
    heights = calm.errors / (np.maximum(calm.scale, model.step) * model.channels**0.5) * is_inner
    sides = []
    for level in (_HIGH, _VERY_HIGH):
        rooms = [
            float(room.mean())
            for room in few.rooms(model, level * np.maximum(few.scale, model.step) * model.channels**0.5)
        ]
        counts = [np.count_nonzero(heights < -level) / total, np.count_nonzero(heights > level) / total]
        sides.append(
            (counts, [count - rates.random * room for count, room in zip(counts, rooms, strict=True)])
        )
    (counts, excess), (highest, _) = sides
    chance = 0.15 * rates.random + 3 * (rates.random / total) ** 0.5
    # Where the scene is clipped, its outliers are on one side too.
    opens = [np.mean(room > 0) for room in few.rooms(model, model.step * np.ones(1))]
    added = [0.0, 0.0]
    for side in (0, 1):
        is_one_sided = counts[side] * opens[1 - side] > _LOPSIDED * counts[1 - side] + _GLINTS
        # Speckle is one-sided too, but thins out fast.
        is_one_sided &= np.count_nonzero(heights * (2 * side - 1) > 1.4 * _HIGH) > 0.5 * counts[side] * total
        if excess[side] > chance and (is_one_sided or highest[side] > max(_GLINTS / 3, counts[side] / 3)):
            added[side] = counts[side]
    if not any(added):
        return rates
    # The highest of them were counted as random values, and only the other side can show that there are any.
    random = 0.0 if all(added) else min(rates.random, 2 * highest[added.index(0.0)])
    return rates._replace(random=random, dead=added[0], hot=added[1])


def _hits(is_hit: Array, rate: float) -> Array | None:
    """In proportion, the pixels with one, two and three channels hit, if enough were seen to tell."""
    seen = np.count_nonzero(is_hit)
    if len(is_hit) == 1 or seen < 30 or not rate:
        return None
    counts = is_hit.view(np.uint8).sum(0, np.uint8)
    shown = min(1.0, seen / is_hit.size / rate)
    three = np.count_nonzero(counts == 3) / shown**3
    two = np.count_nonzero(counts == 2) / shown**2 - 3 * (1 - shown) * three
    one = np.count_nonzero(counts == 1) / shown - 2 * (1 - shown) * two - 3 * (1 - shown) ** 2 * three
    if max(one + 2 * two, one) < 0.3 * three + 3 * three**0.5:
        return np.array([0.0, 0.0, 1.0])
    hits = np.array([one, two, three])
    proportions: Array = np.maximum(hits, hits.max() / 1000)
    return proportions
