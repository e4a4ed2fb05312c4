"""JPEG. An ordinary one is written again with its own tables, which adds the least further loss.

Pillow does those. Lossless and 12-bit ones go through imagecodecs, and are written without loss.
"""

import io
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from PIL import Image
from PIL.JpegImagePlugin import JpegImageFile, get_sampling

from unspeck._core.scale import Array
from unspeck.io._depth import fitted, shallow_white
from unspeck.io._jpeg._segments import START, Frame, Segment, split
from unspeck.io._options import Options
from unspeck.io._picture import Colour, Picture, UnsupportedError
from unspeck.io._pillow import EXIF_PREFIX

SIGNATURE = START + b"\xff"

_COLOURS: dict[int, Colour] = {1: "grey", 3: "RGB", 4: "CMYK"}
_JFIF, _ICC, _XMP = b"JFIF\0", b"ICC_PROFILE\0", b"http://ns.adobe.com/xap/1.0/\0"
_MORE_IMAGES = b"MPF\0"
# Segments that are made afresh, by the encoder or from a Picture's own fields.
_REMADE = (_JFIF, b"Adobe", _ICC, EXIF_PREFIX, _XMP, _MORE_IMAGES)
_APP0, _APP1, _APP2 = 0xE0, 0xE1, 0xE2
_LOSSY_FRAMES, _LOSSLESS_FRAME, _JPEG_LS = (0xC0, 0xC1, 0xC2, 0xC9, 0xCA), 0xC3, 0xF7
_UNITS_PER_INCH = {1: 1, 2: 2.54}
_LARGEST_SEGMENT = 65533
_LARGEST_SIDE = 65500


@dataclass(frozen=True)
class _Native:
    """`exact_bits` is the depth at which to write without loss; otherwise `encoding` instructs Pillow."""

    encoding: Mapping[str, Any] = field(default_factory=lambda: {"quality": 95, "subsampling": 0})
    segments: Sequence[Segment] = ()
    exact_bits: int | None = None

    def names(self) -> list[str]:
        return [*(segment.name() for segment in self.segments), *shallow_white(self.exact_bits or 8)]


def read(file: BinaryIO, options: Options) -> list[Picture]:
    data = file.read()
    frame, segments, rest = split(data)
    if frame.marker not in (*_LOSSY_FRAMES, _LOSSLESS_FRAME) or frame.channels not in _COLOURS:
        kind = "JPEG-LS" if frame.marker == _JPEG_LS else "a hierarchical or other rare kind of JPEG"
        raise UnsupportedError(f"it is {kind}, which is not read; convert it to TIFF")
    area = frame.height * frame.width
    options.admit(area * frame.channels, area * max(4, 2 * frame.channels))
    others = [each for each in segments if each.is_metadata and not each.body.startswith(_REMADE)]
    if frame.bits == 8 and frame.marker != _LOSSLESS_FRAME:
        # Not Image.open, whose fixed limit on pixels would refuse large files that do fit in memory.
        with JpegImageFile(io.BytesIO(data)) as image:
            pixels, native = np.asarray(image), _Native(_encoding(image), others)
    elif rest is None:
        raise ValueError("the file is cut short")  # The decoder would make up the remainder.
    else:
        pixels, native = _decode_exactly(data, frame), _Native(segments=others, exact_bits=frame.bits)

    def bodies(prefix: bytes) -> list[bytes]:
        return [body.removeprefix(prefix) for _, body in segments if body.startswith(prefix)]

    unit, across, down = struct.unpack_from(">BHH", b"".join(bodies(_JFIF)).ljust(7, b"\0"), 2)
    scale = _UNITS_PER_INCH.get(unit)
    beyond = "further images in the JPEG" if bodies(_MORE_IMAGES) else "data after the JPEG's end"
    picture = Picture(
        pixels,
        "YXS"[: pixels.ndim],
        _COLOURS[frame.channels],
        icc=b"".join(part[2:] for part in sorted(bodies(_ICC))) or None,
        exif=b"".join(bodies(EXIF_PREFIX)) or None,
        xmp=next(iter(bodies(_XMP)), None),
        dpi=(across * scale, down * scale) if scale and across and down else None,
        native=native,
        dropped=("pixel aspect ratio",) * (not scale and across != down),
        left_out=(beyond,) * bool(rest and rest.strip(b"\0\xff \r\n")),
    )
    return [picture]


