"""The entries that docstrings share."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_HEADING = "Parameters\n----------\n"


def describing(shared: str, result: str, result_with_mask: str) -> Callable[[Function], Function]:
    """Where a docstring says `{shared}`, adds the parameters and the result that it leaves out."""

    def decorate(function: Function) -> Function:
        text, names = inspect.getdoc(function), inspect.signature(function).parameters
        if text is None or "{shared}" not in text:
            return function
        before, own, after = re.split(_HEADING + r"|\{shared\}", text)
        entries = {
            entry.partition(" ")[0]: entry for entry in re.findall(r"\w.*(?:\n .*)+", f"{shared}\n{own}")
        }
        if "\nReturns\n" not in after:
            after = f"\n\nReturns\n-------\n{result_with_mask if 'return_mask' in names else result}{after}"
        function.__doc__ = before + _HEADING + "\n".join(entries[name] for name in names) + after
        return function

    return decorate


describe_filter = describing(
    """\
image : array_like
    A signal, an image or a batch of images.
size : int or (int, int)
    The window's side, or its rows and columns; odd.
norm : float
    How colours are compared: 1 (city block), 2 (Euclidean) or inf (largest channel).
iterations : int
    How many times to filter. Means are rounded once, after the last.
data_range : float, optional
    The span from black to white, to which defaults are scaled. By default 255 for uint8, 1 for floats
    within 0..1, and otherwise a robust span of each frame.
mosaic : int, str or array_like, optional
    A colour mosaic, whose samples are compared only with those of their own colour: a square pattern in
    letters such as "RGGB", a 2-D array of colour numbers such as X-Trans's 6x6, or a period such as 2.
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
    The most threads to use. By default UNSPECK_THREADS, else OMP_NUM_THREADS, else all CPUs.""",
    "ndarray\n    Of the image's shape and dtype.",
    "ndarray or (ndarray, ndarray)\n"
    "    Of the image's shape and dtype; samples that were not flagged keep every bit.",
)
