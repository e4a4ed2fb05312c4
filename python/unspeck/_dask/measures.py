"""Defaults that a filter would measure on each frame, and that must not be measured on each tile instead."""

from collections.abc import Callable
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.graph_manipulation import clone

from unspeck._core.counts import fractions, holds_counts
from unspeck._core.scale import Array
from unspeck._core.span import patches, robust_levels, span

_LARGEST_HELD = 2**28


def measured(measure: Callable[[Array], Any], frames: Any) -> Any:
    """The measure of each of `frames`, whose last axes are rows, columns and channels."""
    if frames.nbytes > _LARGEST_HELD * np.prod(frames.shape[:-3]):
        frames = clone(frames)  # Read twice: else every tile would stay in memory until all are measured.
    return _IN_PIECES[measure](frames) if measure in _IN_PIECES else _on_each(measure, frames)


def _hold_counts(frames: Any) -> Any:
    return ~frames.map_blocks(fractions, meta=np.empty((0,) * frames.ndim, bool)).any(axis=(-3, -2, -1))


def _spans(frames: Any) -> Any:
    """`span`, from only the rows and columns that it looks at."""
    shape = (*frames.shape[-3:-1], 1)
    ys, xs = (
        patches(np.broadcast_to(axis, shape))[0].astype(np.intp)
        for axis in np.indices(shape, sparse=True)[:2]
    )
    rows, columns = np.unique(ys), np.unique(xs)
    where = np.searchsorted(rows, ys), np.searchsorted(columns, xs)
    spans = _on_each(partial(_robust_span, where), frames[..., rows, :, :][..., columns, :])
    if frames.dtype.kind != "f":
        return spans
    return da.where(((frames >= 0) & (frames <= 1)).all(axis=(-3, -2, -1)), 1.0, spans)


# The measures that need no whole frame in memory.
_IN_PIECES: dict[object, Callable[[Any], Any]] = {span: _spans, holds_counts: _hold_counts}


def _robust_span(where: tuple[Array, Array], grid: Array) -> float:
    return robust_levels(np.moveaxis(np.asarray(grid, np.float64)[where], -1, 0)).span


def _on_each(function: Callable[[Array], object], frames: Any) -> Any:
    batch = frames.ndim - 3
    whole = frames.rechunk((1,) * batch + (-1,) * 3)
    meta = np.empty((0,) * batch, object)
    return whole.map_blocks(
        partial(_boxed, function), drop_axis=range(batch, batch + 3), dtype=object, meta=meta
    )


def _boxed(function: Callable[[Array], object], block: Array) -> Array:
    box = np.empty(block.shape[:-3], object)
    box.fill(function(block.reshape(block.shape[-3:])))
    return box
