"""The trained perceptrons: the reader of the survey, and the judge that it blends."""

from functools import cache
from typing import NamedTuple

import numpy as np

from unspeck._unspeck_engine import shipped_weights
from unspeck.reference._arguments import Array
from unspeck.reference._denoise._sheet import Group

_READER_LAYERS, _EXPECTATIONS, _BLENDS = 3, 14, 5


def probability(logits: Array) -> Array:
    result: Array = (1 + np.tanh(logits / 2)) / 2
    return result


def _in_proportion(logits: Array) -> Array:
    odds: Array = np.exp(logits - logits.max())
    odds /= odds.sum()
    return odds


class Expectations(NamedTuple):
    # The probability of dense noise; if so, the rates of random values, pepper and salt,
    dense: float
    rates: Array
    # and in proportion the pixels with one, two and three channels hit.
    hits: Array
    # The probability of a hit at each telling value, and the share of pixels that are hit.
    telling: Array
    density: float
    # The share of the hits that are added to the scene.
    added: float


@cache
def _matrices(kind: int) -> list[Array]:
    """A file is matrices: rows and columns as two `u32`, then the entries as `f16`."""
    file, matrices = shipped_weights()[kind], []
    while file:
        rows, columns = np.frombuffer(file, "<u4", 2).tolist()
        matrices.append(np.frombuffer(file, "<f2", rows * columns, 8).reshape(rows, columns).astype(float))
        file = file[8 + 2 * rows * columns :]
    return matrices


class Network:
    def __init__(self, group: Group, clues: Array, scene: str) -> None:
        matrices = _matrices(0 if group.is_signal else 1 if group.samples.shape[-1] == 1 else 2)
        self._reader, self._judge = matrices[:_READER_LAYERS], matrices[_READER_LAYERS:]
        self._told = [*clues, scene == "smooth", scene == "sharp"]

    def _read(self, has_fit: bool) -> Array:
        state = np.array([*self._told, has_fit])
        for depth, layer in enumerate(self._reader):
            state = (state * probability(state) if depth else state) @ layer[:-1] + layer[-1]
        return state

    def expectations(self, ends: Array) -> Expectations:
        outputs = self._read(False)
        shares = probability(outputs)
        rates, hits, kinds = shares[1:4], _in_proportion(outputs[4:7]), _in_proportion(outputs[11:14])
        guessed, counted = rates[1:].sum(), ends[:2].sum()
        rates = np.minimum(rates, [1, *ends[:2]])
        # Where salt and pepper explain most of many samples at the ends, those are counted.
        if guessed > 0.7 * counted and counted > 0.2:
            rates = np.array([np.clip(rates[0] + guessed - counted, 0, rates[0]), *ends[:2]])
            hits = ends[2:] / ends[2:].sum() if counted > 10 * rates[0] else hits
        hits = np.array([0.0, 0, 1]) if hits[2] > 0.85 else hits
        return Expectations(shares[0], rates, hits, shares[7:10], shares[10], kinds[2])

    def answers(self, features: Array, has_fit: bool) -> Array:
        """A row for each row of features."""
        blend, biases = np.split(self._read(has_fit)[_EXPECTATIONS:], [_BLENDS])
        for depth, stack in enumerate(self._judge):
            weights = np.tensordot([1, *np.tanh(blend)], stack.reshape(_BLENDS + 1, -1, stack.shape[1]), 1)
            own, biases = np.split(biases, [stack.shape[1]])
            features = (features.clip(0) if depth else features) @ weights + own
        return features
