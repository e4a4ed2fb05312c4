"""Where a pixel's neighbours lie, as steps down and across. A signal has as many, all in one row."""

from typing import NamedTuple

import numpy as np

from unspeck.reference._arguments import Array

# So many of the disc touch the centre, and so many are near it.
RING, NEAR = 8, 20

# fmt: off
_HALF_DISC = [
    (0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0), (1, 2), (2, 1), (2, -1), (1, -2),
    (2, 2), (2, -2), (0, 3), (3, 0), (1, 3), (3, 1), (3, -1), (1, -3),
]
# fmt: on
_HALF_FAR = [(0, 4), (4, 0), (3, 3), (3, -3), (2, 5), (5, 2), (5, -2), (2, -5)]
ACROSS = np.array([0, 1])


class Stencil(NamedTuple):
    is_signal: bool
    # The border that a frame gets, and how far into it suspects are judged.
    halo: tuple[int, int]
    margin: tuple[int, int]
    # From row to row of a 3x3 window, and of a 7x7 one.
    down_3: Array
    down_7: Array
    # The right, left, lower and upper neighbour.
    cross: Array
    # Opposite pairs: the nearest 36, a ring beyond, the centres of other windows, and runs that lead away.
    disc: Array
    far: Array
    context: Array
    arms: Array


def _paired(half: Array) -> Array:
    return np.stack([half, -half], 1).reshape(-1, *half.shape[1:])


def _picture() -> Stencil:
    disc, down = _paired(np.array(_HALF_DISC)), np.array([1, 0])
    context = disc[:RING] * np.repeat([7, 5], 4)[:, None]
    arms = disc[:RING, None] * np.add.outer(np.repeat([4, 3], 4), np.arange(6))[..., None]
    return Stencil(
        False, (16, 16), (4, 4), down, down, disc[:4], disc, _paired(np.array(_HALF_FAR)), context, arms
    )


def _signal() -> Stencil:
    steps = (
        np.array([1, 1]),
        np.arange(1, 19),
        np.arange(20, 36, 2),
        np.arange(5, 25, 5),
        np.arange(4, 28).reshape(4, 6),
    )
    return Stencil(
        True, (0, 64), (0, 12), 3 * ACROSS, 7 * ACROSS, *(_paired(s[..., None] * ACROSS) for s in steps)
    )


PICTURE, SIGNAL = _picture(), _signal()


def at(planes: Array, places: Array) -> Array:
    """The samples at `places`, whose last axis is a row and a column."""
    return planes[..., places[..., 0], places[..., 1]]


def around(planes: Array, places: Array, steps: Array) -> Array:
    """For each place, the samples that lie each of `steps` from it."""
    return at(planes, places[:, None] + steps)


def shifted(planes: Array, step: Array) -> Array:
    """Each sample's neighbour. What wraps round stays within the halo."""
    return np.roll(planes, tuple(-step), (-2, -1))


def poses(stencil: Stencil, plane: Array, places: Array) -> Array:
    """For each place, the matrix that turns steps so that the picture changes mostly along rows, rises to
    the right, and leans one way."""

    def change(start: Array, step: Array) -> Array:
        result: Array = at(plane, places + start + step) - at(plane, places + start - step)
        return result

    starts = np.array([(0, 0)] if stencil.is_signal else [(0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)])
    dx = np.array([change(start, ACROSS) for start in starts])
    dy = 0 * dx if stencil.is_signal else np.array([change(start, stencil.down_3) for start in starts])
    is_swapped = sum(dy * dy) > sum(dx * dx)
    is_falling = np.where(is_swapped, dy[0], dx[0]) < 0
    signs = 1 - 2 * np.stack([is_falling != (sum(dx * dy) < 0), is_falling], -1)
    turns = signs[..., None] * np.eye(2, dtype=int)
    result: Array = np.where(np.reshape(is_swapped, (-1, 1, 1)), turns[..., ::-1], turns)
    return result
