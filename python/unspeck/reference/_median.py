"""The median and outlier removal, whose windows may reach across frames and skip missing samples."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unspeck.reference._arguments import Array, ChannelAxis, channel_axis_of
from unspeck.reference._frames import as_frames, delivered, difference, extended, holds_counts
from unspeck.reference._mosaic import planes

__all__ = ["median", "remove_outliers"]


class _Stack:
    """An image as frames of rows, columns and channels, with the window that is to slide over it."""

    def __init__(
        self, image: ArrayLike, size: Any, footprint: ArrayLike | None, channel_axis: ChannelAxis
    ) -> None:
        self.image, self.result = image, np.array(image)
        self.masked, self.flags = (
            np.ma.getmaskarray(np.ma.asarray(image)).copy(),
            np.zeros(self.result.shape, bool),
        )
        axis = channel_axis_of(self.result.shape, channel_axis)
        self.views = [as_frames(array, axis) for array in (self.result, self.masked, self.flags)]
        sides = [size] * min(self.result.ndim - (axis is not None), 2) if np.ndim(size) == 0 else size
        marks = np.ones(sides, bool) if footprint is None else np.asarray(footprint, bool)
        self.footprint = marks.reshape((1,) * (self.views[0].ndim - 1 - marks.ndim) + marks.shape)

    def deliver(self, out: Array | None, return_mask: bool) -> Any:
        result = (
            np.ma.MaskedArray(self.result, self.masked) if np.ma.isMaskedArray(self.image) else self.result
        )
        return delivered(result, self.flags, out, return_mask)


def _medians(values: Array, missing: Array, footprint: Array, mode: str, cval: float) -> tuple[Array, Array]:
    """The upper middle of the samples that each window has, and where it has none."""
    reach = [side // 2 for side in footprint.shape]
    wide, gaps = extended(values, reach, mode, cval), extended(missing, reach, mode, not np.isfinite(cval))
    places = [tuple(map(slice, at, at + values.shape[:-1])) for at in np.argwhere(footprint)]
    windows, skipped = np.stack([wide[at] for at in places]), np.stack([gaps[at] for at in places])
    ordered = np.take_along_axis(windows, np.lexsort((windows, skipped), 0), 0)
    medians, is_void = np.take_along_axis(ordered, (~skipped).sum(0)[None] // 2, 0)[0], skipped.all(0)
    medians[is_void] = np.nan if values.dtype.kind == "f" else 0
    return medians, np.asarray(is_void)


def median(
    image: ArrayLike,
    size: Any = 3,
    *,
    footprint: ArrayLike | None = None,
    iterations: int = 1,
    missing: str = "fill",
    channel_axis: ChannelAxis = "auto",
    mode: str = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Any:
    stack = _Stack(image, size, footprint, channel_axis)
    values, masked, _ = stack.views
    is_free = ~(masked | np.isnan(values)) | (missing == "fill")
    for _ in range(iterations if values.size else 0):
        medians, is_void = _medians(values, masked | np.isnan(values), stack.footprint, mode, cval)
        values[is_free], masked[is_free] = medians[is_free], is_void[is_free] & masked.any()
    return stack.deliver(out, False)


def _local_sigma(values: Array, missing: Array, is_count: Array, mode: str, cval: float) -> Array:
    """From the median differences between diagonal neighbours, in a patch and in those around it."""
    height, width = values.shape[-3:-1]
    patch = (1, 25) if height == 1 else (25, 1) if width == 1 else (5, 5)
    batch, (dy, dx) = [0] * (values.ndim - 3), (int(side > 1) for side in patch)
    beyond = np.s_[..., 2 * dy :, 2 * dx :, :]
    missing = missing | extended(missing, [*batch, dy, dx], mode, not np.isfinite(cval))[beyond]
    differences = abs(difference(extended(values, [*batch, dy, dx], mode, cval)[beyond], values))
    differences = differences.astype(values.dtype if values.dtype == np.float32 else float)
    border = "wrap" if mode == "wrap" else "mirror"
    medians = _medians(differences, missing, np.ones((*[1] * len(batch), *patch), bool), border, 0)[0].astype(
        float
    )
    medians = np.where(np.isnan(medians) & (is_count | (values.dtype == bool)), 0, medians)
    wide = extended(medians, [*batch, dy * patch[0], dx * patch[1]], border, 0)
    corners = [(y * patch[0], x * patch[1]) for y, x in np.ndindex(2 * dy + 1, 2 * dx + 1)]
    around = np.mean([wide[..., y : y + height, x : x + width, :] for y, x in corners], 0)
    sigma: Array = np.fmax(np.fmax(around, 0.8 * medians) / 0.954, 0.5 * is_count)
    return sigma


def remove_outliers(
    image: ArrayLike,
    size: Any = 3,
    *,
    threshold: float | None = None,
    polarity: str = "both",
    footprint: ArrayLike | None = None,
    mosaic: Any = None,
    iterations: int = 1,
    missing: str = "fill",
    return_mask: bool = False,
    channel_axis: ChannelAxis = "auto",
    mode: str = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Any:
    stack = _Stack(image, size, footprint, channel_axis)
    is_count = holds_counts(np.ma.MaskedArray(stack.views[0], stack.views[1]))
    kept = (stack.views[1] | np.isnan(stack.views[0])) & (missing == "keep")
    passes = (plane for _ in range(iterations) for plane in planes(mosaic, *stack.views, kept))
    for values, masked, flags, is_kept in passes:
        if not values.size:
            continue
        skipped = masked | ~np.isfinite(values)
        medians, is_void = _medians(values, skipped, stack.footprint, mode, cval)
        with np.errstate(invalid="ignore"):
            limit = (
                5 * _local_sigma(values, skipped, is_count, mode, cval) if threshold is None else threshold
            )
            if threshold is None:  # Three counts amid none are chance.
                limit = np.where(is_count & (medians == 0) & (values == 3), np.inf, limit)
            height = difference(values, medians)
        is_bright, is_dark = (height > limit) & ~is_void, (-height > limit) & ~is_void
        is_bright, is_dark = is_bright | (values == np.inf), is_dark | (values == -np.inf)
        replaced = ~is_kept & (
            (is_bright & (polarity != "dark"))
            | (is_dark & (polarity != "bright"))
            | masked
            | np.isnan(values)
        )
        values[replaced], masked[replaced] = medians[replaced], is_void[replaced] & stack.masked.any()
        flags |= replaced & ~is_void
    return stack.deliver(out, return_mask)
