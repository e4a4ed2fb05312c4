"""The rates of salt and pepper, from where the least and greatest values lie. It needs no prediction."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unspeck._core.scale import Array
from unspeck._denoise.model import Model, Shares

# Up to this rate at each end, the figure is only a limit, and the impulses are counted one by one.
SPARSE_ENDS = 0.07
# The shares of samples with the fewest and the most neighbours at an end that are compared.
_EXTREME = 0.05
# A scene lies mostly at one end if so many samples are there, and this much more often amid their like.
_MOSTLY = 0.4
_CLUSTERED = 0.1
_TWO_LEVELS = 0.97
# Or if so many of the other samples are close to that end.
_CLOSE = 0.25
# Type is crowded if so many squares of this side hold ink. Then this share of its ink may be lone dots.
_CROWDED, _BLANK_SIDE, _DOTS = 0.6, 5, 1 / 12


class Ends(NamedTuple):
    pepper: float
    salt: float


def end_rates(planes: Array, model: Model) -> Ends:
    """Noise does not cluster, so its rate is read where the neighbours have least of it."""
    is_known = ~np.isnan(planes)
    rates, shares, is_page = zip(
        *(_read(planes == end, is_known) for end in (model.low, model.high)), strict=True
    )
    if sum(rates) > _TWO_LEVELS or (sum(shares) > _TWO_LEVELS and any(is_page)):
        return Ends(*(min(rate, SPARSE_ENDS) for rate in rates))
    # Where the scene lies at an end or close to it, that rate cannot be read, and is taken to be the other's.
    limited = list(rates)
    for side, end in enumerate((model.low, model.high)):
        if rates[side] > SPARSE_ENDS:
            close = np.mean(
                np.abs(planes[is_known] - end) < max((model.high - model.low) / 16, 1.5 * model.step)
            )
            if is_page[side] or close - shares[side] > _CLOSE * (1 - sum(shares)):
                limited[side] = max(min(rates), SPARSE_ENDS)
    return Ends(*limited)


def without_dots(planes: Array, model: Model) -> Shares:
    """The model's rates, less the specks of ink that type without blank space has by itself.

    Nothing there tells a full stop from pepper, so a few are given the benefit of the doubt.
    """
    rates = model.rates
    if not model.is_drawing or min(planes.shape[1:]) < _BLANK_SIDE:
        return rates
    for name, end in (("pepper", model.low), ("salt", model.high)):
        is_ink = (planes == end).all(0)
        if 0 < getattr(rates, name) < is_ink.mean() * _DOTS and is_ink.mean() < _MOSTLY:
            is_inked = sliding_window_view(is_ink, (_BLANK_SIDE,) * 2)[::3, ::3].any((2, 3))
            rates = rates._replace(**{name: 0.0}) if is_inked.mean() > _CROWDED else rates
    return rates


def _is_patterned(is_end: Array, known: int, share: float) -> bool:
    """Whether neighbours depend on each other along an axis. In small type that can cancel over all eight."""
    pairs = [flags[:, lag:] & flags[:, :-lag] for flags in (is_end, is_end.swapaxes(1, 2)) for lag in (1, 2)]
    limit = (_CLUSTERED + 4 / known**0.5) * share * (1 - share)
    return any(
        abs(both.mean() * (is_end.size / known) - share**2) > limit
        for both in pairs
        if both.size > is_end.size * 0.9
    )


def _read(is_end: Array, is_known: Array) -> tuple[float, float, bool]:
    """The rate of impulses at an end, the share of all samples there, and whether that is a page's."""
    flags, known = is_end.view(np.uint8), int(np.count_nonzero(is_known))
    share = float(np.count_nonzero(is_end) / known)
    if known < 200:
        return min(share, SPARSE_ENDS), share, False
    is_thin = flags.shape[1] < 3
    columns = flags if is_thin else flags[:, :-2] + flags[:, 1:-1] + flags[:, 2:]
    centres, is_counted = ((a if is_thin else a[:, 1:-1])[..., 1:-1] for a in (flags, is_known))
    beside = columns[..., :-2] + columns[..., 1:-1] + columns[..., 2:] - centres

    def rate_among(groups: Iterator[Array]) -> tuple[float, float]:
        """In the first group that is large enough, and twice its standard error."""
        enough, present = _EXTREME * np.count_nonzero(is_counted), (group & is_counted for group in groups)
        chosen = next(group for group in present if np.count_nonzero(group) >= enough)
        count = max(int(np.count_nonzero(chosen)), 1)
        rate = np.count_nonzero(centres & chosen) / count
        return float(rate), float(2 * (rate * (1 - rate) / count) ** 0.5)

    lonely, error = rate_among(beside <= n for n in range(9))
    crowded = rate_among(beside >= 8 - n for n in range(9))[0] if share > _MOSTLY else lonely
    is_page = share > _MOSTLY and max(abs(crowded - lonely), abs(share - lonely)) > _CLUSTERED + error
    is_page = is_page or (share > _MOSTLY and _is_patterned(is_end, known, share))
    # If the scene adds nothing that shows, the count of all is the more exact.
    return share if share < lonely + error else lonely, share, is_page
