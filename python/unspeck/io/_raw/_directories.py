"""The TIFF tags within a raw file, which tell more of the camera than rawpy does."""

import io
import re
from contextlib import suppress
from typing import NamedTuple

from unspeck.io._tiff import _codes
from unspeck.io._tiff._tags import Layout, Tag, find, read_directory

CFA, LINEAR = 32803, 34892
DNG_VERSION = 50706

# In the JPEG preview of a RAF, or a box of a CR3.
_EMBEDDED = re.compile(rb"(Exif\0\0|CMT1)(?=II\*\0|MM\0\*)")
_SEARCHED = 2**20


class Directories(NamedTuple):
    """The `main` tags, and those of each image of the `sensor`."""

    order: str
    main: list[Tag]
    sensor: list[list[Tag]]

    @property
    def is_dng(self) -> bool:
        return bool(self.sensor and find(self.main, DNG_VERSION))


def directories(source: bytes) -> Directories:
    is_tiff = source[:2] in (b"II", b"MM")
    if not is_tiff:
        match = _EMBEDDED.search(source, 0, _SEARCHED)
        source = source[match.end() : match.end() + _SEARCHED] if match else b""
    order = ">" if source[:2] == b"MM" else "<"
    layout, file = Layout(order, source[2:4] in (b"+\0", b"\0+")), io.BytesIO(source)
    found: list[list[Tag]] = []
    with suppress(ValueError):  # LibRaw is the judge of the file; without these it is only described less.
        offset = int.from_bytes(
            source[8:16] if layout.big else source[4:8], "big" if order == ">" else "little"
        )
        found.append(read_directory(file, offset, layout).tags)
        for child in values(found[0], _codes.SUB_IFDS):
            found.append(read_directory(file, int(child), layout).tags)
    sensor = [
        tags
        for tags in found
        if values(tags, _codes.PHOTOMETRIC) in ((CFA,), (LINEAR,))
        and not any(values(tags, _codes.SUBFILE_TYPE))
    ]
    for tags in sensor:  # Some of LibRaw's decoders make up what is cut off.
        starts = values(tags, _codes.STRIP_OFFSETS) + values(tags, _codes.TILE_OFFSETS)
        sizes = values(tags, _codes.STRIP_SIZES) + values(tags, _codes.TILE_SIZES)
        if is_tiff and any(start + size > len(source) for start, size in zip(starts, sizes, strict=False)):
            raise ValueError("the file is cut short")
    return Directories(order, found[0] if found else [], sensor)


def values(tags: list[Tag], code: int) -> tuple[float, ...]:
    return tuple(tag.value) if (tag := find(tags, code)) else ()
