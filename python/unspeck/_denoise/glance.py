"""A cheap look at whole frames: whether two show the same scene, how far it moved, and where it ever does."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from unspeck._core import engine
from unspeck._core.job import Job
from unspeck._core.scale import Array

# Slopes are taken at so many sites along each axis, each of which spans so many pixels.
_SITES, _SPAN = 32, 12
# Points are so many deviations high, and one to a cell of this side.
_MOST_POINTS, _SIGMAS, _CELL = 32, 5, 16
# The odds that as many points agree on a shift by chance.
_CHANCE = 1e-3
# Two frames are alike if their slopes correlate so well.
_ALIKE = 0.3
# And their contrasts tell a change of brightness from here on.
_SAME = 0.8
# Under Gaussian noise, the ninth decile of the slopes' sizes is 2.4 times their median.
_TAILS = 4
# Things that move further than this against a ground that stands still are not followed.
_FOLLOWED = 8

Points: TypeAlias = list[tuple[int, int]]


class Glance(NamedTuple):
    """`slopes` are down and across at each site, and `noise` is a sample of their noise. `points` has the row
    and the column of the brightest small things that are wider than a pixel. A frame `is_blank` if its
    slopes have tails no longer than those of noise."""

    slopes: Array
    noise: Array
    points: Points
    is_blank: bool
    unit: float = 1


class Kinship(NamedTuple):
    """How a frame lies on another, and the `gain` that makes the other as bright.

    `likeness` is the correlation of their slopes, or 1 if their points agree.
    """

    shift: tuple[int, int]
    likeness: float
    gain: float = 1

    @property
    def is_sure(self) -> bool:
        """If not, both are blank and show little to go by."""
        return self.likeness > _ALIKE


def glance(picture: Array, threads: int | None) -> Glance:
    """Of rows and columns."""
    if min(picture.shape) < _SPAN:
        return Glance(np.zeros((2, 1, 1)), np.zeros((2, 1, 1)), [], is_blank=True)
    counts = [min(side // 4, _SITES) for side in picture.shape]
    sites = [
        [n * (side - _SPAN) // (count - 1) for n in range(count)]
        for side, count in zip(picture.shape, counts, strict=True)
    ]
    job = Job(picture, np.empty(picture.shape, picture.dtype), threads=threads)
    data, found = engine.glance(job, sites=sites, most_points=_MOST_POINTS)
    halves = np.nan_to_num(np.frombuffer(data).reshape(*counts, 2, 2).transpose(3, 2, 0, 1).copy())
    unit = float(abs(halves).max()) or 1  # Squares must not overflow.
    first, second = halves / unit / 2
    slopes, noise = first + second, first - second
    typical, large, rare = _quantiles(abs(slopes), 0.5, 0.9, 0.98)
    typical_noise, large_noise = _quantiles(abs(noise), 0.5, 0.9)
    points: Points = []
    for height, y, x in found:
        # A point on the border of its cell shows in the next too.
        is_twice = min((y + 2) % _CELL, (x + 2) % _CELL) < 4 and any(
            abs(y - v) < 3 > abs(x - u) for v, u in points
        )
        if height / unit > _SIGMAS * 2.5 * typical_noise and not is_twice:
            points.append((y, x))
    is_blank = large <= _TAILS * max(typical, large_noise / 2)
    # A few hits must not outweigh the rest.
    return Glance(slopes.clip(-rare, rare), noise, points, is_blank, unit)


def _quantiles(values: Array, *shares: float) -> list[float]:
    ordered = np.sort(values, None)
    return [float(ordered[int(share * values.size)]) for share in shares]


class _Votes(NamedTuple):
    """How many points stand still, and how many of the rest share a shift; 0 if no more than by chance."""

    still: int
    moved: int
    shift: tuple[int, int]


def _votes(first: Points, second: Points) -> _Votes:
    fewer = min(len(first), len(second))
    if fewer < 3:
        return _Votes(0, 0, (0, 0))
    area = math.prod(max(along) - min(along) + _CELL for along in zip(*first, *second, strict=True))
    expected = 9 * len(first) * len(second) / area

    def is_telling(count: int, tries: int) -> bool:
        return tries * expected**count / math.factorial(count) < _CHANCE

    found = engine.votes(first, second)
    still = found["still"] if found["still"] > 2 and is_telling(found["still"], 1) else 0
    moved = min(found["moved"], fewer) - 1  # The step that the others agree with is no evidence itself.
    is_shifted = moved > 3 and 4 * moved >= fewer - still and is_telling(moved, found["pairs"])
    return _Votes(still, moved if is_shifted else 0, tuple(found["shift"]))


def kinship(frame: Glance, other: Glance) -> Kinship | None:
    """`None` if they show different scenes, or one whose parts move too far apart."""
    votes = _votes(frame.points, other.points)
    own, others = (math.sqrt(np.vdot(each.slopes, each.slopes)) for each in (frame, other))
    correlation = float(np.vdot(frame.slopes, other.slopes)) / (own * others or 1)
    likeness = 1.0 if votes.still else correlation
    gain = _gain(frame, other) if correlation > _SAME else 1
    if votes.moved and max(map(abs, votes.shift)) > _FOLLOWED and likeness > _ALIKE:
        return None
    if votes.moved > votes.still:
        return Kinship(votes.shift, 1)
    return (
        Kinship((0, 0), likeness, gain) if likeness > _ALIKE or (frame.is_blank and other.is_blank) else None
    )


def _gain(frame: Glance, other: Glance) -> float:
    """The median ratio of the steeper slopes, which is not moved by things that come or go."""
    products = frame.slopes * other.slopes
    is_steep = products > products.mean()
    if not is_steep.any():
        return 1
    return _quantiles(frame.slopes[is_steep] / other.slopes[is_steep], 0.5)[0] * frame.unit / other.unit


def moving(glances: Sequence[Glance]) -> Array:
    """For each site, whether the scene moves there in the course of these frames."""
    half, sites = len(glances) // 2, glances[0].slopes.shape[1:]
    votes = [_votes(a.points, b.points) for a, b in zip(glances[:half], glances[half:], strict=False)]
    if any(vote.still for vote in votes):
        return np.zeros(sites, bool)
    if 2 * sum(vote.moved > 0 for vote in votes) > len(votes):
        return np.ones(sites, bool)
    # Each frame is scaled to the same contrast, since a change of brightness is no motion.
    sizes = np.array([math.sqrt((each.slopes**2).mean()) or 1 for each in glances])[:, None, None, None]
    slopes, noise = (
        np.stack([getattr(each, name) for each in glances]) / sizes for name in ("slopes", "noise")
    )
    sigma = np.sqrt((noise**2).mean(0))
    # What comes and then stays, as writing does, stands in one half.
    halves = (
        abs(part.mean(0)) > np.maximum(3 * sigma, 4 * part.std(0)) for part in (slopes[:half], slopes[half:])
    )
    stands = np.any([*halves, abs(slopes.mean(0)) > np.maximum(3 * sigma, 2 * slopes.std(0))], (0, 1))
    changes = (slopes.std(0) > 2.5 * sigma).any(0) & ~stands
    if changes.sum() > max(2 * stands.sum(), 0.02 * changes.size):
        return np.ones(sites, bool)
    near_changes, near_stands = (
        np.lib.stride_tricks.sliding_window_view(np.pad(each, 2), (5, 5)).sum((2, 3))
        for each in (changes, stands)
    )
    is_moving: Array = near_changes > np.maximum(2 * near_stands, 4)
    return is_moving
