"""The tags of a DNG that say what its samples mean: a DNG's own, or else what LibRaw knows of the camera."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from unspeck._core.scale import Array
from unspeck.io._raw._directories import CFA, DNG_VERSION, LINEAR, Directories
from unspeck.io._tiff import _codes
from unspeck.io._tiff._tags import BYTE, LONG, POINTERS, RATIONAL, SHORT, Tag, find

_SIGNED_RATIONAL = 10
_MAKE, _MODEL, _ORIENTATION, _CFA_PERIOD, _CFA_PATTERN = 271, 272, 274, 33421, 33422
_CAMERA, _BLACK_PERIOD, _BLACK, _WHITE, _SCALE = 50708, 50713, 50714, 50717, 50718
_CROP_ORIGIN, _CROP_SIZE, _MATRIX, _NEUTRAL, _ILLUMINANT, _ACTIVE = 50719, 50720, 50721, 50728, 50778, 50829
_D65 = 21
_OF_DNG = {_CFA_PERIOD, _CFA_PATTERN, *range(DNG_VERSION, 53000)}
# The linearisation, which LibRaw has applied; interleaving, digests and notes on the previews and the codec.
_OUTDATED = {254, 50712, 50781, *range(50966, 50976), 51111, 52547, *range(52553, 52556)}
_NOT_MOVED = {50828: "the embedded original file", 50933: "further camera profiles"}
# EXIF's orientation for each of LibRaw's.
_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)
_XYZ_OF_SRGB = np.array(
    [[0.4124564, 0.3575761, 0.1804375], [0.2126729, 0.7151522, 0.0721750], [0.0193339, 0.1191920, 0.9503041]]
)


def exif(raw: Any, held: Directories) -> list[Tag]:
    """The camera, the exposure and the orientation."""
    tags = {tag.code: tag for tag in _codes.movable(held.main)[0] if tag.code in _codes.EXIF}
    tags[_ORIENTATION] = Tag.of(_ORIENTATION, SHORT, _ORIENTATIONS[raw.sizes.flip & 7])
    if POINTERS[0] not in tags and (exposure := _exposure(raw)):
        tags[POINTERS[0]] = Tag(POINTERS[0], LONG, 1, (), exposure)
    return list(tags.values())


def of_dng(raw: Any, held: Directories) -> tuple[list[Tag], list[str]]:
    """Its tags that stay true, and the names of those that cannot come along."""
    own = {tag.code: tag for tag in (*held.main, *held.sensor[0])}
    own.setdefault(_WHITE, Tag.of(_WHITE, LONG, raw.white_level))  # Its default follows the depth.
    left = _codes.STRUCTURE - {_codes.PHOTOMETRIC} | _OUTDATED | _NOT_MOVED.keys()
    tags = [tag for tag in own.values() if tag.code not in left]
    others, lost = _codes.movable(tag for tag in tags if tag.code not in _OF_DNG)
    lost += [name for code, name in _NOT_MOVED.items() if code in own]
    return [*others, *(tag for tag in tags if tag.code in _OF_DNG)], lost


def of_camera(raw: Any, held: Directories, pattern: Array, corner: tuple[int, int]) -> list[Tag]:
    """For a frame in which the picture, and its `pattern` of LibRaw's colour numbers, begins at `corner`."""
    sizes, blacks = raw.sizes, np.array(raw.black_level_per_channel)[pattern]
    blacks = blacks[:1, :1] if blacks.min() == blacks.max() else blacks
    names = [tag.text.strip() for code in (_MAKE, _MODEL) if (tag := find(held.main, code))]
    tags = [
        *exif(raw, held),
        *(tag for tag in held.main if tag.code in (_codes.DESCRIPTION, _codes.XMP)),
        Tag(DNG_VERSION, BYTE, 4, bytes([1, 4, 0, 0])),
        Tag.of_text(_CAMERA, b" ".join(names) or b"Unknown camera"),
        Tag.of(_ACTIVE, LONG, *corner, corner[0] + sizes.height, corner[1] + sizes.width),
        Tag.of(_BLACK_PERIOD, SHORT, *blacks.shape),
        Tag.of(_BLACK, LONG, *blacks.ravel().tolist()),
        Tag.of(_WHITE, LONG, raw.white_level),
        _fractions(_SCALE, RATIONAL, (sizes.pixel_aspect, 1)),
        *_crop(sizes),
    ]
    if pattern.size == 1:
        return [*tags, Tag.of(_codes.PHOTOMETRIC, SHORT, LINEAR)]
    balance = np.array(raw.camera_whitebalance[:3])
    return [
        *tags,
        Tag.of(_codes.PHOTOMETRIC, SHORT, CFA),
        Tag.of(_CFA_PERIOD, SHORT, *pattern.shape),
        Tag(_CFA_PATTERN, BYTE, pattern.size, bytes(b"RGB".index(raw.color_desc[i]) for i in pattern.flat)),
        _fractions(_MATRIX, _SIGNED_RATIONAL, _camera_of_xyz(raw).flat),
        Tag.of(_ILLUMINANT, SHORT, _D65),
        *([_fractions(_NEUTRAL, RATIONAL, balance[1] / balance)] if balance.min() > 0 else []),
    ]


def _camera_of_xyz(raw: Any) -> Array:
    """From LibRaw's table of cameras, or else from the file's own matrix to sRGB, if it has one."""
    matrix: Array = raw.rgb_xyz_matrix[:3]
    if matrix.any():
        return matrix
    to_srgb = raw.color_matrix[:, :3] if raw.color_matrix.any() else np.eye(3)
    daylight = np.array([gain or 1 for gain in raw.daylight_whitebalance[:3]])
    matrix = np.linalg.inv(_XYZ_OF_SRGB @ to_srgb * daylight / daylight[1])
    return matrix


def _crop(sizes: Any) -> list[Tag]:
    """The part that the camera's maker shows."""
    left, top = sizes.crop_left_margin - sizes.left_margin, sizes.crop_top_margin - sizes.top_margin
    width, height = sizes.crop_width, sizes.crop_height
    if not (0 <= left < left + width <= sizes.width and 0 <= top < top + height <= sizes.height):
        return []
    return [Tag.of(_CROP_ORIGIN, LONG, left, top), Tag.of(_CROP_SIZE, LONG, width, height)]


def _exposure(raw: Any) -> tuple[Tag, ...]:
    shot, lens = raw.other, raw.lens.model.encode()
    measures = {33434: shot.shutter_speed, 33437: shot.aperture, 37386: shot.focal_length}
    tags = [_fractions(code, RATIONAL, [value]) for code, value in measures.items() if 0 < value < 2**16]
    tags += [Tag.of(34855, SHORT, round(min(shot.iso_speed, 65535)))] if shot.iso_speed > 0 else []
    tags += [Tag.of_text(36867, f"{shot.timestamp:%Y:%m:%d %H:%M:%S}".encode())] * (
        shot.timestamp.year > 1970
    )
    return (*tags, *[Tag.of_text(42036, lens)] * bool(lens))


def _fractions(code: int, kind: int, numbers: Iterable[float]) -> Tag:
    fractions = (Fraction(float(number)).limit_denominator(2**15) for number in numbers)
    return Tag.of(code, kind, *(part for fraction in fractions for part in fraction.as_integer_ratio()))
