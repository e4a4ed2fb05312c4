"""A bounded sample of a frame, in the working units of `denoise`."""

import numpy as np

from unspeck._core.scale import Array
from unspeck._denoise.model import Model

_SIDE = 32
# A larger frame is known from so many rows and columns of patches.
_SHEET = (8, 14)
_MOST_PIXELS = _SIDE**2 * _SHEET[0] * _SHEET[1]
_GOLDEN = (5**0.5 - 1) / 2
# Levels are read from about so many samples.
_FEW = 8192
# In working units: the quartiles lie at most this far apart, and no value lies beyond the last.
_QUARTILES = 128
_LARGEST = 1e7
_TINY = 1e-300


def sheet_of(image: Array, missing: Array | None, times: int = 1) -> tuple[Array, Array]:
    """A small frame as it is, or patches from all over a large one, side by side; `times` as many.

    With it come its gaps: the samples that are masked or not finite.
    """
    height, width, channels = image.shape
    if height * width <= times * _MOST_PIXELS:
        return image, _gaps(image, missing, np.s_[:])
    high = min(height, _SIDE)
    wide = min(width, _SIDE**2 // high)
    down, across = height // high, width // wide
    rows, columns = (times * _SHEET[0], _SHEET[1]) if high == _SIDE else (1, times * _SHEET[0] * _SHEET[1])
    columns = min(columns, down * across // rows)

    def from_among(cells: Array) -> tuple[Array, Array]:
        corners = (divmod(cell, across) for cell in _spread(cells, rows * columns))
        places = [np.s_[y * high : (y + 1) * high, x * wide : (x + 1) * wide] for y, x in corners]
        sheet, gaps = (
            np.reshape(patches, (rows, columns, high, wide, channels))
            .swapaxes(1, 2)
            .reshape(rows * high, columns * wide, channels)
            for patches in ([image[at] for at in places], [_gaps(image, missing, at) for at in places])
        )
        return sheet, gaps

    sheet, gaps = from_among(np.arange(down * across))
    if 2 * np.count_nonzero(gaps) <= gaps.size:
        return sheet, gaps
    # So much is missing that it pays to look for where the data are.
    bands = (_gaps(image, missing, np.s_[y * high : (y + 1) * high, : across * wide]) for y in range(down))
    cells = np.flatnonzero([~band.reshape(high, across, -1).all((0, 2)) for band in bands])
    return from_among(cells) if cells.size else (sheet, gaps)


def _spread(cells: Array, count: int) -> Array:
    """One from each run of cells, at a place in the run that never falls into step with the rows."""
    turns = np.arange(count)
    firsts, ends = turns * cells.size // count, (turns + 1) * cells.size // count
    chosen: Array = cells[firsts + (turns * _GOLDEN % 1 * (ends - firsts)).astype(int)]
    return chosen


def _gaps(image: Array, missing: Array | None, place: slice | tuple[slice, ...]) -> Array:
    gaps: Array = ~np.isfinite(image[place])
    return gaps if missing is None else gaps | missing[place]


def sample_of(image: Array, missing: Array | None, times: int = 1) -> tuple[Array, Model]:
    """Planes of float32 in working units, NaN where missing, and a model that holds only the levels."""
    sheet, is_gap = (
        np.ascontiguousarray(np.moveaxis(part, -1, 0)) for part in sheet_of(image, missing, times)
    )
    sheet = sheet.view(np.uint8) if sheet.dtype == bool else sheet
    known = sheet[~is_gap] if is_gap.any() else sheet.ravel()
    if not known.size:
        return np.full(sheet.shape, np.nan, np.float32), Model(len(sheet))
    ends = np.array([known.min(), known.max()])
    origin, step, unit = _levels(known, ends)
    planes = _in_units(sheet, origin, unit)
    if is_gap.any():
        planes[is_gap] = np.nan
    low, high = _in_units(ends, origin, unit).tolist()
    return planes, Model(len(sheet), origin, unit, step / unit, low, high)


def _levels(known: Array, ends: Array) -> tuple[float, float, float]:
    """A typical value, the step between values, and the unit: a small part of their spread, or the step."""
    few = np.sort(known[:: known.size // _FEW | 1])
    inner = few[(few != ends[0]) & (few != ends[1])]
    origin = float((inner if inner.size else few)[(inner.size or few.size) // 2])
    if abs(origin) > 2**53 and known.dtype.kind != "f":
        origin = float(np.nextafter(origin, 0))  # rounding may have left the dtype's range
    span = 2 * float(np.diff(_above(ends, origin) / 2)[0])
    if not inner.size:
        unit = span / 255 or abs(origin) / 255 or 1.0
        return origin, unit, unit
    values = _above(inner, origin)
    steps = np.diff(np.unique([*_above(ends, origin), *values]))
    step = max(min(float(steps.min()), span / 32), float(known.dtype.kind != "f"), _TINY)
    quartiles = float(values[3 * values.size // 4] - values[values.size // 4])
    return origin, step, max(step, quartiles / _QUARTILES)


def _above(values: Array, origin: float) -> Array:
    """`values - origin` in floats, without losing the last digits of 64-bit integers."""
    if values.dtype.kind != "f" and values.itemsize == 8:
        base = values.dtype.type(int(origin))
        gaps = (
            np.maximum(values, base).astype(np.uint64) - np.minimum(values, base).astype(np.uint64)
        ).astype(float)
        signed: Array = np.where(values < base, -gaps, gaps)
        return signed
    exact = np.float32 if values.itemsize <= 2 and values.dtype.kind != "f" else np.float64
    differences: Array = np.subtract(values, origin, dtype=exact)
    return differences


def _in_units(values: Array, origin: float, unit: float) -> Array:
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = _above(values, origin)
        scaled *= 1 / unit
    planes: Array = scaled.clip(-_LARGEST, _LARGEST, out=scaled).astype(np.float32, copy=False)
    return planes
