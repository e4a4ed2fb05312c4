"""What the neighbouring frames add to `denoise`, on whole frames, with exact quantiles.

`_frames` compares whole frames and finds lasting faults, `_forecast` predicts a frame from its neighbours,
`_spots` judges what is left, and `_mend` repairs. The spots of a frame are one crowd, as those of a tile are.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from unspeck.reference._arguments import Array, limits
from unspeck.reference._mosaic import period_of, planes
from unspeck.reference._series._forecast import Forecast, Neighbour
from unspeck.reference._series._frames import Glance, kin, lasting_faults, with_stars
from unspeck.reference._series._mend import mended
from unspeck.reference._series._spots import judged

# From a frame and its marks: the frame cleaned by itself, and the mosaic that it turned out to have.
Cleaner = Callable[[Array, Array], tuple[Array, Any]]


def series(
    frames: Array, masked: Array, clean: Cleaner, mosaic: Any, scene: str, effort: str, polarity: str
) -> Array:
    """The arrays have frames, rows, columns and channels."""
    gaps = masked | ~np.isfinite(frames)
    signs = lasting_faults(np.where(gaps, np.nan, frames), mosaic)
    marks = gaps | {"both": signs != 0, "bright": signs > 0, "dark": signs < 0}[polarity]
    singles, mosaics = zip(*map(clean, frames, marks), strict=True)
    lenient = [
        with_stars(seen, single, marked) if scene != "smooth" and period_of(found) == (1, 1) else single
        for seen, single, marked, found in zip(frames, singles, marks, mosaics, strict=True)
    ]
    glances = [Glance.of(frame[..., frame.shape[2] // 2]) for frame in lenient]
    results = np.stack(singles)
    for t, result in enumerate(results):
        lags = [lag for lag in (-1, 1, 2, -2, 3, -3) if 0 <= t + lag < len(frames)][:3]
        found, is_sure = kin(glances[t], {lag: glances[t + lag] for lag in lags}, is_signal=len(result) == 1)
        period = period_of(mosaics[t])
        others = [
            _moved(
                np.stack([lenient[t + lag], gaps[t + lag]]),
                np.round(np.divide(shift, period)).astype(int) * period,
            )
            for lag, (shift, _) in found.items()
        ]
        arrays = (
            np.where(marks[t], np.nan, frames[t]),
            lenient[t],
            *(part for pair in others for part in pair),
        )
        narrowed = "sharp" if scene == "auto" and period != (1, 1) else scene
        for target, seen, own, *rest in planes(mosaics[t], result, *arrays) if found else ():
            for c in range(target.shape[2] if target.size else 0):
                beside = [
                    Neighbour(lag, gain * np.nan_to_num(rest[2 * n][..., c]), rest[2 * n + 1][..., c] > 0)
                    for n, (lag, (_, gain)) in enumerate(found.items())
                ]
                _improve(
                    target[..., c], seen[..., c], own[..., c], beside, is_sure, narrowed, effort, polarity
                )
        for first in range(0, result.shape[2] - 2 if len(result) > 1 else 0, 3):
            group = np.s_[..., first : first + 3]
            is_changed = (lenient[t][group] != frames[t][group]) | marks[t][group]
            np.copyto(
                result[group], singles[t][group], where=is_changed & (is_changed.sum(-1, keepdims=True) == 1)
            )
    return results


def _moved(pair: Array, shift: Array) -> Array:
    """A frame and its gaps, with more gaps where it was moved in from nowhere."""
    result = np.roll(pair.astype(float), tuple(-shift), (1, 2))
    y, x = np.indices(pair.shape[1:3]) + shift[:, None, None]
    is_outside = (y < 0) | (y >= pair.shape[1]) | (x < 0) | (x >= pair.shape[2])
    result[0][is_outside], result[1][is_outside] = pair[0][is_outside], 1
    return result


def _improve(
    single: Array,
    seen: Array,
    own: Array,
    beside: list[Neighbour],
    is_sure: bool,
    scene: str,
    effort: str,
    polarity: str,
) -> None:
    if not np.isfinite(single).all():
        return
    forecast = Forecast(seen.astype(float), own.astype(float), beside)
    values, stars = single.astype(float), own != single
    hits, scenery = judged(forecast, stars, is_sure, scene, polarity)
    is_foreseen = (2 * abs(seen - forecast.value) < abs(seen - values)) & ~np.isnan(forecast.middle)
    values = np.where((stars & is_foreseen) | scenery, own, values)
    repaired = (values != seen) & (effort == "best")
    is_open = hits & ((values == seen) | (abs(values - forecast.value) > 3 * forecast.spread))
    values = mended(forecast, np.where(is_open, forecast.value, values), is_open, repaired & ~is_open)
    is_allowed = (
        np.isnan(seen) | (values == seen) | np.where(values < seen, polarity != "dark", polarity != "bright")
    )
    exact = values if single.dtype.kind == "f" else np.rint(values)
    np.copyto(
        single, exact.clip(*limits(single.dtype)), "unsafe", is_allowed & (values != single.astype(float))
    )
