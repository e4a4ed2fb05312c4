"""Measures the noise of one group of channels: predicts a sample of it, and has the outliers counted."""

from collections.abc import Callable, Sequence

import numpy as np

from unspeck._core import engine
from unspeck._core.job import Job
from unspeck._core.scale import Array
from unspeck._denoise.calm import Residuals, has_strokes
from unspeck._denoise.count import counted, is_colourless, with_rates
from unspeck._denoise.ends import end_rates, without_dots
from unspeck._denoise.model import Model, Rounds, Shares, rounds_for
from unspeck._denoise.sample import sample_of, sheet_of

_FIRST_GUESS = 0.25
# Counting is repeated with what it found, once for each of these that the rate reaches.
_RECOUNTS = (0.0, 0.15, 0.4)
# So many impulses give their rate to within a tenth. Unless they are rare, the sample grows to hold them.
_ENOUGH_HITS = 3000
_RARE = 0.004
_LARGER_SAMPLE = 3
_LEAST_PIXELS = 25_000
_STRIP = 32
# Where the sample is all one value, a lone pixel elsewhere has no detail to belong to.
_ON_FLAT = 9e-5
# Predictions for counting assume at least this density: rare noise gets a wider scale, meant for judging.
_LEAST_ASSUMED = 0.01
# In working units, the ordinary noise of a photograph at most.
_USUAL_SIGMA = 4.0
# Sharpness, in deviations of the noise, that the noise itself does not reach, and that detail hardly does.
_SHARP, _VERY_SHARP = 2.0, 6.0
_HALO = 4
_THIN = 5
_THIN_MARGIN = 1.5


def unhit(model: Model) -> Model:
    return with_rates(model, Shares())


def fitted_model(frames: Sequence[Job]) -> Model:
    """One model for the same group in each of `frames`. It has one channel if they are best judged singly."""
    threads = frames[0].threads
    planes, model = _sample(frames, 1)
    if model.high == model.low:
        return with_rates(model, Shares(random=_ON_FLAT))
    ends = end_rates(planes, model)
    model = with_rates(model, Shares(_FIRST_GUESS * (1 - sum(ends)), ends.salt, ends.pepper))
    # The first look only has to tell sparse noise from dense.
    residuals = _residuals(_part(planes, _LEAST_PIXELS), model, threads)
    model = counted(residuals, model, ends)
    model = model._replace(is_drawing=has_strokes(residuals, model) or _is_drawing(planes, model))
    wanted = max(_ENOUGH_HITS / model.rate, _LEAST_PIXELS)
    is_short = model.rate > _RARE and 1.5 * planes[0].size < wanted
    if is_short and sum(frame.image.size for frame in frames) > planes.size:
        planes, levels = _sample(frames, _LARGER_SAMPLE)
        model = levels._replace(shares=model.shares, hits=model.hits, is_drawing=model.is_drawing)
        ends = end_rates(planes, model)
    for least in _RECOUNTS:
        if model.rate >= least:
            residuals = _residuals(_part(planes, wanted), model, threads)
            model = counted(residuals, model, ends)
    if sum(rates := without_dots(planes, model)) < 0.99 * model.rate:
        model = with_rates(model, rates, np.array(model.hits))
    model = _with_softness(planes, model, threads)
    if is_colourless(residuals, model):
        model = model._replace(channels=1, hits=(model.rate, 0.0, 0.0))
    return _in_units_of_sigma(model)


def _part(planes: Array, pixels: float) -> Array:
    """About so many known pixels or more, in evenly spaced strips."""
    share = int(np.count_nonzero(~np.isnan(planes[0])) // pixels)
    if share < 2:
        return planes
    return planes[..., np.arange(planes.shape[2]) // _STRIP % share == 0]


def _sample(frames: Sequence[Job], times: int) -> tuple[Array, Model]:
    axis = int(frames[0].image.shape[0] == 1)
    images, gaps = zip(*(sheet_of(frame.image, frame.marks, times) for frame in frames), strict=True)
    return sample_of(np.concatenate(images, axis), np.concatenate(gaps, axis), times)


def _run(
    kernel: Callable[..., None],
    planes: Array,
    outputs: int,
    model: Model,
    rounds: Rounds,
    threads: int | None,
) -> Array:
    report = np.empty((outputs, *planes.shape[1:]), np.float32)
    job = Job(planes, report, channel_axis=0, threads=threads)
    kernel(job, model=model._replace(origin=0.0, unit=1.0), rounds=rounds)
    return report


def _residuals(planes: Array, model: Model, threads: int | None) -> Residuals:
    if model.density < _LEAST_ASSUMED:
        model = with_rates(model, Shares(*(_LEAST_ASSUMED * share for share in model.shares)))
    rounds = rounds_for(model, "fast", planes.shape[1:])._replace(fixed=1, fits=0, halo=_HALO)
    report = _run(engine.predict, planes, len(planes) + 1, model, rounds, threads)
    means, scale = report[:-1], report[-1]
    if min(scale.shape) < _THIN:
        # A scale from so few neighbours is often too small by chance, and makes outliers of plain noise.
        scale = np.maximum(scale, _THIN_MARGIN * np.median(scale))
    return Residuals(planes, planes - means, scale)


def _is_drawing(planes: Array, model: Model) -> bool:
    """Whether neighbours are mostly equal, and hardly ever merely close, as they are in a photograph."""
    steps = np.abs(np.diff(planes[:, ::3]))
    steps = steps[~np.isnan(steps)]
    if not steps.size or model.rate > 0.5:
        return False
    equal = np.mean(steps == 0)
    close = np.mean(steps < (model.high - model.low) / 32) - equal
    close_by_noise = model.rate * model.shares.random / 8
    return bool(equal > (1 - model.rate) ** 2 / 2 and close < equal / 12 + close_by_noise)


def _with_softness(planes: Array, model: Model, threads: int | None) -> Model:
    """Finds whether the scene by itself has nothing sharp; then what is sharp is a hit.

    Fine detail is dark as well as bright, and more often slight than strong. Hits are bright and strong.
    """
    others = model.rate * (1 - model.shares.hot)
    if model.is_drawing or min(planes.shape[1:]) < 16 or model.sigma < model.step / 3 or others > _RARE / 2:
        return model
    rounds, known = Rounds(0, 0, 0, 0, 1, False, _HALO), np.nan_to_num(planes)
    bright, dark = (_run(engine.sharpness, side, 1, model, rounds, threads) for side in (known, -known))
    strong = np.count_nonzero(bright > _VERY_SHARP)
    slight = np.count_nonzero(bright > _SHARP) - strong
    slack = 1 + 3e-5 * bright.size
    if slight >= 2.5 * strong + slack or np.count_nonzero(dark > _SHARP) >= strong / 6 + slack:
        return model
    share = strong / bright.size
    if share > _RARE + 3 * model.rate:  # far more than were counted one by one: lines of the scene
        return model
    if strong and model.rate < min(4 * share, _RARE / 4):
        model = with_rates(model, Shares(hot=max(model.rate, min(float(share), _RARE / 4))))
    return model._replace(is_soft=True)


def _in_units_of_sigma(model: Model) -> Model:
    """The constants suit a photograph's noise, so the unit follows the noise as far as steps allow."""
    factor = max(model.sigma / _USUAL_SIGMA, model.step, 1 / 16)
    scaled = {name: getattr(model, name) / factor for name in ("step", "low", "high", "sigma")}
    return model._replace(unit=model.unit * factor, **scaled)
