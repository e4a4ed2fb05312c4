"""Maps of the pixels that fail in frame after frame."""

import numpy as np
from numpy.typing import ArrayLike

from unspeck._core.axes import ChannelAxis
from unspeck._core.call import Call
from unspeck._core.counts import holds_counts
from unspeck._core.job import channels_last
from unspeck._core.mosaic import Mosaic, MosaicLike, mosaic_of
from unspeck._core.scale import Array, number
from unspeck._filters.median import median

__all__ = ["defect_map"]

_SIZE = 5
# The scatter is the median of the typical heights' sizes in a wide window, or most of that in a narrow one.
_WIDE, _NARROW_SHARE, _SIGMAS = 15, 0.8, 5 / 0.6745
# The samples of all frames that are held at a time.
_BAND = 2**21
# As for `remove_outliers`: what the rounding of integers cannot explain.
_LEAST_INTEGER_HEIGHT = 2.5
# A constant pixel is stuck if its neighbours' changes make the odds against that at least this.
_ODDS = 1e7


def defect_map(
    frames: ArrayLike,
    *,
    threshold: float | None = None,
    mosaic: MosaicLike = None,
    channel_axis: ChannelAxis = "auto",
    threads: int | None = None,
) -> Array:
    """Find the pixels that are hot, dead or stuck throughout a stack of darks, flats or ordinary frames.

    A pixel is hot or dead if in most frames it stands above, or in most below, its 5x5 median by more than
    the threshold, or is missing. It is stuck if it never changes while its neighbours change too much for
    that to be chance. What hits a pixel once does not count, given two frames or more.

    Parameters
    ----------
    frames : array_like
        Frames of one detector, along any axes before the picture's.
    threshold : float, optional
        In the frames' units. By default five times the local scatter of the pixels' lasting heights.
    mosaic : int, str or array_like, optional
        A colour mosaic, as for `remove_outliers`: samples are compared only with those of their own colour.
    channel_axis : int, "auto" or None
        The axis of the channels. A pixel is defective if any of its channels is.
    threads : int, optional
        The most threads to use.

    Returns
    -------
    ndarray of bool
        Of the picture's shape, ready for `repair`.

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> darks = np.full((4, 5, 5), 10, np.uint16)
    >>> darks[:, 2, 2] = darks[1, 0, 3] = 4000
    >>> np.argwhere(unspeck.defect_map(darks)).tolist()
    [[2, 2]]
    """
    call = Call(frames, channel_axis, "mirror", 0, None, threads, accepts_missing=True)
    limit = None if threshold is None else number(threshold, "threshold")
    stack = channels_last(call.masked_image, call.axis)
    pattern = mosaic_of(mosaic)
    defects = np.zeros(stack.shape[-3:-1], bool)
    if defects.size and not stack.size:
        raise ValueError(f"frames of shape {call.image.shape} holds no frame; pass at least one")
    least = _LEAST_INTEGER_HEIGHT if limit is None and holds_counts(stack).all() else 0
    if pattern.colours is None:  # A period may be far longer than the picture.
        pattern = Mosaic((min(pattern.period[0], stack.shape[-3]), min(pattern.period[1], stack.shape[-2])))
    for plane in pattern.layout(defects.shape):
        samples = plane.taken(stack)
        if samples.size:
            plane.put(
                defects[..., None],
                np.asarray(_defects(samples, limit, least, threads).any(-1, keepdims=True)),
            )
    return defects if call.ndim > 1 else defects[0]


def _defects(stack: Array, threshold: float | None, least: float, threads: int | None) -> Array:
    height, count = stack.shape[-3], int(np.prod(stack.shape[:-3]))
    lower, upper, changes = np.empty((3, *stack.shape[-3:]), np.promote_types(stack.dtype, np.float32))
    rows, reach, finest_step = max(_BAND * height // stack.size, 16), _SIZE // 2, np.inf
    for top in range(0, height, rows):
        first = max(top - reach, 0)
        band = np.ma.filled(stack[..., first : top + rows + reach, :, :].astype(lower.dtype), np.nan)
        band, inside = band.reshape(count, *band.shape[-3:]), np.s_[:, top - first : top - first + rows]
        with np.errstate(invalid="ignore", over="ignore"):
            residuals = band - median(band, _SIZE, channel_axis=-1, threads=threads)
            lower[top : top + rows], upper[top : top + rows] = _middles(residuals[inside])
            changes[top : top + rows] = np.fmax.reduce(band[inside]) - np.fmin.reduce(band[inside])
            steps = abs(np.diff(band[inside], axis=0))
        finest_step = steps.min(where=steps > 0, initial=finest_step)

    def around(values: Array, size: int) -> Array:
        return median(values, size, channel_axis=-1, threads=threads)

    limit: float | Array | None = threshold
    if limit is None:
        with np.errstate(invalid="ignore", over="ignore"):
            sizes = abs(lower + upper) / 2
            scatter = np.maximum(around(sizes, _WIDE), _NARROW_SHARE * around(sizes, _SIZE))
            limit = np.maximum(_SIGMAS * scatter, least)
    least_change = np.float64(finest_step) * _ODDS ** (1 / max(count - 1, 1))
    is_stuck = (changes == 0) & (around(changes, _SIZE) > least_change)
    defects: Array = (lower > limit) | (-upper > limit) | np.isnan(lower) | is_stuck
    return defects


def _middles(residuals: Array) -> list[Array]:
    """The lower and the upper middle over the frames; NaN where most have no sample."""
    ordered, present = np.sort(residuals, 0), (~np.isnan(residuals)).sum(0, keepdims=True)
    middles = (np.take_along_axis(ordered, rank, 0)[0] for rank in ((present - 1) // 2, present // 2))
    return [np.where(2 * present[0] < len(residuals), np.nan, middle) for middle in middles]
