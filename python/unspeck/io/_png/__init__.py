"""PNG. libpng does the pixels, as Pillow cuts 16-bit colour to 8; the other chunks are carried here."""

import re
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import BinaryIO

from unspeck.io._depth import fitted
from unspeck.io._options import Options
from unspeck.io._picture import Picture
from unspeck.io._png import _frames
from unspeck.io._png._chunks import MAGIC, PIXEL_CHUNKS, Chunk, encoded, split

SIGNATURE = re.escape(MAGIC)

_GREY, _PALETTE = 0, 3
_SAMPLES = {0: 1, 2: 3, 3: 3, 4: 2, 6: 4}
# Not marked safe to copy, yet still true of filtered pixels.
_LASTING_CHUNKS = {b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI", b"sPLT", b"tIME", b"sCAL", b"pCAL"}
_PLAIN_XMP = b"XML:com.adobe.xmp\0\0\0\0\0"
_INCH = 0.0254
_LARGEST_PROFILE = 1 << 26


@dataclass(frozen=True)
class _Native:
    chunks: Sequence[Chunk] = ()
    profile_name: bytes = b"ICC profile"

    def names(self) -> list[str]:
        return [chunk.name() for chunk in self.chunks]


def read(file: BinaryIO, options: Options) -> list[Picture]:
    data = file.read()
    chunks = list(split(data))
    if chunks[0].kind != b"IHDR" or len(chunks[0].body) != 13 or chunks[0].body[9] not in _SAMPLES:
        raise ValueError("its header is not valid")
    width, height, depth, colour_type = struct.unpack_from(">IIBB", chunks[0].body)
    samples = width * height * (_SAMPLES[colour_type] + any(chunk.kind == b"tRNS" for chunk in chunks))
    samples *= _frames.count(chunks)
    options.admit(samples, samples * (2 if depth == 16 else 1))
    rest = data[len(MAGIC) + sum(12 + len(chunk.body) for chunk in chunks) :].strip(b"\0 \r\n")
    picture = replace(_frames.read(chunks), left_out=("data after the PNG's end",) * bool(rest))
    return [
        _with_metadata(
            picture, [each for each in chunks if each.kind not in _frames.CHUNKS], depth, colour_type
        )
    ]


def write(file: BinaryIO, pictures: Sequence[Picture], options: Options) -> list[str]:
    picture = pictures[0].plain("PNG", ("grey", "inverted grey", "RGB"))
    picture = fitted(picture, "PNG", ("uint8", "uint16"), options.reduce_depth)
    native = picture.native if isinstance(picture.native, _Native) else _Native()
    chunks = list(native.chunks)
    if picture.icc:
        chunks.append(Chunk(b"iCCP", native.profile_name + b"\0\0" + zlib.compress(picture.icc)))
    if picture.exif:
        chunks.append(Chunk(b"eXIf", picture.exif))
    if picture.xmp:
        chunks.append(Chunk(b"iTXt", _PLAIN_XMP + picture.xmp))
    dropped = [*picture.dropped, *picture.foreign(_Native)]
    if picture.dpi:
        per_metre = [round(dpi / _INCH) for dpi in picture.dpi]
        if all(0 < count < 2**32 for count in per_metre):
            chunks.append(Chunk(b"pHYs", struct.pack(">IIB", *per_metre, 1)))
        else:
            dropped.append("resolution")
    animation = picture.animation
    header, *data = _frames.write(picture.pixels, animation) if animation else encoded(picture.pixels)
    file.write(MAGIC)
    file.writelines(chunk.packed() for chunk in (header, *chunks, *data, Chunk(b"IEND")))
    return dropped


def _with_metadata(picture: Picture, chunks: list[Chunk], depth: int, colour_type: int) -> Picture:
    kept, dropped, native, palette = [], [], _Native(), b""
    for chunk in chunks:
        kind, body = chunk
        if kind == b"PLTE" and colour_type == _PALETTE:
            palette = body
        elif kind == b"iCCP" and (profile := _profile(body)):
            picture, native = replace(picture, icc=profile), _Native(profile_name=body.partition(b"\0")[0])
        elif kind == b"eXIf":
            picture = replace(picture, exif=body)
        elif kind == b"iTXt" and body.startswith(_PLAIN_XMP):
            picture = replace(picture, xmp=body.removeprefix(_PLAIN_XMP))
        elif kind == b"pHYs" and body[8:] == b"\1":
            across, down = struct.unpack_from(">II", body)
            picture = replace(picture, dpi=(across * _INCH, down * _INCH))
        elif kind == b"bKGD":
            kept.append(Chunk(kind, _widened_background(body, depth, colour_type, palette)))
        elif kind == b"sBIT":
            # Transparency that became an alpha channel needs an entry of its own.
            kept.append(Chunk(kind, body.ljust(picture.samples, bytes([8 * picture.pixels.itemsize]))))
        elif kind in _LASTING_CHUNKS or kind[3:].islower():
            kept.append(chunk)
        elif kind == b"PLTE" or kind not in PIXEL_CHUNKS:
            dropped.append(chunk.name())
    return replace(picture, native=replace(native, chunks=kept), dropped=tuple(dropped))


def _profile(body: bytes) -> bytes | None:
    inflater = zlib.decompressobj()
    try:
        profile = inflater.decompress(body.partition(b"\0")[2][1:], _LARGEST_PROFILE)
    except zlib.error:
        return None
    return profile if inflater.eof else None


def _widened_background(body: bytes, depth: int, colour_type: int, palette: bytes) -> bytes:
    value = int.from_bytes(body)
    if colour_type == _PALETTE:
        return b"".join(sample.to_bytes(2) for sample in palette[3 * value : 3 * value + 3].ljust(3, b"\0"))
    if colour_type == _GREY and depth < 8:
        return min(value * 255 // (2**depth - 1), 255).to_bytes(2)
    return body
