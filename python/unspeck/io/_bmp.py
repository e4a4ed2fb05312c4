"""BMP. Pillow reads its many variants; imagecodecs writes the one header that can hold alpha."""

import struct
from collections.abc import Sequence
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL.BmpImagePlugin import BmpImageFile

from unspeck.io._depth import fitted
from unspeck.io._options import Options
from unspeck.io._picture import Picture, UnsupportedError

SIGNATURE = rb"BM.{12}[\x0c-\x7c]\0\0\0"

_INCH = 0.0254
_RESOLUTION_AT, _COLOUR_SPACE_AT = 38, 70
_PROFILES = (b"DEBM", b"KNIL")  # Embedded and linked, spelt backwards as the header has them.


def read(file: BinaryIO, options: Options) -> list[Picture]:
    header = file.read(_COLOUR_SPACE_AT + 4)
    file.seek(0)
    try:
        image = BmpImageFile(file)
    except OSError as error:
        if str(error).startswith("Unsupported"):
            raise UnsupportedError(f"it is a kind of BMP that is not read: {error}") from error
        raise
    with image:
        mode = {"1": "L", "P": "RGB"}.get(image.mode, image.mode)
        area = image.width * image.height
        options.admit(area * len(mode), area * 4)
        pixels, dpi = np.asarray(image.convert(mode)), image.info.get("dpi", (0, 0))
    picture = Picture(
        pixels,
        "YXS"[: pixels.ndim],
        "grey" if mode == "L" else "RGB",
        alpha=(3,) if mode == "RGBA" else (),
        dpi=dpi if all(dpi) else None,
        dropped=("ICC profile",) * header.endswith(_PROFILES),
    )
    return [picture]


def write(file: BinaryIO, pictures: Sequence[Picture], options: Options) -> list[str]:
    picture = pictures[0].plain("BMP", ("grey", "inverted grey", "RGB"))
    picture = fitted(picture, "BMP", ("uint8",), options.reduce_depth)
    pixels = picture.pixels[..., [[0], [0, 0, 0, 1], [0, 1, 2], [0, 1, 2, 3]][picture.samples - 1]]
    dropped = [*picture.dropped, *picture.foreign(), *picture.present("ICC profile", "EXIF", "XMP")]
    encoded = bytearray(imagecodecs.bmp_encode(pixels[..., 0] if picture.samples == 1 else pixels))
    per_metre = [round(dpi / _INCH) for dpi in picture.dpi or (0, 0)]
    if not all(0 <= count < 2**31 for count in per_metre):
        per_metre = [0, 0]
        dropped.append("resolution")
    struct.pack_into("<ii", encoded, _RESOLUTION_AT, *per_metre)
    file.write(encoded)
    return dropped
