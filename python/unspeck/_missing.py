"""Runs kernels that skip masked samples, and masks what they could not fill."""

import numpy as np

from unspeck._call import Call, Result
from unspeck._checks import whole
from unspeck._job import Job, Step
from unspeck._scale import Array
from unspeck._windows import Footprint

# The bits of these kernels' flags.
_REPLACED, _VOID = 1, 2


def skipping_missing(
    call: Call, step: Step, shape: Footprint, iterations: int, return_mask: bool = False
) -> Result:
    count = whole(iterations, "iterations")
    in_place = not shape.depth or max(shape.depth) == 1
    if count == 1 and call.missing is None and return_mask is False and call.out is None:
        return call.run(step)
    voids = call.missing

    def passes(job: Job) -> None:
        nonlocal voids
        for index in range(count):
            source = job.image if index == 0 else job.out if in_place else job.out.copy()
            flags = None if voids is None and job.mask is None else np.zeros(source.shape, np.uint8)
            step(job._replace(image=source, mask=flags, companion=voids))
            if flags is not None and voids is not None:
                voids = flags >= _VOID
            if flags is not None and job.mask is not None:
                flags &= _REPLACED
                job.mask[...] |= flags.view(bool)

    result = call.run(passes, return_mask, in_place=in_place)
    return masked_at(voids, result)


def masked_at(voids: Array | None, result: Result) -> Result:
    """`result`, whose image, if it is a masked array, is now masked at `voids` and nowhere else."""
    image = result[0] if isinstance(result, tuple) else result
    if isinstance(image, np.ma.MaskedArray):
        image.mask = False if voids is None else voids
    return result
