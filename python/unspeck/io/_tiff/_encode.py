"""Making the strips of a page, in the compression of its source wherever that loses nothing."""

import functools
import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import tifffile
from PIL import Image

from unspeck._core.scale import Array
from unspeck.io._tiff import _codes, _lerc
from unspeck.io._tiff._native import Codec
from unspeck.io._tiff._pages import Form
from unspeck.io._tiff._tags import LONG, SHORT, Tag, find, unpack_exif

DEFLATE = 8
_STRIP = 2**18
# LZW, PackBits, LZMA, and deflate and Zstandard under their several numbers.
_OF_BYTES = (5, 32773, 34925, DEFLATE, 32946, 50013, 50000, 34926)
# imagecodecs only decodes these. Their names are Pillow's.
_FAX = {2: "tiff_ccitt", 3: "group3", 4: "group4"}
_OF_IMAGES: dict[int, dict[str, Any]] = {
    34712: {"codecformat": 0, "reversible": True},  # JPEG 2000
    _lerc.COMPRESSION: {},
    34933: {},  # PNG
    34934: {},  # JPEG XR
    50001: {"lossless": True},  # WebP
    50002: {"lossless": True},  # JPEG XL
}


class Strips(NamedTuple):
    """`tags` tell how to decode `data`, whose pieces are whole strips unless `compression` is none."""

    compression: int
    tags: list[Tag]
    data: Iterable[Any]


def raw_size(form: Form, dtype: np.dtype[Any]) -> int:
    """The bytes of one plane of a page, uncompressed."""
    row = form.length("X") * (form.length("S") if form.axes == "YXS" else 1)
    return form.length("Y") * (-(-row // 8) if dtype.kind == "b" else row * dtype.itemsize)


def encode(page: Array, form: Form, codec: Codec, order: str, each: Callable[..., Iterator[Any]]) -> Strips:
    """`each` maps a function over the strips, perhaps on threads."""
    height, code = form.length("Y"), codec.compression
    planes = page.reshape(form.shape)
    planes = planes[..., None] if form.axes == "SYX" else np.atleast_3d(planes)[None]
    rows = max(1, min(height, _STRIP * height // max(1, raw_size(form, page.dtype))))
    blocks = [plane[y : y + rows] for plane in planes for y in range(0, height, rows)]

    def strips(code: int, rows: int, data: Iterable[Any], *options: Tag) -> Strips:
        tags = [Tag.of(_codes.COMPRESSION, SHORT, code), Tag.of(_codes.ROWS_PER_STRIP, LONG, rows)]
        return Strips(code, [*tags, *options], data)

    if code == 1:
        return strips(1, height, (_bytes(block, order).reshape(-1).data for block in blocks))
    if code in _FAX and page.dtype.kind == "b" and form.axes == "YX":
        found = find(codec.options, _codes.T4_OPTIONS)
        # Two-dimensional coding and fill bits. libtiff has no uncompressed mode.
        options = {_codes.T4_OPTIONS: int(found.value[0]) & 5 if found else 0} if code == 3 else {}
        tags = (Tag.of(tag, LONG, value) for tag, value in options.items())
        return strips(code, height, [_fax(planes[0], _FAX[code], options)], *tags)
    if code in _OF_IMAGES:
        # Which depths and channels each holds without loss is best learnt by trying.
        with suppress(ValueError, RuntimeError, TypeError, ImportError, KeyError):
            images = list(each(functools.partial(_image, codec=codec), blocks))
            return strips(
                code, rows, images, *(tag for tag in codec.options if tag.code == _codes.LERC_OPTIONS)
            )
    code = code if code in _OF_BYTES else DEFLATE
    # Few readers have a predictor for 64-bit integers.
    can_predict = page.dtype.kind == "f" or (page.dtype.kind in "iu" and page.itemsize < 8)
    predictor = 1 if not (codec.predictor and can_predict) else 3 if page.dtype.kind == "f" else 2
    compress = tifffile.TIFF.COMPRESSORS[code]
    data = each(lambda block: compress(_bytes(block, order, predictor)), blocks)
    return strips(code, rows, data, *[Tag.of(_codes.PREDICTOR, SHORT, predictor)] * (predictor > 1))


def _bytes(block: Array, order: str, predictor: int = 1) -> Array:
    """Rows, columns and samples as rows of bytes."""
    if block.dtype.kind == "b":
        return np.packbits(block.reshape(len(block), -1), axis=1)
    if predictor > 1:
        block = tifffile.TIFF.PREDICTORS[predictor](np.ascontiguousarray(block, block.dtype.type), axis=-2)
    # The predictor for floats has an order of bytes of its own.
    stored = np.ascontiguousarray(block, None if predictor == 3 else order + block.dtype.str[1:])
    return stored.reshape(len(block), -1).view(np.uint8)


def _fax(plane: Array, compression: str, options: dict[int, int]) -> bytes:
    height, width, _ = plane.shape
    image, file = Image.frombytes("1", (width, height), _bytes(plane, "<").tobytes()), io.BytesIO()
    image.save(file, "TIFF", compression=compression, tiffinfo={_codes.ROWS_PER_STRIP: height, **options})
    tags = {tag.code: tag.value for tag in unpack_exif(file.getvalue()).tags}
    (start,), (size,) = tags[_codes.STRIP_OFFSETS], tags[_codes.STRIP_SIZES]
    return file.getvalue()[int(start) : int(start + size)]


def _image(block: Array, codec: Codec) -> bytes:
    code = codec.compression
    block = np.ascontiguousarray(block[..., 0] if block.shape[-1] == 1 else block, block.dtype.type)
    if code == _lerc.COMPRESSION:
        data = _lerc.encode(block, find(codec.options, _codes.LERC_OPTIONS))
        decoded = _lerc.decode(data)
    else:
        data = tifffile.TIFF.COMPRESSORS[code](block, **_OF_IMAGES[code])
        decoded = tifffile.TIFF.DECOMPRESSORS[code](data)
    if not np.array_equal(decoded.reshape(block.shape), block, equal_nan=True):
        raise ValueError("not lossless")
    return data
