"""The median."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from unspeck._core import engine
from unspeck._core.axes import ChannelAxis
from unspeck._core.call import Call, Mode
from unspeck._core.missing import Missing, skipping_missing
from unspeck._core.registry import register
from unspeck._core.scale import Array
from unspeck._core.windows import any_footprint, window_reach

__all__ = ["median"]


@register(reach=window_reach)
def median(
    image: ArrayLike,
    size: int | Sequence[int] = 3,
    *,
    footprint: ArrayLike | None = None,
    iterations: int = 1,
    missing: Missing = "fill",
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Array:
    """Replace every sample by the median of its window.

    Exact for every real dtype and any window, channel by channel. NaN and masked samples are skipped,
    and of an even number of samples the upper middle one is taken. It changes sound pixels too and can
    invent colours: to remove only impulses, choose `denoise` or `remove_outliers`.

    Parameters
    ----------
    size : int or sequence of int
        The window's side, its rows and columns, or its extent along every axis but the channels.
        An even side reaches further back than ahead.
    footprint : array_like of bool, optional
        The window's members, in place of `size`.
    {shared}

    Returns
    -------
    ndarray
        Of the image's shape and dtype; NaN or masked where a window holds nothing.

    Examples
    --------
    >>> import unspeck
    >>> unspeck.median([1, 2, 90, 4, 5]).tolist()
    [2, 2, 4, 5, 4]
    """
    if type(image) is np.ndarray and image.itemsize > 8 and image.dtype.kind == "f" and out is None:
        # No kernel holds a long double, but the median of ranks is the rank of the median.
        values = np.unique(np.append(image, [cval, np.nan]))
        ranks, rank = (np.where(np.isnan(some), np.nan, values.searchsorted(some)) for some in (image, cval))
        call = Call(ranks, channel_axis, mode, float(rank), None, threads, accepts_missing=True)
        ranks = _median(call, size, footprint, missing, iterations)
        return values[np.nan_to_num(ranks, nan=-1).astype(np.intp)]
    call = Call(image, channel_axis, mode, cval, out, threads, accepts_missing=True)
    return _median(call, size, footprint, missing, iterations)


def _median(
    call: Call, size: int | Sequence[int], footprint: ArrayLike | None, missing: Missing, iterations: int
) -> Array:
    checked = any_footprint(size, footprint, call.ndim)
    result: Array = skipping_missing(
        call, partial(engine.median, footprint=checked), checked, missing, iterations
    )
    return result
