"""JPEG, through Pillow. A JPEG is written again with its own tables, which adds the least further loss."""

import io
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np
from PIL import Image
from PIL.JpegImagePlugin import JpegImageFile, get_sampling

from unspeck.io._depth import fitted
from unspeck.io._options import Options
from unspeck.io._picture import Colour, Picture, UnsupportedError

SIGNATURE = b"\xff\xd8\xff"

_COLOURS: dict[str, Colour] = {"L": "grey", "RGB": "RGB", "CMYK": "CMYK"}
_EXIF = b"Exif\0\0"
_XMP = b"http://ns.adobe.com/xap/1.0/\0"
# Segments that the encoder makes afresh, or that are kept in a Picture's own fields.
_REMADE = (b"JFIF\0", b"Adobe", b"ICC_PROFILE\0", _EXIF, _XMP)
_MORE_IMAGES = b"MPF\0"
_LARGEST_SEGMENT = 65533
_LARGEST_SIDE = 65500


@dataclass(frozen=True)
class _Native:
    encoding: dict[str, Any] = field(default_factory=lambda: {"quality": 95, "subsampling": 0})
    segments: Sequence[tuple[str, bytes]] = ()

    def names(self) -> list[str]:
        return ["JPEG comment" if name == "COM" else f"JPEG segment {name}" for name, _ in self.segments]


def read(file: BinaryIO, options: Options) -> list[Picture]:
    data = file.read()
    # Not Image.open, whose fixed limit on pixels would refuse large files that do fit in memory.
    with JpegImageFile(io.BytesIO(data)) as image:
        area = image.width * image.height
        options.admit(area * len(image.getbands()), area * 4)
        pixels = np.asarray(image)
    info, segments = image.info, image.applist
    dropped = []
    if any(body.startswith(_MORE_IMAGES) for _, body in segments):
        dropped.append("further images in the JPEG")
    elif not data.rstrip(b"\0").endswith(b"\xff\xd9"):
        dropped.append("data after the JPEG's end")
    if info.get("jfif_unit") == 0 and len(set(info["jfif_density"])) > 1:
        dropped.append("pixel aspect ratio")
    others = [(name, body) for name, body in segments if not body.startswith((*_REMADE, _MORE_IMAGES))]
    picture = Picture(
        pixels,
        "YXS"[: pixels.ndim],
        _COLOURS[image.mode],
        icc=info.get("icc_profile"),
        exif=info.get("exif", b"").removeprefix(_EXIF) or None,
        xmp=next((body.removeprefix(_XMP) for _, body in segments if body.startswith(_XMP)), None),
        dpi=info.get("dpi") if info.get("jfif_unit") in (1, 2) else None,
        native=_Native(_encoding(image), others),
        dropped=tuple(dropped),
    )
    return [picture]


def write(file: BinaryIO, pictures: Sequence[Picture], options: Options) -> list[str]:
    picture = pictures[0].plain("JPEG", ("grey", "inverted grey", "RGB", "CMYK"))
    picture = fitted(picture, "JPEG", ("uint8",), options.reduce_depth)
    pixels = picture.pixels
    height, width, _ = pixels.shape
    if max(height, width) > _LARGEST_SIDE:
        raise UnsupportedError(f"JPEG cannot hold a side over {_LARGEST_SIDE} pixels; use PNG or TIFF")
    native = picture.native if isinstance(picture.native, _Native) else _Native()
    encoding, segments = dict(native.encoding), list(native.segments)
    dropped = [*picture.dropped, *picture.foreign(_Native)]
    if picture.alpha:
        pixels = pixels[..., :-1]
        dropped.append("alpha")
    for name, prefix, body in (("XMP", _XMP, picture.xmp), ("EXIF", _EXIF, picture.exif)):
        if body and len(prefix + body) > _LARGEST_SEGMENT:
            dropped.append(name)
        elif body:
            segments.insert(0, ("APP1", prefix + body))
    if picture.dpi and all(1 <= round(dpi) < 2**16 for dpi in picture.dpi):
        encoding["dpi"] = picture.dpi
    elif picture.dpi:
        dropped.append("resolution")
    image = Image.frombytes(
        {1: "L", 3: "RGB", 4: "CMYK"}[pixels.shape[-1]], (width, height), pixels.tobytes()
    )
    extra = b"".join(_segment(name, body) for name, body in segments)
    # Pillow writes to a real file's descriptor, and does not notice a short write there.
    encoded = io.BytesIO()
    image.save(encoded, "JPEG", icc_profile=picture.icc, extra=extra, **encoding)
    file.write(encoded.getbuffer())
    return dropped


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


def _segment(name: str, body: bytes) -> bytes:
    marker = 0xFFFE if name == "COM" else 0xFFE0 + int(name.removeprefix("APP"))
    return struct.pack(">HH", marker, len(body) + 2) + body
