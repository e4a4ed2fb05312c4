"""Stacks that pass through memory a slab at a time, as Dask arrays."""

import functools
import importlib.util
import itertools
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np

from unspeck._core.scale import Array
from unspeck.io._memory import require_memory

ADVICE = "; stacks are streamed by the command after: pip install 'unspeck[dask]'"
STREAM_ABOVE = 2**28
SLAB = 2**25


def is_worthwhile(size: int) -> bool:
    return size > STREAM_ABOVE and importlib.util.find_spec("dask") is not None


def slab_shape(shape: Sequence[int], unit: Sequence[int], itemsize: int) -> tuple[int, ...]:
    """`unit`, grown by whole multiples from the last axis to the first until it fills a slab."""
    slab = [max(1, min(step, length)) for step, length in zip(unit, shape, strict=True)]
    for axis in reversed(range(len(shape))):
        slab[axis] = max(1, min(shape[axis], slab[axis] * max(1, SLAB // (math.prod(slab) * itemsize))))
    return tuple(slab)


def stack(
    shape: tuple[int, ...], dtype: np.dtype[Any], axes: str, page_ndim: int, page: Callable[[int], Array]
) -> Any:
    """A Dask array whose last `page_ndim` axes come from `page(number)`."""
    import dask.array as da

    lead = len(shape) - page_ndim
    whole = [i for i, axis in enumerate(axes) if i >= lead or axis == "C"]
    chunks = da.core.normalize_chunks(slab_shape(shape, _unit(shape, whole), dtype.itemsize), shape)
    return da.from_array(_Pages(shape, dtype, lead, page), chunks, name=False, meta=np.empty(0, dtype))


def raw_pages(file: BinaryIO, offset: int, size: int, dtype: np.dtype[Any]) -> Callable[[int], Array]:
    """A reader of pages of `size` samples that follow one another. A memory map would stay resident."""
    path = file.name

    def page(number: int) -> Array:
        return np.fromfile(path, dtype, size, offset=offset + number * size * dtype.itemsize)

    return page


def pages(pixels: Any, page_ndim: int) -> Iterator[Array]:
    """The pages of an array in the order of a file. Those of a Dask array are computed a slab at a time."""
    shape, lead = pixels.shape, pixels.ndim - page_ndim
    if isinstance(pixels, np.ndarray):
        yield from (pixels[index] for index in np.ndindex(shape[:lead]))
        return
    slab = slab_shape(shape, _unit(shape, range(lead, len(shape))), pixels.itemsize)
    cuts = [
        _cuts(chunks, step) if step < length else [slice(None)]
        for chunks, step, length in zip(pixels.chunks, slab, shape, strict=True)
    ]
    for index in itertools.product(*cuts):
        yield from loaded(pixels[index]).reshape(-1, *shape[lead:])


def loaded(pixels: Any) -> Array:
    """`pixels` in memory. Filters bring their own threads, so Dask is given none."""
    if isinstance(pixels, np.ndarray):
        return pixels
    require_memory(pixels.nbytes)
    computed: Array = np.asanyarray(pixels.compute(scheduler="synchronous"))
    return computed


def _unit(shape: Sequence[int], whole: Collection[int]) -> list[int]:
    return [length if axis in whole else 1 for axis, length in enumerate(shape)]


def _cuts(chunks: Sequence[int], step: int) -> list[slice]:
    """Slices of at most `step` that never straddle two chunks, each of which would be computed again."""
    edges = itertools.pairwise([0, *itertools.accumulate(chunks)])
    return [slice(i, min(i + step, end)) for start, end in edges for i in range(start, end, step)]


class _Pages:
    def __init__(
        self, shape: tuple[int, ...], dtype: np.dtype[Any], lead: int, page: Callable[[int], Array]
    ) -> None:
        self.shape, self.dtype, self.ndim, self._lead, self._page = shape, dtype, len(shape), lead, page

    @functools.cached_property
    def _numbers(self) -> Array:
        return np.arange(math.prod(self.shape[: self._lead])).reshape(self.shape[: self._lead])

    def __getitem__(self, index: tuple[Any, ...]) -> Array:
        numbers, page_shape = np.asarray(self._numbers[index[: self._lead]]), self.shape[self._lead :]
        slab = np.empty(numbers.shape + page_shape, self.dtype)
        for place, number in np.ndenumerate(numbers):
            slab[place] = self._page(int(number)).reshape(page_shape)
        return slab[(slice(None),) * numbers.ndim + index[self._lead :]]
