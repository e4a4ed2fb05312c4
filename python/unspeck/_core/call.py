"""The one normaliser: what every filter does with its image and the shared keywords."""

from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any, Literal, TypeAlias, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from unspeck._core import engine
from unspeck._core import threads as _threads
from unspeck._core.axes import ChannelAxis, channel_axis_of
from unspeck._core.checks import one_of, switch, whole
from unspeck._core.job import Job, Step, repeat, unrounded
from unspeck._core.scale import Array, limits, number, positive, real_samples
from unspeck._core.span import span

Mode: TypeAlias = Literal["mirror", "reflect", "nearest", "wrap", "constant"]
# An array, or with `return_mask` an array and its mask; a union would make every caller tell them apart.
Result: TypeAlias = Any
ByFrame: TypeAlias = Callable[[Array], Any]

_MODES = get_args(Mode)


class Call:
    """An image with its axes, border, threads and output checked, ready to run a kernel on.

    `missing` is the mask of a masked array, for filters that accept one.
    """

    __slots__ = ("axis", "constant", "dtype", "given", "image", "missing", "mode", "ndim", "out", "threads")

    def __init__(
        self,
        image: ArrayLike,
        channel_axis: ChannelAxis,
        mode: Mode,
        cval: float,
        out: Array | None,
        threads: int | None,
        *,
        accepts_missing: bool = False,
    ) -> None:
        self.given, self.out = image, out
        self.image = real_samples(np.asarray(image), "image")
        self.missing: Array | None = None
        self.dtype = self.image.dtype
        if self.dtype.itemsize > 8:
            self.image = _as_float64(self.image)
        if self.image is not image and np.ma.is_masked(image):
            if not accepts_missing:
                raise ValueError("image has masked samples, which this filter cannot skip; repair them first")
            self.missing = np.ma.getmaskarray(np.ma.asarray(image))
        self.axis = channel_axis_of(self.image.shape, channel_axis)
        self.ndim = self.image.ndim - (self.axis is not None)
        self.mode = one_of(mode, "mode", _MODES)
        self.constant = _constant(cval, self.image.dtype, accepts_missing) if mode == "constant" else None
        self.threads = _threads.limit if threads is None else whole(threads, "threads")

    @property
    def channels(self) -> int:
        return 1 if self.axis is None else self.image.shape[self.axis]

    @property
    def masked_image(self) -> Array:
        return self.image if self.missing is None else np.ma.MaskedArray(self.image, self.missing)

    def threshold(
        self, value: float | None, name: str, default: float, data_range: float | None
    ) -> float | ByFrame:
        """The caller's value, or else the 8-bit default scaled to the data."""
        given = None if data_range is None else positive(data_range, "data_range")
        if value is not None:
            return number(value, name)
        if given is None and self.dtype != np.uint8:
            return lambda frame: default * span(frame) / 255
        return default * (given or 255) / 255

    def job(self, image: Array, out: Array, mask: Array | None = None) -> Job:
        return Job(image, out, mask, None, self.missing, self.axis, self.mode, self.constant, self.threads)

    def apply(
        self,
        kernel: Callable[..., None],
        *,
        iterations: int = 1,
        return_mask: bool = False,
        averages: bool = False,
        by_frame: bool = False,
        **arguments: Any,
    ) -> Array:
        """Runs `kernel(job, **arguments)` on the image, and again on the result for each further iteration.

        An argument that is a function is called with each frame to give its value there.
        A kernel that `averages` is iterated in floats.
        """
        count = whole(iterations, "iterations")
        in_floats = averages and count > 1

        def on_each_frame(job: Job) -> None:
            for frame in job.frames():
                values = {name: it(frame.image) if callable(it) else it for name, it in arguments.items()}
                if in_floats:
                    with unrounded(frame) as work:
                        repeat(partial(kernel, **values), work, count)
                else:
                    repeat(partial(kernel, **values), frame, count)

        if by_frame or count > 1 or any(map(callable, arguments.values())):
            return self.run(on_each_frame, return_mask)
        return self.run(lambda job: kernel(job, **arguments), return_mask)

    def run(self, step: Step, return_mask: bool = False, *, in_place: bool = True) -> Array:
        """Gives `step` the whole job, with `missing` as its marks, and returns what the caller is to get,
        which with `return_mask` is a pair.

        `in_place` says whether the step can do with an `out` that is the image.
        """
        image, out = self.image, self.out
        if out is not None:
            self.check_out(image.shape, self.dtype)
        target = (
            np.empty(image.shape, image.dtype)
            if out is None or image.dtype != self.dtype
            else np.asarray(out)
        )
        if (
            out is not None
            and np.may_share_memory(image, target)
            and not (in_place and _is_same(image, target))
        ):
            image = image.copy()
        mask = (
            np.zeros(image.shape, bool)
            if return_mask is not False and switch(return_mask, "return_mask")
            else None
        )
        if image.size:
            step(self.job(image, target, mask))
        if out is None:
            out = target if image.dtype is self.dtype else target.astype(self.dtype, copy=False)
            if self.image is not self.given and isinstance(self.given, np.ma.MaskedArray):
                out = np.ma.MaskedArray(out, fill_value=getattr(self.given, "_fill_value", None))
        elif image.dtype != self.dtype:
            out[...] = target
        return out if mask is None else cast(Array, (out, mask))

    def check_out(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        out = self.out
        if not isinstance(out, np.ndarray):
            raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
        if out.dtype.newbyteorder("=") != dtype.newbyteorder("="):
            raise TypeError(f"out must have dtype {dtype}, not {out.dtype}")
        if out.shape != shape:
            raise ValueError(f"out must have shape {shape}, not {out.shape}")
        if not out.flags.writeable:
            raise ValueError("out is read-only; pass an array that can be written")
        engine.check_samples_apart(out)
        if self.missing is not None and not isinstance(out, np.ma.MaskedArray):
            raise TypeError("out must be a masked array, since image has masked samples")


def _is_same(a: Array, b: Array) -> bool:
    return a.ctypes.data == b.ctypes.data and a.strides == b.strides and a.dtype == b.dtype


def _as_float64(image: Array) -> Array:
    with np.errstate(over="ignore", under="ignore"):
        narrow = image.astype(np.float64)
    if not np.array_equal(narrow, image, equal_nan=True):
        raise TypeError(f"image is {image.dtype} with digits that float64 lacks; convert it to float64 first")
    return narrow


def _constant(cval: float, dtype: np.dtype[Any], accepts_missing: bool) -> Array:
    if not isinstance(cval, Real | np.bool_):
        raise TypeError(f"cval must be a number, not {cval!r}")
    low, high = limits(dtype)
    is_float = dtype.kind == "f"
    if low <= cval <= high and (is_float or cval == int(cval)):
        return np.array([cval], dtype)
    if is_float and accepts_missing and not abs(cval) < np.inf:
        return np.array([cval], dtype)
    raise ValueError(
        f"cval={cval} is not a {dtype.name}; use {'a' if is_float else 'a whole'} number from {low} to {high}"
    )
