"""Vector order statistics."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unspeck.reference._arguments import Array, ChannelAxis, channel_axis_of
from unspeck.reference._frames import Frame, delivered, distance, run
from unspeck.reference._order import fisher_split, least, tie

__all__ = [
    "adaptive_vector_median",
    "directional_distance",
    "generalized_vector_median",
    "sharpening_vector_median",
    "vector_directional",
    "vector_median",
    "vector_range",
]


def _distances(windows: Array, norm: float) -> Array:
    """From each member to each member."""
    return np.stack([distance(member, windows, norm) for member in windows])


def vector_medians(windows: Array, norm: float = 2) -> Array:
    return least(windows, _distances(windows, norm).sum(1), tie(windows))


def vector_median(image: ArrayLike, size: Any = 3, *, norm: float = 2, **shared: Any) -> Any:
    return run(lambda frame: vector_medians(frame.windows(size), norm), image, **shared)


def _trimmed(size: Any, norm: float, alpha_of: Callable[[Array, float], Any]) -> Callable[[Frame], Array]:
    def step(frame: Frame) -> Array:
        windows = frame.windows(size)
        ordered = np.sort(_distances(windows, norm), 1)
        counts = np.arange(len(windows))[:, None, None] < alpha_of(ordered, tie(windows))
        return least(windows, (ordered * counts).sum(1), tie(windows))

    return step


def generalized_vector_median(
    image: ArrayLike, size: Any = 3, *, alpha: int | None = None, norm: float = 2, **shared: Any
) -> Any:
    return run(_trimmed(size, norm, lambda ordered, _: alpha or (len(ordered) + 1) // 2), image, **shared)


def sharpening_vector_median(image: ArrayLike, size: Any = 3, *, norm: float = 2, **shared: Any) -> Any:
    def alpha(ordered: Array, tolerance: float) -> Any:
        return (ordered[0].cumsum(0) <= ordered[0, -1] * (1 + tolerance)).sum(0)

    return run(_trimmed(size, norm, alpha), image, **shared)


def adaptive_vector_median(image: ArrayLike, size: Any = 3, *, norm: float = 2, **shared: Any) -> Any:
    def alpha(ordered: Array, tolerance: float) -> Array:
        return fisher_split(
            np.sort(ordered.sum(1), 0), 1, max(len(ordered) - 1, 1), tolerance, variances=True
        )

    return run(_trimmed(size, norm, alpha), image, **shared)


def vector_range(
    image: ArrayLike,
    size: Any = 3,
    *,
    norm: float = 2,
    channel_axis: ChannelAxis = "auto",
    out: Array | None = None,
    **shared: Any,
) -> Any:
    def end(sign: int) -> Any:
        def step(frame: Frame) -> Array:
            windows = frame.windows(size)
            return least(windows, sign * _distances(windows, norm).sum(1), tie(windows))

        chosen = run(step, image, channel_axis=channel_axis, **shared)
        axis = channel_axis_of(chosen.shape, channel_axis)
        return chosen[..., None] if axis is None else np.moveaxis(chosen, axis, -1)

    first, last = end(1), end(-1)
    return delivered(
        distance(first, last, norm).astype(np.promote_types(first.dtype, np.float32)), None, out, False
    )


def directional_distance(image: ArrayLike, size: Any = 3, *, angle_weight: float = 0.5, **shared: Any) -> Any:
    def step(frame: Frame) -> Array:
        windows = frame.windows(size)
        colours = windows.astype(float)
        is_black = ~colours.any(-1, keepdims=True)
        colours /= abs(colours).max(-1, keepdims=True) + is_black
        units = colours / (np.linalg.norm(colours, axis=-1, keepdims=True) + is_black)
        angles = np.stack([2 * np.arctan2(distance(u, units), distance(u, -units)) for u in units]).sum(1)
        scores = angles**angle_weight * _distances(windows, 2).sum(1) ** (1 - angle_weight)
        return least(windows, scores, tie(scores))

    return run(step, image, **shared)


def vector_directional(image: ArrayLike, size: Any = 3, **shared: Any) -> Any:
    return directional_distance(image, size, angle_weight=1, **shared)
