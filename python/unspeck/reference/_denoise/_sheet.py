"""A group of channels in working units, with a border and a first value in each gap.

Working values are `float32`, as in the product, since the ties among whole numbers must fall the same way.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from unspeck.reference._arguments import Array, limits
from unspeck.reference._denoise._stencil import PICTURE, RING, SIGNAL, Stencil, around
from unspeck.reference._frames import difference, extended

LARGEST = 1e7
# A gap is filled so many samples deep. Its middle gets 0, the frame's typical value.
_LAYERS = 12


class Levels(NamedTuple):
    """A sample's working value is `(sample - origin) / unit`. `step` to `light` are working values."""

    origin: float
    unit: float
    step: float
    low: float
    high: float
    dark: float
    light: float
    distinct: int
    has_unit_step: bool

    @classmethod
    def named(cls, fields: Mapping[str, Any]) -> "Levels":
        return cls(*(fields["count" if name == "distinct" else name] for name in cls._fields))

    @property
    def span(self) -> float:
        return self.high - self.low + 1

    def working(self, samples: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            heights = above(samples, self.origin)
            if samples.dtype.kind != "f" and samples.itemsize <= 2:
                return heights.astype(np.float32) * np.float32(1 / self.unit)
            return (heights * (1 / self.unit)).clip(-LARGEST, LARGEST).astype(np.float32)

    def samples(self, values: Array, dtype: np.dtype[Any]) -> Array:
        heights = values.astype(float) * self.unit
        if dtype.kind == "f":
            exact: Array = self.origin + heights
        else:
            exact = np.array([int(self.origin) + round(height) for height in heights.tolist()], object)
        return exact.clip(*limits(dtype)).astype(dtype)


def above(samples: Array, origin: float) -> Array:
    base = origin if samples.dtype.kind == "f" else min(int(origin), limits(samples.dtype)[1])
    return difference(samples, np.array([base], samples.dtype))


class Sheet(NamedTuple):
    """Channels, rows and columns, border included. `depths` count the steps to a known sample."""

    stencil: Stencil
    seen: Array
    depths: Array

    def within(self, margin: tuple[int, int] = (0, 0)) -> tuple[slice, ...]:
        """The frame, and so much of the border."""
        rims = np.subtract(self.stencil.halo, margin)
        return tuple(slice(rim, side - rim) for rim, side in zip(rims, self.seen.shape[1:], strict=True))


class Group(NamedTuple):
    """Rows, columns and one or three channels, as they were given."""

    samples: Array
    is_marked: Array
    mode: str
    cval: float

    @property
    def is_signal(self) -> bool:
        return len(self.samples) == 1

    @property
    def is_gap(self) -> Array:
        result: Array = self.is_marked | ~np.isfinite(self.samples)
        return result

    def bordered(self, halo: tuple[int, int]) -> tuple[Array, Array]:
        """The samples and the gaps, with the channels first."""
        samples = extended(self.samples, halo, self.mode, self.cval)
        is_gap = extended(self.is_marked, halo, self.mode, 0) | ~np.isfinite(samples)
        return np.moveaxis(samples, -1, 0), np.moveaxis(is_gap, -1, 0)

    def sheet(self, levels: Levels) -> Sheet:
        stencil = SIGNAL if self.is_signal else PICTURE
        samples, is_gap = self.bordered(stencil.halo)
        seen, depths = np.where(is_gap, np.nan, levels.working(samples)), is_gap * (_LAYERS + 1)
        ring = stencil.disc[:RING]
        rim = ring.max(0)
        for plane, depth in zip(seen, depths, strict=True):
            for layer in range(1, _LAYERS + 1):
                places = np.argwhere(np.isnan(plane))
                places = places[((places >= rim) & (places < plane.shape - rim)).all(1)]
                neighbours = around(plane, places, ring)
                is_reached = ~np.isnan(neighbours).all(1)
                if is_reached.any():
                    new = tuple(places[is_reached].T)
                    plane[new], depth[new] = np.nanmedian(neighbours[is_reached], 1), layer
        return Sheet(stencil, np.nan_to_num(seen), depths)
