"""Trains one model on its own rounds, and saves checkpoints to resume from."""

import pickle
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from training import bridge, lessons, model
from training.dice import Dice
from training.model import Batch, Weights
from training.studio import Studio

WIDTHS = {"signal": (64, 64, 32), "grey": (96, 64, 64), "colour": (96, 64, 64)}
_GROUPS = 40
# Making a group costs several times as much as learning from it, so each is used about so often.
_USES = {"signal": 7, "grey": 7, "colour": 15}
_POOL = 8000
_RATE = 2.5e-3
# The reader must not lean on the last digit of a clue, which other scenes than ours would not share.
_CLUE_NOISE = 0.04
_RENEWAL = 100
_CHECKPOINT = 1000


def _orthogonal(step: Any) -> Any:
    """Muon's step: the same matrices with all their singular values brought near one."""
    is_tall = step.shape[-2] > step.shape[-1]
    step = step if is_tall else step.mT
    step = step / (jnp.linalg.norm(step, axis=(-2, -1), keepdims=True) + 1e-12)
    for _ in range(4):
        square = step.mT @ step
        step = 3.4445 * step + step @ (-4.775 * square + 2.0315 * square @ square)
    return step if is_tall else step.mT


def _learn(
    state: tuple[Weights, Weights, Weights], batch: Batch, rate: float
) -> tuple[tuple[Weights, Weights, Weights], Any]:
    """One step: Muon for the judge, and Adam for the reader."""

    def total(weights: Weights) -> tuple[Any, Any]:
        parts = model.losses(weights, batch)
        return parts.sum(), parts

    weights, momenta, squares = (dict(part) for part in state)
    slopes, parts = jax.grad(total, has_aux=True)(weights)
    size = jnp.sqrt(sum((slope**2).sum() for slope in slopes.values()))
    last = max(name for name in weights if name.startswith("judge"))
    for name, slope in slopes.items():
        slope = jnp.where(jnp.isfinite(size), slope / jnp.maximum(size, 1), 0)
        momenta[name] = 0.9 * momenta[name] + 0.1 * slope
        if name.startswith("judge"):
            # The plain layer serves every frame, and so learns fastest.
            paces = jnp.array([3.0] + [1.0] * model.BLENDS)[:, None, None] * (0.3 if name == last else 1)
            step = paces * _orthogonal(0.9 * momenta[name] + 0.1 * slope)
        else:
            squares[name] = 0.98 * squares[name] + 0.02 * slope**2
            step = 0.6 * momenta[name] / (jnp.sqrt(squares[name]) + 1e-9)
        weights[name] = weights[name] - rate * (step + 0.02 * weights[name])
    return (weights, momenta, squares), parts


class _Pool:
    """Groups to learn from, the oldest of which make way for new ones."""

    def __init__(self, like: Batch, size: int) -> None:
        self.fields = [np.zeros((size, *np.shape(field)), field.dtype) for field in like]
        self.size, self.added = size, 0

    def add(self, group: Batch) -> None:
        for fields, field in zip(self.fields, group, strict=True):
            fields[self.added % self.size] = field
        self.added += 1

    def batch(self, dice: Dice, newest: int) -> Batch:
        chosen = (self.added - 1 - dice.integers(0, min(self.added, self.size, newest), _GROUPS)) % self.size
        batch = Batch(*(field[chosen] for field in self.fields))
        batch.clues[:, :-3] += (
            _CLUE_NOISE * dice.noise(batch.clues[:, :-3].shape) * dice.exponential(1, (_GROUPS, 1))
        )
        return batch


def train(studio: Studio, name: str, steps: int, seed: int, checkpoint: Path) -> bytes:
    """The weights after so many steps. A checkpoint that exists is carried on from."""
    if checkpoint.exists():
        done, state = pickle.loads(checkpoint.read_bytes())
    else:
        weights = model.initial(Dice(seed), *bridge.sizes(3 if name == "colour" else 1), WIDTHS[name])
        done, state = 0, (weights, *({name: 0 * array for name, array in weights.items()} for _ in range(2)))
    dice, current = Dice(seed, done), bridge.parsed(model.as_bytes(state[0]))

    def groups() -> Iterator[Batch]:
        while True:
            yield from lessons.groups(dice, studio.example(dice, name), current)

    learn = jax.jit(_learn)
    source, began, losses = groups(), time.monotonic(), []
    pool = _Pool(next(source), _POOL)
    start = min(done // 4 + 100, steps, _POOL // 4)
    for step in range(done, steps):
        while pool.added < start + (step - done) * _GROUPS / _USES[name]:
            pool.add(next(source))
        rate = _RATE * min(1, (step + 1) / 200, 1.5 * (1 - step / steps) + 0.005)
        # Early on the judge changes fast, and its old rounds say little.
        state, parts = learn(state, pool.batch(dice, 300 + 2 * step), rate)
        losses.append(np.asarray(parts))
        if (step + 1) % _RENEWAL == 0:
            current = bridge.parsed(model.as_bytes(state[0]))
        if (step + 1) % _CHECKPOINT == 0 or step + 1 == steps:
            checkpoint.with_suffix(".part").write_bytes(pickle.dumps((step + 1, jax.device_get(state))))
            checkpoint.with_suffix(".part").replace(checkpoint)
            checkpoint.with_suffix(".bin").write_bytes(model.as_bytes(state[0]))
            print(
                f"{name} {step + 1}/{steps} {time.monotonic() - began:.0f} s",
                np.nanmean(losses, 0).round(4),
                flush=True,
            )
            losses.clear()
    return model.as_bytes(state[0])
