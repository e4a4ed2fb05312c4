"""Zarr arrays and OME-Zarr images. A store is written as a copy of its source with new chunks."""

import math
import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from unspeck.io import _stream
from unspeck.io._extras import optional
from unspeck.io._options import Options
from unspeck.io._picture import Picture, UnsupportedError

_METADATA = ("zarr.json", ".zarray", ".zgroup", ".zattrs", ".zmetadata")
_LETTERS = {"y": "Y", "x": "X", "c": "C", "channel": "C", "z": "Z", "t": "T", "time": "T"}


@dataclass(frozen=True)
class _Native:
    store: Path
    array: str
    has_attributes: bool

    def names(self) -> list[str]:
        return ["Zarr attributes"] * self.has_attributes + ["the rest of the Zarr group"] * bool(self.array)


def is_store(path: Path) -> bool:
    # Unlike Path's methods, these do not raise for a name that cannot be looked up.
    return os.path.isdir(path) and any(os.path.isfile(path / name) for name in _METADATA)  # noqa: PTH112, PTH113


def read(path: Path, options: Options) -> list[Picture]:
    zarr, da = optional("zarr", "dask", "Zarr"), optional("dask.array", "dask", "Zarr")
    root = zarr.open(path, mode="r")
    arrays = [(root, _own_axes(root))] if isinstance(root, zarr.Array) else _levels(root)
    size = sum(array.nbytes for array, _ in arrays)
    chunk = max(math.prod(array.chunks) * array.dtype.itemsize for array, _ in arrays)
    options.admit(sum(array.size for array, _ in arrays), size, resident=chunk if options.stream else size)
    pictures = []
    for array, names in arrays:
        pixels = da.from_array(array, _slab(array), name=False)
        picture = Picture.of_array(pixels if options.stream else _stream.loaded(pixels), options.channel_axis)
        axes = "".join(_LETTERS.get(str(name).lower(), "Q") for name in names)
        if len(axes) == array.ndim and axes.count("Y") == axes.count("X") == 1 and axes.count("C") <= 1:
            is_rgb = axes.endswith("C") and array.shape[-1] == 3
            axes = axes[:-1] + "S" if axes.endswith("C") else axes
            picture = replace(picture, axes=axes, colour="RGB" if is_rgb else "grey")
        pictures.append(replace(picture, native=_Native(path, array.path, bool(root.attrs))))
    return pictures


def write(path: Path, pictures: Sequence[Picture], options: Options) -> list[str]:
    """Fill the empty folder `path`."""
    zarr, da = optional("zarr", "dask", "Zarr"), optional("dask.array", "dask", "Zarr")
    natives = [picture.native for picture in pictures if isinstance(picture.native, _Native)]
    if len(natives) == len(pictures):
        _copy(natives[0].store, path, {natives[0].store / native.array for native in natives})
        arrays = [zarr.open_array(path / native.array, mode="r+") for native in natives]
    elif len(pictures) == 1:
        arrays = [_create(zarr, path, pictures[0])]
    else:
        zarr.create_group(path)
        arrays = [_create(zarr, path / str(index), picture) for index, picture in enumerate(pictures)]
    for picture, array in zip(pictures, arrays, strict=True):
        # Whole chunks at a time, so that none is read back and written twice.
        pixels = da.asarray(picture.pixels).rechunk(_slab(array))
        da.store(pixels, array, lock=False, scheduler="synchronous")
    return [name for picture in pictures for name in picture.as_bare_array(_Native)]


def _own_axes(array: Any) -> Sequence[Any]:
    return list(getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS", ()))


def _levels(group: Any) -> list[tuple[Any, Sequence[Any]]]:
    """The arrays of an OME-Zarr image, each with the names of its axes."""
    scales = group.attrs.get("ome", group.attrs).get("multiscales")
    if not scales:
        members = ", ".join(sorted(group.keys())) or "nothing"
        raise UnsupportedError(f"it is a Zarr group that holds {members}; give the path of one array in it")
    levels: list[tuple[Any, Sequence[Any]]] = []
    for scale in scales:
        names = [axis["name"] if isinstance(axis, dict) else axis for axis in scale.get("axes", "tczyx")]
        levels += [(group[dataset["path"]], names) for dataset in scale["datasets"]]
    return levels


def _slab(array: Any) -> tuple[int, ...]:
    return _stream.slab_shape(array.shape, array.shards or array.chunks, array.dtype.itemsize)


def _copy(source: Path, target: Path, emptied: set[Path]) -> None:
    """Copy a store, but not the chunks of the arrays in `emptied`, nor any read-only mode."""
    target.mkdir(exist_ok=True)
    for entry in (source / name for name in _METADATA) if source in emptied else source.iterdir():
        if entry.is_dir():
            _copy(entry, target / entry.name, emptied)
        elif entry.exists():
            shutil.copyfile(entry, target / entry.name)


def _create(zarr: Any, path: Path, picture: Picture) -> Any:
    pixels, axes = picture.pixels, picture.axes
    chunks = [
        max(1, min(length, 2048)) if axis in "YXS" else 1
        for axis, length in zip(axes, pixels.shape, strict=True)
    ]
    names = [
        None if axis == "Q" else "c" if axis == "S" and "C" not in axes else axis.lower() for axis in axes
    ]
    return zarr.create_array(
        path, shape=pixels.shape, dtype=pixels.dtype, chunks=chunks, dimension_names=names
    )
