"""The steps of the dense path, on planes of floats whose last two axes are the picture. Beyond them is 0."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from unspeck.reference._arguments import Array

Offset = tuple[int, int]

BLOCK = 4
AXES = [(0, 1), (0, -1), (1, 0), (-1, 0)]
DIAGONALS = [(1, 1), (-1, -1), (1, -1), (-1, 1)]
RING = AXES + DIAGONALS
WINDOW = [(y, x) for y in range(-2, 3) for x in range(-2, 3)]
OUTER_RING = [(y, x) for y, x in WINDOW if 2 in (abs(y), abs(x))]
PAIRS = [(0, 1), (1, 0), (1, 1), (1, -1), *((y, x) for y, x in OUTER_RING if (y, x) > (0, 0))]
USUAL_COVARIANCE = 0.9 + 0.1 * np.eye(3)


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


def ring_mean(values: Array, weights: Array, width: float) -> Array:
    """The weighted mean of a 7x7 window without its centre."""
    terms = np.array([values * weights, weights])
    sums = np.zeros_like(terms)
    for y, x in itertools.product(range(-3, 4), repeat=2):
        if y or x:
            sums += near(terms, (y, x)) / ((1 + (y / width) ** 2 / 8) * (1 + (x / width) ** 2 / 8)) ** 4
    mean: Array = sums[0] / sums[1]
    return mean


@dataclass
class Picture:
    """What was seen, channels first, and what is known of it."""

    seen: Array
    is_gap: Array
    # `seen`, but like no sample in gaps and beyond the frame.
    peers: Array
    # The values of pepper and salt.
    low: float
    high: float
    # The share of samples that are hit, and in proportion those that are random, pepper and salt.
    rate: float
    kinds: Array
    # The shares of pixels with one, two and three channels hit.
    hits: Array
    constants: Mapping[str, float]

    def by_end(self, other: float, pepper: float, salt: float) -> Array:
        if not self.kinds[1:].any():
            return np.full(self.seen.shape, other)
        is_low, is_high = (abs(self.seen - end) <= 1e-6 * abs(end) for end in (self.low, self.high))
        return np.where(is_low, pepper, np.where(is_high, salt, other))

    def clip(self, values: Array, level: Array) -> Array:
        """Within the range seen, which is widened where `level` shows the scene to lie outside it."""
        low, high = self.low, self.high
        clipped: Array = values.clip(np.minimum(low, 2 * level - low), np.maximum(high, 2 * level - high))
        return clipped


def doubts(picture: Picture, is_wide: bool) -> tuple[Array, Array]:
    """The most that a sample may be doubted, and how much it is at first; equal neighbours lower both."""
    if not is_wide and not picture.kinds[1:].any():
        return np.ones(picture.seen.shape), np.zeros(picture.seen.shape)

    def equals(offsets: list[Offset]) -> Array:
        count: Array = np.sum([near(picture.peers, offset) == picture.seen for offset in offsets], 0)
        return count

    outer = 0.25 * is_wide
    count = equals(RING) + outer * equals(OUTER_RING)
    rate = picture.by_end(*picture.kinds / (256, 1, 1)) * picture.rate
    if is_wide:
        steps = (-3, -2, -1, 1, 2, 3)
        run = np.maximum(equals([(0, x) for x in steps]), equals([(y, 0) for y in steps]))
        for length, ways in ((4, 15), (5, 6), (6, 1)):
            count[(run >= length) & (ways * rate**length < 1e-4)] = 100
    excess = count - 1 - (8 + 16 * outer) * rate
    deviation = np.sqrt((8 + 16 * outer**2) * rate * (1 - rate))
    most, first = ((1 - 0.2 * (excess - times * deviation)).clip(0, 1) for times in (5, 2))
    return most, first * picture.by_end(0, 1, 1) * rate / (rate + 0.005)


def median(planes: Array) -> Array:
    result: Array = np.median([near(planes, offset) for offset in [(0, 0), *RING]], 0)
    return result


def _features(values: Array) -> tuple[Array, Array]:
    """The mean of the four nearest neighbours, and how far each opposite pair lies from it."""
    base = total(values, AXES) / 4
    return base, np.array([pair(values, offset) - 2 * base for offset in PAIRS])


def fitted_taps(constants: Mapping[str, float], values: Array, trust: Array) -> Array:
    """For each pixel, the weights of the pairs that best predict the trusted samples around it."""
    base, pairs = _features(values)
    contrast = (values - base) ** 2 + (pairs[:4] ** 2).mean(0)
    weight = (trust + constants["fit_trust"]) / np.sqrt(1 + contrast / constants["contrast"])
    products = pooled(np.array([*pairs, values - base]) * np.sqrt(weight), constants["pooling"])
    gram, target = products[..., :-1, :-1], products[..., :-1, -1:]
    ridge = constants["ridge_floor"] + constants["ridge"] * np.trace(gram, axis1=2, axis2=3) / len(PAIRS)
    return spread(np.linalg.solve(gram + ridge[..., None, None] * np.eye(len(PAIRS)), target)[..., 0])


def by_taps(picture: Picture, values: Array, taps: Array | None) -> Array:
    base, pairs = _features(values)
    return base if taps is None else picture.clip(base + np.einsum("icyx,yxi->cyx", pairs, taps), base)


def lost(trust: Array) -> Array:
    """The share of the nearest neighbours that is not trusted."""
    share: Array = (1 - total(trust.mean(0), AXES) / 4).clip(0)
    return share


def scale_of(
    picture: Picture, values: Array, trust: Array, means: Array, gain: float, leeway: Array
) -> Array:
    """How far a sound sample may lie from its prediction. `leeway` multiplies the contrast beside it."""
    floor, weight = picture.constants["floor"], trust.sum(0) + 1e-4
    roots = np.sqrt((abs(picture.seen - means) * trust).sum(0) / weight + floor)
    activity = np.mean([abs(near(values, offset) - means) for offset in RING], (0, 1))
    scale: Array = (
        gain * ring_mean(roots, weight, picture.constants["width"]) ** 2 + leeway * activity + floor
    )
    return scale


def covariance_of(errors: Array, trust: Array, scale: Array) -> Array:
    """The channels' covariance at each pixel, with a mean variance of 1."""
    weight = trust.prod(0) / (scale**2 + (errors**2).mean(0) / 49)
    products = pooled((errors * np.sqrt(weight))[:, None], 0.75) + 0.002 * USUAL_COVARIANCE
    return spread(3 * products / np.trace(products, axis1=2, axis2=3)[..., None, None])


