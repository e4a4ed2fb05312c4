"""Crops of photographs, as many cameras and much processing would leave them. Values are 0 to 255."""

import io
from pathlib import Path

import numpy as np
from PIL import Image

from training.dice import Array, Dice, Shape, blur

_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
# Smaller copies are sharper and busier, pixel for pixel, than what a camera gives.
_REDUCTIONS = {
    1: Image.Resampling.BOX,
    1.4: Image.Resampling.LANCZOS,
    2: Image.Resampling.BOX,
    3: Image.Resampling.LANCZOS,
}


class Album:
    def __init__(self, folder: Path) -> None:
        self.photographs: list[Array] = []
        for path in sorted(folder.rglob("*.png")):
            with Image.open(path) as file:
                image = file.convert("RGB")
            for times, method in _REDUCTIONS.items():
                size = (int(image.width / times), int(image.height / times))
                if min(size) >= 128:
                    self.photographs.append(np.asarray(image.resize(size, method)))
        if not self.photographs:
            raise SystemExit(f"{folder} holds no PNG file of at least 128x128 pixels")

    def crop(self, dice: Dice, shape: Shape) -> Array:
        """In colour or grey, as the shape's last entry says."""
        photograph = np.rot90(self.photographs[dice.integers(len(self.photographs))], int(dice.integers(4)))
        short = [
            (0, max(0, wanted - side)) for wanted, side in zip(shape[:2], photograph.shape, strict=False)
        ]
        if any(lack for _, lack in short):
            photograph = np.pad(photograph, [*short, (0, 0)], "symmetric")
        y, x = (
            dice.integers(side - wanted + 1)
            for wanted, side in zip(shape[:2], photograph.shape, strict=False)
        )
        crop: Array = photograph[y : y + shape[0], x : x + shape[1]][:: dice.sign()].astype(np.float32)
        if dice.chance(0.3):
            crop = crop[..., dice.permutation(3)]
        return crop if shape[2] == 3 else crop[..., :1] if dice.chance(0.2) else (crop @ _LUMA)[..., None]

    def photograph(self, dice: Dice, shape: Shape) -> Array:
        picture = self.crop(dice, shape)
        if shape[2] == 3 and dice.chance(0.45):
            picture = picture + (picture - (picture @ _LUMA)[..., None]) * dice.uniform(-0.8, 2)
        if shape[2] == 3 and dice.chance(0.5):
            picture = _dyed(dice, picture)
        if dice.chance(0.2):
            picture = picture + (picture - blur(picture, dice.between(0.6, 2))) * dice.uniform(0.2, 1.3)
        elif dice.chance(0.12):
            picture = blur(picture, dice.between(0.4, 1.5))
        if dice.chance(0.1):
            picture = picture + _glints(dice, shape)
        if dice.chance(0.5):
            picture = (picture - 110) * dice.between(0.6, 1.5) + 110 + dice.normal(0, 15)
        if dice.chance(0.45):
            picture = picture + _grain(dice, shape) * dice.between(0.7, 4 if dice.chance(0.6) else 16)
        if dice.chance(0.12):
            picture = _with_border(dice, picture)
        picture = picture.round().clip(0, 255)
        return jpeg(picture, int(dice.integers(50, 98))) if dice.chance(0.12) else picture


def _dyed(dice: Dice, picture: Array) -> Array:
    """With things of strong colour in it, large and small, which a few photographs hold too few of."""
    shape = picture.shape[:2]
    for _ in range(dice.integers(1, 4)):
        if dice.chance(0.5):
            cover = dice.clouds(shape, dice.between(2, 12)) > dice.uniform(0.8, 2.6)
        else:
            cover = (
                picture[..., 1] * (sign := dice.sign()) > sign * picture[tuple(dice.integers(0, shape))][1]
            )
        cover = blur((cover & dice.region(shape)).astype(np.float32), dice.uniform(0.4, 1))[..., None]
        dye = dice.permutation([dice.uniform(0.9, 2), dice.between(0.15, 1.5), dice.between(0.1, 0.7)])
        picture = picture + cover * ((picture + dice.uniform(0, 60)) * dye.astype(np.float32) - picture)
    return picture


def _glints(dice: Dice, shape: Shape) -> Array:
    width = dice.uniform(0.55, 1.2)
    points = (dice.random(shape[:2]) < dice.between(1e-4, 5e-3)) * dice.region(shape)
    return blur(points * dice.between(20, 400, shape[:2]) * 6 * width**2, width)[..., None].astype(np.float32)


def _grain(dice: Dice, shape: Shape) -> Array:
    grain = dice.noise(shape)
    if dice.chance(0.5):
        grain = dice.noise((*shape[:2], 1)) + grain * dice.between(0.05, 1)
    return blur(grain, dice.uniform(0.3, 0.8)) * 1.6 if dice.chance(0.3) else grain


def _with_border(dice: Dice, picture: Array) -> Array:
    picture = picture.copy()
    width, value = (
        dice.pick({1: 3, 2: 1, dice.whole(3, 30): 2}),
        dice.pick({0: 3, 255: 1, dice.uniform(0, 255): 1}),
    )
    kept = 0 if dice.chance(0.6) else dice.uniform(0.02, 0.8)
    for turn in dice.permutation(4)[: dice.integers(1, 5)]:
        edge = np.rot90(picture, turn)[:width]
        edge += (value - edge) * (1 - kept)
    return picture


def as_image(picture: Array) -> Image.Image:
    return Image.fromarray(
        picture.astype(np.uint8)[..., 0] if picture.shape[2] == 1 else picture.astype(np.uint8)
    )


def from_image(image: Image.Image, channels: int) -> Array:
    return np.atleast_3d(np.asarray(image.convert("L" if channels == 1 else "RGB"), np.float32))


def jpeg(picture: Array, quality: int, subsampling: int = 2) -> Array:
    file = io.BytesIO()
    as_image(picture).save(file, "JPEG", quality=quality, subsampling=subsampling)
    return from_image(Image.open(file), picture.shape[2])
