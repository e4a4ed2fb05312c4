"""The dense path of `denoise`, on a whole frame at once. It takes only the product's constants."""

from collections.abc import Mapping, Sequence

import numpy as np

from unspeck._unspeck_engine import dense_constants
from unspeck.reference import _dense_steps as steps
from unspeck.reference._arguments import Array
from unspeck.reference._dense_steps import Picture
from unspeck.reference._frames import extended


def clean(
    values: Array,
    is_gap: Array,
    levels: Mapping[str, float],
    rates: Sequence[float],
    hits: Sequence[float],
    is_thorough: bool,
    mode: str = "mirror",
    cval: float = 0,
) -> Array:
    """The new value of each sample that is hit or missing, and NaN elsewhere.

    `values` are rows by columns by 1 or 3 channels. They, `cval` and the result are in working units.
    """
    rate, kinds = _shares(rates)
    halo = _schedule(rate, kinds[0], values.shape[-1] == 1, is_thorough)[1]
    wide = extended(np.where(is_gap, np.nan, values.astype(float)), (halo, halo), mode, cval)
    is_missing = ~np.isfinite(wide)
    return judged(_filled(wide, is_missing), is_missing, halo, levels, rates, hits, is_thorough)


def _filled(values: Array, is_gap: Array) -> Array:
    """From the rim inwards, a gap gets the median of its filled neighbours; beyond twelve layers, 0."""
    values = np.where(is_gap, np.nan, values)
    for _ in range(12 if is_gap.any() else 0):
        ring = np.array([np.roll(values, offset, (0, 1)) for offset in steps.RING])
        is_new = np.isnan(values) & ~np.isnan(ring).all(0)
        values[is_new] = np.nanmedian(ring[:, is_new], 0)
    filled: Array = np.nan_to_num(values)
    return filled


def _shares(rates: Sequence[float]) -> tuple[float, Array]:
    kept = np.where(np.array(rates) < 0.02 * sum(rates), 0, rates)
    return min(kept.sum(), 0.98), kept / (kept.sum() or 1)


def _schedule(rate: float, random: float, is_grey: bool, is_thorough: bool) -> tuple[list[str], int]:
    """How each round predicts, and the halo."""
    hidden = rate * random
    if not rate:
        return ["taps", "fit", "taps", "taps"], 8
    if rate >= 1 / 6:
        means = ["mean"] * round(1 + 2 * rate + (36 if is_grey else 20) * hidden**3)
        fits = 3 if hidden > 1 / 6 or rate > 0.7 else 2
        return means + (["taps", "taps"] + ["fit", "taps"] * fits if is_thorough else ["taps"]), 16
    if not is_thorough:
        return (["median", "fit"], 8) if is_grey else (["median"], 4)
    if is_grey:
        return ["median", "taps", "fit", "taps", "fit", "taps"], 16
    return ["median", "taps", "fit", "taps", "taps"], 12


def judged(
    wide: Array,
    is_gap: Array,
    halo: int,
    levels: Mapping[str, float],
    rates: Sequence[float],
    hits: Sequence[float],
    is_thorough: bool,
) -> Array:
    """As `clean`, for values that have a halo, and a first guess in each gap."""
    channels, spread = wide.shape[-1], levels["light"] - levels["dark"]
    unit = max(min(max(spread / 4096, 1), spread / 256), levels["step"], 1e-3)
    rate, kinds = _shares(rates)
    shares = np.array(
        (1, 0, 0) if channels == 1 else (0, 0, 1) if hits[0] + hits[1] <= 0.1 * hits[2] else hits
    )
    shares = shares * min(rate * channels / (shares @ (1, 2, 3)), 0.98 / shares.sum())

    inner, peers = np.s_[halo:-halo, halo:-halo], np.full(wide.shape, 1e12)
    peers[inner] = np.where(is_gap, peers, wide / unit)[inner]
    rest = [*((0, -side % steps.BLOCK) for side in wide.shape[:2]), (0, 0)]
    seen, is_gap, peers = (np.moveaxis(np.pad(a, rest, "edge"), -1, 0) for a in (wide / unit, is_gap, peers))
    low, high, constants = levels["low"] / unit, levels["high"] / unit, dense_constants(channels, is_thorough)
    picture = Picture(seen, is_gap, peers, low, high, rate, kinds, shares, constants)

    rounds = _schedule(rate, kinds[0], channels == 1, is_thorough)[0]
    values, trust, means = _rounds(picture, rounds, is_thorough)
    values = np.where(trust < 0.1, seen + (values - seen) / (1 - trust).clip(0.9), values)
    values = np.where(is_gap | (trust < 0.9), picture.clip(values, means) * unit, np.nan)
    return np.moveaxis(values, 0, -1)[: wide.shape[0], : wide.shape[1]][inner]


def _rounds(picture: Picture, rounds: list[str], is_thorough: bool) -> tuple[Array, Array, Array]:
    """The best guess at each sample, the trust in what was seen there, and the last prediction."""
    seen, constants = picture.seen, picture.constants
    doubt, first_doubt = (np.where(picture.is_gap, 1, doubt) for doubt in steps.doubts(picture, is_thorough))
    values, trust = seen, 1 - first_doubt
    taps = covariance = None
    for turn, kind in enumerate(rounds, 1):
        is_last, has_taps = turn == len(rounds), kind in ("taps", "fit")
        if kind == "fit":
            taps = steps.fitted_taps(constants, values, trust)
        if kind == "median":
            means, gain = steps.median(seen), "median_gain"
        elif kind == "mean":
            width = np.interp(
                turn, (0, rounds.count("mean")), (constants["first_width"], constants["last_width"])
            )
            means, gain = steps.ring_mean(values, trust + 1e-4, width * (0.5 + picture.rate)), "mean_gain"
        else:
            means, gain = (
                steps.by_taps(picture, values, taps),
                "fixed_gain" if taps is None else "fitted_gain",
            )
        activity = "last_activity" if is_last else "activity" if has_taps else "early_activity"
        leeway = constants[activity] + (is_last or has_taps) * constants["lost"] * steps.lost(trust)
        scale = steps.scale_of(
            picture, values, trust, means, constants["last_gain" if is_last else gain], leeway
        )
        if len(seen) == 1:
            hit, excess = steps.judge_grey(picture, seen - means, scale, trust if is_thorough else None)
        else:
            if is_thorough and has_taps and (covariance is None or kind == "fit" or picture.hits[0]):
                covariance = steps.covariance_of(seen - means, trust, scale)
            current = steps.USUAL_COVARIANCE if covariance is None else covariance
            hit, excess = steps.judge_colour(picture, seen - means, scale, current)
        step = constants["step"] if has_taps and not is_last else 1
        values, trust = values + step * (seen - doubt * excess - values), (1 - doubt * hit).clip(0)
    return values, trust, means
