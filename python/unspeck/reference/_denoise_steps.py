"""The steps of `denoise`, on planes of floats whose last two axes are the picture. Beyond them all is 0."""

import itertools
from dataclasses import dataclass

import numpy as np

from unspeck._denoise.model import Model
from unspeck.reference._arguments import Array
from unspeck.reference._denoise_profiles import Leeway, Profile

Offset = tuple[int, int]

BLOCK = 4
AXES = [(0, 1), (0, -1), (1, 0), (-1, 0)]
DIAGONALS = [(1, 1), (-1, -1), (1, -1), (-1, 1)]
RING = AXES + DIAGONALS
WINDOW = [(y, x) for y in range(-2, 3) for x in range(-2, 3)]
OUTER_RING = [(y, x) for y, x in WINDOW if 2 in (abs(y), abs(x))]
PAIRS = [(0, 1), (1, 0), (1, 1), (1, -1), *((y, x) for y, x in OUTER_RING if (y, x) > (0, 0))]
USUAL_COVARIANCE = 0.92 + 0.08 * np.eye(3)


def near(planes: Array, offset: Offset) -> Array:
    (y, x), (height, width) = offset, planes.shape[-2:]
    moved = np.zeros_like(planes)
    moved[..., max(-y, 0) : height - max(y, 0), max(-x, 0) : width - max(x, 0)] = planes[
        ..., max(y, 0) : height - max(-y, 0), max(x, 0) : width - max(-x, 0)
    ]
    return moved


def total(planes: Array, offsets: list[Offset]) -> Array:
    result: Array = np.sum([near(planes, offset) for offset in offsets], 0)
    return result


def pair(planes: Array, offset: Offset) -> Array:
    return total(planes, [offset, (-offset[0], -offset[1])])


def least(planes: Array) -> Array:
    result: Array = np.min([near(planes, offset) for offset in WINDOW], 0)
    return result


