"""How a dataset is stored: its chunks and its filters."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import h5py

from unspeck.io import _stream
from unspeck.io._hdf5._links import sources, text
from unspeck.io._lazy import Index

_SCALE_OFFSET, _BITSHUFFLE, _BLOSC2 = 6, 32008, 32026
# Deflate, shuffle, Fletcher-32, Szip, N-bit, bzip2, LZF, Blosc, Snappy, LZ4, Zstandard and JPEG-LS.
_LOSSLESS = {1, 2, 3, 4, 5, 307, 32000, 32001, 32003, 32004, 32015, 32018, _BITSHUFFLE}
_INTEGER_SCALING, _TRUNCATING = 2, 4


class Filter(NamedTuple):
    code: int
    flags: int
    values: tuple[int, ...]
    name: bytes

    def __str__(self) -> str:
        return text(self.name).partition(";")[0] or f"number {self.code}"

    @property
    def is_available(self) -> bool:
        return bool(h5py.h5z.filter_avail(self.code))

    @property
    def keeps_samples(self) -> bool:
        """Whether it is known to give back what it is given."""
        if (
            not self.is_available
            or not h5py.h5z.get_filter_info(self.code) & h5py.h5z.FILTER_CONFIG_ENCODE_ENABLED
        ):
            return False
        if self.code == _SCALE_OFFSET:
            return self.values[:2] == (_INTEGER_SCALING, 0)
        return self.values[5:6] != (_TRUNCATING,) if self.code == _BLOSC2 else self.code in _LOSSLESS


def filters(dataset: Any) -> list[Filter]:
    settings = dataset.id.get_create_plist()
    return [Filter(*settings.get_filter(index)) for index in range(settings.get_nfilters())]


def model_of(dataset: Any) -> Any:
    """The dataset whose storage stands for this one's: for a virtual one, its first real source."""
    return next((each for each in sources(dataset) if not each.is_virtual), dataset)


def chunks_of(dataset: Any) -> tuple[int, ...] | None:
    if not (chunks := model_of(dataset).chunks):
        return None
    if not dataset.is_virtual:
        return tuple(chunks)
    return tuple(map(min, ((1,) * dataset.ndim + chunks)[-dataset.ndim :], dataset.shape))


def create_like(root: Any, dataset: Any) -> tuple[Any, list[str]]:
    """A nameless dataset that holds its own samples, and exactly, with what that has cost."""
    settings, old = h5py.h5p.create(h5py.h5p.DATASET_CREATE), filters(model_of(dataset))
    lost = [f"the filter {each} (now lossless deflate)" for each in old if not each.keeps_samples]
    if chunks := chunks_of(dataset):
        settings.set_chunk(chunks)
    if lost:
        settings.set_shuffle()
        settings.set_deflate(4)
    for code, flags, values, _ in () if lost else old:
        # Bitshuffle puts three values of its own before those that it is given.
        settings.set_filter(code, flags, values[3:] if code == _BITSHUFFLE else values)
    settings.set_attr_creation_order(dataset.id.get_create_plist().get_attr_creation_order())
    limits = {"maxshape": dataset.maxshape, "chunks": chunks} if chunks else {}
    new = root.create_dataset(
        None, dataset.shape, dataset.dtype, dcpl=settings, fillvalue=dataset.fillvalue, **limits
    )
    return new, lost


def slabs(shape: tuple[int, ...], chunks: Sequence[int], itemsize: int) -> Iterator[Index]:
    """Parts of an array that cut no chunk."""
    sides = _stream.slab_shape(shape, chunks, itemsize)
    starts = itertools.product(*(range(0, length, side) for length, side in zip(shape, sides, strict=True)))
    return (tuple(slice(i, i + side) for i, side in zip(start, sides, strict=True)) for start in starts)


def frame_slab(shape: tuple[int, ...], axes: str, chunks: Sequence[int], itemsize: int) -> tuple[int, ...]:
    """Whole frames if they are small enough, and whole chunks if those are shallow enough."""
    frame = [length if axis in "YXSC" else 1 for axis, length in zip(axes, shape, strict=True)]
    for unit, room in ((list(map(max, frame, chunks)), 2), (frame, 8)):
        if math.prod(map(min, unit, shape)) * itemsize <= room * _stream.SLAB:
            return _stream.slab_shape(shape, unit, itemsize)
    return _stream.slab_shape(shape, chunks, itemsize)


def cuts_chunks(blocks: Sequence[Sequence[int]], chunks: Sequence[int]) -> bool:
    """Whether Dask's `blocks` begin within chunks, which would each be packed or unpacked several times."""
    return any(length % side for lengths, side in zip(blocks, chunks, strict=True) for length in lengths[:-1])
