"""Judges the suspects, repairs them, and looks again wherever something moved."""

from typing import NamedTuple

import numpy as np

from unspeck.reference._arguments import Array
from unspeck.reference._denoise._features import LARGEST_TERM, Cases, Evidence, describe
from unspeck.reference._denoise._fit import fitted, plain
from unspeck.reference._denoise._network import Network, probability
from unspeck.reference._denoise._screen import screen_of
from unspeck.reference._denoise._sheet import Sheet
from unspeck.reference._denoise._stencil import NEAR, RING, at
from unspeck.reference._denoise._survey import Survey


class Effort(NamedTuple):
    """The first suspects score highest: a share of all, more for each hit expected, and all over a bar."""

    rounds: int
    least_share: float
    suspects_per_hit: float
    highest_bar: float


THOROUGH = Effort(rounds=8, least_share=0.003, suspects_per_hit=1.6, highest_bar=2.75)
FAST = Effort(rounds=4, least_share=0.001, suspects_per_hit=1.0, highest_bar=3.25)
# A sample is changed if it is at least this likely to be a hit.
LIKELY = 0.25
# A change of so many spreads has the neighbours looked at again.
STIR = 0.5
# Gaps are judged so many samples deep.
GAP_DEPTH = 2
# Probabilities this near to 0 or 1 are certain, and verdicts harden from about so many spreads on.
CERTAIN, FAR = 0.02, 3


def repairs(sheet: Sheet, survey: Survey, network: Network, effort: str) -> Array:
    """Rows, columns and channels: the new value of each sample that is hit or missing, and NaN elsewhere."""
    plan, expected = THOROUGH if effort == "best" else FAST, network.expectations(survey.ends)
    share = plan.least_share + plan.suspects_per_hit * expected.density * (1 + 4 * expected.added)
    bar = min((survey.tail > share).sum() / 8, plan.highest_bar)
    seen, disc, is_gap = sheet.seen, sheet.stencil.disc, sheet.depths > 0
    is_accused = np.isin(seen, survey.telling[expected.telling > 0.5])
    # Until there is a verdict, that on a sample whose very value is suspect is -1.
    values, verdicts = seen.copy(), np.where(is_gap, 1, -1.0 * is_accused)
    screen = screen_of(sheet, values)
    is_heard, is_judged = np.zeros((2, *seen.shape[1:]), bool)
    is_heard[sheet.within(sheet.stencil.margin)] = True
    is_called = (screen.score > bar) | (is_accused | (is_gap & (sheet.depths <= GAP_DEPTH))).any(0)

    def beside(places: Array, steps: Array) -> Array:
        marks = np.zeros(is_heard.shape, bool)
        marks[tuple((places[:, None] + steps).T)] = True
        return marks

    for turn in range(plan.rounds):
        places, has_fit = np.argwhere(is_called & is_heard), effort == "best" and turn > 0
        if not places.size:
            break
        forecast = (
            fitted(values, verdicts, places)
            if has_fit and not sheet.stencil.is_signal
            else plain(screen, places)
        )
        features, cases = describe(
            Evidence(sheet, survey, screen, values, verdicts, turn == 0), places, *forecast
        )
        hit, repair, spreads = _ruling(cases, network.answers(features, has_fit).T)
        hit = np.where(at(is_gap, places), 1, hit)
        new, index = hit * repair + (1 - hit) * at(seen, places), (..., *places.T)
        has_moved = abs(new - values[index]).max(0) > STIR * cases.spread
        values[index], verdicts[index], is_judged[index] = new, hit, True

        screen, is_doubted = screen_of(sheet, values), is_judged & (verdicts > 0).any(0)
        is_called = beside(places[spreads], disc[:RING]) & ~is_judged
        is_called |= beside(places[has_moved], disc[:NEAR]) & ((screen.score > bar) | is_doubted)
        # What the first judge doubts is heard again, with a fit.
        is_called |= is_doubted & (turn == 0 and effort == "best")
    return np.moveaxis(np.where(verdicts > LIKELY, values, np.nan), 0, -1)[sheet.within()]


def _ruling(cases: Cases, answers: Array) -> tuple[Array, Array, Array]:
    """The probability of a hit, the value if it is one, and whether unjudged neighbours may be hit too."""
    channels = len(cases.seen)
    sizes = [4, channels, channels, NEAR if channels == 1 else 12, channels**2]
    (spreading, *shares), logits, offsets, taps, guides, _ = np.split(answers, np.cumsum(sizes))
    value = 0.1 * (taps * cases.near[:, : len(taps)]).sum(1) + (0.7 + shares[0] / 2) * cases.forecast
    value += 0.3 * (shares[1] * cases.ground + shares[2] * cases.crest)
    surprises = (cases.seen - value).clip(-LARGEST_TERM, LARGEST_TERM) * probability(-3 * logits)
    value += ((0.5 + guides.reshape(cases.slopes.shape)) * cases.slopes * surprises).sum(1) + 0.3 * offsets
    hardness = 1 + (((cases.seen - value) / FAR) ** 2).clip(max=20)
    hit = ((probability(3 * logits * hardness) - CERTAIN) / (1 - 2 * CERTAIN)).clip(0, 1)
    return hit, (cases.base + cases.spread * value).clip(cases.least, cases.most), spreading > 0
