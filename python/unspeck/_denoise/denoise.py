"""Blind removal of impulses."""

from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from unspeck._core import engine
from unspeck._core.axes import ChannelAxis
from unspeck._core.call import Call, Mode, Result
from unspeck._core.checks import one_of, period_of
from unspeck._core.job import Job
from unspeck._core.missing import Kept, Missing, masked_at
from unspeck._core.registry import Measure, Request, register
from unspeck._core.scale import Array
from unspeck._denoise.estimate import LONGEST_PERIOD, NoiseEstimate, estimate_noise, models_of
from unspeck._denoise.fit import fitted_model
from unspeck._denoise.model import HALO, allowing_for_dead, groups, parts_for, refinement, rounds_for
from unspeck._denoise.sample import sample_of

__all__ = ["denoise"]

# The predictor is fitted on blocks of this side.
_BLOCK = 4


def _period(request: Request) -> int:
    return period_of(request["mosaic"], LONGEST_PERIOD)


def _measure(request: Request) -> Measure | None:
    estimate = partial(estimate_noise, mosaic=request["mosaic"], channel_axis=-1, threads=request["threads"])
    return Measure("noise", estimate, is_noise=True) if request["noise"] is None else None


@register(
    reach=lambda request: HALO * _period(request),
    grid=lambda request: _BLOCK * _period(request),
    measure=_measure,
)
def denoise(
    image: ArrayLike,
    *,
    effort: Literal["best", "fast"] = "best",
    polarity: Literal["both", "bright", "dark"] = "both",
    mosaic: int | None = None,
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

    Finds out what has hit each frame (random values, salt and pepper, hot or dead pixels, particle
    tracks, in one channel or all), judges every sample against a prediction from its neighbours, and
    repairs those that fail. The rest come back bit for bit, with their ordinary noise. Infinities are
    filled, and by default so are NaN and masked samples.

    Parameters
    ----------
    image : array_like
        A signal, an image or a batch of images, of any real dtype, scale and offset.
    effort : {"best", "fast"}
        "fast" is several times quicker and gives up a few decibels.
    polarity : {"both", "bright", "dark"}
        Repair only the samples that are too bright, or too dark.
    noise : NoiseEstimate, optional
        What `estimate_noise` found, so that tiles or a series of frames are treated alike. By default
        each frame is measured by itself.
    {shared}

    Returns
    -------
    ndarray
        Of the image's shape and dtype.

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
    bright, dark = polarity != "dark", polarity != "bright"
    period = period_of(mosaic, LONGEST_PERIOD)
    models = None if noise is None else models_of(noise, call.channels, period)
    kept = Kept(call, missing)
    voids = None if call.missing is None else np.zeros(call.image.shape, bool)

    def clean(job: Job) -> None:
        for frame in job.frames():
            for number, group in groups(frame, period):
                if _is_void(group):
                    group.out[...] = group.image
                    continue
                model = fitted_model([group]) if models is None else models[number]
                model = allowing_for_dead(model)
                rounds = rounds_for(model, effort, group.image.shape[:2])
                for part in parts_for(group, model):
                    engine.denoise(part, model=model, rounds=rounds, bright=bright, dark=dark)
        if voids is not None and job.marks is not None:
            _settle_masks(job, voids, period)
        kept.put_back(job, voids)

    return masked_at(voids, call.run(clean, return_mask))


def _is_void(group: Job) -> bool:
    """Whether there is no sample to fill the missing ones from."""
    for y, row in enumerate(group.image):
        is_known = np.isfinite(row) if group.marks is None else np.isfinite(row) & ~group.marks[y]
        if is_known.any():
            return False
    return True


def _settle_masks(job: Job, voids: Array, period: int) -> None:
    """Marks in `voids` what stays masked, and in the mask what was filled, even with the value it hid."""
    for frame in job._replace(out=voids).frames():
        for _, group in groups(frame, period):
            if _is_void(group):
                group.out[...] = group.marks
    if job.mask is not None and job.marks is not None:
        job.mask[...] |= job.marks & ~voids


def refine(frame: Job) -> None:
    """Improves the first guesses at the samples that the job marks, with the fitted predictor.

    `frame` is one picture, channels last, without NaN. Sound channels guide the marked ones. A result stays
    within the range of the sound samples in its 5x5 window; where there are none, the guess is kept.
    """
    for _, group in groups(frame, 1):
        model, rounds = refinement(sample_of(group.image, None)[1], group.image.shape[:2])
        engine.refine(group, model=model, rounds=rounds)
