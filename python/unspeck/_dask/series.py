"""A filter along a series, turned into a graph over runs of whole frames."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from unspeck._core.registry import Along, Part, Request
from unspeck._core.scale import Array

# The bytes of a run, if chunks must be joined to make whole frames.
_RUN = 2**26


def filtered_runs(
    function: Callable[..., Any], request: Request, along: Along, image: Any, part: Part | None
) -> Any:
    """An array in name only: each of its blocks is the tuple of results for one run.

    `part` has what was learned from the series, if that has been done.
    """
    axis = along.axis
    picture = [other for other in range(request.ndim) if other != axis][-2:]
    whole = dict.fromkeys([*picture, *range(request.ndim, image.ndim)], -1)
    frames = image.rechunk(whole)
    if frames.numblocks != image.numblocks:
        size = frames.itemsize * np.prod(frames.chunksize) // max(frames.chunksize[axis], 1)
        frames = image.rechunk({**whole, axis: max(min(image.chunksize[axis], _RUN // max(size, 1)), 1)})
    depth = along.reach if frames.shape[axis] >= 2 * along.reach else 0
    lengths = da.overlap.ensure_minimum_chunksize(depth, frames.chunks[axis]) if depth else -1
    frames = frames.rechunk({axis: lengths})
    runs = (
        da.overlap.overlap(frames, {axis: depth}, "none", allow_rechunk=False)
        if frames.numblocks[axis] > 1
        else frames
    )
    work = _RunFilter(function, request.arguments, axis, depth, frames.numblocks[axis])
    return da.map_blocks(work, runs, _learned(along, frames, part), chunks=frames.chunks, meta=image._meta)


def _learned(along: Along, frames: Any, part: Part | None) -> Any:
    """As a series of one frame, chunked as `frames` are."""
    chunks = [(1,) if axis == along.axis else lengths for axis, lengths in enumerate(frames.chunks)]
    numbers = along.telling(frames.shape[along.axis])
    if part is None and numbers:
        telling = da.take(frames, numbers, along.axis).rechunk({**dict(enumerate(chunks)), along.axis: -1})
        return telling.map_blocks(
            partial(_learn, along), chunks=chunks, meta=np.empty((0,) * frames.ndim, np.int8)
        )
    if part is None or part.learned is None:
        return da.zeros(tuple(map(sum, chunks)), dtype=np.int8, chunks=chunks)
    return da.from_array(np.expand_dims(part.learned, along.axis), chunks, name=False)


def _learn(along: Along, telling: Array) -> Array:
    frames = np.moveaxis(telling, along.axis, 0)
    learned = along.learn(list(frames))
    return np.expand_dims(np.zeros(frames.shape[1:], np.int8) if learned is None else learned, along.axis)


@dataclass(frozen=True)
class _RunFilter:
    function: Callable[..., Any]
    arguments: Mapping[str, Any]
    axis: int
    depth: int
    count: int

    def __call__(self, run: Array, learned: Array, block_id: tuple[int, ...] = ()) -> tuple[Array, ...]:
        place = block_id[self.axis]
        wanted = slice(self.depth if place else None, -self.depth if place < self.count - 1 else None)
        part = Part(self.axis, learned.squeeze(self.axis), wanted)
        result = self.function(run, **{**self.arguments, "series_axis": part})
        inside = (slice(None),) * self.axis + (wanted,)
        return tuple(each[inside] for each in (result if isinstance(result, tuple) else (result,)))
