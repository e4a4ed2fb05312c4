"""Filling samples that are known to be bad."""

import numpy as np
from numpy.typing import ArrayLike

from unspeck._core.axes import ChannelAxis, spreading
from unspeck._core.call import Call, Mode
from unspeck._core.checks import period_of
from unspeck._core.job import Job
from unspeck._core.missing import Kept, Missing, masked_at
from unspeck._core.registry import WholeFrames, register
from unspeck._core.scale import Array
from unspeck._sensors.membrane import fill

__all__ = ["repair"]


@register(reach=lambda _: WholeFrames("a hole of any size is filled from all of its rim"), arrays=("mask",))
def repair(
    image: ArrayLike,
    mask: ArrayLike,
    *,
    mosaic: int | None = None,
    missing: Missing = "fill",
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Array:
    """Fill the marked samples from the sound ones: single pixels, clusters, dead lines and holes.

    A smooth membrane is stretched over each hole. Within two pixels of sound samples the predictor of
    `denoise` then carries edges and texture on, guided by the pixel's sound channels. No result leaves the
    range of the sound samples around it. Choose it when you know which pixels are bad, as from `defect_map`.

    Parameters
    ----------
    image : array_like
        A signal, an image or a batch of images. Its infinities are filled too, and by default its NaN and
        masked samples.
    mask : array_like of bool
        True at the bad samples; of the image's shape, or of the picture's to serve all frames and channels.
        A missing sample that is to be kept stays missing even if it is marked.
    {shared}

    Returns
    -------
    ndarray
        Of the image's shape and dtype. A channel of a frame that has no sound sample becomes NaN, or in
        integers stays as it is, masked if it was.

    Examples
    --------
    >>> import unspeck
    >>> unspeck.repair([10, 20, 999, 40, 50], [False, False, True, False, False]).tolist()
    [10, 20, 30, 40, 50]
    """
    call = Call(image, channel_axis, mode, cval, out, threads, accepts_missing=True)
    marks, period, kept = _spread(mask, call), period_of(mosaic), Kept(call, missing)
    marks = marks if call.missing is None else marks | call.missing
    voids = np.zeros(call.image.shape, bool) if call.missing is not None else None

    def step(job: Job) -> None:
        for lattices in job._replace(marks=marks, mask=voids).lattices(period):
            for frame in lattices.frames():
                _repair(frame)
        kept.put_back(job, voids)

    result: Array = masked_at(voids, call.run(step))
    return result


def _spread(mask: ArrayLike, call: Call) -> Array:
    marks, shape = np.asarray(mask), call.image.shape
    if marks.dtype.kind not in "biuf":
        raise TypeError(f"mask must be an array of booleans, not of {marks.dtype}")
    if marks.shape != shape:
        marks = marks[spreading(marks.shape, "mask", shape, call.axis)]
    # The marks are still needed after `out` has been written.
    marks = marks.astype(bool, copy=call.out is not None and np.may_share_memory(marks, call.out))
    return np.broadcast_to(marks, shape)


def _repair(frame: Job) -> None:
    """The frame's mask, if it has one, gets the samples that nothing could fill."""
    assert frame.marks is not None
    is_float = frame.image.dtype.kind == "f"
    bad = frame.marks | ~np.isfinite(frame.image) if is_float else frame.marks
    frame.out[...] = frame.image
    is_void = [bool(plane.all()) for plane in np.moveaxis(bad, -1, 0)]
    for channel, has_nothing in enumerate(is_void):
        if not has_nothing:
            fill(frame.out[..., channel], bad[..., channel])
        elif is_float:
            frame.out[..., channel] = np.nan
    if frame.mask is not None:
        frame.mask[...] = is_void
    if bad.any() and not any(is_void):
        pass
