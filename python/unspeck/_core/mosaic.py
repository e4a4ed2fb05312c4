"""Colour mosaics, and the planes of one colour into which a filter splits them."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from unspeck._core.checks import whole
from unspeck._core.job import Job
from unspeck._core.scale import Array

MosaicLike: TypeAlias = int | str | ArrayLike | None

LONGEST_PERIOD = 16
_FELLOWS = 12


class Mosaic(NamedTuple):
    """A pattern of `period` rows and columns. Without `colours`, each place has one of its own."""

    period: tuple[int, int] = (1, 1)
    colours: tuple[tuple[int, ...], ...] | None = None

    @property
    def is_regular(self) -> bool:
        """Whether each place makes a plane, evenly spaced. So do the two greens of a Bayer pattern."""
        return (
            self.colours is None
            or self.period == (2, 2)
            or self.colours[-1][-1] + 1 == math.prod(self.period)
        )

    def splits_like(self, other: "Mosaic") -> bool:
        return self == other or (self.period == other.period and self.is_regular and other.is_regular)

    def __str__(self) -> str:
        return str(self.period[0] if self.colours is None else [list(row) for row in self.colours])

    def reach(self, far: tuple[int, ...]) -> tuple[int, ...]:
        """The rows and columns of the picture that hold all that lies so `far` away in a plane."""
        if self.is_regular:
            return tuple(steps * period for steps, period in zip(far, self.period, strict=True))
        cells = np.min([places.shape[:2] for places in _cells(self.colours, self.period)], 0).tolist()
        return tuple(
            max(-(-steps // cell), 1) * period
            for steps, cell, period in zip(far, cells, self.period, strict=True)
        )

    def layout(self, picture: tuple[int, ...]) -> Iterator["Plane"]:
        """The planes in an order that the picture's size does not change, so some may be empty."""
        if self.is_regular:
            return (
                Plane(self.period, np.array([[place]]), is_view=True) for place in np.ndindex(self.period)
            )
        period = min(self.period[0], picture[0] or 1), min(self.period[1], picture[1] or 1)
        return (Plane(period, places) for places in _cells(self.colours, period))

    def planes(self, job: Job, *, writes: bool = True) -> Iterator[Job]:
        """A job with its channels last for each of the `layout`. Those of an irregular pattern are copies,
        and what a filter `writes` is put back after each."""
        job = job.channels_last()
        for plane in self.layout(job.image.shape[-3:-1]):
            part = job.view(plane.taken, job.channel_axis)
            yield part
            for target, source in ((job.out, part.out), (job.mask, part.mask)):
                if writes and not plane.is_view and target is not None and source is not None:
                    plane.put(target, source)

    def batches(self, job: Job) -> Iterator[Job]:
        """The planes that are not empty, in no order, and in as few jobs as can be."""
        if self.is_regular and self.period[0] == self.period[1]:
            return job.lattices(self.period[0])
        return (plane for plane in self.planes(job) if plane.image.size)


