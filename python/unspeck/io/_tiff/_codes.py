"""The tags that we know, and which may move from one file to another."""

from collections.abc import Iterable

import tifffile

from unspeck.io._picture import Colour
from unspeck.io._tiff._tags import POINTERS, Tag

SUBFILE_TYPE, OLD_SUBFILE_TYPE, WIDTH, HEIGHT, BITS, COMPRESSION = range(254, 260)
PHOTOMETRIC, DESCRIPTION, STRIP_OFFSETS, SAMPLES, ROWS_PER_STRIP, STRIP_SIZES = 262, 270, 273, 277, 278, 279
PLANAR, T4_OPTIONS, SOFTWARE, PREDICTOR, COLOUR_MAP = 284, 292, 305, 317, 320
TILE_OFFSETS, TILE_SIZES, SUB_IFDS, EXTRA_SAMPLES, SAMPLE_FORMAT = 324, 325, 330, 338, 339
XMP, ICC, LAYERS, NODATA, LERC_OPTIONS = 700, 34675, 37724, 42113, 50674
X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT = RESOLUTION = (282, 283, 296)
IMAGEJ = (50838, 50839)

# Values of the tags SUBFILE_TYPE, PHOTOMETRIC and EXTRA_SAMPLES.
IS_REDUCED, IS_MASK = 1, 4
COLOURS: dict[Colour, int] = {"inverted grey": 0, "grey": 1, "RGB": 2, "CMYK": 5}
PALETTE, MASK, YCBCR = 3, 4, 6
PREMULTIPLIED, STRAIGHT = 1, 2

# What a decoder must know, beside where the strips lie.
CODING = frozenset(
    {256, 257, 258, 259, 262, 266, 277, 278, 284, 292, 293, 317, 322, 323, 338, 339, 347, 530}
    | {32997, 32998, LERC_OPTIONS}
)
PLACES = frozenset({STRIP_OFFSETS, STRIP_SIZES, TILE_OFFSETS, TILE_SIZES})
# How the pixels are stored, or what their extremes were: the writer makes these afresh.
STRUCTURE = CODING | PLACES | {255, 280, 281, 288, 289, SUB_IFDS, 340, 341, *range(512, 522), 529, 531, 532}
# Camera, orientation, author and the like, which other formats hold as EXIF.
EXIF = frozenset({271, 272, 274, SOFTWARE, 306, 315, 33432, *POINTERS})
# Whole numbers and bytes in a private tag may be offsets into the old file. Text and fractions are not,
# nor are these: IPTC, Photoshop, GeoTIFF's keys, Molecular Dynamics, Windows and Micro-Manager.
_SAFE_PRIVATE = EXIF | {ICC, *IMAGEJ, 33723, 34377, 34735, *range(33445, 33453), *range(40091, 40096), 51123}
_SAFE_TYPES, _DIRECTORY_TYPES = (2, 5, 10, 11, 12), (13, 18)
# MetaMorph's tags claim to be fractions, and are tables of another length.
_METAMORPH = range(33628, 33632)
_MAKER_NOTE = 37500
# Upright, page 1 of 1, and CMYK inks.
_DEFAULTS = ((274, (1,)), (297, (0, 1)), (297, (0, 0)), (332, (1,)))


def tag_name(code: int) -> str:
    return f"tag {tifffile.TIFF.TAGS.get(code, code)}"


def says_nothing(tag: Tag) -> bool:
    """Whether a tag holds only what a writer put there unasked, so that it is no loss."""
    if isinstance(tag.value, bytes):
        return not tag.text.strip() or (tag.code, tag.text) == (SOFTWARE, b"tifffile.py")
    return tag.code == SUBFILE_TYPE or (tag.code, tag.value) in _DEFAULTS


def movable(tags: Iterable[Tag]) -> tuple[tuple[Tag, ...], list[str]]:
    """The tags that stay true at another place in a file, and the names of the rest."""
    kept, dropped = [], []
    for tag in tags:
        is_safe = tag.code < 32768 or tag.code in _SAFE_PRIVATE or tag.type in _SAFE_TYPES
        if tag.code in POINTERS:
            inner = tuple(entry for entry in tag.directory if entry.code != _MAKER_NOTE)
            dropped += ["EXIF maker note"] * (len(inner) < len(tag.directory))
            kept.append(tag._replace(value=(), directory=inner))
        elif is_safe and tag.type not in _DIRECTORY_TYPES and tag.code not in _METAMORPH:
            kept.append(tag)
        else:
            dropped.append(tag_name(tag.code))
    return tuple(kept), dropped
