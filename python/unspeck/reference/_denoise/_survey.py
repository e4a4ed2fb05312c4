"""What a frame says about itself, measured on patches from all over it."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from unspeck.reference._arguments import Array
from unspeck.reference._denoise._clues import tally
from unspeck.reference._denoise._sheet import LARGEST, Group, Levels, Sheet, above
from unspeck.reference._denoise._stencil import at

_SIDE = 64
# Patches are taken until they hold so many known pixels, and levels are read from about so many samples.
_PIXELS, _FEW = 32 * _SIDE**2, 4096
# In a mosaic, one sign of a step is commoner than the other by this share of all.
_ALTERNATING = 0.2


class Survey(NamedTuple):
    levels: Levels
    is_mosaic: bool
    # The commonest value of outliers, other than the least and the greatest.
    stuck: float
    # The shares of samples at each end of the range, and of pixels with one, two and three there.
    ends: Array
    clues: Array
    # The share of pixels whose score is over each eighth of an octave.
    tail: Array
    # The clues of a deep picture that fills its range, once it is rounded to 8 bits.
    byte_clues: Array | None

    @property
    def telling(self) -> Array:
        """The values that faults often have."""
        return np.array([self.levels.low, self.levels.high, self.stuck], np.float32)


def survey_of(group: Group) -> Survey:
    """Of a group that has a known sample."""
    patches = _patches(group)
    levels = _levels(group, patches)
    sheet = group.sheet(levels)
    patches = [patch + sheet.stencil.halo for patch in patches]
    may_be_mosaic = len(sheet.seen) == 1 and not group.is_signal and levels.distinct > 2
    byte_clues, span = None, levels.high - levels.low
    if not group.is_signal and levels.distinct > 256 and 2 * (levels.light - levels.dark) > span + 1:
        values = (levels.working(group.samples) - levels.low) * (255 / span) + 0.5
        in_bytes = np.nan_to_num(values).clip(0, 255).astype(np.uint8)
        byte_clues = survey_of(Group(in_bytes, group.is_gap, group.mode, 0)).clues
    is_mosaic = may_be_mosaic and _alternates(sheet, patches)
    return Survey(levels, is_mosaic, *tally(sheet, levels, patches), byte_clues)


def _known(group: Group, patch: Array) -> Array:
    index = patch[..., 0], patch[..., 1]
    samples: Array = group.samples[index]
    return samples[np.isfinite(samples) & ~group.is_marked[index]]


def _patches(group: Group) -> list[Array]:
    """The places of each, row by row. Those that are void or all one value say nothing."""
    (height, width, channels), (high, wide) = (
        group.samples.shape,
        (1, 8 * _SIDE) if group.is_signal else (_SIDE, _SIDE),
    )
    corners = list(itertools.product(range(0, height, high), range(0, width, wide)))
    count = len(corners)
    stride = next(
        step for step in itertools.count(int(count * (5**0.5 - 1) / 2)) if math.gcd(step, count) == 1
    )
    varied, flat, pixels = [], [], 0
    for y, x in (corners[turn * stride % count] for turn in range(count)):
        patch = np.moveaxis(np.mgrid[y : min(y + high, height), x : min(x + wide, width)], 0, -1)
        known = _known(group, patch)
        if (known != known[:1]).any():
            varied.append(patch)
            pixels += -(-known.size // channels)
        elif known.size:
            flat.append(patch)
        if pixels >= _PIXELS:
            break
    return varied or flat[:1]


def _pairs(group: Group, patches: list[Array], stride: int) -> list[Array]:
    """Every so many known samples, over their right and their lower neighbours by turns."""
    (samples, is_gap), pairs = group.bordered((1, 1)), []
    for patch in patches:
        channel, y, x = np.unravel_index(
            np.arange(0, len(samples) * patch[..., 0].size, stride), (len(samples), *patch.shape[:2])
        )
        y, x = patch[y, x].T + 1
        is_down = (np.arange(len(y)) % 2 == 1) & (not group.is_signal)
        index = channel, np.array([y, y + is_down]), np.array([x, x + ~is_down])
        pairs.append(samples[index][:, ~is_gap[index].any(0)])
    return pairs


def _levels(group: Group, patches: list[Array]) -> Levels:
    known, channels = [_known(group, patch) for patch in patches], group.samples.shape[-1]
    ends = np.sort(np.concatenate(known))[[0, -1]]
    stride = sum(-(-some.size // channels) * channels for some in known) // _FEW | 1
    pairs = np.concatenate([ends[[[0], [0]]], *_pairs(group, patches, stride)], 1)
    origin, most = float(np.sort(pairs[0])[pairs.shape[1] // 2]), np.finfo(float).max / 4
    with np.errstate(over="ignore"):
        (first, second), (low, high) = (above(some, origin).clip(-most, most) for some in (pairs, ends))
    values = np.sort([*first, low, high])
    gaps = np.diff(np.unique(values))
    least = gaps.min(initial=np.inf)
    if not gaps.size:
        step = max(abs(origin), 1) / 255
    elif (gaps < 1.01 * least).sum() > 1 or (least == 1 and gaps.size > 1):
        step = least
    else:
        step = min(least, (high - low) / 255)
    changes = np.sort(abs(first - second)[first != second])
    quartile = changes[changes.size // 4] if changes.size else 0
    unit = max(0.3 * (step + quartile * (changes.size / first.size) ** 3), 1e-300)
    inner = values[(low < values) & (values < high)]
    dark, light = inner[[inner.size // 50, -1 - inner.size // 50]] if inner.size else (low, high)
    with np.errstate(over="ignore"):
        step, dark, light = (
            (np.array([step, dark, light]) / unit).clip(-LARGEST, LARGEST).astype(np.float32).tolist()
        )
    has_unit_step = bool(least == 1 or (gaps < 1.01 * least).sum() >= 16)
    levels = Levels(origin, float(unit), step, 0, 0, dark, light, gaps.size + 1, has_unit_step)
    low, high = levels.working(ends).tolist()
    return levels._replace(low=low, high=high)


def _alternates(sheet: Sheet, patches: list[Array]) -> bool:
    """Whether the steps from even to odd columns, and rows, keep one sign within a patch."""
    agreeing, pairs = np.zeros(2), 0
    for patch in patches:
        a, b, c, d = (at(sheet.seen[0], patch[::4, ::2] + step) for step in np.ndindex(2, 2))
        agreeing += abs(np.sign([[a - b, c - d], [a - c, b - d]]).sum((2, 3))).max(1)
        pairs += a.size
    return bool(agreeing.min() > _ALTERNATING * pairs + 4 * math.sqrt(len(patches) * pairs))