def _impulse_density(picture: Picture, scale: Array) -> Array:
    random, pepper, salt = picture.kinds
    density: Array = random / (picture.high - picture.low + 1) + picture.by_end(0, pepper, salt) / (
        1 + scale / 3
    )
    return density


def _peer_density(picture: Picture, trust: Array, scale: Array) -> Array:
    """The density at each sample of its trusted neighbours' values."""
    support, weights, peers = np.zeros(trust.shape), np.full(trust.shape, 1e-6), picture.peers
    for y, x in RING + OUTER_RING:
        weight = {1: 1, 2: 0.5, 4: 0.5}.get(y * y + x * x, 0.25) * near(trust, (y, x))
        band = (picture.constants["band"] + scale / 8) * (1 if (y, x) in RING else 1.25)
        bell = np.minimum(1 + ((near(peers, (y, x)) - picture.seen) / band) ** 2 / 3, 1e6) ** -2
        support, weights = support + 0.37 * weight * bell / band, weights + weight
    density: Array = support / weights
    return density


def _tail(squares: Array, freedom: float) -> Array:
    result: Array = 1 / (1 + squares.clip(0, 1e8) / freedom)
    return result


def judge_grey(picture: Picture, errors: Array, scale: Array, trust: Array | None) -> tuple[Array, Array]:
    """The probability of a hit, and the excess over the posterior mean. With `trust`, peers count."""
    constants, density = picture.constants, picture.hits.sum()
    tail = _tail((errors / scale) ** 2, 6)
    sound = 0.38 * (tail**3.5 + constants["wide"] * tail) / scale
    if trust is not None:
        share = np.minimum(constants["peer_share"] + constants["peer_lost"] * lost(trust), 1)
        sound += share * (
            np.sqrt(sound * (_peer_density(picture, trust, scale) + constants["peer_floor"])) - sound
        )
    hit = constants["odds"] * density / (1 - density) * _impulse_density(picture, scale)
    hit = np.where(picture.is_gap, 1, hit / (hit + sound))
    return hit, hit * errors


def judge_colour(picture: Picture, errors: Array, scale: Array, covariance: Array) -> tuple[Array, Array]:
    """The same for three channels, over every set of them that may be hit."""
    constants = picture.constants
    impulse = np.where(picture.is_gap, 1e9, _impulse_density(picture, scale) * scale)
    own = constants["own_variance"] + constants["least_variance"] / scale**2
    covariance = covariance + own[..., None, None] * np.eye(3)
    z, odds = np.moveaxis(errors / scale, 0, -1), constants["odds"] / (1 - picture.hits.sum())
    one, two, three = odds * picture.hits / (3, 3, 1)
    # By the channels known to be bad, which say nothing of the others, and by the channels hit.
    table = [
        [1, one, two, three],
        [1, 1, one + two, two + three],
        [1, 0, 1, one + 2 * two + three],
        [1, 0, 0, 1],
    ]
    priors = np.array(table).T[:, picture.is_gap.sum(0)]
    weights, hits, excess = np.full(scale.shape, 1e-30), np.zeros(z.shape), np.zeros(z.shape)
    for case in itertools.product((False, True), repeat=3):
        is_hit = np.array(case)
        weight, guided = priors[sum(case)] * impulse[is_hit].prod(0), np.zeros(z.shape)
        if count := 3 - sum(case):
            sound = covariance[..., ~is_hit, :][..., ~is_hit]
            solved = np.linalg.solve(sound, z[..., ~is_hit, None])
            tail = _tail((solved[..., 0] * z[..., ~is_hit]).sum(-1), 5)
            weight *= (0.38, 0.159, 0.072)[count - 1] / np.sqrt(np.linalg.det(sound))
            weight *= tail ** ((count + 1) / 2) * (tail**2 + constants["wide"])
            guided = (covariance[..., ~is_hit] @ solved)[..., 0]
        weights += weight
        hits += weight[..., None] * is_hit
        excess += weight[..., None] * is_hit * (z - guided)
    return np.moveaxis(hits, -1, 0) / weights, np.moveaxis(excess, -1, 0) / weights * scale
