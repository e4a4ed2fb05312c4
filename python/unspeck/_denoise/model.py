"""What the kernels of `denoise` are told: the noise in one group of channels, and the rounds to run on it."""

from collections.abc import Iterator
from itertools import product
from operator import itemgetter, methodcaller
from typing import NamedTuple

import numpy as np

from unspeck._core.job import Job

# The pixels around a tile that are cleaned along with it, so that no seam shows.
HALO = 16
_MIDDLE_HALO = 12
_SHORT_HALO = 8
# Above this rate a median is too often wrong to start from.
_DENSE = 0.17
# Below this, impulses seldom touch, and few rounds settle them.
_SPARSE = 0.03
# Above this, even known holes take long to fill.
_SLOW = 0.7
_DEAD_IN_SOFT = 1e-3
# In a narrower picture the window holds the centre's mirror image, which a fit would find.
_WINDOW = 5


class Shares(NamedTuple):
    """The share of each kind of impulse. Hot and dead ones are added to the scene; the others replace it."""

    random: float = 0.0
    salt: float = 0.0
    pepper: float = 0.0
    hot: float = 0.0
    dead: float = 0.0


class Model(NamedTuple):
    """The noise of one or three channels, in working units: multiples of `unit` above `origin`."""

    channels: int
    origin: float = 0.0
    unit: float = 1.0
    # The distance between neighbouring levels.
    step: float = 1.0
    # The least and greatest values seen: those of pepper and salt.
    low: float = 0.0
    high: float = 0.0
    shares: Shares = Shares(random=1.0)
    # The shares of pixels with one, two and three channels hit.
    hits: tuple[float, float, float] = (0.0, 0.0, 0.0)
    sigma: float = 0.0
    # Mostly flat colour, as type and diagrams are.
    is_drawing: bool = False
    # Nothing in the scene is as sharp as a pixel.
    is_soft: bool = False

    @property
    def density(self) -> float:
        """The share of pixels that are hit."""
        return sum(self.hits)

    @property
    def rate(self) -> float:
        """The share of samples that are hit."""
        return (self.hits[0] + 2 * self.hits[1] + 3 * self.hits[2]) / self.channels

    @property
    def rates(self) -> Shares:
        """The share of samples that each kind of impulse hits."""
        return Shares(*(self.rate * share for share in self.shares))


class Rounds(NamedTuple):
    """How many rounds predict by a median, by a trusted mean, by fixed taps and by fitted ones."""

    medians: int
    means: int
    fixed: int
    fits: int
    rounds_per_fit: int
    is_thorough: bool
    halo: int


def allowing_for_dead(model: Model) -> Model:
    """A soft scene has no dark specks of its own, so dead pixels are expected even if none was seen."""
    if not model.is_soft:
        return model
    rates = model.rates._replace(dead=max(model.rates.dead, _DEAD_IN_SOFT))
    one, two, three = model.hits
    hits = (one + (sum(rates) - model.rate) * model.channels, two, three)
    return model._replace(shares=Shares(*(rate / sum(rates) for rate in rates)), hits=hits)


def rounds_for(model: Model, effort: str, picture: tuple[int, ...]) -> Rounds:
    """The denser the noise, the more rounds it takes for trust to spread."""
    rate, is_grey = model.rate, model.channels == 1
    # Salt and pepper show themselves; it is random values that must be narrowed down.
    hidden = rate * (1 - model.shares.salt - model.shares.pepper)
    means = 0 if rate < _DENSE else round(1 + 2 * rate + (36 if is_grey else 20) * hidden**3)
    medians = int(means == 0)
    can_fit = min(picture) >= _WINDOW
    if effort == "fast" or not can_fit:
        # A fit is cheap on one channel, and fixed taps would flatten a star wherever they repair one.
        fits = int(can_fit and (model.is_soft or (is_grey and not means)))
        is_enough = can_fit and not means and not model.is_soft and (is_grey or rate >= _SPARSE)
        return Rounds(medians, means, int(not is_enough), fits, 1, False, HALO if means else _SHORT_HALO)
    if not is_grey and model.density < _SPARSE and not model.is_soft:
        return Rounds(1, 0, 1, 1, 1, True, _SHORT_HALO)
    if not is_grey and not means and not model.is_soft:
        # Three channels teach the taps enough at once; a second fit adds a third of a decibel.
        return Rounds(1, 0, 1, 1, 3, True, _MIDDLE_HALO)
    if not means:
        return Rounds(1, 0, 1, 2, 2, True, HALO)
    # A further fit pays only while values still move; after that it learns from its own guesses.
    return Rounds(0, means, 2, 3 if hidden > _DENSE or rate > _SLOW else 2, 2, True, HALO)


def refinement(levels: Model, picture: tuple[int, ...]) -> tuple[Model, Rounds]:
    """For filling marked samples when no other impulse is expected."""
    return levels, Rounds(0, 0, 1, int(min(picture) >= _WINDOW), 3, True, _SHORT_HALO)


def channel_groups(count: int) -> list[slice]:
    """Channels are judged by threes, and the rest, such as alpha, singly."""
    threes = count - count % 3
    return [slice(c, c + 3) for c in range(0, threes, 3)] + [slice(c, c + 1) for c in range(threes, count)]


def groups(frame: Job, period: int) -> Iterator[tuple[int, Job]]:
    """The parts of a frame that each have a model, numbered: every group in every plane of a mosaic."""
    starts = range(period)
    for number, (y, x, channels) in enumerate(product(starts, starts, channel_groups(frame.image.shape[-1]))):
        group = frame.view(itemgetter(np.s_[y::period, x::period, channels]), 2)
        if group.image.shape[1] == 1:  # the kernels know a signal only as a row
            group = group.view(methodcaller("swapaxes", 0, 1), 2)
        if group.image.size:
            yield number, group


def parts_for(group: Job, model: Model) -> list[Job]:
    """The group, or its channels one by one if that is how the model has them."""
    firsts = range(0, group.image.shape[-1], model.channels)
    return [group.view(itemgetter(np.s_[..., first : first + model.channels]), 2) for first in firsts]
