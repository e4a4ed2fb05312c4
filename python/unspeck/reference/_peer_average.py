"""Peer group averaging."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unspeck.reference._arguments import Array
from unspeck.reference._frames import Frame, between_passes, difference, distance, members, run
from unspeck.reference._order import fisher_split, least, tie

__all__ = ["multiscale_peer_group_average", "peer_group_average"]


def _averaged(
    frame: Frame, guide: Frame, size: Any, peers: Any, sigma: float | None, gap: float | None
) -> Array:
    """The means of `frame` over the groups of `guide`."""
    values, guides, reach = frame.windows(size), guide.windows(size), frame.reach(size)
    count, steps, tolerance = len(values), max(reach), tie(guides)
    low, high = np.broadcast_to(round(2 * count / 3) if peers is None else peers, 2)
    if gap is not None:
        is_cut = (np.diff(np.sort(distance(guides[0], guides), 0), axis=0)[:steps] > gap).any(0)
        sums = np.stack([distance(member, guides).sum(0) for member in guides])
        for windows in (values, guides):
            windows[0, is_cut] = least(windows, sums, tolerance)[is_cut]

    order = np.argsort((difference(guides, guides[0]) ** 2).sum(-1), 0, kind="stable")
    ordered = np.take_along_axis(distance(guides[0], guides), order, 0)
    if gap is not None and steps:
        ordered[-steps:][(np.diff(ordered, axis=0)[-steps:] > gap).cumsum(0) > 0] = np.nan
    sizes = np.minimum(
        fisher_split(ordered, low, high, tolerance, variances=False), np.isfinite(ordered).sum(0)
    )

    squares = np.array([y * y + x * x for y, x in members(*reach)])[:, None, None]
    weights = ((np.argsort(order, 0) < sizes) * np.exp(-squares / (2 * (sigma or np.inf) ** 2)))[..., None]
    mean: Array = values[0] + (weights * difference(values, values[0])).sum(0) / weights.sum(0)
    return mean


def peer_group_average(
    image: ArrayLike,
    size: Any = 3,
    *,
    peers: Any = None,
    freeze_after: int | None = None,
    spatial_sigma: float | None = None,
    gap: float | None = None,
    **shared: Any,
) -> Any:
    guides: list[Frame] = []

    def step(frame: Frame) -> Array:
        if freeze_after is None or frame.iteration <= max(freeze_after, 1):
            guides[:] = [frame]
        return _averaged(frame, guides[0], size, peers, spatial_sigma, gap)

    return run(step, image, averages=True, **shared)


def multiscale_peer_group_average(
    image: ArrayLike,
    size: Any = 3,
    *,
    peers: Any = None,
    levels: int = 4,
    cycles: int = 3,
    subsample: bool = False,
    **shared: Any,
) -> Any:
    def step(frame: Frame) -> Array:
        values = between_passes(frame.values, frame.given.dtype)
        for spacing in [2**level for level in range(levels + 1)] * cycles:
            for y, x in np.ndindex((1, 1) if subsample else values[:spacing, :spacing].shape[:2]):
                lattice = frame.holding(values[y::spacing, x::spacing])
                values[y::spacing, x::spacing] = _averaged(lattice, lattice, size, peers, None, None)
        return values

    return run(step, image, averages=True, **shared)
