"""The list of filters, from which their commands and their support for Dask follow."""

import functools
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

from unspeck._core.checks import whole, wholes

# The halo that a call with these arguments needs on both picture axes, or on each trailing axis that
# is not channels; None if a frame cannot be split.
Reach: TypeAlias = Callable[[Mapping[str, Any]], int | tuple[int, ...] | None]
Filter = TypeVar("Filter", bound=Callable[..., Any])

FILTERS: dict[str, Callable[..., Any]] = {}

_SHARED_TEXT = """\
iterations : int
    How many times to filter. Means are rounded once, after the last.
data_range : float, optional
    The span from black to white, to which defaults are scaled. By default 255 for uint8, 1 for floats
    within 0..1, and otherwise a robust span of each frame.
mosaic : int, optional
    2 for a Bayer mosaic: samples are compared only with those at their own place in the pattern.
missing : {"fill", "keep"}
    Whether NaN and masked samples are filled, or stay as they are. Either way they enter no other result.
return_mask : bool
    Return ``(image, mask)``, where the mask marks the samples that were flagged.
channel_axis : int, "auto" or None
    The axis of the channels. "auto" takes the last of three or more axes if it is at most 4 long.
    The last two other axes are the picture, and those before them a batch.
mode : {"mirror", "reflect", "nearest", "wrap", "constant"}
    What lies beyond the edge, as in SciPy.
cval : float
    The value beyond the edge when mode is "constant".
out : ndarray, optional
    Where to put the result. It may be the image itself.
threads : int, optional
    The most threads to use. By default UNSPECK_THREADS, else OMP_NUM_THREADS, else all CPUs."""
_SHARED = {entry.split()[0]: entry for entry in re.split(r"\n(?=\w)", _SHARED_TEXT)}


def register(reach: Reach) -> Callable[[Filter], Filter]:
    """Lists a filter, and describes its shared keywords where its docstring says `{shared}`."""

    def decorate(function: Filter) -> Filter:
        function.__doc__ = _completed(function)

        @functools.wraps(function)
        def public(image: Any, *args: Any, **kwargs: Any) -> Any:
            if type(image) is not np.ndarray and hasattr(image, "__dask_graph__") and hasattr(image, "dask"):
                from unspeck._dask import lazy

                return lazy(public, reach, image, *args, **kwargs)
            return function(image, *args, **kwargs)

        FILTERS[function.__name__] = public
        return cast(Filter, public)

    return decorate


def _completed(function: Callable[..., Any]) -> str:
    text = "\n    " + (function.__doc__ or "")
    # Python 3.13 and later strip a docstring's margin.
    margin = text.partition("{shared}")[0].rpartition("\n")[2]
    names = (name for name in function.__kwdefaults__ or () if name in _SHARED and f"{name} :" not in text)
    entries = "\n".join(_SHARED[name] for name in names)
    return text.replace("{shared}", textwrap.indent(entries, margin).lstrip()).lstrip()


def window_reach(arguments: Mapping[str, Any]) -> int | tuple[int, ...]:
    """The reach of a filter that looks at its `size` or `footprint` once in each iteration."""
    footprint = arguments.get("footprint")
    sides = wholes(arguments.get("size", 3), "size") if footprint is None else np.shape(footprint)
    reach = tuple(side // 2 * whole(arguments.get("iterations", 1), "iterations") for side in sides)
    return reach[0] if len(reach) == 1 else reach


def whole_frames(_arguments: Mapping[str, Any]) -> None:
    """The reach of a filter whose blocks are laid out from the whole frame."""