class Plane(NamedTuple):
    """One colour of arrays that end in rows, columns and channels. The samples of each period are moved
    together into a small grid, and `places` has the row and the column in the period of each."""

    period: tuple[int, int]
    places: Array
    is_view: bool = False

    def taken(self, array: Array) -> Array:
        if self.is_view:
            return self._at(array, (0, 0))
        if isinstance(array, np.ma.MaskedArray):
            return np.ma.MaskedArray(self.taken(array.data), self.taken(np.ma.getmaskarray(array)))
        (high, wide, _), (*batch, height, width, channels) = self.places.shape, array.shape
        down, across = -(-height // self.period[0]), -(-width // self.period[1])
        plane = np.empty((*batch, down * high, across * wide, channels), array.dtype)
        for y, x in np.ndindex((high, wide) if plane.size else (0, 0)):
            source, target = self._at(array, (y, x)), plane[..., y::high, x::wide, :]
            rows, columns = source.shape[-3:-1]
            target[..., :rows, :columns, :] = source
            # Where the picture ends within a period, the period before stands in.
            target[..., rows:, :columns, :] = source[..., -1:, :, :]
            target[..., columns:, :] = target[..., columns - 1 : columns, :]
        return plane

    def put(self, array: Array, plane: Array) -> None:
        high, wide, _ = self.places.shape
        for y, x in np.ndindex(high, wide):
            target = self._at(array, (y, x))
            target[...] = plane[..., y::high, x::wide, :][..., : target.shape[-3], : target.shape[-2], :]

    def _at(self, array: Array, entry: tuple[int, int]) -> Array:
        y, x = self.places[entry]
        return array[..., y :: self.period[0], x :: self.period[1], :]


# A 2x2 mosaic that nobody declared.
NOTICED = Mosaic((2, 2), ((0, 1), (2, 3)))


@lru_cache(8)
def nearest_of_colour(colours: tuple[tuple[int, ...], ...]) -> Array:
    """For each place in the pattern, the steps down and across to the nearest samples of its colour."""
    pattern = np.array(colours)
    far = 2 * max(pattern.shape)
    steps = np.argwhere(np.ones((2 * far + 1,) * 2)) - far
    steps = steps[(steps**2).sum(1).argsort(kind="stable")][1:]
    table = np.empty((*pattern.shape, _FELLOWS, 2), np.intp)
    for place in np.ndindex(pattern.shape):
        is_alike = pattern[tuple(((steps + place) % pattern.shape).T)] == pattern[place]
        table[place] = steps[is_alike][:_FELLOWS]
    return table


def mosaic_of(given: Any, longest: int = 2**31 - 1) -> Mosaic:
    """What a `mosaic` argument means. A bare period may be up to `longest`."""
    if given is None:
        return Mosaic()
    if isinstance(given, str):
        side = math.isqrt(len(given))
        is_sound = given.isascii() and given.isalpha() and side**2 == len(given)
        pattern = np.array([*map(ord, given.upper())]).reshape(side, side) if is_sound else np.empty(0)
    elif not isinstance(given, list | tuple) and np.ndim(given) == 0:
        return Mosaic((whole(given, "mosaic", 1, longest),) * 2)
    else:
        try:
            pattern = np.asarray(given)
        except ValueError:  # Its rows differ in length.
            pattern = np.empty(0)
    if (
        pattern.ndim != 2
        or pattern.dtype.kind not in "iu"
        or pattern.size < 2
        or max(pattern.shape) > LONGEST_PERIOD
    ):
        raise ValueError(
            'mosaic must be a period, a square pattern in letters such as "RGGB", or a 2-D array of colour '
            f"numbers up to {LONGEST_PERIOD}x{LONGEST_PERIOD}, not {given!r}"
        )
    # Equal patterns are to compare equal: repeats are cut off, and colours numbered as they first appear.
    rows = pattern[: _least_period(pattern), : _least_period(pattern.T)].tolist()
    order = list(dict.fromkeys(colour for row in rows for colour in row))
    colours = tuple(tuple(map(order.index, row)) for row in rows)
    return Mosaic((len(rows), len(rows[0])), colours) if len(order) > 1 else Mosaic()


def _least_period(pattern: Array) -> int:
    return next(step for step in range(1, len(pattern) + 1) if (np.roll(pattern, step, 0) == pattern).all())


@lru_cache(16)
def _cells(colours: tuple[tuple[int, ...], ...], period: tuple[int, int]) -> list[Array]:
    """For each colour, its places within `period`, in the grid whose shape is most like the period's."""
    pattern, cells = np.array(colours), []
    for colour in range(pattern.max() + 1):
        places = np.argwhere(pattern[: period[0], : period[1]] == colour)
        count = len(places)
        grids = [(rows, count // rows) for rows in range(1, count + 1) if count % rows == 0]
        sides = {grid: sorted((grid[0] * period[1], grid[1] * period[0])) for grid in grids}
        bands = places.reshape(
            *min(grids, key=lambda grid: sides[grid][1] / sides[grid][0], default=(0, 0)), 2
        )
        cells.append(np.take_along_axis(bands, bands[..., 1:].argsort(1, kind="stable"), 1))
    return cells
