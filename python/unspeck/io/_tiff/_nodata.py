"""GDAL's tag for the value that stands for no data."""

import math
from contextlib import suppress

import numpy as np

from unspeck.io._tiff import _codes
from unspeck.io._tiff._pages import Page
from unspeck.io._tiff._tags import Tag, find


def tag(page: Page) -> Tag | None:
    return find(page.tags, _codes.NODATA)


def declared(page: Page) -> float | None:
    """The number that the page declares, if any. 64-bit integers stay exact."""
    found = tag(page)
    text = found.text.strip().replace(b",", b".").lower() if found else b""
    if text.endswith((b"#qnan", b"#snan", b"#ind")):  # Microsoft's spellings.
        return math.nan
    for number in (int, float):
        with suppress(ValueError):
            return float(text.replace(b"1.#inf", b"inf")) if number is float else int(text)
    return None


def value(page: Page) -> float | None:
    """The declared number as the samples hold it, or None if no sample can equal it."""
    number, dtype = declared(page), page.coding.model.dtype
    if number is None:
        return None
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            held = float(dtype.type(number))
        return held if math.isinf(held) == math.isinf(number) else None
    if dtype.kind in "iu" and np.iinfo(dtype).min <= number <= np.iinfo(dtype).max and number == int(number):
        return int(number)
    return None


def tag_for(number: float) -> Tag:
    is_whole = abs(number) < 2**64 and number == int(number)
    return Tag.of_text(_codes.NODATA, repr(int(number) if is_whole else float(number)).encode())
