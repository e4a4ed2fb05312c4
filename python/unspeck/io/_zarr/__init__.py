"""Zarr arrays and OME-Zarr images. A store is written as a copy of its source with new chunks."""

import math
import os
import shutil
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from unspeck.io import _stream
from unspeck.io._extras import optional
from unspeck.io._options import Options
from unspeck.io._picture import Picture, UnsupportedError
from unspeck.io._zarr import _ome

_METADATA = ("zarr.json", ".zarray", ".zgroup", ".zattrs", ".zmetadata")


@dataclass(frozen=True)
class _Native:
    store: Path
    array: str
    is_ome: bool
    lost: Sequence[str]

    def names(self) -> list[str]:
        return list(self.lost)


def is_store(path: Path) -> bool:
    # Unlike Path's methods, these do not raise for a name that cannot be looked up.
    return os.path.isdir(path) and any(os.path.isfile(path / name) for name in _METADATA)  # noqa: PTH112, PTH113


def read(path: Path, options: Options) -> list[Picture]:
    warnings.filterwarnings("ignore", "Object at .* is not recognized")  # Such files are copied.
    zarr, da = optional("zarr", "dask", "Zarr"), optional("dask.array", "dask", "Zarr")
    try:
        root = zarr.open(path, mode="r")
        arrays = [(root, _own_axes(root), False)] if isinstance(root, zarr.Array) else _levels(root)
    except (KeyError, ValueError) as error:
        if "codec" in f"{type(error).__name__} {error}".lower():
            raise UnsupportedError(f"it needs a Zarr codec that is not installed: {error}") from error
        raise
    size = sum(array.nbytes for array, *_ in arrays)
    chunk = max(math.prod(array.chunks) * array.dtype.itemsize for array, *_ in arrays)
    options.admit(sum(array.size for array, *_ in arrays), size, resident=chunk if options.stream else size)
    is_ome = not isinstance(root, zarr.Array)
    lost = ["Zarr attributes"] * bool(set(root.attrs) - {"_ARRAY_DIMENSIONS"})
    if is_ome and sum(isinstance(each, zarr.Array) for _, each in root.members(max_depth=None)) > len(arrays):
        lost.append("the rest of the Zarr group")
    pictures = []
    for array, names, is_rgb in arrays:
        pixels = da.from_array(array, _slab(array), name=False)
        picture = Picture.of_array(pixels if options.stream else _stream.loaded(pixels), options.channel_axis)
        picture = picture.with_axis_names(names, is_rgb)
        pictures.append(replace(picture, native=_Native(path, array.path, is_ome, lost)))
    return pictures


def write(path: Path, pictures: Sequence[Picture], options: Options) -> list[str]:
    """Fill the empty folder `path`."""
    zarr, da = optional("zarr", "dask", "Zarr"), optional("dask.array", "dask", "Zarr")
    from unspeck.io._zarr._draft import Draft  # It needs Zarr, which is optional.

    natives = [picture.native for picture in pictures if isinstance(picture.native, _Native)]
    wants_ome = options.target is not None and options.target.name.lower().endswith(".ome.zarr")
    is_copy = len(natives) == len(pictures) and (natives[0].is_ome or not wants_ome)
    dropped = [name for picture in pictures for name in picture.as_bare_array(_Native if is_copy else None)]
    with Draft() as draft:
        if is_copy:
            _copy(natives[0].store, path, {natives[0].store / native.array for native in natives})
            arrays = [zarr.open_array(draft.store(path / native.array), mode="r+") for native in natives]
        else:
            if len(pictures) > 1:
                zarr.create_group(draft.store(path), attributes=_ome.COLLECTION if wants_ome else None)
            places = [path / str(index) for index in range(len(pictures))] if len(pictures) > 1 else [path]
            if wants_ome:
                pictures = list(map(_ome.arranged, pictures))
                for place, picture in zip(places, pictures, strict=True):
                    spacing: dict[str, Any] = getattr(picture.native, "spacing", dict)()
                    zarr.create_group(draft.store(place), attributes=_ome.description(picture, spacing))
                places = [place / "0" for place in places]
            arrays = [
                _create(zarr, draft.store(place), picture)
                for place, picture in zip(places, pictures, strict=True)
            ]
        for picture, array in zip(pictures, arrays, strict=True):
            # Whole chunks at a time, so that none is read back and written twice.
            pixels = da.asarray(picture.pixels).rechunk(_slab(array))
            da.store(pixels, array, lock=False, scheduler="synchronous")
    return dropped


def _own_axes(array: Any) -> Sequence[Any]:
    return list(getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS", ()))


def _levels(group: Any) -> list[tuple[Any, Sequence[Any], bool]]:
    """The arrays of all images, each with the names of its axes and whether its channels are RGB."""
    levels = [(*level, _ome.is_rgb(image)) for image in _ome.images(group) for level in _ome.levels(image)]
    if not levels:
        members = ", ".join(sorted(group.keys())) or "nothing"
        raise UnsupportedError(f"it is a Zarr group that holds {members}; give the path of one array in it")
    return list(levels)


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


def _create(zarr: Any, store: Any, picture: Picture) -> Any:
    pixels, axes = picture.pixels, picture.axes
    chunks = [
        max(1, min(length, 2048)) if axis in "YXS" else 1
        for axis, length in zip(axes, pixels.shape, strict=True)
    ]
    return zarr.create_array(
        store, shape=pixels.shape, dtype=pixels.dtype, chunks=chunks, dimension_names=picture.axis_names
    )
