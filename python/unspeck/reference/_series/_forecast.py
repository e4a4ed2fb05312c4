"""A frame as its neighbours predict it, block by block."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from unspeck.reference._arguments import Array

Place = tuple[int, int]


class Neighbour(NamedTuple):
    lag: int
    values: Array
    is_gap: Array


class Block(NamedTuple):
    """Its own pixels, and the rows and columns of the window on which it is fitted."""

    area: tuple[slice, slice]
    y: Array
    x: Array


def at(plane: Array, y: Array | int, x: Array | int) -> Array:
    """Samples of a plane that is mirrored at its edges."""

    def mirrored(index: Array | int, side: int) -> Array:
        folded: Array = side - 1 - abs(np.mod(index, max(2 * side - 2, 1)) - (side - 1))
        return folded

    return np.asarray(plane[mirrored(y, plane.shape[0]), mirrored(x, plane.shape[1])])


def places(plane: Array) -> tuple[Array, Array]:
    y, x = np.mgrid[: plane.shape[0], : plane.shape[1]]
    return y, x


def inside(shape: tuple[int, ...], y: Array | int, x: Array | int) -> Array:
    return np.asarray((y >= 0) & (y < shape[0]) & (x >= 0) & (x < shape[1]))


def known(frame: Neighbour, y: Array | int, x: Array | int) -> Array:
    return np.where(
        inside(frame.values.shape, y, x) & ~at(frame.is_gap, y, x), at(frame.values, y, x), np.nan
    )


def quantile(values: Array, share: float) -> float:
    ordered = np.sort(values[~np.isnan(values)], None)
    return float(ordered[int(share * (ordered.size - 1))]) if ordered.size else np.nan


def regression(terms: list[Array], target: Array, weights: Array, floor: float) -> tuple[Array, float] | None:
    """The taps, and the mean squared error that they leave."""
    if (weights > 0).sum() < 4 * len(terms):
        return None
    columns = np.stack([*terms, target]).reshape(len(terms) + 1, -1)
    products = (columns * weights.ravel()) @ columns.T / weights.sum()
    normal = products[:-1, :-1] + np.diag(1e-4 * products.diagonal()[:-1] + floor)
    taps = np.linalg.solve(normal, products[:-1, -1])
    return taps, float(products[-1, -1] - taps @ products[:-1, -1])


def _median(guesses: Array, own: Array) -> Array:
    """Of three; of two, the nearer to the frame."""
    low, high = np.fmin.reduce(guesses), np.fmax.reduce(guesses)
    nearer = np.where(own - low < high - own, low, high)
    return np.asarray(np.where(np.isnan(guesses).any(0) | (len(guesses) < 3), nearer, np.median(guesses, 0)))


class Forecast:
    """`seen` is NaN in its gaps. All else that has the frame's shape holds a block's value at each pixel."""

    def __init__(self, seen: Array, own: Array, neighbours: list[Neighbour]) -> None:
        self.seen, self.own, self.neighbours, self.is_signal = seen, own, neighbours, len(own) == 1
        gaps = np.diff(np.unique(own))
        is_lattice = (gaps < 1.01 * gaps.min(initial=np.inf)).sum() > 1
        self.step = (
            max(abs(own.flat[0]), 1) / 255
            if not gaps.size
            else gaps.min()
            if is_lattice
            else min(gaps.min(), gaps.sum() / 255)
        )
        self.value, self.middle, self.slack, self.spread, self.tails = np.zeros((5, *own.shape))
        self.is_noiseless = np.zeros(own.shape, bool)
        self.shifts = np.zeros((*own.shape, len(neighbours), 2), int)
        self.offsets, self.is_used = (
            np.zeros((*own.shape, len(neighbours))),
            np.zeros((*own.shape, len(neighbours)), bool),
        )
        for block in self.blocks():
            self._fit(block)

    def square(self, radius: int) -> list[Place]:
        steps = range(-radius, radius + 1)
        return list(product([0] if self.is_signal else steps, steps))

    def blocks(self) -> Iterator[Block]:
        (high, wide), (height, width) = (1, 128) if self.is_signal else (32, 32), self.own.shape
        for top, left in product(range(0, height, high), range(0, width, wide)):
            y, x = np.indices((high, wide))
            area = np.s_[top : top + high, left : left + wide]
            yield Block(area, y + max(min(top, height - high), 0), x + max(min(left, width - wide), 0))

    def put(self, plane: Array, block: Block, patch: Array) -> None:
        top, left = block.area[0].start - block.y[0, 0], block.area[1].start - block.x[0, 0]
        height, width = plane[block.area].shape
        plane[block.area] = patch[top : top + height, left : left + width]

    def difference(self, block: Block, frame: Neighbour, shift: Place = (0, 0)) -> Array:
        _, y, x = block
        return np.where(
            inside(self.own.shape, y, x),
            at(self.own, y, x) - known(frame, y + shift[0], x + shift[1]),
            np.nan,
        )

    def _measured(self, block: Block, frame: Neighbour, shift: Place) -> tuple[float, float]:
        difference = self.difference(block, frame, shift)
        offset = quantile(difference, 0.5)
        return offset, np.fmax(1.48 * quantile(abs(difference - offset), 0.5), self.step / 2)

    def _shift(self, block: Block, frame: Neighbour, lead: Place | None) -> Place:
        (offset, noise), y, x = self._measured(block, frame, (0, 0)), block.y[::4], block.x[::4]

        def mismatch(shift: Place) -> float:
            misses = at(self.own, y, x) - at(frame.values, y + shift[0], x + shift[1]) - offset
            return float(np.minimum(abs(misses), 3 * noise).sum())

        best = min(
            self.square(4) if lead is None else [(lead[0] + dy, lead[1] + dx) for dy, dx in self.square(1)],
            key=mismatch,
        )
        return best if mismatch(best) < 0.8 * mismatch((0, 0)) else (0, 0)

    def _guess(self, block: Block, frame: Neighbour, shift: Place) -> tuple[Array, Array, float]:
        """With taps, without them, and the deviation of the former's errors."""
        (_, y, x), (offset, noise) = block, self._measured(block, frame, shift)
        ours = np.stack([at(self.own, y + dy, x + dx) for dy, dx in self.square(1)])
        theirs = np.stack(
            [at(frame.values, y + shift[0] + dy, x + shift[1] + dx) for dy, dx in self.square(1)]
        )
        own, centre, difference = (
            ours[len(ours) // 2],
            theirs[len(ours) // 2],
            self.difference(block, frame, shift),
        )
        contrast = np.minimum(np.ptp(ours, axis=0), np.ptp(theirs, axis=0))
        unlike = np.maximum(
            abs(theirs.max(0) + offset - ours.max(0)), abs(theirs.min(0) + offset - ours.min(0))
        )
        is_sound = (unlike < 4 * noise + contrast) & (at(self.seen, y, x) == own) & ~np.isnan(difference)
        weights = is_sound * np.minimum((contrast / noise / 2) ** 2 + 0.1, 100)
        terms = [other - centre for n, other in enumerate(theirs) if n != len(ours) // 2]
        terms += [centre - (weights * centre).sum() / max(weights.sum(), 1e-300), np.full(own.shape, noise)]
        fit = regression(terms, own - centre - offset, weights, 1e-3 * noise**2)
        errors = difference - offset - (0 if fit is None else np.tensordot(fit[0], np.stack(terms), 1))
        errors -= quantile(errors, 0.5)
        return (
            own - errors,
            own - difference + offset,
            np.maximum(quantile(abs(errors), 0.75) / 1.15, 0.3 * self.step),
        )

    def _fit(self, block: Block) -> None:
        shifts: list[Place] = []
        for n, frame in enumerate(self.neighbours):
            ratio = frame.lag / self.neighbours[n - 1].lag
            lead = (
                (int(shifts[-1][0] * ratio), int(shifts[-1][1] * ratio)) if n and abs(frame.lag) > 1 else None
            )
            shifts.append(self._shift(block, frame, lead))
        pairs = list(zip(self.neighbours, shifts, strict=True))
        fitted, plain, errors = map(
            np.array, zip(*(self._guess(block, *pair) for pair in pairs), strict=True)
        )
        best, own = np.fmin.reduce(errors), at(self.own, block.y, block.x)
        is_used = errors <= 2 * best
        self.shifts[block.area], self.is_used[block.area] = shifts, is_used
        self.offsets[block.area] = [self._measured(block, *pair)[0] for pair in pairs]
        fitted[~is_used] = plain[~is_used] = np.nan
        middle, centre = _median(plain, own), _median(fitted, own)
        spans = np.fmax.reduce(plain) - np.fmin.reduce(plain)
        slack = np.where((~np.isnan(plain)).sum(0) > 1, 5 * best + 2 * spans, np.inf)
        weights = np.where(abs(fitted - centre) <= 3 * best, (best / errors[:, None, None]) ** 4, 0)
        value = np.where(
            weights.any(0), np.nansum(weights * fitted, 0) / np.maximum(weights.sum(0), 1e-300), own
        )
        value = np.where(abs(value - middle) > slack, middle, value)
        for plane, patch in ((self.value, value), (self.middle, middle), (self.slack, slack)):
            self.put(plane, block, patch)
        misses = own - value + 0 * middle
        typical = np.fmax(quantile(abs(misses), 0.5), 0.4 * self.step)
        low, usual, high = (quantile(misses, share) for share in (0.1, 0.5, 0.9))
        peaked = np.clip(quantile(abs(misses), 0.9) / typical / 2.44, 1, 1.5) ** 2
        self.spread[block.area] = typical / 0.6745
        self.tails[block.area] = np.fmax(
            np.fmax(peaked, 1), (high - usual + self.step) / (usual - low + self.step)
        )
        self.is_noiseless[block.area] = (
            quantile(abs(self.difference(block, self.neighbours[0])), 0.6) < self.step / 10
        )
