"""Faults of links, memories, files and scanners, which put other values in the place of 8-bit samples."""

import numpy as np
from scipy import ndimage

from training.dice import Array, Dice, stamp
from training.example import Example
from training.photographs import jpeg

_SMEAR = np.outer([0.5, 1, 0.5], [0.5, 1, 0.5])


def _struck(dice: Dice, shape: tuple[int, ...], density: float, whole_pixels: float) -> Array:
    """Whole pixels, or samples one by one, or either one channel or all."""
    is_hit = dice.random((*shape[:2], 1), np.float32) < density
    if shape[2] == 1 or dice.chance(whole_pixels):
        return np.broadcast_to(is_hit, shape)
    if dice.chance(0.55):
        return dice.random(shape, np.float32) < density
    channel = dice.integers(0, 3 + dice.integers(0, 3), is_hit.shape)
    some: Array = is_hit & ((channel == np.arange(3)) | (channel > 2))
    return some


def impulses(dice: Dice, clean: Array, rarest: float, densest: float) -> Example:
    """Random values, salt and pepper, or both; everywhere or in a part."""
    shape, ends = clean.shape, dice.pick({0: 6, 1: 3, dice.uniform(0.2, 0.8): 0.7})
    density = dice.between(rarest, 0.04) if dice.chance(0.5) else dice.between(0.02, densest)
    if densest > 0.5 and dice.chance(0.15):
        density = dice.uniform(0.3, 0.96 if ends == 1 else 0.75)
    is_even = dice.chance(0.88)
    is_hit = _struck(dice, shape, density if is_even else dice.between(0.02, 0.45), 0.35 if ends else 0.75)
    if not is_even:
        is_hit = is_hit & dice.region(shape)[..., None]
    is_grey = dice.chance(0.4 if ends else 0.06)
    drawn = (*shape[:2], 1) if is_grey else shape
    values = dice.integers(0, 256, drawn)
    if ends:
        salt = dice.pick({0.5: 6, 0: 1, 1: 1, dice.random(): 1})
        values = np.where(dice.random(drawn) < ends, 255 * (dice.random(drawn) < salt), values)
    if dice.chance(0.06):  # the scene fills only the bottom of the range
        clean = (clean * dice.uniform(0.06, 0.6)).round()
    # The dense path takes the channels of a random pixel to be unrelated.
    is_even = is_even and not (is_grey and shape[2] > 1 and ends < 1)
    return Example(clean, np.where(is_hit, values, clean), kinds=(1 - ends, ends, 0), is_even=is_even)


def stuck(dice: Dice, clean: Array) -> Example:
    is_hit = _struck(dice, clean.shape, dice.between(0.003, 0.4), 0.7)
    return Example(clean, np.where(is_hit, dice.integers(1, 255), clean), kinds=(1, 0, 0))


def bits(dice: Dice, clean: Array) -> Example:
    count = dice.poisson(dice.between(3e-4, 0.03) * 8 * clean.size)
    flips = np.zeros(clean.size, np.uint8)
    np.bitwise_xor.at(
        flips, dice.integers(0, clean.size, count), (1 << dice.integers(0, 8, count)).astype(np.uint8)
    )
    return Example(
        clean, clean.astype(np.uint8) ^ flips.reshape(clean.shape), slack=3, kinds=(1, 0, 0), is_even=True
    )


def added(dice: Dice, clean: Array) -> Example:
    """Hot or dead pixels of a camera whose picture has not been demosaicked."""
    is_hit, low = _struck(dice, clean.shape, dice.between(7e-4, 0.04), 0.4), dice.between(20, 100)
    heights = dice.uniform(low, 255, (*clean.shape[:2], 1)) * (1 if dice.chance(0.8) else -1)
    return Example(clean, (clean + is_hit * heights).round().clip(0, 255))


