"""Peer group filters that replace only impulses."""

from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from unspeck._core import engine
from unspeck._core.axes import ChannelAxis
from unspeck._core.call import Call, Mode, Result
from unspeck._core.checks import one_of, whole
from unspeck._core.registry import Request, register
from unspeck._core.scale import Array, full_scale, number
from unspeck._core.span import span_for
from unspeck._core.windows import Size, Window, odd_window, window_reach, window_sides

__all__ = [
    "fast_peer_group_filter",
    "lab_peer_group_filter",
    "peer_group_filter",
    "two_stage_peer_group_filter",
]

# How far the repair of the two-stage filters looks for sound pixels.
_WIDEST = 3


def _staged_reach(hops: int, request: Request) -> tuple[int, ...]:
    """Whether a pixel is sound is settled `hops` windows away."""
    return tuple(hops * far + _WIDEST if far else 0 for far in window_reach(request))


@register(reach=window_reach, measure=span_for("threshold"))
def peer_group_filter(
    image: ArrayLike,
    size: Size = 3,
    *,
    threshold: float | None = None,
    iterations: int = 1,
    data_range: float | None = None,
    return_mask: bool = False,
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Result:
    """Replace by the vector median the pixels that a gap separates from their window.

    The distances from a pixel to its window are sorted, beginning with its own 0, and it is flagged if any
    of the first size // 2 steps exceeds the threshold. Choose it for speed on colour, when you can tune
    the threshold; `denoise` needs no tuning and repairs better.

    Parameters
    ----------
    threshold : float, optional
        In the image's units; by default 45 of 255. The best lies between 20 and 75 of 255, lower for
        smoother images and denser noise.
    {shared}

    References
    ----------
    C. Kenney, Y. Deng, B. S. Manjunath and G. Hewer, "Peer group image enhancement", 2001. Section V.

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> unspeck.peer_group_filter(np.array([10, 14, 12, 250, 15, 11], np.uint8)).tolist()
    [10, 14, 12, 15, 15, 11]
    """
    call = Call(image, channel_axis, mode, cval, out, threads)
    window, limit = odd_window(size, call.ndim), call.threshold(threshold, "threshold", 45, data_range)
    return call.apply(
        engine.peer_group_filter,
        window=window,
        threshold=limit,
        iterations=iterations,
        return_mask=return_mask,
    )


@register(reach=window_reach, measure=span_for("threshold"))
def fast_peer_group_filter(
    image: ArrayLike,
    size: Size = 3,
    *,
    threshold: float | None = None,
    min_peers: int = 2,
    iterations: int = 1,
    data_range: float | None = None,
    return_mask: bool = False,
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Result:
    """Replace by the vector median the pixels that have too few neighbours within a threshold.

    Choose it over `peer_group_filter` where impulses come in pairs; it also takes the ends of thin lines.

    Parameters
    ----------
    threshold : float, optional
        The largest Euclidean distance between peers, in the image's units; by default 45 of 255.
    min_peers : int
        The peers that a sound pixel has, besides itself.
    {shared}

    References
    ----------
    B. Smolka and A. Chydzinski, "Fast detection and impulsive noise removal in color images", 2005.

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> image = np.full((4, 4), 20, np.uint8)
    >>> image[1:3, 1] = 250
    >>> int(unspeck.fast_peer_group_filter(image, mode="nearest").max())
    20
    """
    call = Call(image, channel_axis, mode, cval, out, threads)
    window = odd_window(size, call.ndim, least=3)
    limit = call.threshold(threshold, "threshold", 45, data_range)
    kernel = partial(engine.fast_peer_group_filter, window=window, min_peers=_peer_count(min_peers, window))
    return call.apply(kernel, threshold=limit, iterations=iterations, return_mask=return_mask)


@register(reach=partial(_staged_reach, 3), grid=window_sides, measure=span_for("threshold"))
def two_stage_peer_group_filter(
    image: ArrayLike,
    size: Size = 5,
    *,
    threshold: float | None = None,
    min_peers: int | None = None,
    iterations: int = 1,
    data_range: float | None = None,
    return_mask: bool = False,
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Result:
    """Replace by the mean of their sound neighbours the pixels that no peer group vouches for.

    First, where the centre of a block of the window's size has enough peers, they are all sound. Then a
    pixel is sound if it has enough peers, or is the peer of one that has or that was found sound. Unlike
    the original, this does not depend on the order of a scan. The mean is over 3x3, widening to 7x7 while
    nothing there is sound; failing that the vector median is taken. Choose it only to compare with:
    it flags fine detail too, which `lab_peer_group_filter` keeps.

    Parameters
    ----------
    threshold : float, optional
        The largest Euclidean distance between peers, in the image's units; by default 30 of 255.
    min_peers : int, optional
        The peers that are enough, besides the pixel itself; by default half the neighbours.
    {shared}

    References
    ----------
    J.-G. Camarena and others, 2010, as Lai, Chung, Yang, Chen and Lin describe it under the name IFPGF.

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> image = np.full((9, 9, 3), 80, np.uint8)
    >>> image[4, 4] = (255, 0, 0)
    >>> unspeck.two_stage_peer_group_filter(image)[4, 4].tolist()
    [80, 80, 80]
    """
    call = Call(image, channel_axis, mode, cval, out, threads)
    window = odd_window(size, call.ndim, least=3)
    limit = call.threshold(threshold, "threshold", 30, data_range)
    kernel = partial(
        engine.two_stage_peer_group_filter, window=window, min_peers=_peer_count(min_peers, window)
    )
    return call.apply(kernel, threshold=limit, iterations=iterations, return_mask=return_mask)


@register(reach=partial(_staged_reach, 2), grid=window_sides)
def lab_peer_group_filter(
    image: ArrayLike,
    size: Size = 5,
    *,
    threshold: float = 15.0,
    min_peers: int | None = None,
    gamma: Literal["linear", "srgb"] = "linear",
    iterations: int = 1,
    data_range: float | None = None,
    return_mask: bool = False,
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Result:
    """Replace the pixels that have too few peers in CIELab by the Lab mean of their sound neighbours.

    A pixel's peers are those in its window within the threshold, and their own peers among their eight
    neighbours, which lets a group follow a gradient. The blocks of `two_stage_peer_group_filter` are
    cleared first, and the repair is the same. Choose it for RGB with random-valued noise. The defaults are
    the paper's; min_peers=2 with gamma="srgb" detects better.

    Parameters
    ----------
    image : array_like
        RGB.
    threshold : float
        The largest distance between peers, in units of Delta E.
    min_peers : int, optional
        The peers that are enough, besides the pixel itself; by default half the neighbours.
    gamma : {"linear", "srgb"}
        Whether the samples are taken as proportional to light, as the paper does, or decoded as sRGB.
    data_range : float, optional
        The value of white. By default an integer dtype's whole range, or 1 for floats within 0..1.
    {shared}

    References
    ----------
    Y.-R. Lai, K.-L. Chung, W.-N. Yang, C.-H. Chen and L.-C. Lin, "Novel peer group filtering method based on
    the CIELab color space for impulse noise reduction".

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> image = np.full((9, 9, 3), 80, np.uint8)
    >>> image[4, 4] = (255, 0, 0)
    >>> unspeck.lab_peer_group_filter(image)[4, 4].tolist()
    [80, 80, 80]
    """
    call = Call(image, channel_axis, mode, cval, out, threads)
    if call.channels != 3 and call.image.size:
        raise ValueError(
            f"Lab needs 3 channels, but image of shape {call.image.shape} has {call.channels}; "
            "name its channel_axis, leave out any alpha, or use two_stage_peer_group_filter"
        )
    window = odd_window(size, call.ndim, least=3)
    is_srgb = one_of(gamma, "gamma", ("linear", "srgb")) == "srgb"
    # An infinity is left for the engine to refuse, which names the remedy.
    has_infinity = data_range is None and call.image.dtype.kind == "f" and np.isinf(call.image).any()
    scale = full_scale(call.image, 1 if has_infinity else data_range)
    limit, count = number(threshold, "threshold"), _peer_count(min_peers, window)
    kernel = partial(engine.lab_peer_group_filter, window=window, scale=scale, is_srgb=is_srgb)
    return call.apply(
        kernel, threshold=limit, min_peers=count, iterations=iterations, return_mask=return_mask
    )


def _peer_count(min_peers: int | None, window: Window) -> int:
    return window.area // 2 if min_peers is None else whole(min_peers, "min_peers", 0, window.area - 1)
