"""JPEG XL, which is only read."""

from dataclasses import replace
from fractions import Fraction
from typing import BinaryIO

import imagecodecs
from PIL import ExifTags, Image

from unspeck.io._boxes import boxes
from unspeck.io._depth import shallow_white
from unspeck.io._jpegxl import _header
from unspeck.io._options import Options
from unspeck.io._picture import Animation, Picture
from unspeck.io._pillow import EXIF_PREFIX

_CODESTREAM = b"\xff\x0a"
SIGNATURE = rb"\0\0\0\x0cJXL \r\n\x87\n|" + _CODESTREAM

_FRAME_SECONDS = Fraction(1, 10)  # The decoder does not give the true times.


def read(file: BinaryIO, options: Options) -> list[Picture]:
    data = file.read()
    parts = [(b"jxlc", data)] if data.startswith(_CODESTREAM) else list(boxes(data))
    stream = b"".join(body[4 * (kind == b"jxlp") :] for kind, body in parts if kind in (b"jxlc", b"jxlp"))
    header = _header.parse(stream)
    samples = header.height * header.width * (header.colours + len(header.extras))
    options.admit(samples, samples * 4)  # The decoder works in floats.
    pixels = imagecodecs.jpegxl_decode(data, keeporientation=True, numthreads=options.threads)
    options.admit(pixels.size, pixels.nbytes)  # Only now are the frames counted.
    frames = pixels.reshape(-1, header.height, header.width, header.colours + len(header.extras))
    dropped = [
        *shallow_white(header.bits if pixels.dtype.kind == "u" else 8),
        *filter(None, [header.profile]),
    ]
    dropped += ["the timing of the frames"] * (len(frames) > 1)
    picture = replace(
        Picture.of_frames(frames, Animation((_FRAME_SECONDS,) * len(frames), header.plays)),
        colour="RGB" if header.colours == 3 else "grey",
        alpha=tuple(i for i, kind in enumerate(header.extras, header.colours) if kind == _header.ALPHA),
        premultiplied=header.premultiplied,
    )
    for kind, body in parts:
        if kind == b"brob":
            kind, body = body[:4], bytes(imagecodecs.brotli_decode(body[4:]))
        if kind == b"Exif":
            picture = replace(picture, exif=body[4 + int.from_bytes(body[:4]) :])
        elif kind == b"xml ":
            picture = replace(picture, xmp=body)
        elif kind in (b"jumb", b"jhgm"):
            dropped.append(f"JPEG XL box {kind.decode()}")
    return [replace(picture, exif=_oriented(picture.exif, header.orientation), dropped=tuple(dropped))]


def _oriented(exif: bytes | None, orientation: int) -> bytes | None:
    """In JPEG XL the header's orientation holds, and in other formats the EXIF's."""
    tags = Image.Exif()
    tags.load(exif or b"")
    if tags.get(ExifTags.Base.Orientation, 1) == orientation:
        return exif
    tags[ExifTags.Base.Orientation] = orientation
    return tags.tobytes().removeprefix(EXIF_PREFIX)
