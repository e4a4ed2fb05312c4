"""Blind removal of impulses."""

from functools import partial
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from unspeck._core.axes import ChannelAxis, series_axis_of
from unspeck._core.call import Call, Mode, Result
from unspeck._core.checks import one_of
from unspeck._core.doubt import doubt
from unspeck._core.job import Job
from unspeck._core.missing import Kept, Missing, masked_at
from unspeck._core.mosaic import LONGEST_PERIOD, NOTICED, Mosaic, MosaicLike, mosaic_of
from unspeck._core.registry import Along, Measure, Part, Request, register
from unspeck._core.scale import Array
from unspeck._denoise import series
from unspeck._denoise.cleaning import Cleaning
from unspeck._denoise.estimate import NoiseEstimate, estimate_noise, surveys_of
from unspeck._denoise.lasting import telling_frames

__all__ = ["denoise"]

Scene = Literal["auto", "smooth", "sharp"]

# How far the kernels look in a plane of a picture and in a signal, and the side of the dense path's blocks.
_HALO, _SIGNAL_HALO, _BLOCK = 16, 64, 4
_DOUBTS = {
    "curves": "long connected curves, such as diffraction rings make",
    "points": "round soft spots, such as stars make",
    "peaks": "the tops of small bright details, far more often than faults would fall there",
    "strangers": "soft spots that the neighbouring frames lack, with no sign that they show the same scene",
}


def _period(request: Request) -> tuple[int, int]:
    """A mosaic may be noticed where none is declared."""
    return (
        NOTICED.period if request["mosaic"] is None else mosaic_of(request["mosaic"], LONGEST_PERIOD).period
    )


def _reach(request: Request) -> tuple[int, ...]:
    return tuple((_HALO if request.ndim > 1 else _SIGNAL_HALO) * period for period in _period(request))


def _measure(request: Request) -> Measure | None:
    estimate = partial(estimate_noise, mosaic=request["mosaic"], channel_axis=-1, threads=request["threads"])
    return Measure("noise", estimate, is_noise=True) if request["noise"] is None else None


def _along(request: Request) -> Along | None:
    if request["series_axis"] is None:
        return None
    has_channels = request["channel_axis"] is not None
    shape = (2,) * (request.ndim + has_channels)
    axis = series_axis_of(shape, Part.axis_of(request["series_axis"]), request.ndim if has_channels else None)
    mosaic = mosaic_of(request["mosaic"], LONGEST_PERIOD)
    learn = partial(series.learn, has_channels=has_channels, mosaic=mosaic, threads=request["threads"])
    return Along(axis, series.REACH, telling_frames, learn)


@register(
    reach=_reach,
    grid=lambda request: tuple(_BLOCK * period for period in _period(request)),
    measure=_measure,
    along=_along,
)
def denoise(
    image: ArrayLike,
    *,
    effort: Literal["best", "fast"] = "best",
    polarity: Literal["both", "bright", "dark"] = "both",
    scene: Scene = "auto",
    series_axis: int | None = None,
    mosaic: MosaicLike = None,
    noise: NoiseEstimate | None = None,
    missing: Missing = "fill",
    return_mask: bool = False,
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Result:
    """Remove impulse noise of unknown kind and density, and change nothing else.

    Finds hot and dead pixels, particle tracks, bad lines, dropouts, random values, and salt and pepper, in
    one channel or all, and repairs them from their neighbours. The rest come back bit for bit, with their
    ordinary noise. In doubt the scene wins: stars, rings, type and halftones stay. A 2x2 colour mosaic is
    noticed. Infinities are filled, and by default so are NaN and masked samples.

    Parameters
    ----------
    image : array_like
        A signal, an image or a batch of images, of any real dtype, scale and offset.
    effort : {"best", "fast"}
        "fast" is several times quicker and gives up a few decibels.
    polarity : {"both", "bright", "dark"}
        Repair only the samples that are too bright, or too dark.
    scene : {"auto", "smooth", "sharp"}
        What one frame cannot tell. "smooth": nothing small is real, as in radiographs and flats, so round
        soft spots go too. "sharp": points and thin lines are real, as in diffraction, so only what cannot
        be scene goes.
    series_axis : int, optional
        An axis along which neighbours show nearly the same scene: time, angle, depth or repeats. They then
        help to find and to repair faults. In a 2-D array it makes a series of signals.
    noise : NoiseEstimate, optional
        What `estimate_noise` found, so that tiles or a series of frames are treated alike. By default
        each frame is measured by itself.
    {shared}

    Returns
    -------
    ndarray
        Of the image's shape and dtype.

    Warns
    -----
    DoubtWarning
        If what was removed looks like a part of the scene.

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> ramp = np.add.outer(np.arange(32), 2 * np.arange(32)).astype(np.uint8)
    >>> spotted = ramp.copy()
    >>> spotted[10, 20] = 255
    >>> bool((unspeck.denoise(spotted) == ramp).all())
    True
    """
    call = Call(image, channel_axis, mode, cval, out, threads, accepts_missing=True)
    one_of(effort, "effort", ("best", "fast"))
    one_of(polarity, "polarity", ("both", "bright", "dark"))
    one_of(scene, "scene", get_args(Scene))
    pattern, surveys = mosaic_of(mosaic, LONGEST_PERIOD), None
    if noise is not None:
        pattern, surveys = surveys_of(noise, call.channels, pattern)
    cleaning = Cleaning(scene, effort, polarity, pattern, surveys, mosaic is None and noise is None)
    axis = (
        None
        if series_axis is None
        else series_axis_of(call.image.shape, Part.axis_of(series_axis), call.axis)
    )
    kept = Kept(call, missing)
    voids = None if call.missing is None else np.zeros(call.image.shape, bool)

    def step(job: Job) -> None:
        if axis is None:
            cleaning.run(job.channels_last())
        else:
            given: object = series_axis
            series.clean(cleaning, series.arranged(job, axis), given if isinstance(given, Part) else None)
        if voids is not None and job.marks is not None:
            marking = job._replace(out=voids, mask=None)
            _mark_voids(marking if axis is None else series.arranged(marking, axis), pattern)
            if job.mask is not None:
                job.mask[...] |= job.marks & ~voids  # Filled, even if with the value that it hid.
        kept.put_back(job, voids)

    result = masked_at(voids, call.run(step, return_mask))
    for kind in sorted(cleaning.doubts):
        advice = 'If they are real, try scene="sharp"; if they are faults, scene="smooth".'
        if scene == "sharp":
            advice = 'If they are real, try polarity="dark", or repair with a defect map.'
        doubt(f"denoise may have removed a part of the scene: it took out {_DOUBTS[kind]}. {advice}", 3)
    return result


def _mark_voids(job: Job, mosaic: Mosaic) -> None:
    """Writes the marks of the planes that had no sample to fill them from."""
    for plane in mosaic.planes(job):
        assert plane.marks is not None
        is_gap = plane.marks | ~np.isfinite(plane.image)
        plane.out[...] = plane.marks & is_gap.all((-3, -2), keepdims=True)
