"""Residuals of a sample, and the part of it that is calm enough for an outlier to be an impulse."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from unspeck._core.scale import Array
from unspeck._denoise.model import Model

# An outlier is far if it is so many scales from its prediction, kept within these shares of the range.
FAR = 6.0
_FAR_SHARES = (0.15, 0.4)
# Below this rate scales are sound, and nothing is far that lies within so many of them.
DENSE = 0.15
_LEAST_FAR = 4.5
# A scene may have this many outliers of its own.
GLINTS = 2.5e-3
# Outliers are clustered if one makes the next so much likelier, and are strokes if they are also this common.
_CLUSTERED = 0.12
_STROKES = 0.05
# Cells of this side are put in tiers by their roughness, as a multiple of that of a calm one.
_CELL = 4
_TIERS = (1.2, 1.7, 2.5, 4.0)
# Means of smooth things are taken from about so many pixels.
_FEW = 4096


class Residuals(NamedTuple):
    """Values and their errors, channels first, and the scale of those."""

    values: Array
    errors: Array
    scale: Array

    def at(self, pixels: Array | slice) -> "Residuals":
        values, errors, scale = (array.reshape(-1, self.scale.size) for array in self)
        if isinstance(pixels, slice):
            return Residuals(values[:, pixels], errors[:, pixels], scale[0, pixels])
        return Residuals(values.take(pixels, 1), errors.take(pixels, 1), scale[0].take(pixels))

    def few(self) -> "Residuals":
        return Residuals(*map(np.ascontiguousarray, self.at(np.s_[:: self.scale.size // _FEW | 1])))

    def far(self, model: Model) -> Array:
        """The size from which an error is far."""
        span = model.high - model.low
        far: Array = np.clip(FAR * self.scale, _FAR_SHARES[0] * span, _FAR_SHARES[1] * span)
        return np.maximum(far, _LEAST_FAR * self.scale) if model.rate < DENSE else far

    def rooms(self, model: Model, beyond: Array | float) -> tuple[Array, Array]:
        """The shares of the range that lie more than `beyond` below and above each prediction."""
        means, span = self.values - self.errors, model.high - model.low
        below, above = means - beyond - model.low, model.high - means - beyond
        return (below / span).clip(0, 1), (above / span).clip(0, 1)


def calm_part(residuals: Residuals, model: Model) -> Residuals:
    """The calmest cells, and the rougher ones for as long as outliers are no commoner there.

    Noise is the same everywhere, so any more of them are the scene's.
    """
    largest = np.abs(residuals.errors).max(0)
    is_known, is_outlier = ~np.isnan(largest), largest > residuals.far(model)
    tiers = _tiers(np.sqrt(np.fmax(largest, 0)), is_known)
    if min(tiers.shape) > 8 and (model.is_drawing or _is_clustered(is_outlier, is_known)):
        is_known &= _is_in_flat(residuals.values)
    tiers[~is_known] = len(_TIERS) + 1
    few, bins = residuals.few(), len(_TIERS) + 2
    shows = np.nan_to_num(sum(few.rooms(model, few.far(model)))).mean(0) + 0.05
    chances = np.bincount(tiers.ravel()[:: tiers.size // _FEW | 1], shows, bins)[:-1] + 1e-9
    counts = np.bincount(tiers[is_outlier], minlength=bins)[:-1]
    expected = np.cumsum(counts)[:-1] / np.cumsum(chances)[:-1] * chances[1:]
    is_excess = counts[1:] > 1.1 * expected + 2.5 * np.sqrt(expected) + 1
    last = int(np.argmax(is_excess)) if is_excess.any() else len(_TIERS)
    is_calm = (tiers <= last).ravel()
    return residuals.at(np.s_[:] if is_calm.all() else np.flatnonzero(is_calm))


def has_strokes(residuals: Residuals, model: Model) -> bool:
    """Whether the picture is full of thin strokes, as a scanned page is."""
    largest = np.abs(residuals.errors).max(0)
    is_known, is_outlier = ~np.isnan(largest), largest > residuals.far(model)
    is_common = np.count_nonzero(is_outlier) > (model.density + _STROKES) * np.count_nonzero(is_known)
    return bool(is_common) and _is_clustered(is_outlier, is_known)


def _is_clustered(is_outlier: Array, is_known: Array) -> bool:
    """Whether outliers have many more of their kind beside them than chance gives."""
    known = max(int(np.count_nonzero(is_known)), 1)
    rate = np.count_nonzero(is_outlier) / known
    pairs = max(np.count_nonzero(flags[1:] & flags[:-1]) for flags in (is_outlier, is_outlier.T))
    return bool(rate > GLINTS and pairs > known * rate * (rate + _CLUSTERED) + 5)


def _is_in_flat(planes: Array) -> Array:
    """Whether a pixel's neighbours are among the most alike there are: in 5x5 if any are, or else in 3x3."""
    padded, (height, width) = np.pad(planes.sum(0), 2, constant_values=np.nan), planes.shape[1:]
    choices = []
    for steps in (range(1, 4), range(5)):
        ring = [padded[y : y + height, x : x + width] for y in steps for x in steps if (y, x) != (2, 2)]
        spans = np.nan_to_num(reduce(np.maximum, ring) - reduce(np.minimum, ring), nan=np.inf)
        some = np.sort(spans.ravel()[:: spans.size // _FEW | 1])
        choices.append((some[some.size // 40], spans))
    limit, spans = choices[bool(choices[1][0] <= 2.5 * choices[0][0])]
    is_flat: Array = spans <= 1.5 * limit
    return is_flat


def _tiers(roots: Array, is_known: Array) -> Array:
    """Each pixel's tier. A cell is judged by those around it, so that its own impulses have no say."""
    starts = [np.arange(0, side, _CELL) for side in roots.shape]
    sums, areas = (np.add.reduceat(np.add.reduceat(a, starts[0], 0), starts[1], 1) for a in (roots, is_known))
    padded = np.pad([sums, areas], ((0, 0), (1, 1), (1, 1)))
    columns = padded[:, :-2] + padded[:, 1:-1] + padded[:, 2:]
    around = columns[..., :-2] + columns[..., 1:-1] + columns[..., 2:] - [sums, areas]
    rough = (around[0] / np.maximum(around[1], 1)) ** 2 + 0.1
    # A void is not calm: beside it, all of the scene would count as rough.
    calm = np.quantile(rough[areas > 0] if areas.any() else rough, 1 / 6, method="lower")
    tiers = np.searchsorted(calm * np.array(_TIERS), rough).astype(np.uint8)
    pixels: Array = tiers.repeat(_CELL, 1).repeat(_CELL, 0)[: roots.shape[0], : roots.shape[1]]
    return pixels.copy()
