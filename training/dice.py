"""The random draws that all generators share."""

from collections.abc import Mapping
from typing import Any, TypeAlias, TypeVar

import numpy as np
from scipy import ndimage

Array: TypeAlias = np.ndarray[Any, Any]
Shape: TypeAlias = tuple[int, ...]
Item = TypeVar("Item")


class Dice(np.random.Generator):
    def __init__(self, *seed: int) -> None:
        super().__init__(np.random.PCG64(seed))

    def chance(self, probability: float) -> bool:
        return bool(self.random() < probability)

    def between(self, low: float, high: float, size: int | Shape | None = None) -> Any:
        """Evenly in the logarithm."""
        return np.exp(self.uniform(np.log(low), np.log(high), size))

    def whole(self, low: float, high: float) -> int:
        """From `low` to `high`, both included, evenly in the logarithm."""
        return int(self.between(low, high + 1))

    def pick(self, weights: Mapping[Item, float]) -> Item:
        bounds = np.cumsum(list(weights.values()))
        return list(weights)[int(np.searchsorted(bounds, self.random() * bounds[-1], "right"))]

    def sign(self) -> int:
        return 1 if self.chance(0.5) else -1

    def noise(self, shape: Shape) -> Array:
        return self.standard_normal(shape, np.float32)

    def clouds(self, shape: Shape, size: float) -> Array:
        """A smooth field of about unit deviation, whose features are `size` pixels wide."""
        field = self.noise(tuple(int(side / size) + 4 for side in shape))
        for axis, side in enumerate(shape):
            distance = (np.arange(side) / size + 1 + self.random())[:, None] - np.arange(field.shape[axis])
            bells = np.exp(-1.2 * np.minimum(distance**2, 30)).astype(np.float32)
            field = np.moveaxis(np.tensordot(bells, field, (1, axis)), 0, axis)
        return field

    def region(self, shape: Shape) -> Array:
        """A part of a picture: a box, a side of a line, or patches."""
        y, x = np.ogrid[: shape[0], : shape[1]]
        inside: Array
        if self.chance(0.5):
            high, wide = (side * self.uniform(0.15, 0.75) for side in shape[:2])
            top, left = (self.uniform(-0.1, 0.6) * side for side in shape[:2])
            inside = (y >= top) & (y < top + high) & (x >= left) & (x < left + wide)
        elif self.chance(0.5):
            inside = (y - shape[0] / 2) * self.normal() + (x - shape[1] / 2) * self.normal() > 15
        else:
            inside = self.clouds(shape[:2], self.between(25, 90)) > self.uniform(0, 0.9)
        return inside


def blur(array: Array, sigma: float | tuple[float, ...]) -> Array:
    """Along the first two axes."""
    blurred: Array = ndimage.gaussian_filter(array, sigma, truncate=3.5, axes=(0, 1), mode="mirror")
    return blurred


def stamp(shape: Shape, rows: Array, columns: Array, stamps: Array) -> Array:
    """The sum of square stamps around whole positions. What falls off the picture is lost."""
    reach = stamps.shape[-1] // 2
    steps = np.arange(2 * reach + 1)
    wide = shape[1] + 2 * reach
    places = (rows[:, None, None] + steps[:, None]) * wide + columns[:, None, None] + steps
    sums = np.bincount(places.ravel(), stamps.ravel(), (shape[0] + 2 * reach) * wide)
    return sums.reshape(-1, wide)[reach : reach + shape[0], reach : reach + shape[1]].astype(np.float32)
