"""Filling samples that are known to be bad."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unspeck.reference._arguments import Array, ChannelAxis, channel_axis_of
from unspeck.reference._denoise import refine
from unspeck.reference._frames import as_frames, delivered, rounded

__all__ = ["repair"]


def _sides(plane: Array) -> Array:
    wide = np.pad(plane, 1, "edge")
    return np.array([wide[:-2, 1:-1], wide[2:, 1:-1], wide[1:-1, :-2], wide[1:-1, 2:]])


def _mean(samples: Array, axis: Any) -> Array:
    """Of those that are not NaN, and NaN if there are none."""
    count = (~np.isnan(samples)).sum(axis)
    mean: Array = np.nansum(samples, axis) / np.where(count > 0, count, np.nan)
    return mean


def _membrane(plane: Array) -> Array:
    """Fills the NaN from their sound neighbours, or else from a half-sized picture, and then relaxes them."""
    bad, (height, width) = np.isnan(plane), plane.shape
    if not bad.any():
        return plane
    guess, rim = _mean(_sides(plane), 0), _sides(plane)[:, bad]
    if np.isnan(guess[bad]).any():
        even = np.pad(plane, [(0, height % 2), (0, width % 2)], constant_values=np.nan)
        coarse = _membrane(_mean(even.reshape(-1, 2, even.shape[1] // 2, 2), (1, 3)))
        guess = np.where(np.isnan(guess), coarse.repeat(2, 0).repeat(2, 1)[:height, :width], guess)
    for _ in range(24):
        guess = _sides(np.where(bad, guess, plane)).mean(0)
    return np.where(bad, guess.clip(np.nanmin(rim), np.nanmax(rim)), plane)


def repair(
    image: ArrayLike,
    mask: ArrayLike,
    *,
    mosaic: int | None = None,
    missing: str = "fill",
    channel_axis: ChannelAxis = "auto",
    mode: str = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Any:
    result, marks, period = np.array(image), np.asarray(mask, bool), mosaic or 1
    axis = channel_axis_of(result.shape, channel_axis)
    frames = as_frames(result, axis)
    given, masked = np.asarray(image), np.ma.getmaskarray(np.ma.asarray(image))
    bads = as_frames(masked | ~np.isfinite(given), axis)
    bads = bads | as_frames(marks, axis if marks.shape == result.shape else None)
    voids = np.zeros(given.shape, bool)
    for *index, y, x in np.ndindex(*frames.shape[:-3], period, period):
        frame, bad, is_void = (
            array[tuple(index)][y::period, x::period] for array in (frames, bads, as_frames(voids, axis))
        )
        is_void[...] = bad.all((0, 1)) & masked.any()
        for plane, marked in zip(np.moveaxis(frame, -1, 0), np.moveaxis(bad, -1, 0), strict=True):
            if not marked.all():
                plane[marked] = rounded(
                    _membrane(np.where(marked, np.nan, plane.astype(float)))[marked], plane.dtype
                )
            elif plane.dtype.kind == "f":
                plane[...] = np.nan
        if bad.any() and not bad.all((0, 1)).any():
            frame[...] = refine(frame, bad, mode, cval)
    if missing == "keep":
        is_kept = masked | np.isnan(given)
        result[is_kept], voids[is_kept] = given[is_kept], masked[is_kept]
    if isinstance(image, np.ma.MaskedArray):
        result = np.ma.MaskedArray(result, voids)
    return delivered(result, None, out, False)
