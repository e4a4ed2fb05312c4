"""A filter's call turned into a graph over tiles with halos."""

import inspect
import operator
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import dask.array as da
import numpy as np

from unspeck._core.axes import channel_axis_of
from unspeck._core.registry import Reach
from unspeck._dask.chunks import tile
from unspeck._dask.measures import measure, measured_argument
from unspeck._dask.tile import Kernel


def lazy(function: Callable[..., Any], reach: Reach, image: Any, *args: Any, **kwargs: Any) -> Any:
    """What `function(image, ...)` returns, as Dask arrays. Wrong arguments raise now, not when computed."""
    bound = inspect.signature(function).bind(image, *args, **kwargs)
    bound.apply_defaults()
    arguments = {name: value for name, value in bound.arguments.items() if name != "image"}
    if arguments.pop("out", None) is not None:
        raise ValueError("out cannot be used with a Dask array; store the result with dask.array.store")
    if np.isnan(image.shape).any():
        raise ValueError("image has chunks of unknown size; call image.compute_chunk_sizes() first")
    axis = channel_axis_of(image.shape, arguments["channel_axis"])
    arguments["channel_axis"] = None if axis is None else -1
    if arguments["threads"] is None:
        arguments["threads"] = 1  # Dask runs a tile on each of its own threads.
    arrays = [image, _like(image, arguments.pop("mask"), axis)] if "mask" in arguments else [image]
    if axis is not None:
        arrays = [da.moveaxis(array, axis, -1) for array in arrays]

    sides = arrays[0].shape[: arguments["channel_axis"]]
    tiny = (*(min(side, 2) for side in sides), *arrays[0].shape[len(sides) :])
    trial = function(*(np.zeros(tiny, array.dtype) for array in arrays), **arguments)
    tiles = _filtered_tiles(function, reach(bound.arguments), arrays, arguments)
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


def _like(image: Any, mask: Any, axis: int | None) -> Any:
    """A mask of the picture's shape spread over the whole image."""
    mask = mask if isinstance(mask, da.Array) else da.from_array(np.asarray(mask))
    picture = [i for i in range(image.ndim) if i != axis][-2:]
    shape = tuple(image.shape[i] for i in picture)
    if mask.shape == image.shape:
        return mask
    if mask.shape != shape:
        raise ValueError(
            f"mask must have the image's shape {image.shape} or its picture's {shape}, not {mask.shape}"
        )
    spread = mask[tuple(slice(None) if i in picture else None for i in range(image.ndim))]
    chunks = [spread.chunks[i] if i in picture else image.chunks[i] for i in range(image.ndim)]
    return da.broadcast_to(spread, image.shape, chunks)


def _filtered_tiles(
    function: Callable[..., Any],
    reach: int | tuple[int, ...] | None,
    arrays: list[Any],
    arguments: Mapping[str, Any],
) -> Any:
    """An array in name only: each of its blocks is the tuple of results for one tile."""
    image, has_channels = arrays[0], arguments["channel_axis"] is not None
    ndim = image.ndim - has_channels
    batch = max(ndim - 2, 0)
    measured = measured_argument(arguments, image.dtype)
    depths: list[int | None] = list(reach) if isinstance(reach, tuple) else [reach] * (ndim - batch)
    is_split = max(image.numblocks[batch:ndim]) > 1
    if is_split and depths[-1] is None:
        warnings.warn(
            f"{function.__name__} cannot be split inside a frame here, so each chunk will hold whole frames",
            da.PerformanceWarning,
            stacklevel=4,
        )
    depths = [0] * (ndim - len(depths)) + depths + [None] * has_channels
    # `denoise` fits its predictor on blocks of four pixels, which must not move with the chunks.
    period = (arguments.get("mosaic") or 1) * (4 if "effort" in arguments else 1)
    periods = [period if batch <= axis < ndim else 1 for axis in range(image.ndim)]
    wraps = arguments.get("mode") == "wrap"
    image, halo = tile(image, depths, periods, wraps)

    inputs = [_with_halo(array.rechunk(image.chunks), halo, wraps) for array in (image, *arrays[1:])]
    if measured and max(image.numblocks[batch:ndim]) > 1 and image.size:
        frames = image if has_channels else image[..., None]
        values = measure(measured, frames if ndim > 1 else frames[None], arguments)
        values = _with_halo(values.rechunk(image.chunks[:batch]), halo[:batch], wraps)
        inputs.append(values[(..., *[None] * (image.ndim - batch))])
    else:
        measured = None
    kernel = Kernel(function, arguments, halo, image.numblocks, wraps, measured)
    return da.map_blocks(kernel, *inputs, chunks=image.chunks, meta=image._meta)


def _with_halo(array: Any, halo: tuple[int, ...], wraps: bool) -> Any:
    if not any(halo):
        return array
    return da.overlap.overlap(
        array, dict(enumerate(halo)), "periodic" if wraps else "none", allow_rechunk=False
    )
