"""Peer group averaging: smoothing that keeps edges."""

from functools import partial

from numpy.typing import ArrayLike

from unspeck._core import engine
from unspeck._core.axes import ChannelAxis
from unspeck._core.call import Call, Mode
from unspeck._core.checks import switch, whole, wholes
from unspeck._core.job import Job, Step, unrounded
from unspeck._core.registry import WholeFrames, register
from unspeck._core.scale import Array, number, positive
from unspeck._core.windows import Size, Window, odd_window, window_reach

__all__ = ["multiscale_peer_group_average", "peer_group_average"]


@register(reach=window_reach)
def peer_group_average(
    image: ArrayLike,
    size: Size = 3,
    *,
    peers: int | tuple[int, int] | None = None,
    freeze_after: int | None = None,
    spatial_sigma: float | None = None,
    gap: float | None = None,
    iterations: int = 1,
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Array:
    """Replace every pixel by the mean of those in its window that are nearest to it in value.

    Choose it to smooth ordinary noise and keep edges: an object survives if it fills at least `peers`
    samples of the window. Without `gap` it only dims impulses.

    Parameters
    ----------
    peers : int or (int, int), optional
        The size of the group, the pixel itself included; by default two thirds of the window. Given as
        (low, high), each pixel takes the size that splits its sorted distances with the largest Fisher ratio.
    freeze_after : int, optional
        The iteration whose groups are kept for all later ones, which makes them converge.
        0 and 1 both keep the groups of the image as given.
    spatial_sigma : float, optional
        Weigh the peers by a Gaussian of their distance in pixels; the paper takes 1 for colour.
    gap : float, optional
        A step in the sorted distances that cuts impulses off. A pixel cut off within the first size // 2
        steps is first replaced by the vector median; samples cut off within the last are left out.
    {shared}

    References
    ----------
    C. Kenney, Y. Deng, B. S. Manjunath and G. Hewer, "Peer group image enhancement", 2001.

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> unspeck.peer_group_average([10, 12, 11, 50, 52, 51], peers=2).tolist()
    [11, 12, 12, 51, 52, 52]
    """
    call = Call(image, channel_axis, mode, cval, out, threads)
    window, count = odd_window(size, call.ndim), whole(iterations, "iterations")
    average = _averager(window, peers, spatial_sigma, gap)
    free = count if freeze_after is None else max(whole(freeze_after, "freeze_after", 0), 1)
    if free >= count:
        return call.apply(average, iterations=count, averages=True)

    def with_frozen_groups(frame: Job) -> None:
        with unrounded(frame) as work:
            for index in range(1, count + 1):
                if index == free:
                    work = work._replace(guide=work.image.copy())
                average(work)

    return call.apply(with_frozen_groups, by_frame=True)


@register(
    reach=lambda _: WholeFrames("each lattice of its pixels spans the frame and has a border of its own")
)
def multiscale_peer_group_average(
    image: ArrayLike,
    size: Size = 3,
    *,
    peers: int | tuple[int, int] | None = None,
    levels: int = 4,
    cycles: int = 3,
    subsample: bool = False,
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Array:
    """Average peer groups in windows whose samples lie 1, 2, 4 and more pixels apart.

    Choose it to flatten large regions at the cost of small windows. Objects smaller than the widest
    spacing fade, so the image less the result is a top-hat that finds them. At each spacing, `mode`
    extends every lattice of pixels on its own.

    Parameters
    ----------
    peers : int or (int, int), optional
        The size of the group, as in `peer_group_average`.
    levels : int
        The widest spacing is 2 ** levels.
    cycles : int
        How many times to go through the spacings.
    subsample : bool
        At each spacing, filter only the lattice that holds the first pixel, which is cheaper.
    {shared}

    References
    ----------
    C. Kenney, Y. Deng, B. S. Manjunath and G. Hewer, "Peer group image enhancement", 2001. Section VI.

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> image = np.zeros((64, 64))
    >>> image[30:34, 30:34] = 100
    >>> top_hat = image - unspeck.multiscale_peer_group_average(image)
    >>> bool(top_hat[31, 31] > 99)
    True
    """
    call = Call(image, channel_axis, mode, cval, out, threads)
    average, only_first = _averager(odd_window(size, call.ndim), peers), switch(subsample, "subsample")
    spacings = [2**level for level in range(whole(levels, "levels", 0, 30) + 1)]
    count = whole(cycles, "cycles")

    def through_spacings(frame: Job) -> None:
        with unrounded(frame) as work:
            for _ in range(count):
                for spacing in spacings:
                    for lattices in work.lattices(spacing, only_first):
                        average(lattices)

    return call.apply(through_spacings, by_frame=True)


def _averager(
    window: Window, peers: int | tuple[int, int] | None, sigma: float | None = None, gap: float | None = None
) -> Step:
    sizes = (round(2 * window.area / 3),) if peers is None else wholes(peers, "peers")
    if not (1 <= len(sizes) <= 2 and sizes[0] <= sizes[-1] <= window.area):
        raise ValueError(
            f"peers must be a count or (low, high) from 1 to the window's {window.area}, not {peers!r}"
        )
    return partial(
        engine.peer_group_average,
        window=window,
        fewest_peers=sizes[0],
        most_peers=sizes[-1],
        spatial_sigma=None if sigma is None else positive(sigma, "spatial_sigma"),
        gap=None if gap is None else number(gap, "gap"),
    )
