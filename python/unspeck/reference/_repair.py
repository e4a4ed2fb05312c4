"""Filling samples that are known to be bad."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unspeck.reference._arguments import Array, ChannelAxis, channel_axis_of, limits
from unspeck.reference._dense import judged
from unspeck.reference._frames import as_frames, delivered, difference, extended, rounded
from unspeck.reference._mosaic import irregular, planes

__all__ = ["repair"]

_HALO = 12
_RING = [(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1)]
_WINDOW = [(y, x) for y in range(-2, 3) for x in range(-2, 3)]
_PAIRS = [(0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0), (1, 2), (2, 1), (2, -1), (1, -2)]


def _sides(plane: Array) -> Array:
    wide = np.pad(plane, 1, "edge")
    return np.array([wide[:-2, 1:-1], wide[2:, 1:-1], wide[1:-1, :-2], wide[1:-1, 2:]])


def _mean(samples: Array, axis: Any) -> Array:
    """Of those that are not NaN, and NaN if there are none."""
    count = (~np.isnan(samples)).sum(axis)
    mean: Array = np.nansum(samples, axis) / np.where(count > 0, count, np.nan)
    return mean


def _membrane(plane: Array) -> Array:
    """Fills the NaN from their sound neighbours, or else from a half-sized picture, and then relaxes them."""
    bad, (height, width) = np.isnan(plane), plane.shape
    if not bad.any():
        return plane
    guess, rim = _mean(_sides(plane), 0), _sides(plane)[:, bad]
    if np.isnan(guess[bad]).any():
        even = np.pad(plane, [(0, height % 2), (0, width % 2)], constant_values=np.nan)
        coarse = _membrane(_mean(even.reshape(-1, 2, even.shape[1] // 2, 2), (1, 3)))
        guess = np.where(np.isnan(guess), coarse.repeat(2, 0).repeat(2, 1)[:height, :width], guess)
    for _ in range(24):
        guess = _sides(np.where(bad, guess, plane)).mean(0)
    return np.where(bad, guess.clip(np.nanmin(rim), np.nanmax(rim)), plane)


def _around(array: Array, offsets: list[tuple[int, int]]) -> Array:
    return np.array([np.roll(array, (-y, -x), (0, 1)) for y, x in offsets])


def _first_values(values: Array) -> tuple[Array, Array]:
    """Fills NaN six layers deep and relaxes all but the last. With them come the samples' depths."""
    depths = np.where(np.isnan(values), 7, 0)
    for layer in range(1, 7):
        means = _mean(_around(values, _RING), 0)
        is_new = np.isnan(values) & ~np.isnan(means)
        values, depths[is_new] = np.where(is_new, means, values), layer
    values = np.nan_to_num(values)
    for _ in range(24):
        means = _around(values, [(0, 1), (0, -1), (1, 0), (-1, 0)]).mean(0)
        values = np.where((depths > 0) & (depths < 6), means, values)
    return values, depths


def _forecast(values: Array, is_bad: Array) -> Array:
    """The centre of 15x19 pixels, by ten taps that are fitted around it and by its own sound channels."""
    inner, centre = np.s_[2:-2, 2:-2], (5, 7)
    pairs = (
        np.moveaxis(_around(values, _PAIRS) + _around(values, [(-y, -x) for y, x in _PAIRS]), 0, -1)[inner]
        / 2
    )
    level = pairs[..., :2].mean(-1)
    terms, targets, trust = pairs - level[..., None], values[inner] - level, 1.02 - is_bad[inner]
    distance = np.hypot(*np.ogrid[-5:6, -7:8])
    weight = (distance > 0) * 0.8**distance / (10 + ((terms - terms[centre]) ** 2).sum(-1).mean(-1))
    weights = weight[..., None] * trust / (weight[..., None] * trust).sum()
    gram = np.einsum("yxc,yxci,yxcj->ij", weights, terms, terms)
    gram += (0.004 * gram.trace() + 0.05) * np.eye(len(_PAIRS))
    errors = targets - terms @ np.linalg.solve(gram, np.einsum("yxc,yxci,yxc->i", weights, terms, targets))
    joint, is_sound = weight * trust.prod(-1), ~is_bad[inner][centre]
    covariance = np.einsum("yx,yxc,yxd->cd", joint / joint.sum(), errors, errors)
    covariance += np.diag(0.005 * covariance.diagonal() + 0.001)
    guided = covariance[:, is_sound] @ np.linalg.solve(
        covariance[is_sound][:, is_sound], errors[centre][is_sound]
    )
    result: Array = values[inner][centre] - errors[centre] + guided
    return result


def _one_by_one(values: Array, depths: Array) -> Array:
    is_near = (depths > 0) & (depths <= 2)
    touches = _around(depths.sum(-1) > 0, _RING).sum(0) > 1
    pixels = is_near.sum(-1) > 0
    for is_wanted in (pixels, pixels & touches, pixels & touches):
        new = values.copy()
        for y, x in np.argwhere(is_wanted[10:-10, 10:-10]) + 10:
            window = np.s_[y - 7 : y + 8, x - 9 : x + 10]
            new[y, x] = _forecast(values[window], depths[window] > 0)
        values = np.where(is_near, new, values)
    return values


