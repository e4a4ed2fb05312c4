"""Corrupted pixel identification."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from unspeck._core import engine
from unspeck._core.axes import ChannelAxis
from unspeck._core.call import Call, Mode, Result
from unspeck._core.checks import one_of, switch, whole
from unspeck._core.job import Job
from unspeck._core.registry import WholeFrames, register
from unspeck._core.scale import Array, Scale, limits, number
from unspeck._core.windows import Size, odd_window

__all__ = ["cpi_estimate", "cpi_median"]

_HALVED = WholeFrames("its blocks come from halving the whole frame, and one may be as large as that")


@register(reach=lambda _: _HALVED)
def cpi_median(
    image: ArrayLike,
    size: Size = 5,
    *,
    spread: float | None = None,
    min_block: int = 5,
    polarity: Literal["bright", "dark"] = "bright",
    bias: float | None = None,
    sound_only: bool = False,
    iterations: int = 1,
    data_range: float | None = None,
    return_mask: bool = False,
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Result:
    """Replace by the median the samples that are in the minority of their block.

    Each channel is halved along its longer side until the blocks are even or small, and in each block
    the samples on the smaller side of the mean are flagged. That flags much of a clean image too. Choose
    it for light noise of one polarity, and `cpi_estimate` for heavy noise.

    Parameters
    ----------
    spread : float, optional
        A block is halved while its largest and smallest samples differ by more; by default 32 of 255.
    min_block : int
        The shortest side that halving may leave.
    polarity : {"bright", "dark"}
        The kind of impulses. The method cannot take both at once.
    bias : float, optional
        The samples above the mean are flagged unless they are at least half the block plus this many.
        By default 6 for bright impulses and -6 for dark.
    sound_only : bool
        Take the median of the unflagged samples alone, where the window has any.
    {shared}

    References
    ----------
    A. H. S. Lai and N. H. C. Yung, "New feature preserving filter algorithm based on a priori knowledge
    of pixel types", 1996.

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> image = np.full((8, 8), 60, np.uint8)
    >>> image[::3, ::3] = 255
    >>> int(unspeck.cpi_median(image).max())
    60
    """
    call = Call(image, channel_axis, mode, cval, out, threads)
    window, only = odd_window(size, call.ndim), switch(sound_only, "sound_only")
    identify, limit = _identifier(min_block, polarity, bias), call.threshold(spread, "spread", 32, data_range)

    def step(frame: Job, spread: float) -> None:
        engine.cpi_median(identify(frame, spread), window=window, sound_only=only)

    return call.apply(step, spread=limit, iterations=iterations, return_mask=return_mask, by_frame=True)


@register(reach=lambda _: _HALVED)
def cpi_estimate(
    image: ArrayLike,
    size: Size = 5,
    *,
    spread: float | None = None,
    min_block: int = 5,
    polarity: Literal["bright", "dark"] = "bright",
    bias: float | None = None,
    remove: Literal["all", "centre"] = "all",
    iterations: int = 1,
    data_range: float | None = None,
    return_mask: bool = False,
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Result:
    """Replace the samples that are in the minority of their block by the window's mean less its noise.

    Samples are flagged as in `cpi_median`. With S of a window's n samples flagged, and all taken to be as
    wrong as the centre, the estimate is (sum - S * centre) / (n - S); where S is n it is the median.
    It is clipped to the range of an integer dtype, to 0..1 for floats within that, and otherwise to the
    frame's. Choose it for heavy noise of one polarity and one value.

    Parameters
    ----------
    spread : float, optional
        A block is halved while its largest and smallest samples differ by more; by default 32 of 255.
    min_block : int
        The shortest side that halving may leave.
    polarity : {"bright", "dark"}
        The kind of impulses. The method cannot take both at once.
    bias : float, optional
        The samples above the mean are flagged unless they are at least half the block plus this many.
        By default 6 for bright impulses and -6 for dark.
    remove : {"all", "centre"}
        Whose noise is taken from the mean: that of all flagged samples (the paper's equation 15), or
        the centre's alone (equation 16).
    {shared}

    References
    ----------
    A. H. S. Lai and N. H. C. Yung, "New feature preserving filter algorithm based on a priori knowledge
    of pixel types", 1996.

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> image = np.full((8, 8), 60, np.uint8)
    >>> image[::2, ::2] = 255
    >>> int(unspeck.cpi_estimate(image).max())
    60
    """
    call = Call(image, channel_axis, mode, cval, out, threads)
    window, centre_only = odd_window(size, call.ndim), one_of(remove, "remove", ("all", "centre")) == "centre"
    identify, limit = _identifier(min_block, polarity, bias), call.threshold(spread, "spread", 32, data_range)

    def step(frame: Job, spread: float, ends: Scale) -> None:
        engine.cpi_estimate(identify(frame, spread), window=window, centre_only=centre_only, range=ends)

    return call.apply(
        step, spread=limit, ends=_range, iterations=iterations, return_mask=return_mask, averages=True
    )


def _identifier(min_block: int, polarity: str, bias: float | None) -> Callable[[Job, float], Job]:
    """What gives a frame its flags as marks. They are kept in `out` until the result replaces them."""
    default = 6 if one_of(polarity, "polarity", ("bright", "dark")) == "bright" else -6
    min_block = whole(min_block, "min_block")
    bias = default if bias is None else number(bias, "bias", -math.inf)

    def identify(frame: Job, spread: float) -> Job:
        flags = np.empty_like(frame.out) if np.may_share_memory(frame.image, frame.out) else frame.out
        engine.cpi_identify(
            frame._replace(out=flags, mask=None), spread=spread, min_block=min_block, bias=bias
        )
        return frame._replace(marks=flags)

    return identify


def _range(frame: Array) -> Scale:
    if frame.dtype.kind != "f":
        return limits(frame.dtype)
    low, high = float(frame.min()), float(frame.max())
    return Scale(0, 1) if low >= 0 and high <= 1 else Scale(low, high)
