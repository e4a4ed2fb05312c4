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


class Expectations(NamedTuple):
    # The probability of dense noise; if so, the rates of random values, pepper and salt,
    dense: float
    rates: Array
    # and in proportion the pixels with one, two and three channels hit.
    hits: Array
    # The probability of a hit at each telling value, and the share of pixels that are hit.
    telling: Array
    density: float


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

    def expectations(self) -> Expectations:
        outputs = self._read(False)
        odds, shares = np.exp(outputs[4:7] - outputs[4:7].max()), probability(outputs)
        return Expectations(shares[0], shares[1:4], odds / odds.sum(), shares[7:10], shares[10])

    def answers(self, features: Array, has_fit: bool) -> Array:
        """A row for each row of features."""
        blend, biases = np.split(self._read(has_fit)[_EXPECTATIONS:], [_BLENDS])
        for depth, stack in enumerate(self._judge):
            weights = np.tensordot([1, *np.tanh(blend)], stack.reshape(_BLENDS + 1, -1, stack.shape[1]), 1)
            own, biases = np.split(biases, [stack.shape[1]])
            features = (features.clip(0) if depth else features) @ weights + own
        return features
