"""Forecasts of suspects: their values by channel, and for each the covariance of the errors."""

import numpy as np

from unspeck.reference._arguments import Array
from unspeck.reference._denoise._screen import Screen, exp2
from unspeck.reference._denoise._stencil import NEAR, PICTURE, around, at, shifted

_WINDOW = np.argwhere(np.ones((11, 15))) - (5, 7)
_FALL, _LIKENESS, _RIDGE, _RIDGE_FLOOR, _WHOLE_TRUST = 0.8, 10, 0.004, 0.05, 1.02
_AT_ONCE = 1024


def plain(screen: Screen, places: Array) -> tuple[Array, Array]:
    """The smooth value, with errors of the size of the roughness."""
    smooth, variances = (
        at(screen.smooth, places),
        exp2(2 * at(screen.roughness, places).astype(float))[..., None, None],
    )
    return smooth, variances[0] + (len(smooth) > 1) * variances[-1] * np.eye(len(smooth))


def fitted(values: Array, verdicts: Array, places: Array) -> tuple[Array, Array]:
    """By ten symmetric taps, fitted to the trusted pixels around each that look like it."""
    wide = values.astype(float)
    pairs = np.array([shifted(wide, step) + shifted(wide, -step) for step in PICTURE.disc[:NEAR:2]]) / 2
    level = pairs[:2].mean(0)
    planes = pairs - level, wide - level, _WHOLE_TRUST - abs(verdicts)
    parts = [_fit(*planes, some) for some in np.split(places, range(_AT_ONCE, len(places), _AT_ONCE))]
    rises, covariances = zip(*parts, strict=True)
    return at(level, places) + np.concatenate(rises, 1), np.concatenate(covariances)


def _fit(terms: Array, targets: Array, trust: Array, places: Array) -> tuple[Array, Array]:
    """Axes are the tap k or m, the channel c or d, the suspect n, and the pixel w of its window."""
    own, distance = at(terms, places), np.hypot(*_WINDOW.T)
    terms, targets, trust = (around(planes, places, _WINDOW) for planes in (terms, targets, trust))
    weight = (distance > 0) * _FALL**distance / (_LIKENESS + ((terms - own[..., None]) ** 2).sum(0).mean(0))
    weighted = terms * (weight * trust / (weight * trust).sum((0, 2), keepdims=True))
    gram = np.einsum("kcnw,mcnw->nkm", weighted, terms)
    gram += (_RIDGE * np.einsum("nkk->n", gram) + _RIDGE_FLOOR)[:, None, None] * np.eye(len(terms))
    taps = np.linalg.solve(gram, np.einsum("kcnw,cnw->nk", weighted, targets)[..., None])[..., 0]
    errors, joint = targets - np.einsum("nk,kcnw->cnw", taps, terms), weight * trust.prod(0)
    covariance = np.einsum("cnw,dnw->ncd", errors * joint / joint.sum(1, keepdims=True), errors)
    return np.einsum("nk,kcn->cn", taps, own), covariance
