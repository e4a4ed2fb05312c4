"""Writing a mosaic as an uncompressed DNG."""

import struct
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from unspeck._core.scale import Array
from unspeck.io._options import Options
from unspeck.io._picture import Picture, UnsupportedError
from unspeck.io._raw._read import Native, opened
from unspeck.io._tiff import _codes
from unspeck.io._tiff._tags import LONG, SHORT, Layout, Tag, pack_directory

_HEADER = 8
# LibRaw's threads race for some samples of an X-Trans at half size, so two runs differ in a few.
_CHANCE = 0.2


def write(file: BinaryIO, picture: Picture, options: Options) -> list[str]:
    if not isinstance(native := picture.native, Native):
        raise UnsupportedError("DNG is written only for the mosaic of a camera raw file; use TIFF")
    if not native.tags:
        raise UnsupportedError("DNG is written only for mosaics of red, green and blue; use TIFF")
    # No description covers every camera, so it is tried on the samples as they were.
    before, after = _developed(native.source), _developed(_encoded(native.frame, native.tags, native.order))
    if before.shape != after.shape or np.mean(np.abs(before.astype(np.int16) - after) > 1) > _CHANCE:
        options.warn(
            "LibRaw develops the DNG otherwise than the camera's file; keep that, and compare the two"
        )
    frame, (top, left), (height, width) = native.frame.copy(), native.corner, picture.pixels.shape
    frame[top : top + height, left : left + width] = picture.pixels
    file.write(_encoded(frame, native.tags, native.order))
    return []


def _developed(source: bytes) -> Array:
    with opened(source) as raw:
        small: Array = raw.postprocess(half_size=True, use_camera_wb=True, no_auto_bright=True)
    return small


def _encoded(frame: Array, description: Sequence[Tag], order: str) -> bytes:
    height, width = frame.shape
    tags = [
        *description,
        Tag.of(_codes.SUBFILE_TYPE, LONG, 0),
        Tag.of(_codes.WIDTH, LONG, width),
        Tag.of(_codes.HEIGHT, LONG, height),
        Tag.of(_codes.BITS, SHORT, 16),
        Tag.of(_codes.COMPRESSION, SHORT, 1),
        Tag.of(_codes.SAMPLES, SHORT, 1),
        Tag.of(_codes.PLANAR, SHORT, 1),
        Tag.of(_codes.ROWS_PER_STRIP, LONG, height),
        Tag.of(_codes.STRIP_OFFSETS, LONG, _HEADER),
        Tag.of(_codes.STRIP_SIZES, LONG, frame.nbytes),
    ]
    place = _HEADER + frame.nbytes
    header = struct.pack(f"{order}2sHI", b"II" if order == "<" else b"MM", 42, place)
    return b"".join([header, frame.astype(f"{order}u2").data, pack_directory(tags, place, Layout(order))])
