"""Fetching samples. No file stays open, so nothing is lost to a fork or held against other programs."""

import functools
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from unspeck._core.scale import Array
from unspeck.io._hdf5 import _storage
from unspeck.io._lazy import Index, lazy_array
from unspeck.io._picture import UnsupportedError
from unspeck.io._scratch import Scratch

_SPARE_FILES = 16


@contextmanager
def opened(name: str | Path) -> Iterator[Any]:
    try:
        root = h5py.File(name, "r")
    except OSError as error:
        if isinstance(error, BlockingIOError) or "already open for write" in str(error):
            raise UnsupportedError("another program is writing it, or did not close it") from error
        raise
    with root:
        yield root


def block(name: str, path: bytes, index: Index) -> Array:
    """HDF5 keeps a virtual dataset's sources open, and fills in for those beyond the limit on open files."""
    with opened(name) as root:
        dataset = root[path]
        samples: Array = dataset[index]
        if not dataset.is_virtual or _can_open_more():
            return samples
    if samples.size == 1:
        raise UnsupportedError("too many files are open")
    axis = next(axis for axis, length in enumerate(samples.shape) if length > 1)
    start, length = index[axis].start, samples.shape[axis]
    halves = slice(start, start + length // 2), slice(start + length // 2, start + length)
    parts = [block(name, path, (*index[:axis], half, *index[axis + 1 :])) for half in halves]
    return np.concatenate(parts, axis, out=samples)


def streamed(name: str, path: bytes, dataset: Any, axes: str, target: Path | None) -> Any:
    """A Dask array. Chunks deeper than a slab are unpacked once, to a scratch file near the `target`."""
    shape, dtype = dataset.shape, dataset.dtype
    chunks = _storage.chunks_of(dataset) or (1,) * dataset.ndim
    slab = _storage.frame_slab(shape, axes, chunks, dtype.itemsize)
    is_deep = any(side < min(chunk, length) for side, chunk, length in zip(slab, chunks, shape, strict=True))

    @functools.cache
    def unpacked() -> Scratch:
        scratch = Scratch(shape, dtype, target)
        for index in _storage.slabs(shape, chunks, dtype.itemsize):
            scratch[index] = block(name, path, index)
        return scratch

    def fetch(index: Index) -> Array:
        return unpacked()[index] if is_deep else block(name, path, index)

    return lazy_array(fetch, shape, dtype, slab, name, "HDF5")


def _can_open_more() -> bool:
    try:
        with ExitStack() as files:
            for _ in range(_SPARE_FILES):
                files.enter_context(Path(os.devnull).open("rb"))
    except OSError:
        return False
    return True
