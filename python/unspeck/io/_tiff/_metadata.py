"""Sorting a stack's tags: all are kept for another TIFF, and some are put in terms that no format owns."""

from dataclasses import replace
from typing import Any

from unspeck.io._picture import Picture
from unspeck.io._tiff import _codes
from unspeck.io._tiff._native import Codec, Native, Sheet
from unspeck.io._tiff._pages import Page
from unspeck.io._tiff._tags import POINTERS, Tag, pack_exif, unpack_exif

_UNITS_PER_INCH = {2: 1, 3: 2.54}


class TiffPicture(Picture):
    """Its `exif` may be only TIFF's own tags, such as Software, on their way to a format that has EXIF."""

    def present(self, *names: str) -> list[str]:
        held = super().present(*names)
        if "EXIF" in held and self.exif:
            tags = unpack_exif(self.exif).tags
            if not any(tag.code in POINTERS for tag in tags):
                held.remove("EXIF")
                held += [_codes.tag_name(tag.code) for tag in tags if not _codes.says_nothing(tag)]
        return held


def with_metadata(picture: Picture, pages: list[Page], native: Native) -> Picture:
    sheets, dropped = [], dict.fromkeys(picture.dropped)
    codecs = {coding: _codec(coding.model, coding.tags) for coding in {page.coding for page in pages}}
    for page in pages:
        tags, lost = _codes.movable(tag for tag in page.tags if tag.code != _codes.LAYERS)
        dropped |= dict.fromkeys([*map(_codes.tag_name, page.broken), *lost])
        sheets.append(Sheet(page.number, page.tags if tags == page.tags else tags, codecs[page.coding]))
    tags = sheets[0].tags
    blobs = {tag.code: tag.value for tag in tags if isinstance(tag.value, bytes)}
    exif, dpi = [tag for tag in tags if tag.code in _codes.EXIF], _dpi(tags)
    carried = _codes.EXIF | {_codes.ICC, _codes.XMP} & blobs.keys()
    carried |= {*_codes.RESOLUTION * bool(dpi), *[_codes.NODATA] * (picture.nodata is not None)}
    return replace(
        picture,
        icc=blobs.get(_codes.ICC),
        exif=None if all(map(_codes.says_nothing, exif)) else pack_exif(exif),
        xmp=blobs.get(_codes.XMP),
        dpi=dpi,
        native=replace(native, sheets=sheets, carried=carried),
        dropped=tuple(dropped),
    )


def _codec(model: Any, tags: tuple[Tag, ...]) -> Codec:
    options = tuple(tag for tag in tags if tag.code in (_codes.T4_OPTIONS, _codes.LERC_OPTIONS))
    return Codec(int(model.compression), model.predictor != 1, options)


def _dpi(tags: tuple[Tag, ...]) -> tuple[float, float] | None:
    values = {tag.code: tag.value for tag in tags}
    try:
        (x, x_per), (y, y_per) = values[_codes.X_RESOLUTION], values[_codes.Y_RESOLUTION]
        scale = _UNITS_PER_INCH[int(values.get(_codes.RESOLUTION_UNIT, (2,))[0])]
        dpi = x / x_per * scale, y / y_per * scale
    except (LookupError, ValueError, ZeroDivisionError):
        return None
    # Writers put these where they know of none.
    return None if dpi == (1, 1) or 0 in dpi else dpi
