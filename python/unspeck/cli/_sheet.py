"""The contact sheet of `compare`: each result whole, above two zoomed crops."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np
from PIL import Image, ImageDraw, ImageFont, ImageOps

from unspeck._core.scale import Array
from unspeck.io._depth import scaled
from unspeck.io._picture import Picture

_Box: TypeAlias = tuple[int, int, int, int]

CROP, _ZOOM, GAP, MARGIN, CAPTION, _COLUMNS = 48, 4, 4, 14, 46, 4
SIDE = CROP * _ZOOM
_WIDTH = 2 * SIDE + GAP
MARKS = ("#ffc53d", "#4cc9f0")
GROUND, NOTE = "#16181f", "#aab0c0"


class Panel(NamedTuple):
    label: str
    note: str
    pixels: Array


def contact_sheet(panels: Sequence[Panel], source: Picture) -> Image.Image:
    """The first panel is the input, and `source` says how its samples are to be shown."""
    black, white = levels(panels[0].pixels)
    views = [viewed(panel.pixels, black, white, source) for panel in panels]
    boxes = _telling_crops(views)
    cells = [_cell(panel, view, boxes) for panel, view in zip(panels, views, strict=True)]
    across, down = cells[0].width + MARGIN, cells[0].height + MARGIN
    size = min(len(cells), _COLUMNS) * across + MARGIN, math.ceil(len(cells) / _COLUMNS) * down + MARGIN
    sheet = Image.new("RGB", size, GROUND)
    for index, cell in enumerate(cells):
        sheet.paste(cell, (MARGIN + index % _COLUMNS * across, MARGIN + index // _COLUMNS * down))
    return sheet


def levels(pixels: Array) -> tuple[float, float]:
    """Black and white for every panel. Deep data is stretched, by levels that sparse impulses cannot move."""
    if pixels.dtype == np.uint8:
        return 0, 255
    values = pixels[np.isfinite(pixels)].astype(np.float64)
    if not values.size:
        return 0, 1
    inner = values[(values > values.min()) & (values < values.max())]
    low, high = np.percentile(inner, (1, 99)) if inner.size else (0, 0)
    # Some room above, so that impulses stand out from the brightest parts of the scene.
    return (low, min(high + (high - low) / 4, values.max())) if high > low else (values.min(), values.max())


def viewed(pixels: Array, black: float, white: float, source: Picture) -> Image.Image:
    shown = np.atleast_3d(pixels if pixels.dtype == np.uint8 else scaled(pixels, black, white, "uint8"))
    if source.colour == "CMYK":
        view = Image.frombytes("CMYK", shown.shape[1::-1], shown[..., :4].tobytes()).convert("RGB")
    else:
        shown = shown[..., np.arange(3) % shown.shape[-1]]
        view = Image.fromarray(~shown if source.colour == "inverted grey" else shown)
    if source.exif:
        with suppress(Exception):  # Whatever is wrong with the EXIF, the picture can be shown as stored.
            view.info["exif"] = source.exif
            view = ImageOps.exif_transpose(view)
    return view


def zoomed(crop: Image.Image) -> Image.Image:
    return crop.resize((crop.width * _ZOOM, crop.height * _ZOOM), Image.Resampling.NEAREST)


def _telling_crops(views: Sequence[Image.Image]) -> list[_Box]:
    """Where the filters change most, which is noise; and where they disagree most, which is detail."""
    noisy, *results = (np.asarray(view.convert("L")) for view in views)
    low, high = np.minimum.reduce(results or [noisy]), np.maximum.reduce(results or [noisy])
    removed = np.mean(
        [_tile_means(np.abs(result.astype(np.int16) - noisy)) for result in results or [noisy]], 0
    )
    first = int(removed.argmax())
    disputed = _tile_means(high - low)
    disputed.flat[first] = -1
    width, height = views[0].size
    boxes = []
    for tile in (first, int(disputed.argmax())):
        top, left = (CROP * index for index in divmod(tile, removed.shape[1]))
        boxes.append((left, top, min(left + CROP, width), min(top + CROP, height)))
    return boxes


def _tile_means(values: Array) -> Array:
    rows, columns = (max(1, length // CROP) for length in values.shape)
    whole = values[: rows * CROP, : columns * CROP]
    means: Array = whole.reshape(rows, -1, columns, whole.shape[1] // columns).mean(axis=(1, 3))
    return means


def _cell(panel: Panel, view: Image.Image, boxes: Sequence[_Box]) -> Image.Image:
    scale = _WIDTH / max(view.size)
    size = max(1, round(view.width * scale)), max(1, round(view.height * scale))
    overview = view.resize(size, Image.Resampling.BOX if scale < 1 else Image.Resampling.NEAREST)
    crops_top = CAPTION + overview.height + GAP
    cell = Image.new("RGB", (_WIDTH, crops_top + SIDE), GROUND)
    pen = ImageDraw.Draw(cell)
    pen.text((0, 0), panel.label, "white", ImageFont.load_default(19))
    pen.text((0, 24), panel.note, NOTE, ImageFont.load_default(15))
    for index, (box, mark) in enumerate(zip(boxes, MARKS, strict=True)):
        ImageDraw.Draw(overview).rectangle([edge * scale for edge in box], outline=mark)
        crop, left = zoomed(view.crop(box)), index * (SIDE + GAP)
        cell.paste(crop, (left, crops_top))
        pen.rectangle((left, crops_top, left + crop.width - 1, crops_top + crop.height - 1), outline=mark)
    cell.paste(overview, (0, CAPTION))
    return cell
