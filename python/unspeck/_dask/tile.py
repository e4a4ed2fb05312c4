"""The work on one tile."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from unspeck._core.registry import Measure
from unspeck._core.scale import Array


@dataclass(frozen=True)
class TileFilter:
    """Takes a block of each of the `arrays`, and then with a `measure` its value for each frame."""

    function: Callable[..., Any]
    arguments: Mapping[str, Any]
    arrays: tuple[str, ...]
    measure: Measure | None
    halo: tuple[int, ...]
    counts: tuple[int, ...]
    wraps: bool

    def __call__(self, *blocks: Array, block_id: tuple[int, ...] = ()) -> tuple[Array, ...]:
        if self.measure is None:
            results = self._filter(*blocks)
        elif self.measure.together:
            results = self._filter(*blocks[:-1], **{self.measure.argument: self.measure.together(blocks[-1])})
        else:
            results = self._by_frame(self.measure.argument, *blocks)
        inside = [
            slice(
                depth if self.wraps or place else 0,
                -depth if depth and (self.wraps or place < count - 1) else None,
            )
            for depth, place, count in zip(self.halo, block_id, self.counts, strict=True)
        ]
        return tuple(result[tuple(inside[: result.ndim])] for result in results)

    def _filter(self, *blocks: Array, **measures: Any) -> tuple[Array, ...]:
        result = self.function(
            **{**self.arguments, **dict(zip(self.arrays, blocks, strict=True)), **measures}
        )
        return result if isinstance(result, tuple) else (result,)

    def _by_frame(self, name: str, *blocks: Array) -> tuple[Array, ...]:
        *arrays, values = blocks
        batch = values.shape[: self.arguments["channel_axis"]][:-2]
        frames = [
            self._filter(*(array[index] for array in arrays), **{name: value})
            for index, value in zip(np.ndindex(batch), values.flat, strict=True)
        ]
        return tuple(_stacked(parts, batch) for parts in zip(*frames, strict=True))


def _stacked(frames: tuple[Array, ...], batch: tuple[int, ...]) -> Array:
    stack: Callable[..., Array] = np.ma.stack if np.ma.isMaskedArray(frames[0]) else np.stack
    return stack(frames).reshape(batch + frames[0].shape)
