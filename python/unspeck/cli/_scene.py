"""The demo's picture: a lake at sunset, with smooth sky, hard edges and fine lines."""

import numpy as np
from PIL import Image, ImageDraw

from unspeck._core.scale import Array

WIDTH, HEIGHT = 720, 480
# Drawn larger and reduced, which softens the edges as a lens would.
_FINE = 3
_SHORE = 310
_SUN = (455, 205)
_INK = "#1c2038"


def draw_scene() -> Array:
    random = np.random.default_rng(4)
    above = _sky()
    for height, roughness, colour in ((215, 44, "#a8709a"), (252, 30, "#6d5488"), (290, 12, "#3d3f66")):
        _ridge(ImageDraw.Draw(above), random, height, roughness, colour)
    _pines(ImageDraw.Draw(above), random)
    canvas = _with_lake(above)
    pen = ImageDraw.Draw(canvas)
    _balloon(pen, 150, 105, 52)
    _balloon(pen, 610, 85, 20)
    _boat(pen, 300, 415)
    return np.asarray(canvas.reduce(_FINE))


def _at(*points: tuple[float, float]) -> list[tuple[float, float]]:
    return [(x * _FINE, y * _FINE) for x, y in points]


def _sky() -> Image.Image:
    y, x = np.ogrid[:_SHORE, :WIDTH]
    stops = np.array([(38, 70, 140), (110, 125, 190), (238, 158, 150), (255, 200, 125), (255, 215, 140)])
    sky = np.stack([np.interp(y, np.linspace(0, _SHORE, len(stops)), channel) for channel in stops.T], -1)
    distance = np.hypot(x - _SUN[0], y - _SUN[1])
    glow = np.maximum(0.8 * np.exp(-distance / 90), np.clip(15 - distance / 2.4, 0, 1))[..., None]
    lit = (sky + glow * ((255, 248, 215) - sky)).astype(np.uint8)
    return Image.fromarray(lit).resize((WIDTH * _FINE, _SHORE * _FINE), Image.Resampling.BILINEAR)


def _ridge(
    pen: ImageDraw.ImageDraw, random: np.random.Generator, height: float, roughness: float, colour: str
) -> None:
    x = np.arange(WIDTH + 1.0)
    y = height + roughness * np.exp(-(((x - _SUN[0]) / 110) ** 2)) * 0.6  # A pass for the sun.
    for octave in range(6):
        knots = np.linspace(0, WIDTH, 7 * 2**octave)
        y += np.interp(x, knots, random.uniform(-1, 1, knots.size)) * roughness * 0.5**octave
    pen.polygon(_at((0, _SHORE), *zip(x, y, strict=True), (WIDTH, _SHORE)), colour)


def _pines(pen: ImageDraw.ImageDraw, random: np.random.Generator) -> None:
    for x in (*random.uniform(0, 210, 34), *random.uniform(560, WIDTH, 26)):
        tall = random.uniform(0.6, 1) * (abs(x - 385) - 110) * 0.32
        colour = (22, int(random.integers(48, 76)), 62)
        for tier in np.linspace(0.2, 1, 7):
            base, reach = _SHORE - tall * (1 - tier), tall * tier * 0.22
            pen.polygon(_at((x - reach, base), (x, base - tall * 0.25), (x + reach, base)), colour)


def _with_lake(above: Image.Image) -> Image.Image:
    land = np.asarray(above)
    lake = np.empty(((HEIGHT - _SHORE) * _FINE, *land.shape[1:]), np.uint8)
    for row in range(len(lake)):
        depth = row / _FINE
        ripple = np.sin(11 * np.sqrt(depth)) + 0.5 * np.sin(0.9 * depth)
        columns = np.arange(WIDTH * _FINE) + int(ripple * (2 + 0.16 * depth))
        mirrored = land[-1 - int(row * 1.3)].take(columns, axis=0, mode="clip")
        lake[row] = mirrored * (0.66 + 0.03 * ripple) + (8, 26, 48)
    return Image.fromarray(np.concatenate([land, lake]))


def _balloon(pen: ImageDraw.ImageDraw, x: float, y: float, radius: float) -> None:
    angle = np.linspace(0, 2.25, 40)
    reach = np.append(np.sin(angle), 0.2) * radius
    level = y + np.append(-np.cos(angle), 1.3) * radius
    edges = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 10))
    colours = ("#d8433b", "#f7ead0", "#f0a82e", "#2a8f96")
    for gore in range(len(edges) - 1):
        left, right = (list(zip(x + edge * reach, level, strict=True)) for edge in edges[gore : gore + 2])
        pen.polygon(_at(*left, *reversed(right)), colours[gore % len(colours)])
    top, half = y + 1.55 * radius, 0.12 * radius
    for side in (-1, 1):
        pen.line(_at((x + side * reach[-1], level[-1]), (x + side * half, top)), _INK, _FINE)
    pen.rectangle(_at((x - half, top), (x + half, top + 1.5 * half)), "#6b4226")


def _boat(pen: ImageDraw.ImageDraw, x: float, y: float) -> None:
    masthead = (x, y - 150)
    pen.ellipse(_at((x - 62, y + 9), (x + 62, y + 21)), "#2c3558")
    pen.polygon(_at((x - 3, y - 142), (x - 3, y - 14), (x - 62, y - 14)), "#fbf1dc")
    pen.polygon(_at((x + 4, y - 128), (x + 58, y - 10), (x + 4, y - 16)), "#f2c66d")
    for drop in range(30, 128, 16):
        pen.line(_at((x - 3, y - 142 + drop), (x - 3 - 0.46 * drop, y - 142 + drop)), "#c9b79c", _FINE)
    pen.line(_at((x - 70, y), masthead, (x + 74, y - 3)), _INK, _FINE)
    pen.line(_at((x, y), masthead), _INK, 2 * _FINE)
    pen.polygon(_at(masthead, (x + 17, y - 154), (x, y - 159)), "#d8433b")
    pen.polygon(_at((x - 70, y), (x + 76, y - 4), (x + 54, y + 15), (x - 58, y + 15)), "#a5302c")
    pen.line(_at((x - 67, y + 4), (x + 70, y + 1)), "#fbf1dc", 2 * _FINE)
