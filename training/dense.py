"""Fits the constants of the dense path, for the best mean PSNR on crops of photographs.

The search climbs in the constants' logarithms. Each slope is measured by two runs on one crop, a random step
to either side, and Adam follows their mean.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from training import links
from training.dice import Array, Dice
from training.example import Example
from training.photographs import Album
from unspeck._core import engine
from unspeck._core.job import Job

_START = {
    **dict.fromkeys(("median_gain", "mean_gain", "fixed_gain", "fitted_gain", "last_gain"), 1.0),
    **dict.fromkeys(("early_activity", "activity", "last_activity", "lost", "floor"), 0.1),
    **{"width": 3.0, "odds": 1.0, "wide": 1e-4, "step": 1.0},
    **{"pooling": 0.5, "contrast": 1000.0, "ridge": 0.01, "ridge_floor": 10.0, "fit_trust": 0.1},
    **{"first_width": 3.0, "last_width": 1.0},
    **{"peer_share": 0.1, "peer_lost": 1.0, "peer_floor": 1e-4, "band": 3.0},
    **{"own_variance": 0.01, "least_variance": 0.1},
}
_ONLY_COLOUR = ("own_variance", "least_variance")
_ONLY_GREY = ("peer_share", "peer_lost", "peer_floor", "band")
_FAST = ("median_gain", "mean_gain", "last_gain", "early_activity", "last_activity", "odds", "last_width")
# A step of the search looks at so many crops of this size, in so many directions each.
_CROPS, _PICTURE, _DIRECTIONS = 12, (80, 96), 3
# In the logarithm: how far a probe goes, and the first steps.
_PROBE, _PACE = 0.12, 0.12
# The reader's rates are off by about this share.
_RATE_ERROR = 0.05
# Added to the mean squared error, so that crops of empty sky do not rule the search.
_GOOD_ENOUGH = 0.25


@dataclass(frozen=True)
class _Stage:
    name: str
    channels: int
    steps: int
    # The constants that it fits. It takes the others from its base, which makes it one for the fast effort.
    free: tuple[str, ...]
    base: str | None = None


_STAGES = (
    _Stage("GREY", 1, 800, tuple(name for name in _START if name not in _ONLY_COLOUR)),
    _Stage("COLOUR", 3, 240, tuple(name for name in _START if name not in _ONLY_GREY)),
    _Stage("FAST_GREY", 1, 100, _FAST, "GREY"),
    _Stage("FAST_COLOUR", 3, 100, _FAST, "COLOUR"),
)


def fit(album: Album, seed: int, effort: float, folder: Path) -> Path:
    """Writes `fitted.rs`, for `src/denoise/dense`, into `folder`. It resumes from its checkpoints there."""
    folder.mkdir(parents=True, exist_ok=True)
    found: dict[str | None, dict[str, float]] = {None: _START}
    text = "//! Made by `training/dense.py`. Do not edit.\n\nuse super::Constants;\n"
    for number, stage in enumerate(_STAGES):
        steps = max(1, round(stage.steps * effort))
        checkpoint = folder / f"dense-{stage.name.lower()}-{seed}-{steps}.npy"
        found[stage.name] = _search(album, (seed, number), stage, found[stage.base], steps, checkpoint)
        names = _START if stage.base is None else stage.free
        text += f"\npub const {stage.name}: Constants = Constants {{\n"
        text += "".join(f"    {name}: {found[stage.name][name]},\n" for name in names)
        text += "};\n" if stage.base is None else f"    ..{stage.base}\n}};\n"
    path = folder / "fitted.rs"
    path.write_text(text.replace("e-0", "e-"))
    return path


def _search(
    album: Album, seed: tuple[int, int], stage: _Stage, start: dict[str, float], steps: int, checkpoint: Path
) -> dict[str, float]:
    def constants(logs: Array) -> dict[str, float]:
        return start | {name: start[name] * np.exp(log) for name, log in zip(stage.free, logs, strict=True)}

    state = np.load(checkpoint) if checkpoint.exists() else np.zeros((4, len(stage.free)))
    done, logs, momentum, power = state
    for step in range(int(done[0]), steps):
        dice, slope = Dice(*seed, step), np.zeros_like(logs)
        for _ in range(_CROPS):
            trial = _Trial(dice, album, stage)
            for probe in dice.choice([-_PROBE, _PROBE], (_DIRECTIONS, len(logs))):
                rise = trial.decibels(constants(logs + probe)) - trial.decibels(constants(logs - probe))
                slope += np.clip(rise, -1, 1) * probe
        momentum += 0.2 * (slope - momentum)
        power += max(0.05, 1 / (step + 1)) * (slope**2 - power)
        logs += _PACE * (1 - step / steps) * momentum / np.sqrt(power + 1e-12)
        done += 1
        np.save(checkpoint.with_suffix(".new.npy"), state)
        checkpoint.with_suffix(".new.npy").replace(checkpoint)
    return {name: float(f"{value:.2g}") for name, value in constants(logs).items()}


class _Trial:
    """A damaged crop, with what the survey and the reader would say of it."""

    def __init__(self, dice: Dice, album: Album, stage: _Stage) -> None:
        example = _example(dice, album, stage.channels)
        seen = example.seen.astype(np.uint8)
        self.clean, self.job = example.clean, Job(seen, np.empty_like(seen), channel_axis=2, threads=1)
        is_hit = _hits(example)
        ends = [(is_hit & (seen == end)).mean() * (example.kinds[1] > 0) for end in (0, 255)]
        rates = np.array([(is_hit.mean() - sum(ends)) * (example.kinds[0] > 0), *ends])
        self.told: dict[str, Any] = {
            "levels": engine.dense_levels(self.job),
            "rates": list(rates * np.exp(dice.normal(0, _RATE_ERROR * (1 - rates.sum())))),
            "hits": list(np.bincount(is_hit.sum(2).ravel(), minlength=4)[1:]),
            "is_thorough": stage.base is None,
        }

    def decibels(self, constants: dict[str, float]) -> float:
        engine.dense(self.job, constants=constants, **self.told)
        return float(-10 * np.log10(np.mean((self.job.out - self.clean) ** 2) + _GOOD_ENOUGH))


def _hits(example: Example) -> Array:
    is_hit: Array = abs(example.seen - example.clean) > example.slack
    return is_hit


def _example(dice: Dice, album: Album, channels: int) -> Example:
    """One that the reader would send to the dense path."""
    shape = (*_PICTURE, channels)
    clean = album.photograph(dice, shape) if dice.chance(0.4) else album.crop(dice, shape).round()
    # Three channels leave little in doubt, so heavy noise, where all the slopes are, would rule their search.
    densest = 0.15 if channels == 3 and dice.chance(0.6) else 0.7
    while True:
        example = links.bits(dice, clean) if dice.chance(0.15) else links.impulses(dice, clean, 0.02, densest)
        if example.is_even and _hits(example).any(2).mean() > 0.04:
            return example
