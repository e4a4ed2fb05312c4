"""The papers' rivals."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unspeck.reference._arguments import Array, patches
from unspeck.reference._frames import Frame, difference, members, run

__all__ = ["shock_filter", "sigma_filter", "teager_filter"]


def _noise_sigma(frame: Array) -> float:
    """From the median second difference, along each axis on which a patch is long enough."""
    samples = patches(frame)
    axes = [axis for axis in (-2, -1) if samples.shape[axis] >= 3]
    for axis in axes:
        samples = np.diff(samples, 2, axis)
    return float(np.median(abs(samples)) / (0.6745 * 6 ** (len(axes) / 2))) if axes else 0


def sigma_filter(image: ArrayLike, size: Any = 5, *, sigma: float | None = None, **shared: Any) -> Any:
    def step(frame: Frame) -> Any:
        windows = frame.windows(size).astype(float)
        is_near = abs(windows - windows[0]) <= 2 * (_noise_sigma(frame.given) if sigma is None else sigma)
        neighbours = frame.windows(np.minimum(size, 3))[1:].astype(float)
        return np.where(is_near.sum(0) > 2, (windows * is_near).sum(0) / is_near.sum(0), neighbours.mean(0))

    return run(step, image, averages=True, **shared)


def _around(frame: Frame) -> Array:
    """The 3x3 samples by row and column. A signal is the same in all three rows."""
    windows, offsets = frame.windows(3), members(*frame.reach(3))
    return np.array(
        [[windows[offsets.index((0 if frame.is_signal else y, x))] for x in (-1, 0, 1)] for y in (-1, 0, 1)]
    )


def teager_filter(image: ArrayLike, *, threshold: float | None = None, **shared: Any) -> Any:
    def step(frame: Frame) -> tuple[Array, Array]:
        x = difference(_around(frame), frame.values)
        x = 9 * x - x.sum((0, 1))  # nine times the sample less the mean, so that integers stay whole
        straight = abs(2 * x[1, 1] ** 2 - x[0, 1] * x[2, 1] - x[1, 0] * x[1, 2])
        diagonal = abs(2 * x[1, 1] ** 2 - x[0, 0] * x[2, 2] - x[0, 2] * x[2, 0])
        flags = np.maximum(straight, diagonal) > 81 * (
            frame.scaled(None, 40) ** 2 if threshold is None else threshold
        )
        ordered = np.sort(frame.windows(3), 0)
        return np.where(flags, ordered[len(ordered) // 2], frame.values), flags

    return run(step, image, **shared)


def shock_filter(image: ArrayLike, *, step: float = 0.5, **shared: Any) -> Any:
    def minmod(a: Array, b: Array) -> Array:
        return np.where(np.sign(a) == np.sign(b), np.minimum(abs(a), abs(b)), 0)

    def advance(frame: Frame) -> Array:
        u = difference(_around(frame), frame.values)
        ux, uy, uxy = (
            (u[1, 2] - u[1, 0]) / 2,
            (u[2, 1] - u[0, 1]) / 2,
            (u[2, 2] - u[2, 0] - u[0, 2] + u[0, 0]) / 4,
        )
        curvature = ux**2 * (u[1, 2] + u[1, 0]) + 2 * ux * uy * uxy + uy**2 * (u[2, 1] + u[0, 1])
        slope = np.hypot(minmod(u[1, 2], -u[1, 0]), minmod(u[2, 1], -u[0, 1]))
        moved: Array = frame.values - step * np.sign(curvature) * slope
        return moved

    return run(advance, image, averages=True, **shared)
