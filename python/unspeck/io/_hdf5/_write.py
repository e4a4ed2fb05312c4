"""Writing HDF5."""

import itertools
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from unspeck._core.scale import Array
from unspeck.io import _stream
from unspeck.io._hdf5 import _storage
from unspeck.io._hdf5._draft import Draft
from unspeck.io._hdf5._read import Native
from unspeck.io._hdf5._rebuild import Rebuild
from unspeck.io._hdf5._samples import opened
from unspeck.io._lazy import Index
from unspeck.io._options import Options
from unspeck.io._origin import real
from unspeck.io._picture import Picture, UnsupportedError
from unspeck.io._scratch import Scratch


def write(file: BinaryIO, pictures: Sequence[Picture], options: Options) -> list[str]:
    paths = [picture.native.path for picture in pictures if isinstance(picture.native, Native)]
    origin = pictures[0].origin if len(paths) == len(pictures) else None
    if origin:
        with origin.unchanged().open("rb") as source:
            shutil.copyfileobj(source, file)
        file.flush()
    with Draft(file.raw) as draft:  # type: ignore[attr-defined]
        if origin:
            paths, dropped = draft.edit(_rebuild, origin.path, paths, real(options.target or Path()).parent)
        else:
            paths = _fresh_paths(len(pictures), options.datasets)
            dropped = [name for each in pictures for name in (*each.as_bare_array(), *each.declarations())]
            draft.edit(_create, paths, pictures)
        for path, picture in zip(paths, pictures, strict=True):
            chunks = draft.edit(_packed_chunks, path)
            for index, block in _blocks(picture.pixels, chunks, options.target):
                draft.edit(_store, path, index, block)
    return dropped


def _rebuild(root: Any, source: Path, paths: Sequence[bytes], folder: Path) -> tuple[list[bytes], list[str]]:
    with opened(source) as old:
        rebuild = Rebuild(old, root, paths, folder)
        return rebuild.run(), rebuild.lost


def _fresh_paths(count: int, wanted: Sequence[str]) -> list[bytes]:
    if wanted and len(wanted) != count:
        raise UnsupportedError(
            f"--dataset must give a path for each of its {count} images, not {len(wanted)}"
        )
    names = wanted or (["data"] if count == 1 else [f"data_{index}" for index in range(count)])
    return [name.encode(errors="surrogateescape") for name in names]


def _create(root: Any, paths: Sequence[bytes], pictures: Sequence[Picture]) -> None:
    for path, picture in zip(paths, pictures, strict=True):
        dataset = root.create_dataset(path, picture.pixels.shape, picture.pixels.dtype)
        for dimension, name in zip(dataset.dims, picture.axis_names, strict=True):
            dimension.label = name or ""


def _packed_chunks(root: Any, path: bytes) -> tuple[int, ...] | None:
    return root[path].chunks if _storage.filters(root[path]) else None


def _store(root: Any, path: bytes, index: Index, block: Array) -> None:
    root[path][index] = block


def _blocks(
    pixels: Any, chunks: tuple[int, ...] | None, target: Path | None
) -> Iterator[tuple[Index, Array]]:
    """The samples in parts that cut none of the `chunks`, so that each of those is packed once."""
    if not isinstance(pixels, np.ndarray):
        if not (chunks and _storage.cuts_chunks(pixels.chunks, chunks)):
            yield from _computed(pixels)
            return
        lazy, pixels = pixels, Scratch(pixels.shape, pixels.dtype, target)
        for index, block in _computed(lazy):
            pixels[index] = block
    for index in _storage.slabs(pixels.shape, chunks or (1,) * len(pixels.shape), pixels.dtype.itemsize):
        yield index, pixels[index]


def _computed(pixels: Any) -> Iterator[tuple[Index, Array]]:
    edges = (itertools.pairwise([0, *itertools.accumulate(lengths)]) for lengths in pixels.chunks)
    for corners in itertools.product(*edges):
        index = tuple(slice(*ends) for ends in corners)
        yield index, _stream.loaded(pixels[index])
