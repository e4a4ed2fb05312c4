"""The filters that the papers measure themselves against."""

from numpy.typing import ArrayLike

from unspeck._core import engine
from unspeck._core.axes import ChannelAxis
from unspeck._core.call import Call, Mode, Result
from unspeck._core.job import Job
from unspeck._core.registry import Request, WholeFrames, register
from unspeck._core.scale import Array, number
from unspeck._core.span import noise_sigma, span_for
from unspeck._core.windows import Size, odd_window, window_reach

__all__ = ["shock_filter", "sigma_filter", "teager_filter"]


def _sigma_reach(request: Request) -> tuple[int, ...] | WholeFrames:
    return (
        WholeFrames("it is to estimate sigma from all of it")
        if request["sigma"] is None
        else window_reach(request)
    )


@register(reach=_sigma_reach)
def sigma_filter(
    image: ArrayLike,
    size: Size = 5,
    *,
    sigma: float | None = None,
    iterations: int = 1,
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Array:
    """Replace every sample by the mean of those in its window that are within two sigma of it.

    Where there are two or fewer, itself included, it takes the mean of its eight neighbours. Channels
    are filtered one by one. Choose it for quick smoothing of Gaussian noise that keeps strong edges.

    Parameters
    ----------
    sigma : float, optional
        The noise's standard deviation, in the image's units. By default it is estimated once for each frame.
    {shared}

    References
    ----------
    J.-S. Lee, "Digital image smoothing and the sigma filter", 1983.

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> unspeck.sigma_filter([10, 13, 10, 50, 53, 50], sigma=2).tolist()
    [11, 12, 11, 51, 52, 51]
    """
    call = Call(image, channel_axis, mode, cval, out, threads)
    window = odd_window(size, call.ndim, least=3)
    spread = noise_sigma if sigma is None else number(sigma, "sigma")
    return call.apply(engine.sigma_filter, window=window, sigma=spread, iterations=iterations, averages=True)


@register(reach=lambda _: 1, measure=span_for("threshold"))
def teager_filter(
    image: ArrayLike,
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
    """Replace by the 3x3 median the samples whose Teager energy exceeds a threshold.

    This is a reconstruction of a rival that the peer group paper names and does not define. In each
    channel, with the 3x3 mean removed, the energy is the larger of abs(2 c^2 - up * down - left * right)
    and the same on the diagonals. Choose it only to compare with: `peer_group_filter` does better.

    Parameters
    ----------
    threshold : float, optional
        In the square of the image's units; by default 1600 for a range of 255.
    {shared}

    References
    ----------
    C. Kenney, Y. Deng, B. S. Manjunath and G. Hewer, "Peer group image enhancement", 2001. Example 5.

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> unspeck.teager_filter(np.array([10, 14, 12, 250, 15, 11], np.uint8)).tolist()
    [10, 14, 14, 15, 15, 11]
    """
    call = Call(image, channel_axis, mode, cval, out, threads)
    window, root = odd_window(3, call.ndim), call.threshold(None, "threshold", 40, data_range)
    limit = None if threshold is None else number(threshold, "threshold")

    def step(job: Job, root: float) -> None:
        engine.teager_filter(job, window=window, threshold=root * root if limit is None else limit)

    return call.apply(step, root=root if limit is None else 0, iterations=iterations, return_mask=return_mask)


@register(reach=lambda _: 1)
def shock_filter(
    image: ArrayLike,
    *,
    step: float = 0.5,
    iterations: int = 1,
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Array:
    """Steepen edges: move each sample down its slope where the image is convex, and up where concave.

    The slope is taken by minmod differences and the curvature along the gradient, channel by channel.
    Choose it for blurred edges without impulses, which it keeps as they are extremes.

    Parameters
    ----------
    step : float
        The time step, from 0 to 1; up to 0.5 it does not overshoot.
    {shared}

    References
    ----------
    S. Osher and L. I. Rudin, "Feature-oriented image enhancement using shock filters", 1990.

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> unspeck.shock_filter([0.0, 0.0, 2.0, 8.0, 10.0, 10.0]).tolist()
    [0.0, 0.0, 1.0, 9.0, 10.0, 10.0]
    """
    call = Call(image, channel_axis, mode, cval, out, threads)
    window, step = odd_window(3, call.ndim), number(step, "step", 0, 1)
    return call.apply(engine.shock_filter, window=window, step=step, iterations=iterations, averages=True)
