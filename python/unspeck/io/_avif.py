"""AVIF, which is only read. Pillow gives the metadata, but cuts deep samples to 8 bits."""

import io
import struct
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
from PIL import AvifImagePlugin

from unspeck.io import _pillow
from unspeck.io._boxes import boxes
from unspeck.io._depth import shallow_white
from unspeck.io._options import Options
from unspeck.io._picture import Picture, UnsupportedError

SIGNATURE = rb"....ftyp(?:....){0,12}avi[fs]"

_CONTAINERS = {b"meta": 4, b"iprp": 0, b"ipco": 0}
# The code points of ITU-T H.273 that a viewer shows like an untagged picture.
_PLAIN_PRIMARIES, _PLAIN_TRANSFERS = (1, 2), (1, 2, 6, 13)
_TWELVE_BITS = 0x20


def read(file: BinaryIO, options: Options) -> list[Picture]:
    data = file.read()
    parts = list(boxes(data, _CONTAINERS))
    if not AvifImagePlugin.SUPPORTED:
        raise UnsupportedError("AVIF needs a Pillow that was built with it, as its wheels are")
    with AvifImagePlugin.AvifImageFile(io.BytesIO(data)) as image:
        _pillow.admit(image, len(image.getbands()), options)
        pixels = imagecodecs.avif_decode(data, numthreads=options.threads)
        pixels = pixels.reshape(image.n_frames, image.height, image.width, -1)
        # Only decoding a frame tells Pillow how long it lasts.
        animation = _pillow.frames(image, "L", 0).animation if image.n_frames > 1 else None
        picture = _pillow.with_metadata(Picture.of_frames(pixels, animation), image)
    is_twelve = any(kind == b"av1C" and body[2] & _TWELVE_BITS for kind, body in parts)
    dropped = list(shallow_white(8 if pixels.itemsize == 1 else 12 if is_twelve else 10))
    for kind, body in parts:
        if kind == b"colr" and body.startswith(b"nclx") and not picture.icc:
            primaries, transfer = struct.unpack_from(">HH", body, 4)
            is_plain = primaries in _PLAIN_PRIMARIES and transfer in _PLAIN_TRANSFERS
            dropped += ["the colour space"] * (not is_plain)
        dropped += ["the crop"] * (kind == b"clap") + ["the gain map"] * (kind == b"iinf" and b"tmap" in body)
    return [replace(picture, dropped=tuple(dropped))]
