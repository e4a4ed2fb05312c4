"""Pictures that people and programs draw: type, diagrams, scans, dithers, halftones and label maps."""

import string
from pathlib import Path

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from training.dice import Array, Dice, Shape, blur
from training.photographs import as_image, from_image

_FONTS = (
    "DejaVuSans",
    "DejaVuSans-Bold",
    "DejaVuSansMono",
    "DejaVuSerif",
    "DejaVuSerif-Italic",
    "STIXGeneral",
    "cmr10",
)
_LETTERS = list(string.ascii_lowercase * 4 + string.ascii_uppercase + string.digits + "iijt-'\"!?()=%")
_PAGES, _PAGE_SIDE = 400, 288


class Press:
    """Type is slow to set, so some pages are set once and cropped."""

    def __init__(self, dice: Dice) -> None:
        self.pages = [_page(dice) for _ in range(_PAGES)]

    def ink(self, dice: Dice, shape: Shape, least_size: int = 0) -> Array:
        """How much of each pixel is covered, from 0 to 1."""
        pages = [page for size, page in self.pages if size >= least_size]
        page = np.tile(pages[dice.integers(len(pages))], [-(-side // _PAGE_SIDE) for side in shape[:2]])
        y, x = (dice.integers(side - wanted + 1) for side, wanted in zip(page.shape, shape, strict=False))
        ink: Array = page[y : y + shape[0], x : x + shape[1]] / np.float32(255)
        return ink * dice.region(shape) if dice.chance(0.15) else ink

    def diagram(self, dice: Dice, shape: Shape) -> Array:
        if dice.chance(0.2):  # a plain page
            return np.repeat(
                (255 - self.ink(dice, shape) * dice.pick({255: 2, 230: 1})).round()[..., None], shape[2], 2
            )
        sheet = Image.new("RGB", (shape[1], shape[0]), _colour(dice, is_light=True))
        pen, side = ImageDraw.Draw(sheet), max(shape[:2])
        for _ in range(dice.integers(0, 7) * dice.chance(0.5)):
            box = np.sort(dice.integers(-10, side + 10, (2, 2)), 0).ravel().tolist()
            fill = _colour(dice, dice.chance(0.7)) if dice.chance(0.5) else None
            (pen.ellipse if dice.chance(0.4) else pen.rectangle)(box, fill, _colour(dice))
        for _ in range(dice.whole(1, 16) * dice.chance(0.6)):
            ends = dice.integers(-20, side + 20, 2 * dice.integers(2, 4)).tolist()
            pen.line(ends, _colour(dice), dice.pick({1: 4, 2: 1, 3: 0.5}))
        for _ in range(dice.integers(1, 6) * dice.chance(0.25)):
            step = dice.whole(1, 5)
            walk = dice.uniform(0, shape[0]) + np.cumsum(
                dice.normal(0, dice.between(0.5, 8), side // step + 2)
            )
            pen.line([(step * i, float(y)) for i, y in enumerate(walk)], _colour(dice))
        picture = from_image(sheet, shape[2])
        if dice.chance(0.3):
            _rule(dice, picture)
        if dice.chance(0.1):
            picture = blur(picture, dice.uniform(0.3, 0.7))
        for _ in range(dice.pick({0: 1, 1: 5, 2: 0.5})):
            ink = self.ink(dice, shape)[..., None]
            picture = picture + ink * (np.array(_colour(dice)[: shape[2]], np.float32) - picture)
        picture = picture.round()
        return 255 - picture if dice.chance(0.15) else picture

    def scan(self, dice: Dice, shape: Shape) -> Array:
        """Black type on white, and no grey."""
        ink = self.ink(dice, shape, dice.pick({12: 1, 20: 3}))
        if dice.chance(0.5):
            ink = blur(ink + dice.noise(ink.shape) * dice.uniform(0, 0.2), dice.uniform(0.4, 1))
        page = np.float32(255) * ((ink < dice.uniform(0.35, 0.6)) != dice.chance(0.08))
        return np.repeat(page[..., None], shape[2], 2)

    def halftone(self, dice: Dice, photograph: Array) -> Array:
        """A printed picture, scanned in two levels or in grey, perhaps amid type."""
        shape = photograph.shape
        y, x = np.ogrid[: shape[0], : shape[1]]
        pace = (
            2 * np.pi / dice.between(2.5, 10) * np.exp(1j * dice.pick({np.pi / 4: 2, 0: 1, dice.normal(): 1}))
        )
        screen = (np.cos(pace.real * x + pace.imag * y) + np.cos(pace.real * y - pace.imag * x))[
            ..., None
        ] / 4 + 0.5
        tone = (blur(photograph, dice.between(0.5, 4)) / 255) ** dice.between(0.3, 2) * dice.uniform(0.9, 1.3)
        paper = tone - screen + dice.noise(shape) * dice.between(0.005, 0.1)
        picture = 255 * ((paper > 0) if dice.chance(0.8) else (paper * dice.between(1, 5) + 0.5).clip(0, 1))
        if dice.chance(0.6):
            picture = np.where(dice.region(shape)[..., None], picture, self.scan(dice, shape))
        halftone: Array = picture.round().astype(np.float32)
        return halftone


def _page(dice: Dice) -> tuple[int, Array]:
    size = dice.whole(7, 16) if dice.chance(0.6) else dice.whole(14, 70)
    folder = Path(matplotlib.get_data_path(), "fonts/ttf")
    font = (
        ImageFont.load_default(size)
        if dice.chance(0.35)
        else ImageFont.truetype(folder / f"{dice.choice(_FONTS)}.ttf", size)
    )
    page = Image.new("L", (_PAGE_SIDE,) * 2)
    pen, fullness, stops = ImageDraw.Draw(page), dice.pick({1: 3, 0.5: 1, 0.15: 1}), dice.between(0.15, 1)
    has_spaces = dice.chance(0.75)
    pen.fontmode = "1" if dice.chance(0.2) else "L"
    for top in range(0, _PAGE_SIDE, int(size * dice.between(1.05, dice.pick({1.5: 1, 2.8: 1}))) + 1):
        words = ["".join(dice.choice(_LETTERS, dice.whole(1, 9))) for _ in range(_PAGE_SIDE // size)]
        words = [
            word + dice.pick({".": 4, ",": 2, ";": 1, ":": 1, "...": 0.3, " .": 1}) * dice.chance(stops)
            for word in words
        ]
        pen.text(
            (0, top),
            (" " if has_spaces else "").join(word if dice.chance(fullness) else " " * 8 for word in words),
            255,
            font,
        )
    return size, np.asarray(page)


def _colour(dice: Dice, is_light: bool = False) -> tuple[int, ...]:
    if not is_light and dice.chance(0.2):  # a strong hue
        return tuple(dice.permutation(dice.integers((80, 0, 0), (256, 200, 1))).tolist())
    depth = dice.pick({0: 2, 110: 1.5, 230: 1})
    channels = dice.integers(0, depth + 1, 3) if dice.chance(0.6) else np.full(3, dice.integers(depth + 1))
    return tuple(int(255 - value // 4 if is_light else value) for value in channels)


def _rule(dice: Dice, picture: Array) -> None:
    """Adds grid lines: whole, dashed or dotted."""
    colour = dice.integers(0, 220) if dice.chance(0.7) else np.array(_colour(dice)[: picture.shape[2]])
    period = dice.whole(1, 8)
    is_drawn = np.arange(max(picture.shape)) % period < (1 if dice.chance(0.7) else (period + 1) // 2)
    for lines in (picture, picture.swapaxes(0, 1))[:: dice.sign()][: dice.integers(1, 3)]:
        lines[dice.integers(20) :: dice.whole(5, 70), is_drawn[: lines.shape[1]]] = colour


def dither(dice: Dice, photograph: Array) -> Array:
    """In few colours, by error diffusion or by an ordered pattern."""
    channels = photograph.shape[2]
    if dice.chance(0.15):
        order = np.array([[0]])
        for _ in range(dice.integers(1, 4)):
            order = np.block([[4 * order, 4 * order + 2], [4 * order + 3, 4 * order + 1]])
        y, x = np.ogrid[: len(photograph), : photograph.shape[1]]
        step = 255 / dice.whole(1, 6)
        levels = np.floor(
            photograph / step + (order[y % len(order), x % len(order), None] + 0.5) / order.size
        )
        ordered: Array = (levels * step).round().astype(np.float32)
        return ordered
    if dice.chance(0.6 if channels == 1 else 0.08):
        return from_image(as_image(photograph).convert("1"), channels)
    image = as_image(photograph).convert("RGB")
    method = Image.Quantize.FASTOCTREE if dice.chance(0.4) else Image.Quantize.MEDIANCUT
    palette = image.resize((40, 40), Image.Resampling.NEAREST).quantize(dice.whole(3, 100), method)
    diffusion = Image.Dither.FLOYDSTEINBERG if dice.chance(0.8) else Image.Dither.NONE
    return from_image(image.quantize(palette=palette, dither=diffusion), channels)


def labels(dice: Dice, shape: Shape) -> Array:
    """Numbered objects, or a mask."""
    field = dice.clouds(shape[:2], dice.between(3, 25))
    if dice.chance(0.4):
        numbers = ndimage.label(field > dice.uniform(-0.2, 1))[0]
    else:
        is_empty = dice.random(shape[:2]) > dice.between(5e-4, 1.5e-2)
        is_empty[0, 0] = False
        distance, nearest = ndimage.distance_transform_edt(is_empty, return_indices=True)
        numbers = np.cumsum(~is_empty).reshape(shape[:2])[tuple(nearest)] * (distance < dice.between(2.5, 30))
    if dice.chance(0.2):
        numbers = (numbers > 0).astype(int)
    if shape[2] == 1 and dice.chance(0.7):
        return np.asarray(numbers[..., None], np.float32)
    coloured: Array = (
        dice.integers(0, 256, (numbers.max() + 1, shape[2]))[numbers] * (numbers > 0)[..., None]
    ).astype(np.float32)
    return coloured


def pattern(dice: Dice, shape: Shape) -> Array:
    """Flat ground, a ramp, or a small tile repeated."""
    if dice.chance(0.6):
        y, x = np.ogrid[: shape[0], : shape[1]]
        slope = (y * dice.normal() + x * dice.normal())[..., None] * dice.between(0.05, 2) * dice.chance(0.5)
        ramp: Array = (dice.integers(0, 256, shape[2]) + slope).round().clip(0, 255).astype(np.float32)
        return ramp
    period = dice.integers(2, 7)
    places = np.indices(shape[:2])
    phase = dice.pick({0: 1, 1: 1, 2: 1, 3: 1})
    is_drawn = [
        places[0] % period == 0,
        places[1] % period == 0,
        places.sum(0) % period == 0,
        (places % period == 0).any(0),
    ][phase]
    return np.where(is_drawn[..., None], _colour(dice)[: shape[2]], _colour(dice, True)[: shape[2]]).astype(
        np.float32
    )
