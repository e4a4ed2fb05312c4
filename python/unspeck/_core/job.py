"""One pass of a kernel over arrays, and the ways to split and repeat it."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import as_strided

from unspeck._core.scale import Array, limits


class Job(NamedTuple):
    """The arrays have one shape. `out` may be `image` itself, but overlaps it in no other way.

    A kernel writes its result to `out` and its flags to `mask`. It makes its choices on `guide`, if there is
    one, and `marks` is true at the samples that are missing or to be repaired.
    """

    image: Array
    out: Array
    mask: Array | None = None
    guide: Array | None = None
    marks: Array | None = None
    channel_axis: int | None = None
    mode: str = "mirror"
    constant: Array | None = None
    threads: int | None = None

    def view(self, select: Callable[[Array], Array], channel_axis: int | None) -> "Job":
        image, out = select(self.image), select(self.out)
        mask, guide, marks = (None if a is None else select(a) for a in (self.mask, self.guide, self.marks))
        return Job(image, out, mask, guide, marks, channel_axis, self.mode, self.constant, self.threads)

    def channels_last(self) -> "Job":
        """The same, with at least rows, columns and channels, in that order."""
        return self.view(lambda array: channels_last(array, self.channel_axis), max(2, self.spatial_ndim))

    @property
    def spatial_ndim(self) -> int:
        return self.image.ndim - (self.channel_axis is not None)

    def frames(self) -> Iterator["Job"]:
        """Each frame, as rows, columns and channels."""
        job = self.channels_last()
        for index in np.ndindex(job.image.shape[:-3]):
            yield job.view(itemgetter(index), 2)

    def lattices(self, spacing: int, only_first: bool = False) -> Iterator["Job"]:
        """The sets of pixels that lie `spacing` apart, as batches of those that have one shape."""
        if spacing == 1:
            yield self
            return
        job = self.channels_last()
        picture = job.image.shape[-3:-1]
        for rows, columns in itertools.product(*(_phases(side, spacing, only_first) for side in picture)):
            yield job.view(partial(_lattices, rows, columns, spacing), job.image.ndim + 1)


Step: TypeAlias = Callable[[Job], None]


def _phases(side: int, spacing: int, only_first: bool) -> list[range]:
    """Where lattices begin on an axis: first those that hold one sample more, then the others."""
    longer, phases = side % spacing, 1 if only_first else min(side, spacing)
    return [group for group in (range(min(longer, phases)), range(longer, phases)) if group]


def _lattices(rows: range, columns: range, spacing: int, array: Array) -> Array:
    first = array[..., rows[0] :: spacing, columns[0] :: spacing, :]
    return as_strided(first, (len(rows), len(columns), *first.shape), array.strides[-3:-1] + first.strides)


def channels_last(array: Array, channel_axis: int | None) -> Array:
    array = array[..., None] if channel_axis is None else np.moveaxis(array, channel_axis, -1)
    return array[None] if array.ndim < 3 else array


def repeat(step: Step, job: Job, count: int) -> None:
    """Runs `step` on the image and then on its own result. The mask marks what any pass marked."""
    step(job)
    again = job._replace(
        image=job.out, mask=None if job.mask is None or count == 1 else np.zeros_like(job.mask)
    )
    for _ in range(count - 1):
        step(again)
        if job.mask is not None and again.mask is not None:
            job.mask[...] |= again.mask


@contextmanager
def unrounded(frame: Job) -> Iterator[Job]:
    """A job that works in place on floats, which are rounded into `frame.out` at the end."""
    dtype = _working_dtype(frame.image)
    work = frame.out if frame.out.dtype == dtype else np.empty(frame.image.shape, dtype)
    work[...] = frame.image
    constant = None if frame.constant is None else frame.constant.astype(dtype)
    yield frame._replace(image=work, out=work, constant=constant)
    if work is frame.out:
        return
    if dtype.kind == "f" and frame.out.dtype.kind != "f":
        np.rint(work, out=work).clip(*limits(frame.out.dtype), out=work)
    frame.out[...] = work


def _working_dtype(image: Array) -> np.dtype[Any]:
    if image.dtype.kind != "f" and image.itemsize == 8 and max(int(image.max()), -int(image.min())) > 2**53:
        return image.dtype  # no float tells such integers apart
    return np.promote_types(image.dtype, np.float32)
