"""Colour mosaics, and the planes of one colour into which a filter splits them."""

import math
from collections.abc import Iterator
from functools import partial
from numbers import Integral
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from unspeck._core.checks import whole
from unspeck._core.job import Job
from unspeck._core.scale import Array

MosaicLike: TypeAlias = int | str | ArrayLike | None

LONGEST_PERIOD = 16


class Mosaic(NamedTuple):
    """A pattern of `period` rows and columns. With only a period, each place in it has a colour of its own."""

    period: tuple[int, int] = (1, 1)
    colours: tuple[tuple[int, ...], ...] | None = None

    @property
    def is_regular(self) -> bool:
        """Whether its planes are evenly spaced. The two greens of a Bayer pattern make a plane each."""
        return self.colours is None or self.period == (2, 2)

    def splits_like(self, other: "Mosaic") -> bool:
        return self == other or (self.period == other.period and self.is_regular and other.is_regular)

    def __str__(self) -> str:
        return str(self.period[0] if self.colours is None else [list(row) for row in self.colours])

    def planes(self, job: Job, *, writes: bool = True) -> Iterator[Job]:
        """Jobs with their channels last, in an order that the picture's size does not change, so some may be
        empty. Those of an irregular pattern are copies, and what a filter `writes` is put back after each."""
        job = job.channels_last()
        assert job.channel_axis is not None
        if self.is_regular:
            for y, x in np.ndindex(self.period):
                yield job.view(itemgetter(np.s_[..., y :: self.period[0], x :: self.period[1], :]), job.channel_axis)
            return
        for colour in np.unique(self.colours or ()):
            rows, columns, is_inside = _packed(np.equal(self.colours or (), colour), job.image.shape[-3:-1])
            plane = job.view(partial(_taken, rows, columns), job.channel_axis)
            yield plane
            for whole_array, part in ((job.out, plane.out), (job.mask, plane.mask)):
                if writes and whole_array is not None and part is not None:
                    whole_array[..., rows[is_inside], columns[is_inside], :] = part[..., is_inside, :]


# A 2x2 mosaic that nobody declared.
NOTICED = Mosaic((2, 2), ((0, 1), (2, 3)))


def mosaic_of(given: Any, longest: int = 2**31 - 1) -> Mosaic:
    """What a `mosaic` argument means. A bare period may be up to `longest`."""
    if given is None:
        return Mosaic()
    if isinstance(given, str):
        side = math.isqrt(len(given))
        pattern = np.array([ord(letter) for letter in given.upper()][: side**2]).reshape(side, side)
        is_sound = given.isalpha() and side**2 == len(given)
    elif isinstance(given, Integral) or np.ndim(given) == 0:
        return Mosaic((whole(given, "mosaic", 1, longest),) * 2)
    else:
        pattern = np.asarray(given)
        is_sound = pattern.ndim == 2 and pattern.dtype.kind in "iu"
    if not is_sound or pattern.size < 2 or max(pattern.shape) > LONGEST_PERIOD:
        raise ValueError(
            f'mosaic must be a period, a square pattern in letters such as "RGGB", or a 2-D array of colour numbers '
            f"up to {LONGEST_PERIOD}x{LONGEST_PERIOD}, not {given!r}"
        )
    # Colours are numbered as they first appear, so that equal patterns compare equal.
    order = list(dict.fromkeys(pattern.ravel().tolist()))
    colours = tuple(tuple(order.index(colour) for colour in row) for row in pattern.tolist())
    return Mosaic((len(colours), len(colours[0])), colours)


def _taken(rows: Array, columns: Array, array: Array) -> Array:
    return array[..., rows, columns, :]


def _packed(is_colour: Array, picture: tuple[int, ...]) -> tuple[Array, Array, Array]:
    """The samples of one colour, moved together into a grid: the row and the column of each, and whether it is
    in the picture. Where the picture ends within a period, samples of the colour from nearby fill the grid."""
    places, (high, wide) = np.argwhere(is_colour), is_colour.shape
    count = len(places)
    grids = [(rows, count // rows) for rows in range(1, count + 1) if count % rows == 0]
    shape = min(grids, key=lambda grid: abs(math.log(grid[0] * wide / (grid[1] * high))))
    bands = places.reshape(*shape, 2)
    bands = np.take_along_axis(bands, bands[..., 1:].argsort(1, kind="stable"), 1)
    down, across = -(-picture[0] // high), -(-picture[1] // wide)
    rows = np.tile(bands[..., 0], (down, across)) + np.arange(down).repeat(shape[0])[:, None] * high
    columns = np.tile(bands[..., 1], (down, across)) + np.arange(across).repeat(shape[1]) * wide
    is_inside = (rows < picture[0]) & (columns < picture[1])
    rows, columns = rows - high * (rows >= picture[0]), columns - wide * (columns >= picture[1])
    is_lost = (rows < 0) | (columns < 0)
    if not is_inside.any():
        return rows[:0], columns[:0], is_inside[:0]
    rows[is_lost], columns[is_lost] = rows[is_inside][0], columns[is_inside][0]
    return rows, columns, is_inside
