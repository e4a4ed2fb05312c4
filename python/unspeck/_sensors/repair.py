"""Filling samples that are known to be bad."""

from collections.abc import Iterator
from operator import itemgetter

import numpy as np
from numpy.typing import ArrayLike

from unspeck._core import engine
from unspeck._core.axes import ChannelAxis, spreading
from unspeck._core.call import Call, Mode
from unspeck._core.job import Job
from unspeck._core.missing import Kept, Missing, masked_at
from unspeck._core.mosaic import Mosaic, MosaicLike, mosaic_of
from unspeck._core.registry import WholeFrames, register
from unspeck._core.scale import Array
from unspeck._sensors.membrane import fill
from unspeck._sensors.nearest import fill_from_nearest

__all__ = ["repair"]

# In a narrower picture the taps reach the centre's mirror image, which a fit would find.
_TAPS = 5
# A frame is known from the pixels so far through it. Steps of the golden section never keep pace with rows.
_SAMPLE = np.sort(np.arange(1024) * (5**0.5 - 1) / 2 % 1)
# From this share of bad pixels on, blocks share a fit.
_CROWDED = 0.02


@register(reach=lambda _: WholeFrames("a hole of any size is filled from all of its rim"), arrays=("mask",))
def repair(
    image: ArrayLike,
    mask: ArrayLike,
    *,
    mosaic: MosaicLike = None,
    missing: Missing = "fill",
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Array:
    """Fill the marked samples from the sound ones: single pixels, clusters, dead lines and holes.

    Within two pixels of sound samples the predictor of `denoise` carries edges and texture on, guided by
    the pixel's sound channels. A smooth membrane is stretched over the rest of a hole, and over the gaps of
    a signal. No result leaves the range of the sound samples around it. Choose it when you know which pixels
    are bad, as from `defect_map`.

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
    marks, pattern, kept = _spread(mask, call), mosaic_of(mosaic), Kept(call, missing)
    marks = marks if call.missing is None else marks | call.missing
    voids = np.zeros(call.image.shape, bool) if call.missing is not None else None

    def step(job: Job) -> None:
        for planes in _planes(job._replace(marks=marks, mask=voids), pattern):
            for frame in planes.frames():
                for channels in _groups(frame.image.shape[-1]):
                    _repair(frame.view(itemgetter(np.s_[..., channels]), 2))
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


def _planes(job: Job, mosaic: Mosaic) -> Iterator[Job]:
    """The planes that have samples to fill. Packing an irregular pattern would bend its gradients, so that
    is left for the samples that have no sound neighbour."""
    if mosaic.colours is None or mosaic.is_regular:
        yield from mosaic.batches(job)
        return
    for frame in job.frames():
        assert frame.marks is not None
        bad = np.array(_bad(frame.image, frame.marks))
        frame.out[...] = frame.image
        for channel in range(bad.shape[-1]):
            fill_from_nearest(frame.out[..., channel], bad[..., channel], mosaic.colours)
        if bad.any():
            yield from mosaic.batches(frame._replace(image=frame.out, marks=bad))


def _groups(count: int) -> list[slice]:
    """Channels guide each other by threes. The rest, such as alpha, stand alone."""
    threes = count - count % 3
    return [slice(c, c + 3) for c in range(0, threes, 3)] + [slice(c, c + 1) for c in range(threes, count)]


def _repair(group: Job) -> None:
    """The group's mask, if it has one, gets the samples that nothing could fill."""
    left = _predict(group)
    if left is None:
        return
    for channel in range(left.shape[-1]):
        if not left[..., channel].all():
            fill(group.out[..., channel], left[..., channel])
            continue
        if group.out.dtype.kind == "f":
            group.out[..., channel] = np.nan
        if group.mask is not None:
            group.mask[..., channel] = True


def _predict(group: Job) -> Array | None:
    """Writes `out`, and returns where it is still bad, if anywhere."""
    assert group.marks is not None
    height, width = group.image.shape[:2]
    places = np.divmod((_SAMPLE * (height * width)).astype(np.intp), width)
    sample = group.image[places]
    is_bad = _bad(sample, group.marks[places])
    origin, unit = _levels(sample[~is_bad])
    if min(height, width) < _TAPS or not unit:
        group.out[...] = group.image
        return _bad(group.image, group.marks)
    deep, is_crowded = np.zeros(group.image.shape, bool), bool(is_bad.any(-1).mean() > _CROWDED)
    return deep if engine.repair(group._replace(mask=deep), origin, unit, is_crowded) else None


def _bad(samples: Array, marks: Array) -> Array:
    return marks | ~np.isfinite(samples) if samples.dtype.kind == "f" else marks


def _levels(sound: Array) -> tuple[float, float]:
    """A typical value, and what would be one level in 8 bits; that is 0 if there is nothing to learn from."""
    if not sound.size:
        return 0, 0
    low, dark, middle, light, high = np.sort(sound)[np.arange(5) * (sound.size - 1) // 4].tolist()
    unit = min((light - dark) / 128 or (high - low) / 256, 1e300)
    return middle, unit if unit > 1e-300 else 0
