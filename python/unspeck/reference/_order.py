"""Ways to choose among sorted or scored members."""

import numpy as np

from unspeck.reference._arguments import Array


def tie(samples: Array) -> float:
    """The share by which sums may differ and be tied. 8-bit samples are summed in float32."""
    return 2.0**-20 if samples.itemsize == 1 else 2.0**-40


def least(windows: Array, scores: Array, tolerance: float) -> Array:
    """The first member whose score is tied with the least."""
    best = scores.min(0)
    choice = (scores <= best + abs(best) * tolerance).argmax(0)
    chosen: Array = np.take_along_axis(windows, choice[None, ..., None], 0)[0]
    return chosen


def fisher_split(ordered: Array, low: int, high: int, tolerance: float, *, variances: bool) -> Array:
    """How many of each column of sorted values make the low class. NaN marks those that are left out."""
    ratios = np.zeros((high - low + 1, *ordered.shape[1:]))
    for k in range(low, min(high + 1, len(ordered))):
        has_two = ~np.isnan(ordered[k])
        classes = [ordered[:k, has_two], ordered[k:, has_two]]
        # Measured from one of its own values, a class of equal values has no spread at all.
        shifted = [values - values[0] for values in classes]
        means = [values[0] + np.nanmean(rest, 0) for values, rest in zip(classes, shifted, strict=True)]
        spreads = [np.nanvar(rest, 0) * (1 if variances else np.isfinite(rest).sum(0)) for rest in shifted]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            ratios[k - low, has_two] = np.nan_to_num((means[0] - means[1]) ** 2 / sum(spreads))
    size: Array = high - (ratios >= ratios.max(0) * (1 - 8 * tolerance))[::-1].argmax(0)
    return size
