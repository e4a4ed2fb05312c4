"""Missing samples: keeps them if asked to, runs kernels that skip them, and masks what was not filled."""

from typing import Literal, TypeAlias, get_args

import numpy as np

from unspeck._core.call import Call, Result
from unspeck._core.checks import one_of, whole
from unspeck._core.job import Job, Step
from unspeck._core.scale import Array
from unspeck._core.windows import Footprint

Missing: TypeAlias = Literal["fill", "keep"]

_CHOICES = get_args(Missing)
# The bits of these kernels' flags.
_REPLACED, _VOID = 1, 2


class Kept:
    """The missing samples that a call is to leave as they are, saved before `out` can overwrite them."""

    __slots__ = ("masked", "places", "values")

    def __init__(self, call: Call, missing: Missing) -> None:
        self.places: Array | None = None
        if one_of(missing, "missing", _CHOICES) == "fill":
            return
        places = call.missing
        if call.image.dtype.kind == "f":
            places = np.isnan(call.image) if places is None else np.isnan(call.image) | places
        if places is not None and places.any():
            self.places, self.values = places, call.image[places]
            self.masked = False if call.missing is None else call.missing[places]

    def put_back(self, job: Job, voids: Array | None) -> None:
        """Undoes what a pass did to them in the job's result and mask, and in the result's own mask."""
        if self.places is None:
            return
        job.out[self.places] = self.values
        if job.mask is not None:
            job.mask[self.places] = False
        if voids is not None:
            voids[self.places] = self.masked


def skipping_missing(
    call: Call, step: Step, footprint: Footprint, missing: Missing, iterations: int, return_mask: bool = False
) -> Result:
    count, kept = whole(iterations, "iterations"), Kept(call, missing)
    in_place = not footprint.depth or max(footprint.depth) == 1
    is_plain = call.missing is None and kept.places is None
    if count == 1 and is_plain and return_mask is False and call.out is None:
        return call.run(step)
    voids = call.missing

    def passes(job: Job) -> None:
        nonlocal voids
        for index in range(count):
            source = job.image if index == 0 else job.out if in_place else job.out.copy()
            flags = None if voids is None and job.mask is None else np.zeros(source.shape, np.uint8)
            step(job._replace(image=source, mask=flags, marks=voids))
            if flags is not None and voids is not None:
                voids = flags >= _VOID
            if flags is not None and job.mask is not None:
                flags &= _REPLACED
                job.mask[...] |= flags.view(bool)
            kept.put_back(job, voids)

    result = call.run(passes, return_mask, in_place=in_place)
    return masked_at(voids, result)


def masked_at(voids: Array | None, result: Result) -> Result:
    """`result`, whose image, if it is a masked array, is now masked at `voids` and nowhere else."""
    image = result[0] if isinstance(result, tuple) else result
    if isinstance(image, np.ma.MaskedArray):
        image.mask = False if voids is None else voids
    return result
