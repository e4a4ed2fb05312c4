"""Outlier removal for detectors."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from unspeck._core import engine
from unspeck._core.axes import ChannelAxis
from unspeck._core.call import Call, Mode, Result
from unspeck._core.checks import one_of
from unspeck._core.counts import Counts, holds_counts
from unspeck._core.job import Job, channels_last
from unspeck._core.missing import Missing, skipping_missing
from unspeck._core.mosaic import MosaicLike, mosaic_of
from unspeck._core.registry import Measure, Request, register
from unspeck._core.scale import Array, number
from unspeck._core.windows import MOST_IN_FOOTPRINT, any_footprint, window_reach

__all__ = ["disk", "remove_outliers"]

# The furthest that the estimate of the local noise looks, which is along a signal.
_NOISE_REACH = 38


def _reach(request: Request) -> tuple[int, ...]:
    reach, least = window_reach(request), _NOISE_REACH if request["threshold"] is None else 0
    return (*reach[:-2], *mosaic_of(request["mosaic"]).reach(tuple(max(far, least) for far in reach[-2:])))


def _measure(request: Request) -> Measure | None:
    """The automatic threshold asks whether floats are counts. A window may reach across frames."""
    is_asked = request["threshold"] is None and request.dtype.kind == "f"
    return Measure("threshold", holds_counts, together=Counts) if is_asked else None


@register(reach=_reach, grid=lambda request: mosaic_of(request["mosaic"]).period, measure=_measure)
def remove_outliers(
    image: ArrayLike,
    size: int | Sequence[int] = 3,
    *,
    threshold: float | None = None,
    polarity: Literal["both", "bright", "dark"] = "both",
    footprint: ArrayLike | None = None,
    mosaic: MosaicLike = None,
    iterations: int = 1,
    missing: Missing = "fill",
    return_mask: bool = False,
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Result:
    """Replace a sample by its window's median only where it is further than a threshold from it.

    Choose it for hot pixels and zingers when you want a rule that can be stated in one line, or a window
    along a stack; `denoise` tells spots from fine detail better. NaN and masked samples are filled
    by default, and infinities are outliers.

    Parameters
    ----------
    size : int or sequence of int
        The window's side, its rows and columns, or its extent along every axis but the channels.
    threshold : float, optional
        In the image's units. By default five standard deviations of the noise around each sample, estimated
        within its frame from the median differences between neighbours. In a frame of whole numbers, of
        any dtype, it is at least 2.5, and 3 over a median of 0.
    polarity : {"both", "bright", "dark"}
        Which outliers to replace.
    footprint : array_like of bool, optional
        The window's members, in place of `size`; `disk` gives ImageJ's.
    {shared}

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> unspeck.remove_outliers([100, 103, 900, 101, 0, 102], 5, threshold=50, polarity="bright").tolist()
    [100, 103, 101, 101, 0, 102]
    """
    call = Call(image, channel_axis, mode, cval, out, threads, accepts_missing=True)
    checked, pattern = any_footprint(size, footprint, call.ndim), mosaic_of(mosaic)
    limit, counts = _threshold(threshold, call)
    one_of(polarity, "polarity", ("both", "bright", "dark"))

    def step(job: Job) -> None:
        for planes in pattern.batches(job):
            engine.remove_outliers(
                planes, footprint=checked, threshold=limit, holds_counts=counts, polarity=polarity
            )

    return skipping_missing(call, step, checked, missing, iterations, return_mask)


def _threshold(threshold: float | Counts | None, call: Call) -> tuple[float | None, bytes]:
    """The caller's threshold, or for the automatic one, whether each frame holds counts."""
    if threshold is None:
        threshold = Counts(holds_counts(channels_last(call.masked_image, call.axis)))
    if isinstance(threshold, Counts):
        return None, threshold.frames.tobytes()
    return number(threshold, "threshold"), b""


def disk(radius: float) -> Array:
    """The round footprint that ImageJ's rank filters use.

    Parameters
    ----------
    radius : float
        In pixels. Radii of 0.5, 1, 2 and 3 hold 5, 9, 21 and 37 of them.

    Returns
    -------
    ndarray of bool

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> unspeck.disk(0.5).astype(int).tolist()
    [[0, 1, 0], [1, 1, 1], [0, 1, 0]]
    """
    radius = number(radius, "radius", 0, math.isqrt(MOST_IN_FOOTPRINT) // 2 - 1)
    radius = 1.75 if 1.5 <= radius < 1.75 else 2.85 if 2.5 <= radius < 2.85 else radius
    limit = int(radius * radius) + 1
    squares = np.arange(-math.isqrt(limit), math.isqrt(limit) + 1) ** 2
    return squares[:, None] <= limit - squares
