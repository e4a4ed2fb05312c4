"""The sheet of `--review`: a plot of the share changed in each file, above crops of the most changed."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from unspeck._core.scale import Array
from unspeck.cli._console import printable
from unspeck.cli._glimpse import Glimpse
from unspeck.cli._sheet import CAPTION, GAP, GROUND, MARGIN, MARKS, NOTE, SIDE, zoomed

COLUMNS = 800

_ACROSS, _CELL = 3, (3 * SIDE + 2 * GAP, CAPTION + SIDE)
_WIDTH = _ACROSS * (_CELL[0] + 2 * MARGIN)
_LEFT, _RIGHT, _TOP, _BOTTOM, _CROPS = 90, _WIDTH - MARGIN, 90, 290, 370
_BAR, _SPREAD, _GRID, _FAILED, _SKIPPED = "#5b7db8", "#a9c4f5", "#343948", "#ff5d5d", "#777d8c"


class Shares(NamedTuple):
    """For each column of the plot, which may stand for several `files`: the least and the greatest share of
    pixels changed, or NaN, and whether a file failed or was skipped."""

    files: int
    least: Array
    most: Array
    failed: Array
    skipped: Array

    def column(self, number: int) -> int:
        return number * len(self.most) // self.files


class Entry(NamedTuple):
    share: float
    number: int
    source: Path
    glimpse: Glimpse


def review_sheet(
    title: str, shares: Shares, ends: tuple[Path, Path], entries: Sequence[Entry]
) -> Image.Image:
    down = _CELL[1] + MARGIN
    sheet = Image.new("RGB", (_WIDTH, _CROPS + math.ceil(len(entries) / _ACROSS) * down), GROUND)
    pen = ImageDraw.Draw(sheet)
    _write(pen, (MARGIN, MARGIN), title, "white", 22)
    _plot(pen, shares, entries)
    for end, x, anchor in zip(ends, (_LEFT, _RIGHT), ("la", "ra"), strict=True):
        _write(pen, (x, _BOTTOM + 18), end, anchor=anchor, room=_WIDTH // 3)
    legend = (
        "The most changed files, where they changed most: before, after, and the difference (orange: "
        "made darker; blue: brighter; white: filled). Shapes of the scene in a difference are a loss."
    )
    _write(pen, (MARGIN, _CROPS - 28), legend if entries else "No changes to show.")
    for index, entry in enumerate(entries):
        corner = MARGIN + index % _ACROSS * _WIDTH // _ACROSS, _CROPS + index // _ACROSS * down
        sheet.paste(_cell(index + 1, entry), corner)
    return sheet


def _plot(pen: ImageDraw.ImageDraw, shares: Shares, entries: Sequence[Entry]) -> None:
    """The scale is logarithmic, and its foot stands for none."""
    ends = np.append(shares.least, shares.most)
    decades = 1 - math.floor(math.log10(ends[ends > 0].min(initial=0.01)))
    step = (_RIGHT - _LEFT) / len(shares.most)

    def height(share: float) -> float:
        return _TOP - (_BOTTOM - _TOP) * math.log10(share) / decades if share else _BOTTOM

    for power in range(decades + 1):
        share = 10.0**-power * (power < decades)
        pen.line((_LEFT, height(share), _RIGHT, height(share)), _GRID)
        _write(pen, (_LEFT - 8, height(share)), _percent(share), anchor="rm", size=13)
    for column, (least, most, failed, skipped) in enumerate(zip(*shares[1:], strict=True)):
        left, right = _LEFT + column * step, _LEFT + (column + 1) * step - 1 - (step > 5)
        if most >= 0:
            pen.rectangle((left, height(most), right, _BOTTOM), _SPREAD)
            pen.rectangle((left, height(least), right, _BOTTOM), _BAR)
        if failed or skipped:
            pen.rectangle((left, _BOTTOM + 4, right, _BOTTOM + 14), _FAILED if failed else _SKIPPED)
    taken: list[tuple[float, float]] = []
    for rank, entry in enumerate(entries, 1):
        x, y = _LEFT + (shares.column(entry.number) + 0.5) * step, height(entry.share)
        pen.ellipse((x - 3, y - 3, x + 3, y + 3), MARKS[0])
        if all(math.dist((x, y), other) > 16 for other in taken):
            _write(pen, (x, y - 6), rank, MARKS[0], 13, "mb")
            taken.append((x, y))
    note = "Share of pixels changed in each file. Below the line, red: failed; grey: skipped."
    if shares.files > len(shares.most):
        note += " A bar stands for several files, and is light from the least to the most."
    _write(pen, (MARGIN, 46), note)


def _cell(rank: int, entry: Entry) -> Image.Image:
    cell, (_, place, largest, views) = Image.new("RGB", _CELL, GROUND), entry.glimpse
    pen = ImageDraw.Draw(cell)
    _write(pen, (0, 0), rank, MARKS[0], 19)
    _write(pen, (30, 0), entry.source, "white", 19, room=_CELL[0] - 30)
    where = [f"frame {','.join(map(str, place[:-2]))}"] * (len(place) > 2)
    where += [f"row {place[-2]}", f"column {place[-1]}"] if len(place) > 1 else [f"sample {place[0]}"]
    _write(pen, (0, 24), f"{_percent(entry.share)} changed; here by up to {largest:.5g}; {', '.join(where)}")
    for index, view in enumerate(views):
        crop = zoomed(view if len(place) > 1 else view.resize((view.width, view.width)))
        left = index * (SIDE + GAP)
        cell.paste(crop, (left, CAPTION))
        pen.rectangle((left, CAPTION, left + SIDE - 1, CAPTION + SIDE - 1), outline=_GRID)
    return cell


def _percent(share: float) -> str:
    return np.format_float_positional(100 * share, 3, fractional=False, trim="-") + "%"


def _write(
    pen: ImageDraw.ImageDraw,
    at: tuple[float, float],
    text: object,
    colour: str = NOTE,
    size: int = 15,
    anchor: str = "la",
    room: int = _WIDTH,
) -> None:
    """Letters that the font lacks are escaped, and what is too long loses its beginning."""
    font, line = ImageFont.load_default(size), printable(text).encode("ascii", "backslashreplace").decode()
    while font.getlength(line) > room:
        line = "..." + line[4 + len(line) // 16 :]
    pen.text(at, line, colour, font, anchor)
