"""Decides how often each kind of scene meets each kind of fault."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from training import detectors, drawings, links, spectra
from training.dice import Array, Dice, Shape, blur
from training.example import Example
from training.photographs import Album, jpeg


class Studio:
    def __init__(self, photographs: Path, seed: int) -> None:
        self.album = Album(photographs)
        self.press = drawings.Press(Dice(seed))

    def example(self, dice: Dice, model: str) -> Example:
        """For the model "signal", "grey" or "colour"."""
        if model == "signal":
            example = spectra.signal(dice, self.album)
        elif model == "colour" and dice.chance(0.06):  # grey, saved as colour
            example = self._picture(dice, (*_sides(dice), 1))
            clean, seen = (np.repeat(array, 3, 2) for array in (example.clean, example.seen))
            example = replace(example, clean=clean, seen=seen, is_even=False)
        else:
            example = self._picture(dice, (*_sides(dice), 3 if model == "colour" else 1))
        example.clean, example.seen = (np.array(array, np.float32) for array in (example.clean, example.seen))
        if dice.chance(0.15):  # the size of a step must not matter
            gain = np.float32(dice.between(1e-3, 300))
            scaled = {name: getattr(example, name) * gain for name in ("clean", "seen", "unit", "slack")}
            example = replace(example, **scaled)
        if dice.chance(0.04):
            example.seen[_gaps(dice, example.seen.shape)] = np.nan
        return example

    def _picture(self, dice: Dice, shape: Shape) -> Example:
        is_grey = shape[2] == 1
        kind = dice.pick({
            "photograph": 31 if is_grey else 62,
            "detector": 44 if is_grey else 10,
            "drawing": 14 if is_grey else 17,
            "scan": 4 if is_grey else 0.5,
            "dots": 3.5,
            "labels": 0.8,
            "pattern": 1.2,
            "speckle": 1.7 if is_grey else 0.4,
            "render": 1.3 if is_grey else 4,
            "mosaic": 3 if is_grey else 1,
        })  # fmt: skip
        if kind == "photograph":
            return _damaged(dice, self.album.photograph(dice, shape))
        if kind in ("detector", "speckle", "render"):
            make = {"detector": detectors.frame, "speckle": detectors.speckled, "render": detectors.render}[
                kind
            ]
            return make(dice, self.album.crop(dice, shape))
        if kind == "mosaic":
            full = self.album.crop(dice, (2 * shape[0], 2 * shape[1], shape[2]))
            return detectors.mosaic_plane(dice, blur(full, dice.uniform(0.3, 1))[::2, ::2])
        if kind == "scan":
            scan = self.press.scan(dice, shape)
            example = links.dust(dice, scan) if dice.chance(0.65) else _spared(scan)
            return (
                example
                if dice.chance(0.75)
                else replace(example, clean=example.clean / 255, seen=example.seen / 255, unit=0.1)
            )
        if kind == "dots":
            photograph = self.album.photograph(dice, shape)
            return _spared(
                drawings.dither(dice, photograph)
                if dice.chance(0.6)
                else self.press.halftone(dice, photograph)
            )
        if kind == "labels":
            return _spared(drawings.labels(dice, shape))
        clean = drawings.pattern(dice, shape) if kind == "pattern" else self._drawing(dice, shape)
        if dice.chance(0.52):
            return _spared(clean)
        if kind == "pattern" and np.ptp(clean, (0, 1)).max() < 100 and dice.chance(0.6):
            return _lone(dice, clean)
        example = links.impulses(dice, clean, 6e-3, 0.25) if dice.chance(0.92) else links.added(dice, clean)
        return replace(example, unit=8.0, care=1.5, is_even=False)

    def _drawing(self, dice: Dice, shape: Shape) -> Array:
        drawing = self.press.diagram(dice, shape)
        if dice.chance(0.1):
            drawing = np.where(dice.region(shape)[..., None], self.album.photograph(dice, shape), drawing)
        if dice.chance(0.12):  # printed and scanned
            drawing = blur(drawing, dice.uniform(0.4, 1)) * dice.uniform(0.7, 1) + dice.noise(
                shape
            ) * dice.between(1, 6)
            drawing = drawing.round().clip(0, 255)
        return jpeg(drawing, int(dice.integers(60, 96))) if dice.chance(0.08) else drawing


def _sides(dice: Dice) -> Shape:
    if dice.chance(0.04):
        return dice.whole(2, 48), dice.whole(4, 200)
    side = dice.pick({64: 0.6, 96: 1.5, 128: 4, 192: 2.5, 256: 1.2})
    return side - dice.whole(1, 12), side - dice.whole(1, 12)


def _spared(clean: Array) -> Example:
    return Example(clean, clean, care=6)


def _lone(dice: Dice, clean: Array) -> Example:
    seen = clean.copy()
    for _ in range(dice.whole(1, 4)):
        seen[dice.integers(len(seen)), dice.integers(seen.shape[1])] = dice.integers(0, 256, seen.shape[2])
    return Example(clean, seen, kinds=(1, 0, 0))


def _damaged(dice: Dice, clean: Array) -> Example:
    is_grey = clean.shape[2] == 1
    fault = dice.pick({
        None: 22 if is_grey else 36,
        "impulses": 48,
        links.stuck: 4,
        links.bits: 4,
        links.added: 4 if is_grey else 3,
        links.dropouts: 6,
        links.blots: 2,
        links.compressed: 7 if is_grey else 2,
        links.demosaicked: 0 if is_grey else 2.5,
    })  # fmt: skip
    if fault is None:
        return _spared(clean)
    return fault(dice, clean) if callable(fault) else links.impulses(dice, clean, 7e-4, 0.6)


def _gaps(dice: Dice, shape: Shape) -> Array:
    """Missing samples: scattered, or in voids, or both."""
    is_gap: Array = dice.random(shape if dice.chance(0.5) else (*shape[:2], 1)) < dice.between(
        0.002, 0.25
    ) * dice.chance(0.7)
    if dice.chance(0.5):
        is_gap = is_gap | (dice.clouds(shape[:2], dice.between(3, 40)) > dice.uniform(0.3, 1.5))[..., None]
    return np.broadcast_to(is_gap, shape)
