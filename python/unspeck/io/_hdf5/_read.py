"""Reading HDF5."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from unspeck.io import _stream
from unspeck.io._hdf5 import _storage
from unspeck.io._hdf5._choice import choose, word
from unspeck.io._hdf5._gaps import with_gaps
from unspeck.io._hdf5._links import file_of, identity, sources, text, walk
from unspeck.io._hdf5._samples import block, opened, streamed
from unspeck.io._options import Options
from unspeck.io._origin import Origin, real
from unspeck.io._picture import Picture, UnsupportedError

LABELS = "DIMENSION_LABELS"


@dataclass(frozen=True)
class Native:
    path: bytes
    lost: Sequence[str]

    def names(self) -> list[str]:
        return list(self.lost)


def read(name: str, options: Options) -> list[Picture]:
    with opened(name) as root:
        paths, remarks = choose(root, options.datasets)
        outlines = [_outline(root[path], options) for path in paths]
        size = sum(outline.pixels.nbytes for outline in outlines)
        is_streamed = options.stream and _stream.is_worthwhile(size)
        chunk = max(math.prod(root[path].chunks or ()) * root[path].dtype.itemsize for path in paths)
        samples = sum(outline.pixels.size for outline in outlines)
        options.admit(samples, size, resident=chunk if is_streamed else size, advice=_stream.ADVICE)
        linked = {file for path in paths for file in _files_behind(root[path])} - {real(name)}
        reason = "its samples lie in other files, which a batch may be filtering too" if linked else None
        origin, lost = Origin.of(name, linked, reason), _rest(root, paths)
        pictures = []
        for path, outline in zip(paths, outlines, strict=True):
            if is_streamed:
                pixels = streamed(name, path, root[path], outline.axes, options.target)
            else:
                pixels = block(name, path, tuple(slice(0, length) for length in outline.pixels.shape))
            picture = replace(outline, pixels=pixels, native=Native(path, lost), origin=origin)
            pictures.append(with_gaps(picture, root, root[path]))
    return [replace(pictures[0], remarks=(*remarks, *pictures[0].remarks)), *pictures[1:]]


def _outline(dataset: Any, options: Options) -> Picture:
    if dataset.size > options.max_samples:  # NumPy refuses absurd shapes in its own words.
        options.admit(dataset.size, 0)
    pixels = np.broadcast_to(np.zeros((), dataset.dtype), dataset.shape)
    picture = Picture.of_array(pixels, options.channel_axis)
    labels = list(map(word, np.ravel(dataset.attrs.get(LABELS, ()))))
    return picture.with_axis_names(labels) if options.channel_axis == "auto" else picture


def _files_behind(dataset: Any) -> Iterator[Path]:
    """The files that hold its samples, all of which must be there and be readable."""
    for each in itertools.chain([dataset], sources(dataset, strict=True)):
        yield file_of(each)
        for needed in _storage.filters(each):
            if not needed.is_available:
                raise UnsupportedError(
                    f"{each.name} needs the HDF5 filter {needed}, which is not installed; "
                    "pip install 'unspeck[hdf5]' brings the usual ones"
                )
        left = each.nbytes
        for name, offset, size in each.external or ():  # HDF5 reads zeros beyond the end of such a file.
            if left and (not Path(name).is_file() or Path(name).stat().st_size < offset + min(size, left)):
                raise UnsupportedError(f"the samples of {each.name} are in {name}, which is missing or short")
            left -= min(size, left)
            yield real(name)


def _rest(root: Any, paths: Sequence[bytes]) -> list[str]:
    """What a format of bare images cannot take from the file."""
    chosen, has_attributes = {identity(root[path]) for path in paths}, bool(root.attrs)
    others: dict[object, str] = {}
    for link in walk(root, abroad=False):
        if (member := link.target) is not None:
            has_attributes |= bool(set(member.attrs) - {LABELS})
            is_inner_group = isinstance(member, h5py.Group) and not link.outward
            if not is_inner_group and identity(member) not in chosen:
                others.setdefault(identity(member), text(link.path))
    names = [f"HDF5 dataset {path}" for path in others.values()]
    names = names if len(names) <= 4 else [f"{len(names)} other HDF5 datasets"]
    return names + ["HDF5 attributes"] * has_attributes + ["the HDF5 user block"] * bool(root.userblock_size)
