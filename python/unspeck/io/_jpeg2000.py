"""JPEG 2000, boxed or bare, which is only read. Pillow would cut deep colour to 8 bits."""

import struct
from dataclasses import replace
from typing import BinaryIO

import imagecodecs

from unspeck.io._boxes import boxes
from unspeck.io._depth import shallow_white
from unspeck.io._options import Options
from unspeck.io._picture import Picture, UnsupportedError

_CODESTREAM = b"\xff\x4f\xff\x51"
SIGNATURE = rb"\0\0\0\x0cjP  \r\n\x87\n|" + _CODESTREAM

_CONTAINERS = {b"jp2h": 0, b"res ": 0}
_STRUCTURE = {
    b"jP  ",
    b"ftyp",
    b"rreq",
    b"ihdr",
    b"bpcc",
    b"colr",
    b"pclr",
    b"cmap",
    b"cdef",
    b"jp2c",
    b"free",
}
_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_EXIF = b"JpgTiffExif->JP2"
_GEO = bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03")
_CMYK = (12).to_bytes(4)
_INCH = 0.0254


def read(file: BinaryIO, options: Options) -> list[Picture]:
    data = file.read()
    parts = [(b"jp2c", data)] if data.startswith(_CODESTREAM) else list(boxes(data, _CONTAINERS))
    streams = [body for kind, body in parts if kind == b"jp2c"]
    if not streams:
        raise ValueError("it holds no codestream")
    right, bottom, left, top, *_, count, depth = struct.unpack_from(">8IHB", streams[0], 8)
    bits, samples = (depth & 127) + 1, (right - left) * (bottom - top) * count
    options.admit(samples, samples * 4)  # The decoder holds every sample in 32 bits.
    try:
        pixels = imagecodecs.jpeg2k_decode(data, numthreads=options.threads)
    except NotImplementedError as error:
        raise UnsupportedError(f"it is a kind of JPEG 2000 that is not read: {error}") from error
    picture = replace(
        Picture.of_frames(pixels.reshape(1, *pixels.shape[:2], -1)),
        dropped=shallow_white(bits) if pixels.dtype.kind == "u" and b"pclr" not in dict(parts) else (),
        left_out=("further images in the JPEG 2000",) * (len(streams) > 1),
    )
    # A band that the file does not call opacity is data, such as infrared.
    if parts[0][0] != b"jp2c" and not _has_opacity(dict(parts).get(b"cdef", b"")):
        picture = replace(picture, alpha=())
    for kind, body in parts:
        picture = _with_box(picture, kind, body)
    return [picture]


def _has_opacity(definitions: bytes) -> bool:
    return any(meaning in (1, 2) for _, meaning, _ in struct.iter_unpack(">3H", definitions[2:]))


def _with_box(picture: Picture, kind: bytes, body: bytes) -> Picture:
    if kind == b"colr" and body[0] in (2, 3):
        return replace(picture, icc=body[3:])
    if kind == b"colr" and body[3:7] == _CMYK and picture.samples == 4:
        return replace(picture, colour="CMYK")
    if kind == b"uuid" and body.startswith(_XMP):
        return replace(picture, xmp=body[16:])
    if kind == b"uuid" and body.startswith(_EXIF):
        return replace(picture, exif=body[16:].removeprefix(b"Exif\0\0"))
    if kind in (b"resc", b"resd"):
        down, per_down, across, per_across, down_power, across_power = struct.unpack(">4H2b", body)
        dpi = across / (per_across or 1) * 10**across_power, down / (per_down or 1) * 10**down_power
        return replace(picture, dpi=(dpi[0] * _INCH, dpi[1] * _INCH) if all(dpi) else None)
    if kind in _STRUCTURE:
        return picture
    name = "georeferencing" if body.startswith(_GEO) else f"JPEG 2000 box {kind.decode('latin-1').strip()}"
    return replace(picture, dropped=(*picture.dropped, name))
