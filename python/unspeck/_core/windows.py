"""`size` and `footprint` as the engine takes them."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from unspeck._core import engine
from unspeck._core.checks import wholes
from unspeck._core.registry import Request

Size: TypeAlias = int | tuple[int, int]

MOST_IN_FOOTPRINT = 2**24
MOST_FRAMES = 2**14


class Window(NamedTuple):
    rows: int
    columns: int

    @property
    def area(self) -> int:
        return self.rows * self.columns


class Footprint(NamedTuple):
    """`depth` has the extents across frames. `members` has a boolean for each place, unless all are."""

    depth: tuple[int, ...]
    rows: int
    columns: int
    members: bytes | None = None


def odd_window(size: Size, ndim: int, *, least: int = 1) -> Window:
    """The window of a filter on an array that has `ndim` axes besides its channels."""
    return _known_window(size, ndim, least) if type(size) is int else _window(size, ndim, least)


def _window(size: Size, ndim: int, least: int) -> Window:
    sides = wholes(size, "size")
    if len(sides) != 1 and not len(sides) == 2 <= ndim:
        raise ValueError(
            f"size must be one number{' or a pair' if ndim > 1 else ' for a signal'}, not {size!r}"
        )
    window = Window(sides[0] if ndim > 1 else 1, sides[-1])
    if window.area % 2 == 0:
        raise ValueError(f"size must be odd, so that the window has a centre, not {size!r}; try 3 or 5")
    if not least <= window.area <= engine.MOST_IN_WINDOW:
        raise ValueError(
            f"size={size!r} makes a window of {window.area} samples; this filter takes {least} to "
            f"{engine.MOST_IN_WINDOW}, which is 25x25 (median takes more)"
        )
    return window


def any_footprint(size: int | Sequence[int], footprint: ArrayLike | None, ndim: int) -> Footprint:
    """As `odd_window`, for any extents, along any axes, and any members."""
    is_plain = footprint is None and type(size) is int
    return _known_footprint(size, None, ndim) if is_plain else _footprint(size, footprint, ndim)


def _footprint(size: int | Sequence[int], footprint: ArrayLike | None, ndim: int) -> Footprint:
    if footprint is None:
        name, members, sides = f"size={size!r}", None, wholes(size, "size")
        sides = sides * min(ndim, 2) if len(sides) == 1 else sides
    else:
        members = np.asarray(footprint)
        name, sides = f"a footprint of shape {members.shape}", members.shape
        if members.dtype.kind not in "biuf":
            raise TypeError(f"footprint must be an array of booleans, not of {members.dtype}")
    if len(sides) not in (min(ndim, 2), ndim):
        wanted = (
            f"2 axes, or all {ndim} that are not channels"
            if ndim > 2
            else f"the image's {ndim} besides channels"
        )
        raise ValueError(f"{name} has {len(sides)} axes; it needs {wanted}")
    if math.prod(sides) > MOST_IN_FOOTPRINT:
        raise ValueError(
            f"{name} spans {math.prod(sides)} samples; the most is {MOST_IN_FOOTPRINT}, 4096x4096"
        )
    if math.prod(sides[:-2]) > MOST_FRAMES:
        raise ValueError(f"{name} spans {math.prod(sides[:-2])} frames; the most is {MOST_FRAMES}")
    if members is not None and not members.any():
        raise ValueError(f"{name} is empty; at least one entry must be true")
    rows, columns = (1, *sides)[-2:]
    return Footprint(sides[:-2], rows, columns, None if members is None else members.astype(bool).tobytes())


def window_sides(request: Request) -> tuple[int, ...]:
    """The extents of a request's `footprint`, or else of its `size`."""
    footprint = request.arguments.get("footprint")
    sides = wholes(request["size"], "size") if footprint is None else np.shape(footprint)
    return sides * 2 if len(sides) == 1 else sides


def window_reach(request: Request) -> tuple[int, ...]:
    return tuple(side // 2 for side in window_sides(request))


# On a small image, checking the window again would take as long as filtering.
_known_window: Callable[..., Window] = lru_cache(_window)
_known_footprint: Callable[..., Footprint] = lru_cache(_footprint)
