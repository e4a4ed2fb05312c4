"""From residuals to rates: each is the outliers of its kind over the places where one would have shown."""

import numpy as np

from unspeck._core.scale import Array
from unspeck._denoise.calm import DENSE, FAR, GLINTS, Residuals, calm_part
from unspeck._denoise.ends import SPARSE_ENDS, Ends
from unspeck._denoise.model import Model, Shares

# A sample may hold none of a frame's few impulses, so this density is always allowed for.
LEAST_DENSITY = 1e-5
MOST_DENSITY = 0.97
# Random values are counted again from so many times as far.
_FURTHER = 1.5
# If more than this looks random, it is more likely that the scene itself is noise.
_NO_SCENE = 0.88
# In working units, how far from an end a scene may be and still touch it now and then.
_CLIPPING = 24.0
# Added impulses are counted from so many scales up. Many reach the second height, which speckle does not,
# and if they are on both sides, the third.
_HIGH, _HIGHER, _HIGHEST = 6.0, 8.4, 16.0
# The scene's own outliers may be so much commoner on one side.
_LOPSIDED = 3.0
# From the median size of the residuals to the deviation of the samples.
_SIGMA_PER_MEDIAN = 1.4826 / 1.05


def with_rates(model: Model, rates: Shares, hits: Array | None = None) -> Model:
    """`rates` are shares of all samples. `hits` are in proportion; without them, channels are hit singly."""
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
    calm = calm_part(residuals, model)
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
    if sum(rates) < DENSE:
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
    some = residuals.at(np.s_[:: 1 if model.density < 0.005 else 3])
    errors = some.errors[:, (np.abs(some.errors) > some.far(model)).all(0)]
    is_alike = np.ptp(errors, axis=0) < np.abs(errors.mean(0)) / 2
    return model.density > GLINTS / 5 and np.count_nonzero(is_alike) > 0.6 * is_alike.size + 3


def _random_rate(calm: Residuals, sizes: Array, model: Model) -> float:
    few, far, total = calm.few(), calm.far(model), sizes.size

    def rate_and_error(times: float) -> tuple[float, float]:
        shows = max(sum(float(room.mean()) for room in few.rooms(model, times * few.far(model))), 0.1)
        count = np.count_nonzero(sizes > times * far)
        return count / total / shows, count**0.5 / total / shows

    rate, error = rate_and_error(1)
    if model.rate < DENSE and rate * total > 10:
        # The scene's outliers thin out with size, and random values do not.
        further, error = rate_and_error(_FURTHER)
        rate = further if rate > further + error else rate
    return rate if rate < _NO_SCENE else 0.0


def _sparse_ends(calm: Residuals, sizes: Array, model: Model, ends: Ends) -> tuple[float, float]:
    """Pepper and salt are known by their value, so they need not be far, only beyond the ordinary noise."""
    few, is_beyond = calm.few(), sizes > np.maximum(FAR * calm.scale, _CLIPPING)
    rooms = few.rooms(model, np.maximum(FAR * few.scale, _CLIPPING))
    shows = [float(np.mean(room > 0)) for room in rooms]
    counts = [int(np.count_nonzero(is_beyond & (calm.values == end))) for end in (model.low, model.high)]
    rates = [count / sizes.size / max(share, 0.05) for count, share in zip(counts, shows, strict=True)]
    if (
        min(shows) < 0.05 and not model.is_drawing
    ):  # where a photograph hides one, it is taken to be as the other
        rates = [max(rates)] * 2
    return min(rates[0], 1.2 * ends.pepper), min(rates[1], 1.2 * ends.salt)


def _with_added(calm: Residuals, is_inner: Array, rates: Shares, model: Model) -> Shares:
    """Random values are as often huge as slight. Too many slight outliers were added to the scene."""
    few, total = calm.few(), calm.values.size
    # The scale is the mean of all channels', and one alone may have all the variation.
    unit, few_unit = (np.maximum(part.scale, model.step) * model.channels**0.5 for part in (calm, few))
    is_high = is_inner & (np.abs(calm.errors) > _HIGH * unit)
    heights = calm.errors[is_high] / np.broadcast_to(unit, is_high.shape)[is_high]
    high, higher, highest = (
        [np.count_nonzero(sign * heights > level) / total for sign in (-1, 1)]
        for level in (_HIGH, _HIGHER, _HIGHEST)
    )
    rooms = [float(room.mean()) for room in few.rooms(model, _HIGH * few_unit)]
    # Where the scene is clipped, its own outliers are on one side too.
    opens = [np.mean(room > 0) for room in few.rooms(model, model.step)]
    chance = 0.15 * rates.random + 3 * (rates.random / total) ** 0.5
    added = [0.0, 0.0]
    for side, other in ((0, 1), (1, 0)):
        is_one_sided = (
            high[side] * opens[other] > _LOPSIDED * high[other] + GLINTS and higher[side] > high[side] / 2
        )
        is_heavy = highest[side] > max(GLINTS, high[side]) / 3
        if high[side] > rates.random * rooms[side] + chance and (is_one_sided or is_heavy):
            added[side] = float(high[side])
    if not any(added):
        return rates
    # The highest of them were counted as random values, and only the other side can show that there are any.
    random = 0.0 if all(added) else min(rates.random, 2 * float(highest[added.index(0.0)]))
    return rates._replace(random=random, dead=added[0], hot=added[1])


def _hits(is_hit: Array, rate: float) -> Array | None:
    """In proportion, the pixels with one, two and three channels hit, if enough were seen to tell."""
    seen = np.count_nonzero(is_hit)
    if len(is_hit) == 1 or seen < 30 or not rate:
        return None
    counts = is_hit.view(np.uint8).sum(0, np.uint8)
    if 3 * np.count_nonzero(counts == 3) > 0.9 * seen:
        return np.array([0.0, 0.0, 1.0])
    shown = min(1.0, seen / is_hit.size / rate)
    three = np.count_nonzero(counts == 3) / shown**3
    two = np.count_nonzero(counts == 2) / shown**2 - 3 * (1 - shown) * three
    one = np.count_nonzero(counts == 1) / shown - 2 * (1 - shown) * two - 3 * (1 - shown) ** 2 * three
    if max(one + 2 * two, one) < 0.3 * three + 3 * three**0.5:
        return np.array([0.0, 0.0, 1.0])
    hits = np.array([one, two, three])
    proportions: Array = np.maximum(hits, hits.max() / 1000)
    return proportions
