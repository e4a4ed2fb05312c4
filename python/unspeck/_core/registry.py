"""The list of filters and what each declares. Their commands and their support for Dask follow from it."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from unspeck._core.docstrings import Function, describe_filter
from unspeck._core.scale import Array

# One number for the picture's axes, or one for each of the last axes that are not channels.
Extents: TypeAlias = int | tuple[int, ...]


@dataclass(frozen=True)
class Request:
    """A call's arguments by name, defaults included, and the dtype and axes, channels aside, of its image.

    Any channels are last."""

    arguments: Mapping[str, Any]
    dtype: np.dtype[Any]
    ndim: int

    def __getitem__(self, name: str) -> Any:
        return self.arguments[name]

    def on_each_axis(self, extents: Extents, otherwise: int) -> tuple[int, ...]:
        last = extents if isinstance(extents, tuple) else (extents, extents)
        return ((otherwise,) * self.ndim + last)[-self.ndim :]


@dataclass(frozen=True)
class WholeFrames:
    """The reach of a filter that cannot be split inside a frame, and why not."""

    reason: str


class Measure(NamedTuple):
    """An `argument` that a filter would find from each whole frame, and so must be given on a part of one.

    `of` finds it from rows, columns and channels. The frames of a part are filtered one by one, unless
    `together` makes one argument of all their values. The command reports a measure that `is_noise`.
    """

    argument: str
    of: Callable[[Array], Any]
    together: Callable[[Array], Any] | None = None
    is_noise: bool = False


class Along(NamedTuple):
    """How a filter works along a series, on whole frames. `axis` is counted without the channels.

    `learn` finds what holds for the whole series, if anything, from the frames whose numbers `telling` picks
    for its length. They have their channels last if they have any, and what it returns has their shape.
    """

    axis: int
    reach: int
    telling: Callable[[int], list[int]]
    learn: Callable[[Sequence[Array]], Array | None]


class Part(NamedTuple):
    """In place of a number for `series_axis`, if the image is a part of a series: what was `learned` from the
    whole, and which frames are `wanted`. The result is arbitrary in the others."""

    axis: int
    learned: Array | None
    wanted: slice = slice(None)

    @staticmethod
    def axis_of(series_axis: "int | Part") -> int:
        return series_axis.axis if isinstance(series_axis, Part) else series_axis


@dataclass(frozen=True)
class Declaration:
    """What a caller must know to filter an array in parts, and get the result of the whole.

    reach: how far one of its `iterations` looks from a sample.
    grid: the period of the blocks or the mosaic that it lays out from the first sample.
    measure: what is to be found once for each frame, if anything.
    arrays: the arguments that have the shape of the image or its picture, and are cut as it is.
    along: how it works along a series, if it is given one. That overrules `reach`, `grid` and `measure`.
    """

    function: Callable[..., Any]
    reach: Callable[[Request], Extents | WholeFrames]
    grid: Callable[[Request], Extents]
    measure: Callable[[Request], Measure | None]
    arrays: tuple[str, ...]
    along: Callable[[Request], Along | None]

    def bound(self, *args: Any, **kwargs: Any) -> dict[str, Any]:
        """All the arguments that follow the image, by name."""
        bound = inspect.signature(self.function).bind(None, *args, **kwargs)
        bound.apply_defaults()
        return dict(list(bound.arguments.items())[1:])

    def halo(self, request: Request) -> tuple[int, ...] | WholeFrames:
        """How far all iterations together look along each axis."""
        reach, count = self.reach(request), int(request.arguments.get("iterations", 1))
        if isinstance(reach, WholeFrames):
            return reach
        return tuple(far * count for far in request.on_each_axis(reach, 0))


FILTERS: dict[str, Declaration] = {}

# Takes a declaration, a Dask array and the other arguments. The package's `__init__` sets it.
filter_lazily: Callable[..., Any]


def register(
    *,
    reach: Callable[[Request], Extents | WholeFrames],
    grid: Callable[[Request], Extents] = lambda _: 1,
    measure: Callable[[Request], Measure | None] = lambda _: None,
    arrays: tuple[str, ...] = (),
    along: Callable[[Request], Along | None] = lambda _: None,
) -> Callable[[Function], Function]:
    """Lists a filter with its `Declaration`, completes its docstring, and lets it take Dask arrays."""

    def decorate(function: Function) -> Function:
        @functools.wraps(describe_filter(function))
        def public(image: Any, *args: Any, **kwargs: Any) -> Any:
            if type(image) is not np.ndarray and hasattr(image, "__dask_graph__") and hasattr(image, "dask"):
                return filter_lazily(declaration, image, *args, **kwargs)  # noqa: F821
            return function(image, *args, **kwargs)

        declaration = FILTERS[function.__name__] = Declaration(public, reach, grid, measure, arrays, along)
        return cast(Function, public)

    return decorate
