"""How an array must be chunked, and how far each chunk must see into its neighbours."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

_CHUNK = 2**25


class Tiling(NamedTuple):
    array: Any
    halo: tuple[int, ...]


def tile(array: Any, reach: Sequence[int | None], periods: Sequence[int], wraps: bool) -> Tiling:
    """Rechunk as little as possible. Along each axis, chunks start at multiples of its period and are at
    least as long as their halo; an axis whose reach is None becomes one chunk.
    """
    chunks, halo = [], []
    for old, far, period in zip(array.chunks, reach, periods, strict=True):
        depth = -(-(far or 0) // period) * period
        # Each plane of a mosaic wraps by itself, which a halo imitates only if the planes are equally long.
        is_whole = far is None or (wraps and sum(old) % period)
        chunks.append((sum(old),) if is_whole else _merged(old, max(depth, 1), period))
        halo.append(depth if len(chunks[-1]) > 1 else 0)
    if any(far is None and len(old) > 1 for far, old in zip(reach, array.chunks, strict=True)):
        chunks = _lightened(
            array, chunks, [far == 0 and period == 1 for far, period in zip(reach, periods, strict=True)]
        )
    return Tiling(array.rechunk(tuple(chunks)), tuple(halo))


def _merged(chunks: Sequence[int], shortest: int, period: int) -> tuple[int, ...]:
    length, edges = sum(chunks), [0]
    for edge in itertools.accumulate(chunks[:-1]):
        edge -= edge % period
        if edge - edges[-1] >= shortest and length - edge >= shortest:
            edges.append(edge)
    return tuple(end - start for start, end in itertools.pairwise([*edges, length]))


def _lightened(array: Any, chunks: list[tuple[int, ...]], is_free: Sequence[bool]) -> list[tuple[int, ...]]:
    """Joining tiles makes chunks larger; cut the leading free axes to bring them back to size."""
    lighter = list(chunks)
    for axis in itertools.takewhile(is_free.__getitem__, range(array.ndim)):
        size = array.itemsize * math.prod(map(max, lighter))
        step = max(1, max(lighter[axis]) * _CHUNK // max(size, 1))
        lighter[axis] = tuple(min(step, old - i) for old in lighter[axis] for i in range(0, old, step)) or (
            0,
        )
    return lighter
