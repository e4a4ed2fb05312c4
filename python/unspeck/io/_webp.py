"""WebP, through Pillow. It is always written without loss, so that cleaning adds no artefacts."""

import io
import struct
from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

from PIL import Image
from PIL.WebPImagePlugin import WebPImageFile

from unspeck._core.scale import Array
from unspeck.io import _pillow
from unspeck.io._depth import fitted
from unspeck.io._options import Options
from unspeck.io._picture import Animation, Picture, UnsupportedError

SIGNATURE = rb"RIFF....WEBP"

_LARGEST_SIDE = 16383
_ANIMATED, _XMP, _EXIF, _ALPHA, _ICC = 2, 4, 8, 16, 32
_NO_BLENDING = b"\2"


def read(file: BinaryIO, options: Options) -> list[Picture]:
    data = file.read()
    end = 8 + struct.unpack_from("<I", data, 4)[0]
    if len(data) < end:
        raise ValueError("the file is cut short")
    with WebPImageFile(io.BytesIO(data)) as image:
        _pillow.admit(image, len(image.getbands()), options)
        picture = _pillow.with_metadata(_pillow.frames(image, image.mode, image.info["loop"]), image)
    return [replace(picture, left_out=("data after the WebP's end",) * bool(data[end:].strip(b"\0 \r\n")))]


def write(file: BinaryIO, pictures: Sequence[Picture], options: Options) -> list[str]:
    picture = pictures[0].plain("WebP", ("grey", "inverted grey", "RGB"))
    picture = fitted(picture, "WebP", ("uint8",), options.reduce_depth)
    if max(picture.pixels.shape[-3:]) > _LARGEST_SIDE:
        raise UnsupportedError(f"WebP cannot hold a side over {_LARGEST_SIDE} pixels; use PNG or TIFF")
    dropped = [*picture.dropped, *picture.foreign(), *picture.present("resolution")]
    if picture.colour == "grey":
        dropped += ["the single channel (WebP stores grey as RGB)", *picture.present("ICC profile")]
        picture = replace(picture, pixels=picture.pixels[..., [0, 0, 0, *picture.alpha]], icc=None)
    if picture.animation:
        file.write(_animated(picture, picture.animation))
        dropped += ["the poster of the animation"] * picture.animation.has_poster
    else:
        file.write(_still(picture.pixels, icc_profile=picture.icc, exif=picture.exif, xmp=picture.xmp))
    return dropped


def _still(pixels: Array, **metadata: bytes | None) -> bytes:
    encoded, held = io.BytesIO(), {name: value for name, value in metadata.items() if value}
    Image.fromarray(pixels).save(encoded, "WEBP", lossless=True, exact=True, **held)
    return encoded.getvalue()


def _animated(picture: Picture, animation: Animation) -> bytes:
    """Made of stills, since libwebp's own animations merge equal frames and alter hidden colours."""
    height, width = picture.pixels.shape[1:3]
    size = _three_bytes(width - 1) + _three_bytes(height - 1)
    parts = {_ICC: picture.icc, _EXIF: picture.exif, _XMP: picture.xmp, _ALPHA: picture.alpha}
    flags = _ANIMATED + sum(flag for flag, part in parts.items() if part)
    frames = [
        (b"ANMF", bytes(6) + size + _three_bytes(round(1000 * seconds)) + _NO_BLENDING + _still(frame)[12:])
        for frame, seconds in zip(picture.pixels, animation.seconds, strict=True)
    ]
    chunks = [
        (b"VP8X", struct.pack("<I", flags) + size),
        (b"ICCP", picture.icc),
        (b"ANIM", struct.pack("<IH", 0, min(animation.plays, 65535))),
        *frames[animation.has_poster :],
        (b"EXIF", picture.exif),
        (b"XMP ", picture.xmp),
    ]
    return _chunk(b"RIFF", b"WEBP" + b"".join(_chunk(kind, body) for kind, body in chunks if body))


def _chunk(kind: bytes, body: bytes) -> bytes:
    return kind + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def _three_bytes(number: int) -> bytes:
    return min(number, 2**24 - 1).to_bytes(3, "little")
