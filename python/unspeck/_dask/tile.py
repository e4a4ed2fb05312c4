"""The work on one tile."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from unspeck._core.counts import Counts
from unspeck._core.scale import Array


@dataclass(frozen=True)
class Kernel:
    """With `measured`, the last block given holds that argument's value for each frame."""

    function: Callable[..., Any]
    arguments: Mapping[str, Any]
    halo: tuple[int, ...]
    counts: tuple[int, ...]
    wraps: bool
    measured: str | None

    def __call__(self, *blocks: Array, block_id: tuple[int, ...] = ()) -> tuple[Array, ...]:
        if self.measured == "threshold":  # Its window may reach across frames, so they stay together.
            results = self._filter(*blocks[:-1], threshold=Counts(blocks[-1]))
        else:
            results = self._by_frame(self.measured, *blocks) if self.measured else self._filter(*blocks)
        inside = [
            slice(
                depth if self.wraps or place else 0,
                -depth if depth and (self.wraps or place < count - 1) else None,
            )
            for depth, place, count in zip(self.halo, block_id, self.counts, strict=True)
        ]
        return tuple(result[tuple(inside[: result.ndim])] for result in results)

    def _filter(self, *blocks: Array, **measures: Any) -> tuple[Array, ...]:
        result = self.function(*blocks, **{**self.arguments, **measures})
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