def dropouts(dice: Dice, clean: Array) -> Example:
    """Runs along a row or a column."""
    seen = clean.copy()
    rows = seen if dice.chance(0.8) else seen.swapaxes(0, 1)
    longest, kind = dice.whole(4, 80), dice.pick({"ends": 5, "black": 1, "white": 1, "any": 1, "noise": 1})
    for _ in range(1 + int(clean[..., 0].size * dice.between(0.002, 0.06) * 2 / longest)):
        x = dice.integers(rows.shape[1])
        run = rows[dice.integers(len(rows)), x : x + dice.integers(2, longest + 1)]
        if kind in ("any", "noise"):
            run[...] = dice.integers(0, 256, run.shape if kind == "noise" else run.shape[1])
        else:
            run[...] = 255 * (kind == "white" or (kind == "ends" and dice.chance(0.5)))
    return Example(clean, seen, kinds=(1, 0, 0) if kind in ("any", "noise") else (0, 1, 0))


def _specks(dice: Dice, shape: tuple[int, ...], density: float, widest: int) -> Array:
    count = 2 + int(density * shape[0] * shape[1])
    high, wide = dice.integers(1, widest + 1, (2, count, 1, 1))
    is_ink = (
        (np.arange(3)[:, None] < high)
        & (np.arange(3) < wide)
        & (dice.random((count, 3, 3)) < dice.uniform(0.7, 1.5))
    )
    return (
        stamp(shape, dice.integers(0, shape[0], count), dice.integers(0, shape[1], count), 1.0 * is_ink)[
            ..., None
        ]
        > 0
    )


def blots(dice: Dice, clean: Array) -> Example:
    """Small clusters of black or white."""
    seen = clean
    for value in (0, 255)[:: dice.sign()][: dice.integers(1, 3)]:
        seen = np.where(
            _specks(dice, clean.shape, dice.between(5e-4, 0.01), int(dice.integers(2, 4))), value, seen
        )
    return Example(clean, seen, kinds=(0, 1, 0))


def dust(dice: Dice, scan: Array) -> Example:
    """On a page of two levels: flipped pixels, or specks of ink."""
    if dice.chance(0.5):
        seen = np.where(dice.random((*scan.shape[:2], 1)) < dice.between(0.002, 0.12), 255 - scan, scan)
    else:
        is_speck = _specks(dice, scan.shape, dice.between(3e-4, 6e-3), int(dice.integers(1, 4)))
        seen = np.where(is_speck, 255 * (scan.mean() < 128), scan)
    return Example(scan, seen, unit=20, care=1.5, kinds=(0, 1, 0))


def compressed(dice: Dice, clean: Array) -> Example:
    """Salt and pepper or random values, and then JPEG."""
    drawn = (*clean.shape[:2], 1) if dice.chance(0.7) else clean.shape
    values = 255 * dice.integers(0, 2, drawn) if dice.chance(0.75) else dice.integers(0, 256, drawn)
    seen = np.where(dice.random(drawn) < dice.between(0.004, 0.15), values, clean)
    return Example(clean, jpeg(seen, int(dice.integers(70, 98))), slack=8, kinds=(0, 1, 0))


def demosaicked(dice: Dice, clean: Array) -> Example:
    """Hot pixels of one colour, spread by demosaicking, and mostly then by JPEG."""
    heights = (dice.random(clean.shape, np.float32) < dice.between(6e-5, 1.5e-3)) * dice.between(
        60, 350, clean.shape
    )
    smear = _SMEAR if dice.chance(0.7) else np.array([[0, 0.25, 0], [0.25, 1, 0.25], [0, 0.25, 0]])
    seen = (clean + ndimage.convolve(heights, smear[..., None])).round().clip(0, 255)
    if dice.chance(0.25):
        return Example(clean, seen, slack=4, care=1.5)
    settings = int(dice.integers(80, 99)), dice.pick({2: 3, 1: 1, 0: 1})
    return Example(jpeg(clean, *settings), jpeg(seen, *settings), slack=8, care=1.5)
