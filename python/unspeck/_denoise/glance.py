"""A cheap look at whole frames: whether two show the same scene, how far it moved, and where it ever does."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unspeck._core.scale import Array

# Slopes are taken at so many sites along each axis, between the medians of 4x4 pixels so far apart.
_SITES, _APART = 32, 8
# A point is the brightest of its cell, and so many deviations above the pixels so far from it.
_CELL, _SIGMAS, _RIM = 16, 5, 3
_MOST_POINTS = 48
# The odds that as many points agree on a shift by chance.
_CHANCE = 1e-3
# Two frames are alike if their slopes correlate so well.
_ALIKE = 0.3
# Under Gaussian noise, the ninth decile of the slopes' sizes is 2.4 times their median.
_TAILS = 3.2
# Things that move further than this against a ground that stands still are not followed.
_FOLLOWED = 8
_HALF = np.indices((4, 4)).sum(0).ravel() % 2 == 0


class Glance(NamedTuple):
    """`slopes` are down and across at each site, and `noise` is a sample of their noise. `points` has the row
    and the column of the brightest small things that are wider than a pixel. A frame `is_blank` if its
    slopes have tails no longer than those of noise."""

    slopes: Array
    noise: Array
    points: Array
    is_blank: bool


class Kinship(NamedTuple):
    """How a frame lies on another. It `is_sure` unless both are blank, and so show nothing to go by."""

    shift: tuple[int, int]
    is_sure: bool


def glance(picture: Array) -> Glance:
    """Of rows and columns. Samples that are not finite count as blank."""
    if min(picture.shape) < 4 + _APART:
        return Glance(*np.zeros((2, 2, 1, 1)), np.zeros((0, 2), np.intp), is_blank=True)
    rows, columns = (
        np.linspace(0, side - 4 - _APART, min(side // 4, _SITES)).astype(np.intp)[:, None] + np.arange(4)
        for side in picture.shape
    )
    with np.errstate(all="ignore"):
        here, below, beside = (
            _halves(picture, rows + down, columns + across) for down, across in ((0, 0), (_APART, 0), (0, _APART))
        )
        first, second = np.nan_to_num(np.stack([below - here, beside - here], 1), posinf=0, neginf=0)
        unit = max(abs(first).max(), abs(second).max()) or 1  # Squares must not overflow.
        slopes, noise = (first / unit + second / unit) / 2, (first / unit - second / unit) / 2
        sizes = np.sort(abs(slopes), None)
        typical, large, rare = sizes[[sizes.size // 2, sizes.size * 9 // 10, sizes.size * 49 // 50]]
        scatter = np.sort(abs(noise), None)
        is_blank = large <= _TAILS * max(typical, scatter[scatter.size * 9 // 10] / 2)
        points = _points(picture, 2.5 * unit * scatter[scatter.size // 2])
    # A few hits must not outweigh the rest.
    return Glance(slopes.clip(-rare, rare), noise, points, bool(is_blank))


def _halves(picture: Array, rows: Array, columns: Array) -> Array:
    """The medians of the black and of the white squares of each patch."""
    patches = picture[rows[:, None, :, None], columns[:, None]].reshape(len(rows), len(columns), 16)
    ordered = np.sort(np.stack([patches[..., _HALF], patches[..., ~_HALF]]).astype(float))
    middles: Array = ordered[..., 3] / 2 + ordered[..., 4] / 2
    return middles


def _points(picture: Array, sigma: float) -> Array:
    down, across = ((side - 2 * _RIM - 1) // _CELL for side in picture.shape)
    if not down * across:
        return np.zeros((0, 2), np.intp)
    tops = np.empty((down, across))
    for row in range(0, down, _CELL):  # In bands, to stay in the cache.
        band = picture[_RIM + row * _CELL : _RIM + min(row + _CELL, down) * _CELL + 1, _RIM : _RIM + across * _CELL + 1]
        cells = _eroded(band).reshape(-1, _CELL, across, _CELL)
        tops[row : row + _CELL] = cells.max(1).max(2)
    tops -= picture[_RIM :: _CELL, _RIM :: _CELL][:down, :across]
    count = min(4 * _MOST_POINTS, tops.size)
    best = np.argpartition(-np.nan_to_num(tops), count - 1, axis=None)[:count]
    corners = np.stack(np.divmod(best, across), 1) * _CELL + _RIM
    span = np.arange(_CELL + 1)
    cells = _eroded(picture[corners[:, :1, None] + span[:, None], corners[:, 1:, None] + span]).reshape(count, -1)
    y, x = (corners + np.stack(np.divmod(cells.argmax(1), _CELL), 1)).T
    rim = np.max([picture[y + dy, x + dx] for dy, dx in ((-2, 0), (_RIM, 0), (0, -2), (0, _RIM))], 0)
    heights = cells.max(1).astype(float) - rim
    order = np.argsort(-heights, kind="stable")[:_MOST_POINTS]
    points: Array = np.stack([y, x], 1)[order[heights[order] > _SIGMAS * sigma]]
    return points


def _eroded(pictures: Array) -> Array:
    """The least of each 2x2 pixels, in which a hot pixel does not show."""
    pairs = np.minimum(pictures[..., 1:, :], pictures[..., :-1, :])
    least: Array = np.minimum(pairs[..., 1:], pairs[..., :-1])
    return least


class _Votes(NamedTuple):
    """How many points stand still, and how many of the rest share a shift; 0 if no more than by chance."""

    still: int
    moved: int
    shift: tuple[int, int]


def _votes(first: Array, second: Array) -> _Votes:
    if min(len(first), len(second)) < 3:
        return _Votes(0, 0, (0, 0))
    area = np.prod(np.ptp(np.concatenate([first, second]), axis=0) + _CELL)
    expected = 9 * len(first) * len(second) / area

    def told(count: int, tries: int) -> int:
        return count if count > 2 and tries * expected**count / math.factorial(count) < _CHANCE else 0

    steps = second - first[:, None]
    is_still = (abs(steps) <= 1).all(-1)
    steps = steps[~is_still.any(1)][:, ~is_still.any(0)].reshape(-1, 2)
    still = told(int(is_still.any(1).sum()), 1)
    if not len(steps):
        return _Votes(still, 0, (0, 0))
    keys = steps @ (1 << 32, 1)
    ordered = np.sort(keys)
    counts = sum(np.searchsorted(ordered, ordered + (dy << 32) + 2) - np.searchsorted(ordered, ordered + (dy << 32) - 1) for dy in (-1, 0, 1))
    best = steps[(keys == ordered[np.argmax(counts)]).argmax()]
    voters = steps[(abs(steps - best) <= 1).all(-1)]
    down, across = np.rint(voters.mean(0)).astype(int).tolist()
    # The step that the others agree with is no evidence itself.
    moved = told(min(len(voters), _MOST_POINTS) - 1, len(steps))
    return _Votes(still, moved if 4 * moved >= min(len(first), len(second)) - still else 0, (down, across))


def kinship(frame: Glance, other: Glance) -> Kinship | None:
    """`None` if they show different scenes, or one whose parts move too far apart."""
    votes = _votes(frame.points, other.points)
    sizes = math.sqrt((frame.slopes**2).sum() * (other.slopes**2).sum())
    is_alike = bool((frame.slopes * other.slopes).sum() > _ALIKE * sizes)
    if votes.moved and max(map(abs, votes.shift)) > _FOLLOWED and (votes.still or is_alike):
        return None
    if votes.moved > votes.still:
        return Kinship(votes.shift, is_sure=True)
    is_sure = is_alike or votes.still > 0
    return Kinship((0, 0), is_sure) if is_sure or (frame.is_blank and other.is_blank) else None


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
    slopes, noise = (np.stack([getattr(each, name) for each in glances]) / sizes for name in ("slopes", "noise"))
    sigma, mean, deviation = np.sqrt((noise**2).mean(0)), abs(slopes.mean(0)), slopes.std(0)
    stands = ((mean > 3 * sigma) & (mean > 2 * deviation)).any(0)
    changes = (deviation > 2.5 * sigma).any(0) & ~stands
    if changes.sum() > max(4 * stands.sum(), 0.02 * changes.size):
        return np.ones(sites, bool)
    near_changes, near_stands = (
        np.lib.stride_tricks.sliding_window_view(np.pad(each, 2), (5, 5)).sum((2, 3)) for each in (changes, stands)
    )
    is_moving: Array = near_changes > np.maximum(2 * near_stands, 4)
    return is_moving