def pooled(features: Array, weight: float) -> Array:
    """From feature, channel, row and column to the matrix of mean products around each block."""
    count, channels, height, width = features.shape
    blocks = features.reshape(count, channels, height // BLOCK, BLOCK, width // BLOCK, BLOCK)
    sums: Array = np.einsum("icyaxb,jcyaxb->ijyx", blocks, blocks, optimize=True)
    for y, x in ((1, 0), (0, 1)):
        sums = sums + weight * pair(sums, (y, x)) + weight**4 * pair(sums, (2 * y, 2 * x))
    sums /= (1 + 2 * weight + 2 * weight**4) ** 2 * BLOCK**2 * channels
    return sums.transpose(2, 3, 0, 1)


def spread(blocks: Array) -> Array:
    """From blocks to pixels, on the first two axes: constant down a block, and linear across."""
    across = blocks.shape[1]
    places = (np.arange(across * BLOCK) - (BLOCK - 1) / 2) / BLOCK
    weights = np.array([np.interp(places, np.arange(across), row) for row in np.eye(across)])
    field: Array = np.einsum("yb...,bx->yx...", blocks, weights, optimize=True)
    return field.repeat(BLOCK, 0)


@dataclass
class Picture:
    """What was seen, channels first and in working units, and what is known of it."""

    seen: Array
    # Which pixels lie inside the frame, and which samples are bad whatever they look like.
    is_inside: Array
    is_bad: Array
    is_signal: bool
    model: Model
    profile: Profile

    @property
    def rarity(self) -> float:
        """Where impulses are rare, an outlier amid detail is more likely a glint or a full stop."""
        return max(1 - self.model.density / (0.01 if self.model.is_drawing else 0.002), 0)

    def ring_mean(self, values: Array, weights: Array, width: float) -> Array:
        """The weighted mean of a 7x7 window without its centre."""
        terms = np.array(np.broadcast_arrays(values * weights, weights))
        sums = np.zeros_like(terms)
        for y, x in itertools.product([0] if self.is_signal else range(-3, 4), range(-3, 4)):
            if y or x:
                sums += near(terms, (y, x)) / ((1 + (y / width) ** 2 / 8) * (1 + (x / width) ** 2 / 8)) ** 4
        mean: Array = np.divide(sums[0], sums[1], out=np.full_like(sums[0], np.nan), where=sums[1] > 0)
        return mean

    def by_end(self, pepper: float, other: float, salt: float) -> Array:
        low, high = self.model.low, self.model.high
        if not self.model.shares.salt + self.model.shares.pepper:
            return np.full(self.seen.shape, other)
        is_low, is_high = (abs(self.seen - end) <= 1e-6 * (high - low) for end in (low, high))
        return np.where(is_low, pepper, np.where(is_high, salt, other))

    def clip(self, values: Array, level: Array) -> Array:
        """Within the range seen, which is widened where `level` shows the scene to lie outside it."""
        low, high = self.model.low, self.model.high
        clipped: Array = values.clip(np.minimum(low, 2 * level - low), np.maximum(high, 2 * level - high))
        return clipped

    def peers(self) -> Array:
        return np.where(self.is_inside, self.seen, 4e7)


def doubts(picture: Picture, is_wide: bool) -> tuple[Array, Array]:
    """The most that a sample may be doubted, and how much it is at first; equal neighbours lower both."""
    model, profile, peers = picture.model, picture.profile, picture.peers()

    def equals(offsets: list[Offset]) -> Array:
        count: Array = np.sum([near(peers, offset) == picture.seen for offset in offsets], 0)
        return count

    weights = dict.fromkeys(RING, 1.0) | dict.fromkeys(OUTER_RING, profile.outer_weight * is_wide)
    if picture.is_signal:
        weights = {(0, x): 1.0 for x in (-2, -1, 1, 2)}
    count = np.sum([weight * equals([offset]) for offset, weight in weights.items()], 0)
    rate = picture.by_end(model.shares.pepper, model.shares.random / 256, model.shares.salt) * model.rate
    if is_wide and not picture.is_signal:
        steps = (-3, -2, -1, 1, 2, 3)
        run = np.maximum(equals([(0, x) for x in steps]), equals([(y, 0) for y in steps]))
        for length, ways in ((4, 15), (5, 6), (6, 1)):
            count[(run >= length) & (ways * rate**length < 6.67e-05)] = 100
    excess = count - profile.chance - sum(weights.values()) * rate
    deviation = np.sqrt(sum(weight**2 for weight in weights.values()) * rate * (1 - rate))
    most, first = (
        (1 - profile.proof * (excess - k * deviation)).clip(0, 1)
        for k in (profile.proof_deviations, profile.hint_deviations)
    )
    return most, first * picture.by_end(1, 0, 1) * rate / (rate + 0.0045)


def filled(picture: Picture) -> Array:
    """Bad samples take the mean of what is near, up to twelve pixels in; further in they are 0."""
    values, is_known = np.where(picture.is_bad, 0, picture.seen), ~picture.is_bad
    for _ in range(4):
        mean = picture.ring_mean(values, is_known.astype(float), 0.8)
        is_reached = ~is_known & ~np.isnan(mean)
        values, is_known = np.where(is_reached, mean, values), is_known | is_reached
    return values


def tracks(picture: Picture) -> Array:
    """The pixels too sharp for light through optics, those that peeling them off bares, and their fringe."""
    level, sigma = picture.seen.mean(0), picture.model.sigma
    value, ground, is_hit = level, least(level), np.zeros(level.shape, bool)
    for _ in range(4):
        calm = picture.ring_mean(1 / (abs(value - total(value, AXES) / 4) + sigma), np.ones(level.shape), 5)
        noise = np.maximum(1.5 * (1 / calm - sigma), sigma)
        axis, diagonal = (np.minimum(pair(value, a), pair(value, b)) / 2 for a, b in (PAIRS[:2], PAIRS[2:4]))
        height = value - ground
        breach = (ground + np.maximum(0.4 * height - axis, 0.2 * height - diagonal)) / noise
        has_peer = np.any([abs(near(level, offset) - value) < 2 * noise for offset in RING], 0)
        is_new = (breach > 4) & ~has_peer | (breach > 0.75) & (total(is_hit, RING) > 0)
        value, is_hit = np.where(is_new, np.minimum(axis, diagonal), value), is_hit | is_new
    for _ in range(2):
        is_hit |= (level - ground > 5 * sigma) & (total(is_hit, RING) >= 3)
    return is_hit


def median(picture: Picture) -> Array:
    offsets = [(0, x) for x in range(-2, 3)] if picture.is_signal else [(0, 0), *RING]
    result: Array = np.median([near(picture.seen, offset) for offset in offsets], 0)
    return result


def _features(values: Array) -> tuple[Array, Array]:
    """The mean of the four nearest neighbours, and how far each opposite pair lies from it."""
    base = total(values, AXES) / 4
    return base, np.array([pair(values, offset) - 2 * base for offset in PAIRS])


def fitted_taps(profile: Profile, values: Array, trust: Array) -> Array:
    """For each pixel, the weights of the pairs that best predict the trusted samples around it."""
    base, pairs = _features(values)
    contrast = (values - base) ** 2 + (pairs[:4] ** 2).mean(0)
    weight = (trust + profile.fit_trust) / np.sqrt(1 + contrast / profile.contrast)
    products = pooled(np.array([*pairs, values - base]) * np.sqrt(weight), profile.pooling)
    gram, target = products[..., :-1, :-1], products[..., :-1, -1:]
    ridge = profile.ridge_floor + profile.ridge * np.trace(gram, axis1=2, axis2=3) / len(PAIRS)
    return spread(np.linalg.solve(gram + ridge[..., None, None] * np.eye(len(PAIRS)), target)[..., 0])


def by_taps(picture: Picture, values: Array, taps: Array | None) -> Array:
    if picture.is_signal:
        return pair(values, (0, 1)) / 2
    base, pairs = _features(values)
    return base if taps is None else picture.clip(base + np.einsum("icyx,yxi->cyx", pairs, taps), base)


def lost(trust: Array) -> Array:
    """The share of the nearest neighbours that is not trusted."""
    share: Array = (1 - total(trust.mean(0), AXES) / 4).clip(0)
    return share


def scale_of(picture: Picture, values: Array, trust: Array, means: Array, leeway: Leeway) -> Array:
    """How far a sound sample may lie from its prediction."""
    profile, errors = picture.profile, picture.seen - means
    weight = trust.sum(0) + 1e-4
    roots = np.sqrt((abs(errors) * trust).sum(0) / weight + profile.root_floor)
    beside = AXES[:2] if picture.is_signal else RING
    activity = np.mean([abs(near(values, offset) - means) for offset in beside], (0, 1))
    rarity = picture.rarity
    scale: Array = leeway.gain * picture.ring_mean(roots, weight, profile.width) ** 2 + profile.floor
    scale += activity * (leeway.activity + leeway.lost * lost(trust) + 0.1 * rarity)
    if leeway.lost:
        scale += 1 * rarity * spread(np.sqrt(pooled((errors * trust)[None], 1)[..., 0, 0]))
    return scale


def covariance_of(errors: Array, trust: Array, scale: Array) -> Array:
    """The channels' covariance at each pixel, with a mean variance of 1."""
    weight = trust.prod(0) / (scale**2 + (errors**2).mean(0) / 45)
    products = pooled((errors * np.sqrt(weight))[:, None], 0.75) + 0.003 * USUAL_COVARIANCE
    return spread(3 * products / np.trace(products, axis1=2, axis2=3)[..., None, None])


def _impulse_density(picture: Picture, errors: Array, scale: Array) -> Array:
    model, shares = picture.model, picture.model.shares
    beyond = abs(picture.seen - picture.seen.clip(model.low, model.high)).clip(0, 10 * scale)
    replaced = shares.random / (model.high - model.low + 1 + 20 * beyond) + 1e-8
    clipped = picture.by_end(shares.pepper, 0, shares.salt) / (1 + 0.337 * scale)
    added = np.where(errors > 0, shares.hot, shares.dead) * 0.2 * abs(errors) / (errors**2 + (6 * scale) ** 2)
    density: Array = replaced + clipped + added
    return density


def _peer_density(picture: Picture, trust: Array, scale: Array) -> Array:
    """The density at each sample of its trusted neighbours' values."""
    support, weights, peers = np.zeros(trust.shape), np.full(trust.shape, 1e-6), picture.peers()
    for y, x in RING + OUTER_RING:
        weight = {1: 1, 2: 0.4, 4: 0.5}.get(y * y + x * x, 0.25) * near(trust, (y, x))
        band = (picture.profile.band + 0.15 * scale) * (1 if (y, x) in RING else 1.25)
        bell = np.minimum(1 + ((near(peers, (y, x)) - picture.seen) / band) ** 2 / 3, 1e6) ** -2
        support, weights = support + 0.37 * weight * bell / band, weights + weight
    density: Array = support / weights
    return density


def _tail(profile: Profile, squares: Array) -> Array:
    result: Array = 1 / (1 + squares.clip(0, 1e8) / profile.freedom)
    return result


def judge_grey(picture: Picture, errors: Array, scale: Array, trust: Array | None) -> tuple[Array, Array]:
    """The probability of a hit, and the excess over the posterior mean. With `trust`, peers count."""
    profile, density = picture.profile, picture.model.density
    tail = _tail(profile, (errors / scale) ** 2)
    sound = 0.38 * (tail**3.5 + profile.wide * tail) / scale
    if trust is not None:
        share = np.minimum(profile.peer_share + profile.peer_lost * lost(trust), 1)
        sound += share * (
            np.sqrt(sound * (_peer_density(picture, trust, scale) + profile.peer_floor)) - sound
        )
    hit = profile.odds * density / (1 - density) * _impulse_density(picture, errors, scale)
    hit = np.where(picture.is_bad, 1, hit / (hit + sound))
    return hit, hit * errors


def judge_colour(picture: Picture, errors: Array, scale: Array, covariance: Array) -> tuple[Array, Array]:
    """The same for three channels, over every set of them that may be hit."""
    profile, model = picture.profile, picture.model
    impulse = np.where(picture.is_bad, 1e9, _impulse_density(picture, errors, scale) * scale)
    covariance = covariance + (0.004 + 0.3 * picture.rarity + 0.04 / scale**2)[..., None, None] * np.eye(3)
    z, odds = np.moveaxis(errors / scale, 0, -1), profile.odds / (1 - model.density)
    one, two, three = odds * np.array(model.hits) / (3, 3, 1)
    # By the channels known to be bad, which say nothing of the others, and by the channels hit.
    table = [
        [1, one, two, three],
        [1, 1, one + two, two + three],
        [1, 0, 1, one + 2 * two + three],
        [1, 0, 0, 1],
    ]
    priors = np.array(table).T[:, picture.is_bad.sum(0)]
    weights, hits, excess = np.full(scale.shape, 1e-30), np.zeros(z.shape), np.zeros(z.shape)
    for case in itertools.product((False, True), repeat=3):
        is_hit = np.array(case)
        weight, guided = priors[sum(case)] * impulse[is_hit].prod(0), np.zeros(z.shape)
        if count := 3 - sum(case):
            sound = covariance[..., ~is_hit, :][..., ~is_hit]
            solved = np.linalg.solve(sound, z[..., ~is_hit, None])
            tail = _tail(profile, (solved[..., 0] * z[..., ~is_hit]).sum(-1))
            weight *= (0.38, 0.159, 0.072)[count - 1] / np.sqrt(np.linalg.det(sound))
            weight *= tail ** ((count + 1) / 2) * (tail**2 + profile.wide)
            guided = (covariance[..., ~is_hit] @ solved)[..., 0]
        weights += weight
        hits += weight[..., None] * is_hit
        excess += weight[..., None] * is_hit * (z - guided)
    return np.moveaxis(hits, -1, 0) / weights, np.moveaxis(excess, -1, 0) / weights * scale
