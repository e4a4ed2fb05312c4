"""What only a TIFF can hold, and which tags may move from one file to another."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import tifffile

from unspeck.io._picture import Colour
from unspeck.io._tiff._tags import POINTERS, Layout, Tag

DESCRIPTION, SOFTWARE, COLOUR_MAP, XMP, ICC = 270, 305, 320, 700, 34675
X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT = RESOLUTION = (282, 283, 296)
IMAGEJ = (50838, 50839)
PHOTOMETRIC: dict[Colour, int] = {"inverted grey": 0, "grey": 1, "RGB": 2, "CMYK": 5}

# How the pixels are stored, or what their extremes were: the writer makes these afresh.
STRUCTURE = frozenset(
    {254, 255, 256, 257, 258, 259, 262, 266, 273, 277, 278, 279, 280, 281, 284, 288, 289, 292, 293, 317}
    | {322, 323, 324, 325, 330, 338, 339, 340, 341, 347, *range(512, 522), 529, 530, 531, 532, 32997, 32998}
)
# Camera, orientation, author and the like, which other formats hold as EXIF.
EXIF = frozenset({271, 272, 274, SOFTWARE, 306, 315, 33432, *POINTERS})
# IPTC, Photoshop, ImageJ, GeoTIFF and GDAL. Other private tags may hold offsets into the old file.
_SAFE_PRIVATE = frozenset({33723, 34377, *IMAGEJ, 33550, 33922, 34264, 34735, 34736, 34737, 42112, 42113})
_DIRECTORY_TYPES = (13, 18)
_MAKER_NOTE = 37500


@dataclass(frozen=True)
class Native:
    """`kind` is tifffile's word for what describes the axes; `shaped` is its own kind of description."""

    tags: Sequence[Tag] = ()
    kind: str = "shaped"
    shaped: dict[str, Any] | None = None
    layout: Layout = field(default_factory=lambda: Layout("<"))
    compression: int | None = None
    predictor: bool = False

    def names(self) -> list[str]:
        dialect = {"imagej": "ImageJ metadata", "ome": "OME metadata"}.get(self.kind)
        names = [f"TIFF metadata {key!r}" for key in self.shaped or () if key != "axes"]
        for tag in self.tags:
            if dialect and tag.code in (DESCRIPTION, *IMAGEJ):
                names.append(dialect)
            elif tag.code not in RESOLUTION:
                names.append(tag_name(tag.code))
            elif tag.code == RESOLUTION_UNIT and tag.value == (1,) and self._is_scaled():
                names.append("resolution")  # Other formats take it only in a known unit.
        return names

    def _is_scaled(self) -> bool:
        return any(len(set(tag.value)) > 1 for tag in self.tags if tag.code in (X_RESOLUTION, Y_RESOLUTION))


def tag_name(code: int) -> str:
    return f"tag {tifffile.TIFF.TAGS.get(code, code)}"


def movable(tags: Sequence[Tag]) -> tuple[list[Tag], list[str]]:
    """The tags that stay true at another place in a file, and the names of the rest."""
    kept, dropped = [], []
    for tag in tags:
        if tag.code in POINTERS:
            inner = [entry for entry in tag.directory if entry.code != _MAKER_NOTE]
            dropped += ["EXIF maker note"] * (len(inner) < len(tag.directory))
            kept.append(tag._replace(directory=inner))
        elif tag.type not in _DIRECTORY_TYPES and (tag.code < 32768 or tag.code in EXIF | _SAFE_PRIVATE):
            kept.append(tag)
        else:
            dropped.append(tag_name(tag.code))
    return kept, dropped
