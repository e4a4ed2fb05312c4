"""Blind removal of impulses, on a whole frame at once.

The measuring and the choice of rounds are plain NumPy in the product too, so they are taken from there.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unspeck._denoise.estimate import NoiseEstimate, estimate_noise, models_of
from unspeck._denoise.model import Model, Rounds, allowing_for_dead, channel_groups, refinement, rounds_for
from unspeck._denoise.sample import sample_of
from unspeck.reference import _denoise_steps as steps
from unspeck.reference._arguments import Array, ChannelAxis, channel_axis_of, limits
from unspeck.reference._denoise_profiles import profile_for
from unspeck.reference._denoise_steps import Picture
from unspeck.reference._frames import as_frames, delivered, difference, extended

__all__ = ["denoise"]


def _rounds(picture: Picture, rounds: Rounds, doubt: Array, first_doubt: Array) -> tuple[Array, Array, Array]:
    """The best guess at each sample, the trust in what was seen there, and the last prediction."""
    seen, model, profile = picture.seen, picture.model, picture.profile
    doubt, values, trust = (
        np.where(picture.is_bad, 1, doubt),
        seen,
        np.where(picture.is_bad, 0, 1 - first_doubt),
    )
    kinds = ["median"] * rounds.medians + ["mean"] * rounds.means + ["taps"] * rounds.fixed
    kinds += (["fit"] + ["taps"] * (rounds.rounds_per_fit - 1)) * rounds.fits
    taps = covariance = None
    for turn, kind in enumerate(kinds, 1):
        is_last, has_taps = turn == len(kinds), kind in ("taps", "fit")
        if kind == "fit":
            taps = steps.fitted_taps(profile, values, trust)
        if kind == "median":
            means, leeway = steps.median(picture), profile.median
        elif kind == "mean":
            width = np.interp(turn - rounds.medians, (0, rounds.means), (profile.widest, profile.narrowest))
            means = picture.ring_mean(values, trust + 0.0001, width * (0.55 + 0.75 * model.rate))
            leeway = profile.mean
        else:
            means, leeway = (
                steps.by_taps(picture, values, taps),
                profile.fixed if taps is None else profile.fitted,
            )
        scale = steps.scale_of(picture, values, trust, means, profile.last if is_last else leeway)
        if len(seen) == 1:
            has_peers = rounds.is_thorough and not picture.is_signal
            hit, excess = steps.judge_grey(picture, seen - means, scale, trust if has_peers else None)
        else:
            if rounds.is_thorough and has_taps and (covariance is None or kind == "fit" or model.hits[0]):
                covariance = steps.covariance_of(seen - means, trust, scale)
            current = steps.USUAL_COVARIANCE if covariance is None else covariance
            hit, excess = steps.judge_colour(picture, seen - means, scale, current)
        step = profile.step if has_taps and not is_last else 1
        values, trust = values + step * (seen - doubt * excess - values), (1 - doubt * hit).clip(0)
    return values, trust, means


def _picture(group: Array, is_bad: Array, model: Model, rounds: Rounds, mode: str, cval: float) -> Picture:
    """`group`, which has its channels last, in working units, with a halo and in whole blocks."""

    def framed(array: Array, mode: str, cval: float) -> Array:
        array = extended(array, (rounds.halo, rounds.halo), mode, cval)
        rest = [(0, -side % steps.BLOCK) for side in array.shape[:2]]
        return np.moveaxis(np.pad(array, [*rest, (0, 0)], "edge"), -1, 0)

    samples = framed(group, mode, group.dtype.type(cval))
    is_finite, origin = np.isfinite(samples), np.array([model.origin]).astype(group.dtype)
    seen = (difference(np.where(is_finite, samples, origin), origin) / model.unit).clip(-1e7, 1e7)
    is_inside, is_bad = (
        framed(np.ones(group.shape, bool), "constant", 0),
        framed(is_bad, mode, 0) | ~is_finite,
    )
    return Picture(seen, is_inside, is_bad, len(group) == 1, model, profile_for(model, rounds.is_thorough))


def _merged(group: Array, values: Array, is_changed: Array, model: Model, halo: int) -> Array:
    """`group` with `values` where they change it."""
    inner = np.s_[halo : halo + group.shape[0], halo : halo + group.shape[1]]
    above, is_changed = np.moveaxis(values, 0, -1)[inner] * model.unit, np.moveaxis(is_changed, 0, -1)[inner]
    if group.dtype.kind == "f":
        new = above + model.origin
    else:
        new = np.vectorize(round, otypes=[object])(above) + int(model.origin)
    return np.where(is_changed, new.clip(*limits(group.dtype)).astype(group.dtype), group)


def _cleaned(
    group: Array, is_masked: Array, model: Model, effort: str, polarity: str, mode: str, cval: float
) -> Array:
    model = allowing_for_dead(model)
    rounds = rounds_for(model, effort, group.shape[:2])
    picture = _picture(group, is_masked, model, rounds, mode, cval)
    known = replace(picture, seen=np.where(picture.is_bad, np.nan, picture.seen))
    doubts = steps.doubts(known, rounds.is_thorough or model.is_drawing)
    picture = replace(picture, seen=steps.filled(picture))
    if model.is_soft:
        picture = replace(picture, is_bad=picture.is_bad | steps.tracks(picture))
        picture = replace(picture, seen=steps.filled(picture))
    values, trust, means = _rounds(picture, rounds, *doubts)
    values = np.where(trust < 0.1, picture.seen + (values - picture.seen) / (1 - trust).clip(0.9), values)
    values = picture.clip(values, means)
    is_allowed = np.where(values < picture.seen, polarity != "dark", polarity != "bright")
    return _merged(group, values, picture.is_bad | is_allowed & (trust < 0.9), model, rounds.halo)


def denoise(
    image: ArrayLike,
    *,
    effort: str = "best",
    polarity: str = "both",
    mosaic: int | None = None,
    noise: NoiseEstimate | None = None,
    missing: str = "fill",
    return_mask: bool = False,
    channel_axis: ChannelAxis = "auto",
    mode: str = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Any:
    given, masked = np.asarray(image), np.ma.getmaskarray(image)  # type: ignore[arg-type,unused-ignore]
    axis, period = channel_axis_of(given.shape, channel_axis), mosaic or 1
    result, voids = given.copy(), np.zeros(given.shape, bool)
    frames = [as_frames(array, axis) for array in (result, masked, voids)]
    for index in np.ndindex(frames[0].shape[:-3] if given.size else (0,)):
        frame, channels = np.ma.MaskedArray(frames[0][index], frames[1][index]), frames[0].shape[-1]
        models = models_of(noise or estimate_noise(frame, mosaic=mosaic, channel_axis=-1), channels, period)
        places = [
            np.s_[y::period, x::period, part]
            for y, x in np.ndindex(period, period)
            for part in channel_groups(channels)
        ]
        for place, model in zip(places, models, strict=True):
            group, is_masked, is_void = (_upright(array[index][place]) for array in frames)
            if (np.isfinite(group) & ~is_masked).any():
                for first in range(0, group.shape[-1], model.channels):
                    part = np.s_[..., first : first + model.channels]
                    group[part] = _cleaned(group[part], is_masked[part], model, effort, polarity, mode, cval)
            else:
                is_void[...] = is_masked
    if missing == "keep":
        is_kept = masked | np.isnan(given)
        result[is_kept], voids = given[is_kept], masked.copy()
    mask = (result != given) & (result == result) | masked & ~voids
    if isinstance(image, np.ma.MaskedArray):
        result = np.ma.MaskedArray(result, voids)
    return delivered(result, mask, out, return_mask)


def _upright(group: Array) -> Array:
    return group.swapaxes(0, 1) if group.shape[1] == 1 else group


def refine(frame: Array, is_bad: Array, mode: str = "mirror", cval: float = 0) -> Array:
    """`frame`, which has its channels last, with better guesses at its bad samples."""
    result = frame.copy()
    for part in channel_groups(frame.shape[-1]):
        group, marks = _upright(result[..., part]), _upright(is_bad[..., part])
        model, rounds = refinement(sample_of(group, None)[1], group.shape[:2])
        picture = _picture(group, marks, model, rounds, mode, cval)
        values = _rounds(picture, rounds, *np.zeros((2, *picture.seen.shape)))[0]
        low, high = (
            sign * steps.least(np.where(picture.is_bad, np.inf, sign * picture.seen)) for sign in (1, -1)
        )
        values = np.where(low <= high, values.clip(low, high), picture.seen)
        group[...] = _merged(group, values, picture.is_bad, model, rounds.halo)
    return result
