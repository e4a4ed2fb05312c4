"""A filter's call turned into a graph over tiles with halos."""

import operator
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import dask.array as da
import numpy as np

from unspeck._core.axes import channel_axis_of, series_axis_of, spreading
from unspeck._core.registry import Declaration, Part, Request, WholeFrames
from unspeck._dask.chunks import tile
from unspeck._dask.measures import measured
from unspeck._dask.series import filtered_runs
from unspeck._dask.tile import TileFilter


def filtered(declaration: Declaration, image: Any, arguments: dict[str, Any]) -> Any:
    """What the filter returns, as Dask arrays. Wrong arguments raise now, not when computed."""
    if arguments.pop("out", None) is not None:
        raise ValueError("out cannot be used with a Dask array; store the result with dask.array.store")
    if np.isnan(image.shape).any():
        raise ValueError("image has chunks of unknown size; call image.compute_chunk_sizes() first")
    axis = arguments["channel_axis"] = channel_axis_of(image.shape, arguments["channel_axis"])
    if arguments["threads"] is None:
        arguments["threads"] = 1  # Dask runs a tile on each of its own threads.
    arrays = {"image": image}
    arrays |= {name: _like(image, name, arguments.pop(name), axis) for name in declaration.arrays}
    series_axis = arguments.get("series_axis")
    if part := series_axis if isinstance(series_axis, Part) else None:
        arguments["series_axis"] = series_axis = part.axis
    tiny = [side if index == axis else min(side, 2) for index, side in enumerate(image.shape)]
    zeros = {name: np.zeros(tiny, array.dtype) for name, array in arrays.items()}
    trial = declaration.function(**zeros, **arguments)

    if series_axis is not None:
        arguments["series_axis"] = series_axis_of(image.shape, series_axis, axis)
    if axis is not None:
        arrays = {name: da.moveaxis(array, axis, -1) for name, array in arrays.items()}
        arguments["channel_axis"] = -1
    request = Request(arguments, image.dtype, image.ndim - (axis is not None))
    if along := declaration.along(request):
        tiles = filtered_runs(declaration.function, request, along, arrays["image"], part)
    else:
        tiles = _filtered_tiles(declaration, request, arrays)
    results = []
    for index, sample in enumerate(trial if isinstance(trial, tuple) else [trial]):
        meta = da.utils.meta_from_array(sample if index else image, sample.ndim, sample.dtype)
        inner, outer = range(tiles.ndim), range(sample.ndim)
        # Where the result has no channels, blockwise hands over a list of the one tile along that axis.
        pick = operator.getitem if inner == outer else _pick_without_channels
        result = da.blockwise(pick, tuple(outer), tiles, tuple(inner), index, None, meta=meta)
        results.append(da.moveaxis(result, -1, axis) if axis is not None and inner == outer else result)
    return tuple(results) if isinstance(trial, tuple) else results[0]


def _pick_without_channels(tiles: list[tuple[Any, ...]], index: int) -> Any:
    return tiles[0][index]


def _like(image: Any, name: str, array: Any, axis: int | None) -> Any:
    """An array of the picture's shape spread over the whole image."""
    array = array if isinstance(array, da.Array) else da.from_array(np.asarray(array))
    if array.shape == image.shape:
        return array
    index = spreading(array.shape, name, image.shape, axis)
    spread = array[index]
    chunks = [(spread if part else image).chunks[i] for i, part in enumerate(index)]
    return da.broadcast_to(spread, image.shape, chunks)


def _filtered_tiles(declaration: Declaration, request: Request, arrays: Mapping[str, Any]) -> Any:
    """An array in name only: each of its blocks is the tuple of results for one tile."""
    image, ndim = arrays["image"], request.ndim
    batch, channels = max(ndim - 2, 0), image.ndim - ndim
    reach: Sequence[int | None] | WholeFrames = declaration.halo(request)
    if isinstance(reach, WholeFrames):
        if max(image.numblocks[batch:ndim]) > 1:
            warnings.warn(
                f"{declaration.function.__name__} cannot be split inside a frame, since {reach.reason}; "
                "each chunk will hold whole frames",
                da.PerformanceWarning,
                stacklevel=5,
            )
        reach = [0] * batch + [None] * (ndim - batch)
    periods = request.on_each_axis(declaration.grid(request), 1)
    wraps = request.arguments.get("mode") == "wrap"
    image, halo = tile(image, [*reach, *[None] * channels], periods + (1,) * channels, wraps)

    names = ("image", *declaration.arrays)
    others = (arrays[name].rechunk(image.chunks) for name in declaration.arrays)
    inputs = [_with_halo(array, halo, wraps) for array in (image, *others)]
    measure = declaration.measure(request) if max(image.numblocks[batch:ndim]) > 1 and image.size else None
    if measure:
        frames = image if channels else image[..., None]
        values = measured(measure.of, frames if ndim > 1 else frames[None])
        values = _with_halo(values.rechunk(image.chunks[:batch]), halo[:batch], wraps)
        inputs.append(values[(..., *[None] * (image.ndim - batch))])
    work = TileFilter(declaration.function, request.arguments, names, measure, halo, image.numblocks, wraps)
    return da.map_blocks(work, *inputs, chunks=image.chunks, meta=image._meta)


def _with_halo(array: Any, halo: tuple[int, ...], wraps: bool) -> Any:
    if not any(halo):
        return array
    return da.overlap.overlap(
        array, dict(enumerate(halo)), "periodic" if wraps else "none", allow_rechunk=False
    )