def _predict(group: Array, bad: Array, mode: str, cval: float) -> Array:
    """Repairs the samples within two pixels of sound ones, in place, and returns where the others are."""
    height, width = group.shape[:2]
    if min(height, width) < 5:
        return bad
    places = np.divmod((np.arange(1024) * (5**0.5 - 1) / 2 % 1 * (height * width)).astype(int), width)
    sound = sorted(group[places][~bad[places]].tolist()) or [0]
    low, dark, origin, light, high = (sound[quarter * (len(sound) - 1) // 4] for quarter in range(5))
    unit = min((light - dark) / 128 or (high - low) / 256, 1e300)
    if unit <= 1e-300:
        return bad
    is_crowded = bad[places].any(-1).mean() > 0.02
    unit *= 1 if is_crowded else 8
    wide = extended(group, (_HALO, _HALO), mode, group.dtype.type(cval))
    is_bad = extended(bad, (_HALO, _HALO), mode, 0) | ~np.isfinite(wide)
    values = (
        difference(np.where(is_bad, origin, wide).astype(group.dtype), np.array([origin], group.dtype)) / unit
    )
    values, depths = _first_values(np.where(is_bad, np.nan, values.clip(-1e7, 1e7)))
    if is_crowded:
        levels = {"step": 1, "low": -1e7, "high": 1e7, "dark": 0, "light": 0}
        values = judged(values, is_bad, _HALO, levels, (0, 0, 0), (0, 0, 0), True)
    else:
        values = _one_by_one(values, depths)[_HALO:-_HALO, _HALO:-_HALO]
    is_sound = _around(~extended(bad, (2, 2), mode, 1), _WINDOW)[:, 2:-2, 2:-2]
    samples = _around(extended(group, (2, 2), mode, 0), _WINDOW)[:, 2:-2, 2:-2]
    is_near, (least, greatest) = bad & is_sound.any(0), np.array(limits(group.dtype), group.dtype)
    lows, highs = np.where(is_sound, samples, greatest).min(0), np.where(is_sound, samples, least).max(0)
    heights = values[is_near] * unit
    if group.dtype.kind != "f":
        heights = np.array([round(height) for height in heights], object)
    group[is_near] = (origin + heights).clip(lows[is_near], highs[is_near])
    deep: Array = bad & ~is_near
    return deep


def _from_nearest(plane: Array, bad: Array, pattern: Array) -> None:
    """Fills a sample from the plane through the sound ones among the twelve nearest of its colour."""
    far, was_bad = 2 * max(pattern.shape), bad.copy()
    steps = np.array(
        sorted(itertools.product(range(-far, far + 1), repeat=2), key=lambda s: s[0] ** 2 + s[1] ** 2)
    )
    for place in np.argwhere(was_bad):
        colours = pattern[tuple(((place + steps) % pattern.shape).T)]
        near = [
            at
            for at in place + steps[colours == colours[0]][1:13]
            if (at >= 0).all() and (at < bad.shape).all()
        ]
        near = [at for at in near if not was_bad[tuple(at)]]
        if not near:
            continue
        samples, terms = plane[tuple(np.transpose(near))], np.c_[np.ones(len(near)), near - place]
        weights = (terms[:, 1:] ** 2).sum(1) ** -2
        weighted = terms.T * weights / weights.sum()
        heights = difference(samples, samples.min(keepdims=True))
        height = np.linalg.solve(weighted @ terms + np.diag([0, 1e-3, 1e-3]), weighted @ heights)[0]
        value = samples.min().item() + (height if plane.dtype.kind == "f" else round(height))
        plane[tuple(place)] = min(max(value, samples.min().item()), samples.max().item())
        bad[tuple(place)] = False


def repair(
    image: ArrayLike,
    mask: ArrayLike,
    *,
    mosaic: Any = None,
    missing: str = "fill",
    channel_axis: ChannelAxis = "auto",
    mode: str = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Any:
    result, marks = np.array(image), np.asarray(mask, bool)
    axis = channel_axis_of(result.shape, channel_axis)
    frames = as_frames(result, axis)
    given, masked = np.asarray(image), np.ma.getmaskarray(np.ma.asarray(image))
    bads = as_frames(masked | ~np.isfinite(given), axis)
    bads = bads | as_frames(marks, axis if marks.shape == result.shape else None)
    voids = np.zeros(given.shape, bool)
    if (pattern := irregular(mosaic)) is not None:
        for *index, c in np.ndindex(*frames.shape[:-3], frames.shape[-1]):
            _from_nearest(frames[tuple(index)][..., c], bads[tuple(index)][..., c], pattern)
    arrays = frames, bads, as_frames(voids, axis)
    parts = (planes(mosaic, *(array[index] for array in arrays)) for index in np.ndindex(frames.shape[:-3]))
    for frame, bad, is_void in itertools.chain.from_iterable(parts):
        is_void[...] = bad.all((0, 1)) & masked.any()
        channels = frame.shape[-1]
        firsts = [*range(0, channels - 2, 3), *range(channels - channels % 3, channels + 1)]
        for group in itertools.starmap(slice, itertools.pairwise(firsts)):
            bad[..., group] = _predict(frame[..., group], bad[..., group], mode, cval)
        for plane, marked in zip(np.moveaxis(frame, -1, 0), np.moveaxis(bad, -1, 0), strict=True):
            if not marked.all():
                plane[marked] = rounded(
                    _membrane(np.where(marked, np.nan, plane.astype(float)))[marked], plane.dtype
                )
            elif plane.dtype.kind == "f":
                plane[...] = np.nan
    if missing == "keep":
        is_kept = masked | np.isnan(given)
        result[is_kept], voids[is_kept] = given[is_kept], masked[is_kept]
    if isinstance(image, np.ma.MaskedArray):
        result = np.ma.MaskedArray(result, voids)
    return delivered(result, None, out, False)