def write(file: BinaryIO, pictures: Sequence[Picture], options: Options) -> list[str]:
    picture = pictures[0].plain("JPEG", ("grey", "inverted grey", "RGB", "CMYK"))
    native = picture.native if isinstance(picture.native, _Native) else _Native()
    dtype = "uint16" if (native.exact_bits or 8) > 8 else "uint8"
    picture = fitted(picture, "JPEG", (dtype,), options.reduce_depth)
    if max(picture.pixels.shape) > _LARGEST_SIDE:
        raise UnsupportedError(f"JPEG cannot hold a side over {_LARGEST_SIDE} pixels; use PNG or TIFF")
    pixels = picture.pixels[..., : picture.colours]
    dropped = [*picture.dropped, *picture.foreign(_Native), *["alpha"] * bool(picture.alpha)]
    if native.exact_bits:
        encoded = _encode_exactly(pixels, native.exact_bits)
    else:
        encoded = _encode(pixels, native.encoding, options)
    segments, unfit = _metadata(picture)
    # The encoder's own JFIF segment, which must come first, is there only if the colours are coded its way.
    has_jfif = encoded[6:11] == _JFIF
    start = 4 + int.from_bytes(encoded[4:6]) if has_jfif else len(START)
    head = encoded[:start]
    if (
        picture.dpi
        and all(1 <= round(dpi) < 2**16 for dpi in picture.dpi)
        and (has_jfif or not native.exact_bits)
    ):
        density = struct.pack(">BHH", 1, *map(round, picture.dpi))
        head = START + Segment(_APP0, _JFIF + b"\1\1" + density + bytes(2)).packed()
    elif picture.dpi:
        dropped.append("resolution")
    file.writelines([head, *(each.packed() for each in (*segments, *native.segments)), encoded[start:]])
    return [*dropped, *unfit]


def _metadata(picture: Picture) -> tuple[list[Segment], list[str]]:
    """The segments for a picture's own fields, and the names of those too long for them."""
    segments, unfit = [], []
    for name, prefix, body in (("EXIF", EXIF_PREFIX, picture.exif), ("XMP", _XMP, picture.xmp)):
        if body and len(prefix + body) > _LARGEST_SEGMENT:
            unfit.append(name)
        elif body:
            segments.append(Segment(_APP1, prefix + body))
    icc, room = picture.icc or b"", _LARGEST_SEGMENT - len(_ICC) - 2
    parts = [icc[start : start + room] for start in range(0, len(icc), room)]
    if len(parts) > 255:
        return segments, [*unfit, "ICC profile"]
    segments += [Segment(_APP2, _ICC + bytes([i, len(parts)]) + part) for i, part in enumerate(parts, 1)]
    return segments, unfit


def _encoding(image: JpegImageFile) -> dict[str, Any]:
    # Pillow gives each component the next table, and the last table to those that remain.
    tables = [table for *_, table in image.layer]
    while len(tables) > 1 and tables[-1] == tables[-2]:
        tables.pop()
    return {
        "qtables": [image.quantization[table] for table in tables],
        "subsampling": max(get_sampling(image), 0),
        "progressive": "progressive" in image.info,
    }


def _encode(pixels: Array, encoding: Mapping[str, Any], options: Options) -> bytes:
    (height, width, channels), encoded = pixels.shape, io.BytesIO()
    mode = {1: "L", 3: "RGB", 4: "CMYK"}[channels]
    Image.frombytes(mode, (width, height), pixels.tobytes()).save(encoded, "JPEG", **encoding)
    with JpegImageFile(io.BytesIO(encoded.getvalue())) as image:
        altered = np.count_nonzero((np.asarray(image).reshape(pixels.shape) != pixels).any(axis=-1))
    if altered:
        options.warn(
            f"JPEG is lossy: encoding it changed {altered:,} pixels, other pixels than the filter's "
            "among them; write PNG or TIFF to keep them exact"
        )
    return encoded.getvalue()


def _decode_exactly(data: bytes, frame: Frame) -> Array:
    try:
        pixels: Array = imagecodecs.jpeg8_decode(data)
    except imagecodecs.Jpeg8Error:
        if frame.marker != _LOSSLESS_FRAME:
            raise
        pixels = imagecodecs.jpegsof3_decode(data)  # It takes colours that are not declared RGB.
    return pixels


def _encode_exactly(pixels: Array, bits: int) -> bytes:
    if pixels.max() >= 2**bits:
        raise UnsupportedError(f"samples exceed the JPEG's {bits} bits; use PNG or TIFF")
    return bytes(imagecodecs.jpeg8_encode(np.ascontiguousarray(pixels), lossless=True, bitspersample=bits))
