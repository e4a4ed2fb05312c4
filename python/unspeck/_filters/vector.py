"""Vector order statistics: filters that select one of the colours in each window."""

import math

import numpy as np
from numpy.typing import ArrayLike

from unspeck._core import engine
from unspeck._core.axes import ChannelAxis
from unspeck._core.call import Call, Mode
from unspeck._core.checks import whole
from unspeck._core.registry import register
from unspeck._core.scale import Array, number
from unspeck._core.windows import Size, odd_window, window_reach

__all__ = [
    "adaptive_vector_median",
    "directional_distance",
    "generalized_vector_median",
    "sharpening_vector_median",
    "vector_directional",
    "vector_median",
    "vector_range",
]


@register(reach=window_reach)
def vector_median(
    image: ArrayLike,
    size: Size = 3,
    *,
    norm: float = 2,
    iterations: int = 1,
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Array:
    """Replace every pixel by the one in its window with the least summed distance to the others.

    Choose it over `median` for colour, since it never invents one. It changes sound pixels too;
    `peer_group_filter` applies it only at impulses. On one channel it is the median.

    Parameters
    ----------
    {shared}

    References
    ----------
    J. Astola, P. Haavisto and Y. Neuvo, "Vector median filters", 1990.

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> red, green, blue = 255 * np.eye(3, dtype=np.uint8)
    >>> image = np.array([[red, green, red], [green, blue, green], [red, blue, red]])
    >>> unspeck.vector_median(image)[1, 1].tolist()
    [255, 0, 0]
    """
    call = Call(image, channel_axis, mode, cval, out, threads)
    window = odd_window(size, call.ndim)
    return call.apply(engine.vector_median, window=window, norm=_norm(norm), iterations=iterations)


@register(reach=window_reach)
def generalized_vector_median(
    image: ArrayLike,
    size: Size = 3,
    *,
    alpha: int | None = None,
    norm: float = 2,
    iterations: int = 1,
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Array:
    """Select the pixel of each window whose `alpha` smallest distances have the least sum.

    That is the heart of the densest cluster of colours, so edges get steeper. Choose it to remove
    impulses and sharpen at once; `adaptive_vector_median` needs no `alpha`.

    Parameters
    ----------
    alpha : int, optional
        How many distances count, the pixel's own 0 among them. By default half the window, rounded up;
        the whole window gives the vector median.
    {shared}

    References
    ----------
    B. Smolka, "Adaptive generalized vector median filter".

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> unspeck.generalized_vector_median([0, 0, 1, 5, 9, 10, 10], 5, alpha=2).tolist()
    [0, 0, 0, 9, 10, 10, 10]
    """
    call = Call(image, channel_axis, mode, cval, out, threads)
    window = odd_window(size, call.ndim)
    alpha = (window.area + 1) // 2 if alpha is None else whole(alpha, "alpha", 1, window.area)
    return call.apply(
        engine.generalized_vector_median, window=window, norm=_norm(norm), alpha=alpha, iterations=iterations
    )


@register(reach=window_reach)
def sharpening_vector_median(
    image: ArrayLike,
    size: Size = 3,
    *,
    norm: float = 2,
    iterations: int = 1,
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Array:
    """The generalized vector median, with `alpha` set by the distances from each window's centre.

    `alpha` is the most of the centre's smallest distances that add up to no more than its largest.
    It sharpens most of this family and removes dense noise least; choose it for light noise on blurred edges.

    Parameters
    ----------
    {shared}

    References
    ----------
    B. Smolka, "Adaptive generalized vector median filter". Equation 1.

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> unspeck.sharpening_vector_median([7, 7, 7, 200, 7, 7], 5).tolist()
    [7, 7, 7, 7, 7, 7]
    """
    call = Call(image, channel_axis, mode, cval, out, threads)
    window = odd_window(size, call.ndim)
    return call.apply(engine.sharpening_vector_median, window=window, norm=_norm(norm), iterations=iterations)


@register(reach=window_reach)
def adaptive_vector_median(
    image: ArrayLike,
    size: Size = 3,
    *,
    norm: float = 2,
    iterations: int = 1,
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Array:
    """The generalized vector median, with `alpha` set by Fisher's ratio in each window.

    The members' summed distances are sorted and split where the squared difference of the two classes'
    means is largest against the sum of their variances; `alpha` is the size of the low class. Choose it to
    remove impulses nearly as well as `vector_median` does, and to make blurred edges steeper too.

    Parameters
    ----------
    {shared}

    References
    ----------
    B. Smolka, "Adaptive generalized vector median filter".

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> unspeck.adaptive_vector_median([7, 7, 7, 200, 7, 7], 5).tolist()
    [7, 7, 7, 7, 7, 7]
    """
    call = Call(image, channel_axis, mode, cval, out, threads)
    window = odd_window(size, call.ndim)
    return call.apply(engine.adaptive_vector_median, window=window, norm=_norm(norm), iterations=iterations)


@register(reach=window_reach)
def vector_range(
    image: ArrayLike,
    size: Size = 3,
    *,
    norm: float = 2,
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Array:
    """Detect edges by the distance between each window's most central and most outlying pixel.

    These are the pixels with the least and the greatest summed distance to the others. It sees edges
    between colours of equal brightness, and impulses too, so remove those first.

    Parameters
    ----------
    {shared}

    Returns
    -------
    ndarray
        Without the channel axis; float32 for float32 and for up to 16 bits, else float64.

    References
    ----------
    B. Smolka, "Adaptive generalized vector median filter".

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> unspeck.vector_range([0, 0, 0, 9, 9, 9]).tolist()
    [0.0, 0.0, 9.0, 9.0, 0.0, 0.0]
    """
    call = Call(image, channel_axis, mode, cval, out, threads)
    window, order, source, axis = odd_window(size, call.ndim), _norm(norm), call.image, call.axis
    shape = tuple(side for index, side in enumerate(source.shape) if index != axis)
    dtype = np.promote_types(source.dtype, np.float32)
    if out is None:
        out = np.zeros(shape, dtype)
    else:
        call.check_out(shape, dtype)
        source = source.copy() if np.may_share_memory(source, out) else source
    target = np.asarray(out) if axis is None else np.expand_dims(out, axis)
    engine.vector_range(call.job(source, target), window=window, norm=order)
    return out


@register(reach=window_reach)
def vector_directional(
    image: ArrayLike,
    size: Size = 3,
    *,
    iterations: int = 1,
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Array:
    """Select the pixel of each window with the least summed angle to the others.

    Angles see hue and saturation but not brightness, so choose it for errors of colour alone; it cannot
    see a grey impulse on grey. Black is at a right angle to every other colour.

    Parameters
    ----------
    image : array_like
        With two or more channels.
    {shared}

    References
    ----------
    P. E. Trahanias and A. N. Venetsanopoulos, "Vector directional filters", 1993.

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> image = np.full((3, 3, 3), (90, 60, 30), np.uint8)
    >>> image[1, 1] = (0, 0, 255)
    >>> unspeck.vector_directional(image)[1, 1].tolist()
    [90, 60, 30]
    """
    call = _with_colours(Call(image, channel_axis, mode, cval, out, threads))
    window = odd_window(size, call.ndim)
    return call.apply(engine.directional_distance, window=window, angle_weight=1.0, iterations=iterations)


@register(reach=window_reach)
def directional_distance(
    image: ArrayLike,
    size: Size = 3,
    *,
    angle_weight: float = 0.5,
    iterations: int = 1,
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Array:
    """Select the pixel of each window with the least product of its summed angles and summed distances.

    Choose it as a compromise between `vector_directional` and `vector_median`. Where all colours of a
    window are parallel, as greys are, every product is 0 and the centre stays.

    Parameters
    ----------
    image : array_like
        With two or more channels.
    angle_weight : float
        The power of the angles, from 0 to 1; the distances get the rest.
    {shared}

    References
    ----------
    D. G. Karakos and P. E. Trahanias, "Combining vector median and vector directional filters", 1995.

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> image = np.full((3, 3, 3), (90, 60, 30), np.uint8)
    >>> image[1, 1] = (0, 0, 255)
    >>> unspeck.directional_distance(image)[1, 1].tolist()
    [90, 60, 30]
    """
    call = _with_colours(Call(image, channel_axis, mode, cval, out, threads))
    window, weight = odd_window(size, call.ndim), number(angle_weight, "angle_weight", 0, 1)
    return call.apply(engine.directional_distance, window=window, angle_weight=weight, iterations=iterations)


def _norm(norm: float) -> float:
    if isinstance(norm, (bool, np.ndarray)) or norm not in (2, 1, math.inf):
        raise ValueError(f"norm must be 1, 2 or inf, not {norm!r}")
    return float(norm)


def _with_colours(call: Call) -> Call:
    if call.channels < 2 and call.image.size:
        raise ValueError(
            f"angles need two or more channels, but image of shape {call.image.shape} has one; "
            "name its channel_axis, or use vector_median or median"
        )
    return call
