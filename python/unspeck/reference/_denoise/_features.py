"""What the judge sees of suspects: their patches in a standard pose, less the median and over the spread.

Arrays run over channels, then neighbours, and last the suspects.
"""

from typing import NamedTuple

import numpy as np

from unspeck.reference._arguments import Array
from unspeck.reference._denoise._screen import Screen, log2, squash
from unspeck.reference._denoise._sheet import Sheet
from unspeck.reference._denoise._stencil import NEAR, RING, at, poses
from unspeck.reference._denoise._survey import Survey

# The judge's value is linear in terms of up to so many spreads.
LARGEST_TERM = 16
_HUES = 12
# A bell is measured from so far under the ground that noise does not reach there.
_FOOT = 20


class Evidence(NamedTuple):
    """All that is known in one round. `verdicts` are the probabilities of a hit."""

    sheet: Sheet
    survey: Survey
    screen: Screen
    values: Array
    verdicts: Array
    is_first: bool


class Cases(NamedTuple):
    """What turns the judge's answers into values. `seen` to `crest` are in spreads above the base."""

    base: Array
    spread: Array
    seen: Array
    near: Array
    forecast: Array
    ground: Array
    crest: Array
    # How much of an error in each other channel is expected in this one.
    slopes: Array
    least: Array
    most: Array


def describe(evidence: Evidence, places: Array, forecast: Array, covariance: Array) -> tuple[Array, Cases]:
    """A row of features for each suspect."""
    sheet, survey, screen, values, verdicts, _ = evidence
    stencil, levels, is_colour = sheet.stencil, survey.levels, len(values) > 1
    turns = poses(stencil, values[len(values) // 2], places)
    disc, far, context, arms = (
        places + np.einsum("...i,nij->...nj", steps, turns)
        for steps in (stencil.disc, stencil.far, stencil.context, stencil.arms)
    )
    witnesses = disc[: RING if is_colour else NEAR]
    seen, base = at(sheet.seen, places).astype(float), at(screen.median, places).astype(float)
    patch = at(values, np.concatenate([disc, far])) - base[:, None]
    near, brightness = patch[:, :NEAR], patch.mean(0)
    spread = np.minimum(abs(near), 2 * abs(near).mean((0, 1))).mean((0, 1)) + 1
    lower, upper = np.sort(at(screen.median, far[:4]) - base[:, None], 1)[:, 1:3].swapaxes(0, 1)
    ground, crest = (lower + upper) / 2, _crest(near, lower - _FOOT, stencil.is_signal)

    own = [
        *(seen - base, at(values, places) - base, forecast - base, seen - forecast),
        *(ground, crest, 2 * (seen - base - crest)),
        *((seen - levels.low) / 10, (levels.high - seen) / 10, (base - levels.dark) / 10),
    ]
    hues = _rows(3 * (near - brightness[:NEAR])[:, : _HUES * is_colour])
    differences = np.concatenate(
        [brightness, hues, _rows(at(sheet.seen, witnesses) - at(values, witnesses), *own)]
    )
    is_equal = at(sheet.seen, disc[:NEAR]) == seen[:, None]
    known = _rows(
        1.5 * at(verdicts, witnesses),
        at(verdicts, places),
        np.sqrt(is_equal.sum(1)) / 2,
        at(sheet.depths, places) > 0,
        seen[:, None] == survey.telling[:, None],
        (2 * (seen - levels.low) / levels.span - 1).clip(-2, 2),
    )
    surprises, slopes = _surprises((seen - forecast) / spread, covariance, spread)
    surroundings = _surroundings(evidence, places, context, arms, log2(spread))
    features = [*0.8 * squash(differences / spread), *known, *is_equal.mean(0), *surprises, *surroundings]

    least, most = base + np.minimum(near.min(1), ground), base + np.maximum(near.max(1), ground)
    slack = (most - least) / 2
    least, most = (
        np.maximum(least - slack, least.clip(max=levels.low)),
        np.minimum(most + slack, most.clip(levels.high)),
    )
    near, forecast, ground, crest = (
        (term / spread).clip(-LARGEST_TERM, LARGEST_TERM) for term in (near, forecast - base, ground, crest)
    )
    cases = Cases(base, spread, (seen - base) / spread, near, forecast, ground, crest, slopes, least, most)
    return np.transpose(features), cases


def _rows(*parts: Array) -> Array:
    """Those of each part for the first channel, then for the next."""
    joined = np.concatenate([part if part.ndim == 3 else part[:, None] for part in parts], 1)
    return joined.reshape(-1, joined.shape[-1])


def _crest(near: Array, foot: Array, is_signal: bool) -> Array:
    """The logarithm of a bell's height above its foot is a parabola, which the nearest neighbours fix."""
    heights = (near[:, :RING] - foot[:, None]).clip(_FOOT / 4)
    a, b, c, d = np.sqrt(heights[:, ::2] * heights[:, 1::2]).swapaxes(0, 1)
    result: Array = foot + (a * np.cbrt(a / b) if is_signal else a * b / np.sqrt(c * d))
    return result


def _surprises(errors: Array, covariance: Array, spread: Array) -> tuple[list[Array], Array]:
    """The error of each channel alone, given the others, and of all together. With them come the slopes."""
    eye, squared = np.eye(len(errors)), spread[:, None, None] ** 2
    covariance = (covariance * (1 + 0.002 * eye) + 0.3 * eye) / squared + 1e-4 * eye
    variances = np.einsum("ncc->cn", covariance)
    alone = 0.7 * squash(errors / np.sqrt(variances))
    rows = [*_rows(0.35 * log2(variances) + 0.7, alone, abs(alone) - 1)]
    if len(errors) > 1:
        precision = np.linalg.inv(covariance)
        weighted = np.einsum("ncd,dn->cn", precision, errors)
        given = 0.6 * squash(weighted / np.sqrt(np.einsum("ncc->cn", precision)))
        correlations = covariance[:, (0, 1, 2), (1, 2, 0)].T / np.sqrt(variances * variances[[1, 2, 0]])
        rows += [
            *_rows(given, abs(given) - 1, correlations),
            0.35 * log2((weighted * errors).sum(0).clip(0, 1e20) + 1) - 1.5,
        ]
    return rows, (np.moveaxis(covariance * (1 - eye), 0, -1) / variances).clip(-2, 2)


def _surroundings(
    evidence: Evidence, places: Array, context: Array, arms: Array, spread: Array
) -> list[Array]:
    """The roughness further off, and whether the error goes on along a line. `spread` is in octaves."""
    screen, stencil = evidence.screen, evidence.sheet.stencil
    height, roughness = at(screen.height, places), at(screen.roughness, places)
    inside = np.minimum(places, np.subtract(screen.score.shape, 1) - places) - stencil.halo
    depth = abs(inside[:, 1] if stencil.is_signal else inside.min(1))
    hue = [(height[-1] - roughness[-1]) / 2 - 1, 0.6 * (roughness[-1] - spread) + 1]
    return [
        *_rows(
            0.6 * (at(screen.roughness[0], context) - roughness[0]), at(screen.height[0], arms).mean(1) / 2
        ),
        0.3 * height[0],
        (abs(height[0]) - roughness[0]) / 2 - 1,
        0.6 * (roughness[0] - spread) + 0.5,
        0.4 * spread - 1,
        0.3 * (spread - log2(evidence.survey.levels.span)) + 1.5,
        np.full(len(places), evidence.is_first),
        (1.5 - depth / 2).clip(0),
        *hue * (len(height) > 1),
    ]
