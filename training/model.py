"""The reader and the judge as `src/denoise` runs them, and the loss that they are trained on."""

from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from training.dice import Dice

# Arrays by the names of their layers.
Weights: TypeAlias = dict[str, Any]

BLENDS = 5
EXPECTATIONS = 14
ANSWERS = 32
NEAR = 20
_READER = (160, 96)
_LARGEST_TERM = 16


class Batch(NamedTuple):
    """Groups of suspects. All of a group come from one frame, and either all have a fit or none."""

    # For each group: what the reader reads, what it should expect, and how much the judge's part counts.
    clues: Any
    expectations: Any
    known: Any
    weight: Any
    care: Any
    # For each suspect: what the judge sees and what its answer acts on, in spreads above the base.
    features: Any
    near: Any
    seen: Any
    forecast: Any
    ground: Any
    crest: Any
    slopes: Any
    # And what it should find. `size` is a spread in units of error.
    truth: Any
    hit: Any
    is_gap: Any
    spreads: Any
    size: Any


def initial(dice: Dice, clues: int, features: int, widths: tuple[int, ...]) -> Weights:
    sizes = (features, *widths, ANSWERS)
    weights: Weights = {}
    for depth, (inputs, outputs) in enumerate(
        pairwise((clues, *_READER, EXPECTATIONS + BLENDS + sum(sizes[1:])))
    ):
        weights[f"reader{depth}"] = (
            dice.noise((inputs, outputs)) * (0.3 if depth == len(_READER) else 1.2) / inputs**0.5
        )
        weights[f"bias{depth}"] = np.zeros(outputs, np.float32)
    shares = np.array([1] + [0.2] * BLENDS, np.float32)[:, None, None]
    for depth, (inputs, outputs) in enumerate(pairwise(sizes)):
        gain = 0.05 if depth == len(widths) else 1.2
        weights[f"judge{depth}"] = dice.noise((BLENDS + 1, inputs, outputs)) * shares * gain / inputs**0.5
    return weights


def _layers(weights: Weights, kind: str) -> list[Any]:
    return [weights[name] for name in sorted(weights) if name.startswith(kind)]


def as_bytes(weights: Weights) -> bytes:
    """As `src/denoise/weights.rs` reads them."""
    reader = [
        np.vstack(layer) for layer in zip(_layers(weights, "reader"), _layers(weights, "bias"), strict=True)
    ]
    judge = [np.asarray(stack).reshape(-1, stack.shape[-1]) for stack in _layers(weights, "judge")]
    return b"".join(
        np.array(matrix.shape, "<u4").tobytes() + matrix.astype("<f2").tobytes() for matrix in reader + judge
    )


def answers(weights: Weights, clues: Any, features: Any) -> tuple[Any, Any]:
    """The reader's expectations for each group, and the judge's answer for each suspect."""
    state = clues
    for depth, (matrix, bias) in enumerate(
        zip(_layers(weights, "reader"), _layers(weights, "bias"), strict=True)
    ):
        state = (jax.nn.silu(state) if depth else state) @ matrix + bias
    expectations, blend, biases = jnp.split(state, [EXPECTATIONS, EXPECTATIONS + BLENDS], -1)
    blend = jnp.pad(jnp.tanh(blend), ((0, 0), (1, 0)), constant_values=1)
    for depth, stack in enumerate(_layers(weights, "judge")):
        bias, biases = jnp.split(biases, [stack.shape[-1]], -1)
        blended = (blend @ stack.reshape(len(stack), -1)).reshape(-1, *stack.shape[1:])
        features = (jax.nn.relu(features) if depth else features) @ blended + bias[:, None]
    return expectations, features


def ruling(answer: Any, batch: Batch) -> tuple[Any, Any]:
    """The odds of a hit and the value, for each channel."""
    channels = batch.seen.shape[-1]
    count = NEAR if channels == 1 else 12
    logits, offsets, taps, guides, _ = jnp.split(
        answer[..., 4:], np.cumsum([channels, channels, count, channels**2]), -1
    )
    value = 0.1 * (batch.near[..., :count] * taps[..., None, :]).sum(-1)
    value += (0.7 + 0.5 * answer[..., 1:2]) * batch.forecast + 0.3 * (
        answer[..., 2:3] * batch.ground + answer[..., 3:4] * batch.crest
    )
    if channels > 1:
        surprises = (batch.seen - value).clip(-_LARGEST_TERM, _LARGEST_TERM) * jax.nn.sigmoid(-3 * logits)
        value += ((0.5 + guides.reshape(batch.slopes.shape)) * batch.slopes * surprises[..., None, :]).sum(-1)
    return 3 * logits, value + 0.3 * offsets


def _surprise(logit: Any, truth: Any) -> Any:
    return jax.nn.softplus(logit) - truth * logit


def _reader_loss(found: Any, batch: Batch) -> Any:
    """`batch.known` weighs each expectation, and is 0 where the frame does not tell."""
    wanted = batch.expectations
    # Rates are wanted to a few percent, however small.
    distance = jnp.sqrt((found - jax.scipy.special.logit(wanted.clip(1e-5, 0.99))) ** 2 + 1e-3)
    shares = [-wanted[:, part] * jax.nn.log_softmax(found[:, part]) for part in (slice(4, 7), slice(11, 14))]
    surprise = _surprise(found, wanted)
    parts = [surprise[:, :1], distance[:, 1:4], shares[0], surprise[:, 7:10], distance[:, 10:11], shares[1]]
    return (jnp.concatenate(parts, -1) * batch.known).sum(-1).mean()


def losses(weights: Weights, batch: Batch) -> Any:
    expectations, answer = answers(weights, batch.clues, batch.features)
    logit, value = ruling(answer, batch)
    hit = jnp.where(batch.is_gap, 1, jax.nn.sigmoid(logit))
    error = (hit * (value - batch.truth) + (1 - hit) * (batch.seen - batch.truth)) * batch.size
    # As decibels weigh a frame: what is left counts in proportion.
    decibels = jnp.log(0.2 + jnp.minimum(error**2, 1e12).mean((1, 2)))
    # A wrong verdict costs more the more it moves the sample, and harm costs more than a miss.
    move = jnp.minimum(jnp.abs(batch.seen - jax.lax.stop_gradient(value)) * batch.size, 150)
    harm = 1 + (batch.care[:, None, None] - 1) * jnp.minimum(move / 8, 1) ** 2
    stake = (0.4 + 0.2 * jnp.sqrt(move)) * jnp.where(batch.hit, 1, harm) * ~batch.is_gap
    verdict = (stake * _surprise(logit, batch.hit)).mean((1, 2))
    miss = value - batch.truth.clip(-60, 60)
    repair = (
        batch.hit * (0.5 * jnp.sqrt(miss**2 + 0.3) + 0.25 * jnp.log1p((miss * batch.size) ** 2 / 4))
    ).mean((1, 2))
    spreading = _surprise(answer[..., 0], batch.spreads).mean(1)
    judge = [(batch.weight * part).mean() for part in (0.3 * decibels, 2 * verdict, repair, 0.3 * spreading)]
    return jnp.stack([*judge, 0.15 * _reader_loss(expectations, batch)])
