"""Stacks a block at a time, whether they are in memory or streamed."""

import secrets
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from unspeck._core.scale import Array
from unspeck.io._stream import loaded

_LEAST_SAMPLES = 2**19
_MOST_PARTS = 100


class Block(NamedTuple):
    """Frames, and which of their samples are declared missing, if any may be."""

    image: Array
    marks: Array | None

    def cut(self, index: int | slice | None) -> "Block":
        return Block(self.image[index], None if self.marks is None else self.marks[index])

    def copied(self) -> "Block":
        """In memory, and apart from the array that it was cut from."""
        return Block(loaded(self.image).copy(), None if self.marks is None else loaded(self.marks).copy())

    def frame(self, index: int) -> Array:
        image, marks = self.cut(index).copied()
        return image if marks is None else masked(image, marks)


@dataclass(frozen=True)
class Frames(Sequence[Array]):
    """A sequence whose frames are fetched when they are asked for."""

    length: int
    fetch: Callable[[int], Array]

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, index: Any) -> Any:
        numbers = range(self.length)[index]
        return self.fetch(numbers) if isinstance(numbers, int) else list(map(self.fetch, numbers))


def joined(blocks: Sequence[Block]) -> Block:
    image = np.concatenate([block.image for block in blocks])
    if all(block.marks is None for block in blocks):
        return Block(image, None)
    marks = [np.zeros_like(block.image, bool) if block.marks is None else block.marks for block in blocks]
    return Block(image, np.concatenate(marks))


def watched(array: Any, watch: Callable[..., None], *others: Any) -> Array:
    """`array`, whose every block is shown to `watch` with its place and the same block of the `others`.

    A streamed array is shown while it is computed, so the result must be used in its stead.
    """

    def shown(*blocks: Array, block_id: object = None) -> Array:
        watch(block_id, *blocks)
        return blocks[0]

    if isinstance(array, np.ndarray):
        return shown(array, *others)
    others = tuple(other.rechunk(array.chunks) for other in others)
    result: Array = array.map_blocks(shown, *others, meta=array._meta, name=f"watched-{secrets.token_hex(8)}")
    return result


def origin(array: Any, place: tuple[int, ...] | None) -> Array:
    """Where the block begins that `watched` shows with this `place`."""
    if place is None:
        return np.zeros(array.ndim, int)
    return np.array([sum(lengths[:index]) for lengths, index in zip(array.chunks, place, strict=True)])


def masked(image: Any, marks: Array) -> Array:
    result: Array = _ma(image).masked_array(image, marks)
    return result


def unmasked(image: Any) -> tuple[Array, Array]:
    """The data and the mask of a masked array."""
    return _ma(image).getdata(image), _ma(image).getmaskarray(image)


def parts(image: Array, halo: int) -> Iterator[tuple[slice, slice, slice]]:
    """Runs of frames: each with its halo, its place within that, and its place in the stack."""
    length = len(image)
    step = max(-(-length // _MOST_PARTS), -(-_LEAST_SAMPLES * length // image.size), 16 * halo)
    for start in range(0, length, step):
        first, end = max(start - halo, 0), min(start + step, length)
        yield slice(first, end + halo), slice(start - first, end - first), slice(start, end)


def _ma(image: Any) -> Any:
    if isinstance(image, np.ndarray):
        return np.ma
    import dask.array as da

    return da.ma
