"""Whole frames: which show the same scene, their stars, and the faults that are in all."""

import math
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from unspeck.reference._arguments import Array
from unspeck.reference._mosaic import period_of, planes
from unspeck.reference._series._forecast import Place, at, inside, places


def _ranked(values: Array, share: float) -> float:
    return float(np.sort(values, None)[int(share * values.size)])


class Glance(NamedTuple):
    slopes: Array
    noise: Array
    points: Array
    is_blank: bool

    @classmethod
    def of(cls, samples: Array) -> "Glance":
        picture = np.nan_to_num(samples.astype(float), posinf=0, neginf=0)
        if min(picture.shape) < 12:
            return cls(np.zeros((2, 1, 1)), np.zeros((2, 1, 1)), np.zeros((0, 2), int), True)
        y, x = np.ix_(
            *(np.arange(n := min(side // 4, 32)) * (side - 12) // (n - 1) for side in picture.shape)
        )

        def level(half: int, down: int, across: int) -> Array:
            squares = [(dy, dx) for dy, dx in np.ndindex(4, 4) if (dy + dx) % 2 == half]
            return np.asarray(np.median([picture[y + down + dy, x + across + dx] for dy, dx in squares], 0))

        black, white = (
            np.stack([level(half, 8, 0), level(half, 0, 8)]) - level(half, 0, 0) for half in (0, 1)
        )
        slopes, noise = (black + white) / 2, (black - white) / 2
        is_blank = _ranked(abs(slopes), 0.9) <= 4 * max(
            _ranked(abs(slopes), 0.5), _ranked(abs(noise), 0.9) / 2
        )
        most = _ranked(abs(slopes), 0.98)
        return cls(
            slopes.clip(-most, most), noise, _points(picture, 12.5 * _ranked(abs(noise), 0.5)), is_blank
        )


def _points(picture: Array, lowest: float) -> Array:
    found = []
    for top, left in product(*(range(0, side - 15, 16) for side in picture.shape)):
        x, y = np.indices((16, 16)) + np.reshape((left, top), (2, 1, 1))
        least = np.min([at(picture, y + dy, x + dx) for dy, dx in np.ndindex(2, 2)], 0)
        v, u = y.flat[least.argmax()], x.flat[least.argmax()]
        rim = max(float(at(picture, v + dy, u + dx)) for dy, dx in ((-2, 0), (3, 0), (0, -2), (0, 3)))
        found.append((rim - least.max(), v, u))
    points: list[Place] = []
    for depth, v, u in sorted(found)[:32]:
        if -depth > lowest and all(max(abs(v - a), abs(u - b)) > 2 for a, b in points):
            points.append((v, u))
    return np.array(points, int).reshape(-1, 2)


def _votes(a: Array, b: Array) -> tuple[int, int, Place]:
    """The points that stand still, those that share a shift, and that; none if no more than by chance."""
    fewer = min(len(a), len(b))
    if fewer < 3:
        return 0, 0, (0, 0)
    expected = 9 * len(a) * len(b) / np.prod(np.ptp(np.concatenate([a, b]), axis=0) + 16)
    is_still = np.asarray((abs(b - a[:, None]) <= 1).all(-1))
    still = int(is_still.any(1).sum())
    still *= still > 2 and bool(expected**still / math.factorial(still) < 1e-3)
    steps = np.array(sorted((b[~is_still.any(0)] - a[~is_still.any(1), None]).reshape(-1, 2).tolist()))
    if not len(steps):
        return still, 0, (0, 0)
    agree = (abs(steps - steps[:, None]) <= 1).all(-1)
    voters = steps[agree[agree.sum(1).argmax()]]
    moved, (down, across) = min(len(voters), fewer) - 1, np.rint(voters.mean(0)).astype(int).tolist()
    is_telling = (
        moved > 3
        and 4 * moved >= fewer - still
        and len(steps) * expected**moved / math.factorial(moved) < 1e-3
    )
    return still, moved * bool(is_telling), (down, across)


def _kinship(a: Glance, b: Glance) -> tuple[float, Place, float] | None:
    """The likeness, the shift and the gain."""
    (still, moved, shift), products = _votes(a.points, b.points), a.slopes * b.slopes
    correlation = products.sum() / (math.sqrt((a.slopes**2).sum() * (b.slopes**2).sum()) or 1)
    likeness = 1 if still else correlation
    if moved and max(map(abs, shift)) > 8 and likeness > 0.3:
        return None
    if moved > still:
        return 1, shift, 1
    is_steep = products > products.mean()
    gain = (
        _ranked(a.slopes[is_steep] / b.slopes[is_steep], 0.5) if correlation > 0.8 and is_steep.any() else 1
    )
    return (likeness, (0, 0), gain) if likeness > 0.3 or (a.is_blank and b.is_blank) else None


def kin(
    frame: Glance, others: dict[int, Glance], is_signal: bool
) -> tuple[dict[int, tuple[Place, float]], bool]:
    """The shift and the gain of the neighbours that show the frame's scene, and whether that is sure."""
    if is_signal:
        return dict.fromkeys(others, ((0, 0), 1)), True
    found = {lag: each for lag, other in others.items() if (each := _kinship(frame, other))}
    sure = [each[0] for each in found.values() if each[0] > 0.3]
    among = [
        each[0] for pair in combinations(others.values(), 2) if (each := _kinship(*pair)) and each[0] > 0.3
    ]
    least = min(max(sure or among, default=-np.inf) / 2, 0.3)
    return {lag: (shift, gain) for lag, (likeness, shift, gain) in found.items() if likeness > least}, bool(
        sure
    )


def with_stars(seen: Array, cleaned: Array, marks: Array) -> Array:
    result, lowered = cleaned.copy(), (seen > cleaned) & ~marks
    if lowered.mean() > 0.05 or min(seen.shape[:2]) < 5:
        return result
    for y, x, c in np.argwhere(
        lowered & (lowered[..., :3].all(-1, keepdims=True)) & (np.arange(seen.shape[2]) < 3)
    ):
        rows, columns = (
            [p + k if 0 <= p + k < side else p - k for k in range(-2, 3)]
            for p, side in ((y, len(seen)), (x, seen.shape[1]))
        )
        patch = *np.ix_(rows, columns), c
        cuts = [np.arange(p - 1, p + 2) % (side - 1) == 0 for p, side in ((y, len(seen)), (x, seen.shape[1]))]
        if not marks[patch].any() and _is_star(seen[patch].astype(float), cuts):
            result[patch] = seen[patch]
    return result


def _is_star(patch: Array, cuts: list[Array]) -> bool:
    ring = np.sort(np.concatenate([patch[0], patch[4], patch[1:4, 0], patch[1:4, 4]]))
    height, sigma = patch[2, 2] - np.median(ring), (ring[11] - ring[2]) / 1.6
    if height <= 6 * sigma or patch[1:4, 1:4].max() > patch[2, 2]:
        return False
    shape, noise = (patch - np.median(ring)) / height, sigma / height

    def spills(y: int, x: int) -> bool:
        pairs = (
            (shape[y - 1, x], shape[y + 1, x], cuts[0][y - 1]),
            (shape[y, x - 1], shape[y, x + 1], cuts[1][x - 1]),
        )
        return all(
            a + b > 3 * noise and (is_cut or a * b > 0.005 * shape[y, x] ** 2) for a, b, is_cut in pairs
        )

    is_product = abs(shape - np.outer(shape[:, 2], shape[2]))[1:4, 1:4].max() < 0.15 + 2 * noise
    is_one = is_product and spills(2, 2) and max(*shape[::4, 2], *shape[2, ::4]) < 0.5
    return bool(is_one or all(spills(y, x) for y, x in product((1, 2, 3), repeat=2) if shape[y, x] >= 0.3))


def _moving(glances: list[Glance]) -> Array:
    half = len(glances) // 2
    votes = [_votes(a.points, b.points) for a, b in zip(glances[:half], glances[half:], strict=False)]
    if any(still for still, _, _ in votes) or 2 * sum(moved > 0 for _, moved, _ in votes) > half:
        return np.full((1, 1), not any(still for still, _, _ in votes))
    sizes = [np.sqrt((each.slopes**2).mean()) or 1 for each in glances]
    slopes = np.stack([each.slopes / size for each, size in zip(glances, sizes, strict=True)])
    sigma = np.sqrt(np.mean([(each.noise / size) ** 2 for each, size in zip(glances, sizes, strict=True)], 0))
    parts = (slopes[:half], 4), (slopes[half:], 4), (slopes, 2)
    stands = np.any(
        [abs(part.mean(0)) > np.maximum(3 * sigma, times * part.std(0)) for part, times in parts], (0, 1)
    )
    changes = (slopes.std(0) > 2.5 * sigma).any(0) & ~stands
    y, x = np.indices(stands.shape)
    near_changes, near_stands = (
        sum(
            1 * (at(each, y + dy - 2, x + dx - 2) & inside(each.shape, y + dy - 2, x + dx - 2))
            for dy, dx in np.ndindex(5, 5)
        )
        for each in (changes, stands)
    )
    return np.asarray(
        (changes.sum() > max(2 * stands.sum(), 0.02 * changes.size))
        | (near_changes > np.maximum(2 * near_stands, 4))
    )


def lasting_faults(frames: Array, mosaic: Any) -> Array:
    """1 where samples are always too bright, and -1 too dark. The frames are NaN in their gaps."""
    signs = np.zeros(frames.shape[1:])
    if len(frames) < 6 or min(signs.shape[:2]) < 8 * max(period_of(mosaic)):
        return signs
    frames = frames[np.linspace(0, len(frames) - 1, min(len(frames), 16)).round().astype(int)]
    for target, *samples in planes(mosaic, signs, *frames):
        y, x = places(target)
        total = np.sum([_heights(frame, y, x) for frame in samples], 0) / (1.33 * len(frames) ** 0.5)
        sizes = abs(total)
        around = {(dy, dx): at(sizes, y + dy, x + dx) for dy, dx in product(range(-4, 5), repeat=2)}
        highest = np.max([each for step, each in around.items() if max(map(abs, step)) < 2], 0)
        scatter = np.sort([each for step, each in around.items() if max(map(abs, step)) > 1], 0)[57] / 1.28
        is_inner = inside((len(y) - 2, y.shape[1] - 2), y - 1, x - 1)[..., None]
        is_fault = (sizes > np.where(is_inner, 4.5, 9)) & (
            sizes >= np.maximum(0.75 * highest, 4.5 / 1.35 * scatter)
        )
        target[...] = np.sign(total) * is_fault
    is_moving = _moving([Glance.of(frame[..., frame.shape[2] // 2]) for frame in frames])
    sites = [np.arange(signs.shape[axis]) * is_moving.shape[axis] // signs.shape[axis] for axis in (0, 1)]
    return np.asarray(signs * is_moving[np.ix_(*sites)][..., None])


def _heights(frame: Array, y: Array, x: Array) -> Array:
    ring = [step for step in product((-1, 0, 1), repeat=2) if any(step)]
    residuals = frame + sum((0.125 if dy and dx else -0.375) * at(frame, y + dy, x + dx) for dy, dx in ring)
    gaps = np.diff(np.unique(frame[~np.isnan(frame)]))
    roughness = np.mean([abs(at(residuals, y + dy, x + dx)) for dy, dx in ring], 0)
    return np.asarray(np.nan_to_num(residuals / (roughness + (gaps.min() if gaps.size else 1))).clip(-4, 4))
