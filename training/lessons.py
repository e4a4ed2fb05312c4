"""Runs the product's own survey and rounds on an example, and pairs each suspect with the right answer."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import ndimage

from training import bridge
from training.dice import Array, Dice
from training.example import Example
from training.model import EXPECTATIONS, NEAR, Batch

GROUP = 96
# From this share of the pixels on, evenly spread noise belongs to the dense path.
DENSE = 0.027
# The rounds are run on a part of the frame with about so many suspects.
_SUSPECTS = 330
_MODES = {"mirror": 30, "reflect": 1, "nearest": 1, "wrap": 0.5, "constant": 0.5}


def groups(dice: Dice, example: Example, weights: Any) -> Iterator[Batch]:
    """Each is a batch of one group, without the axis of groups."""
    mode = dice.pick(_MODES)
    survey = bridge.survey(example.seen)
    if survey is None:
        return
    is_gap = np.isnan(example.seen)
    is_hit = np.abs(example.seen - example.clean) > example.slack
    expectations, known = _expectations(example, is_hit, survey)
    density = float(expectations[10])
    if (
        density < 0.01 and dice.chance(0.04) and example.clean.size > 4000
    ):  # the survey of a large frame may miss its few hits
        survey = bridge.survey(example.clean) or survey
        known = 0 * known
    share = dice.between(0.003, 0.04) + dice.uniform(1.5, 3.5) * density
    bar = min(
        float(np.argmax(np.append(survey["tail"], 0) <= share)) / 8, dice.uniform(2.2, 3.2)
    ) - 0.4 * dice.chance(0.1)
    busy = max(survey["tail"][int(bar * 8)], density, float(is_gap.mean()), 1e-3) if bar >= 1.5 else 0.3
    is_thorough = dice.chance(0.85)
    count = int(dice.integers(3, 9)) if is_thorough and density < 0.03 else 4
    rows, columns = _part(dice, is_hit.shape, _SUSPECTS / min(busy, 1) * (0.3 if expectations[0] else 1))
    hearing = bridge.Hearing(example.scene, bar, is_thorough, count, rows, columns)
    records = bridge.trace(example.seen, mode, weights, survey, hearing)
    channels = is_hit.shape[2]
    sizes = [1, 1, 1, 1, channels, channels * NEAR, channels, channels, channels, channels, channels**2]
    y, x = records[:, 1], records[:, 2]
    records = records[(y >= 0) & (x >= 0) & (y < len(is_hit)) & (x < is_hit.shape[1])]
    rounds = records[:, 0]
    weight = 1.0 if not expectations[0] else 0.5 if density < 0.3 else 0.1
    unit = np.broadcast_to(example.unit, is_hit.shape)
    # A hit that was never judged, and is large enough to be worth the trouble.
    is_wanted = (is_hit & (np.abs(example.seen - example.clean) > 2.5 * unit)).any(2)
    first_round = np.full(is_wanted.shape, 99.0)
    first_round[records[::-1, 1].astype(int), records[::-1, 2].astype(int)] = rounds[::-1]
    awaited = ndimage.maximum_filter(np.where(is_wanted, first_round, -1), (1, 9) if len(is_hit) == 1 else 3)
    levels = survey["levels"]
    # Most suspects are plain noise. Those on rough ground are rarer, harder and matter more.
    roughness = records[:, 3] * levels["unit"] / unit[records[:, 1].astype(int), records[:, 2].astype(int), 0]
    interest = roughness.clip(1, 8)
    for has_fit in (False, True):
        order = np.flatnonzero(((rounds > 0) & is_thorough) == has_fit)
        order = order[np.argsort(dice.exponential(1, len(order)) / interest[order])]
        most = 1 if expectations[0] else 3 if has_fit or not is_thorough else 2
        for first in range(0, min(max(len(order) - GROUP // 2, min(len(order), 1)), most * GROUP), GROUP):
            chosen = order[first : first + GROUP]
            turn, y, x, spread, base, near, seen, forecast, ground, crest, slopes, features = np.split(
                records[np.resize(chosen, GROUP)], np.cumsum(sizes), 1
            )
            at = y[:, 0].astype(int), x[:, 0].astype(int)
            truth = ((example.clean[at] - levels["origin"]) / levels["unit"]).clip(-1e7, 1e7)
            yield Batch(
                np.array(
                    [*survey["clues"], example.scene == "smooth", example.scene == "sharp", has_fit],
                    np.float32,
                ),
                expectations,
                known,
                np.float32(weight * (len(chosen) / GROUP) ** 0.5),
                np.float32(example.care),
                features.copy(),
                near.reshape(GROUP, channels, NEAR).copy(),
                seen.copy(),
                forecast.copy(),
                ground.copy(),
                crest.copy(),
                slopes.reshape(GROUP, channels, channels).copy(),
                ((truth - base) / spread).astype(np.float32),
                is_hit[at] | is_gap[at],
                is_gap[at],
                awaited[at] > turn[:, 0],
                np.minimum(spread * levels["unit"] / unit[at], 1e4).astype(np.float32),
            )


def _part(dice: Dice, shape: tuple[int, ...], area: float) -> list[tuple[int, int]]:
    high = min(shape[0], int(area**0.5) + 1)
    sides = high, min(shape[1], int(area / high) + 1)
    firsts = [int(dice.integers(whole - side + 1)) for whole, side in zip(shape, sides, strict=False)]
    return [(first, first + side) for first, side in zip(firsts, sides, strict=True)]


def _expectations(example: Example, is_hit: Array, survey: dict[str, Any]) -> tuple[Array, Array]:
    """What the reader should expect, in the order of its outputs, and how much each counts."""
    wanted, known = np.zeros((2, EXPECTATIONS), np.float32)
    levels, size = survey["levels"], max(int(np.count_nonzero(~np.isnan(example.seen))), 1)
    working = (example.seen - np.float32(levels["origin"])) / np.float32(levels["unit"])
    shares = []
    for number, value in enumerate((levels["low"], levels["high"], survey["stuck"])):
        is_equal = np.abs(working - np.float32(value)) <= 1e-5 * abs(value) + 1e-3
        count, hits = int(np.count_nonzero(is_equal)), int(np.count_nonzero(is_equal & is_hit))
        wanted[7 + number], known[7 + number] = hits / max(count, 1), 0.5 * (count > 3)
        shares.append((hits / size, count / size))
    counts = np.bincount(is_hit.sum(2).ravel(), minlength=4)[1:]
    density = counts.sum() * is_hit.shape[2] / size
    is_dense = example.is_even and density > DENSE and min(is_hit.shape[:2]) >= 16
    wanted[0], known[0] = is_dense, 3 if is_dense else 8
    if example.is_even and density > DENSE / 2:
        # An impulse may equal the scene where that is clipped, and goes uncounted there.
        pepper, salt = (
            hits / max(1 - (count - hits), 0.3) * (example.kinds[1] > 0) for hits, count in shares[:2]
        )
        wanted[1:4] = (
            (np.count_nonzero(is_hit) / size - shares[0][0] - shares[1][0]) * (example.kinds[0] > 0),
            pepper,
            salt,
        )
        known[1:4] = np.where(wanted[1:4] > 1e-3, 3, 0.2)
        wanted[4:7], known[4:7] = counts / counts.sum(), 3
    wanted[10], known[10] = density, 0.6 if density > 1e-3 else 0.15
    wanted[11:], known[11:] = example.kinds, density > 3e-4
    return wanted, known
