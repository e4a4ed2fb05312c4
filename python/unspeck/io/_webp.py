"""WebP, through Pillow. It is always written without loss, so that cleaning adds no artefacts."""

import io
import struct
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np
from PIL import Image
from PIL.WebPImagePlugin import WebPImageFile

from unspeck.io._depth import fitted
from unspeck.io._options import Options
from unspeck.io._picture import Picture, UnsupportedError

SIGNATURE = rb"RIFF....WEBP"

_LARGEST_SIDE = 16383


def read(file: BinaryIO, options: Options) -> list[Picture]:
    data = file.read()
    if len(data) < 8 + struct.unpack_from("<I", data, 4)[0]:
        raise ValueError("the file is cut short")
    with WebPImageFile(io.BytesIO(data)) as image:
        area = image.width * image.height
        options.admit(area * len(image.getbands()), area * 4)
        pixels, info, dropped = np.asarray(image), image.info, ("animation",) * (image.n_frames > 1)
    picture = Picture(
        pixels,
        "YXS",
        "RGB",
        alpha=(3,) if image.mode == "RGBA" else (),
        icc=info.get("icc_profile"),
        exif=info.get("exif", b"").removeprefix(b"Exif\0\0") or None,
        xmp=info.get("xmp"),
        dropped=dropped,
    )
    return [picture]


def write(file: BinaryIO, pictures: Sequence[Picture], options: Options) -> list[str]:
    picture = pictures[0].plain("WebP", ("grey", "inverted grey", "RGB"))
    picture = fitted(picture, "WebP", ("uint8",), options.reduce_depth)
    if max(picture.pixels.shape) > _LARGEST_SIDE:
        raise UnsupportedError(f"WebP cannot hold a side over {_LARGEST_SIDE} pixels; use PNG or TIFF")
    pixels, icc, dropped = picture.pixels, picture.icc, [*picture.foreign(), *picture.present("resolution")]
    if picture.colour == "grey":
        pixels, icc = pixels[..., [0, 0, 0, *picture.alpha]], None
        dropped += ["the single channel (WebP stores grey as RGB)", *picture.present("ICC profile")]
    metadata = {"icc_profile": icc or b"", "exif": picture.exif or b"", "xmp": picture.xmp or b""}
    Image.fromarray(pixels).save(file, "WEBP", lossless=True, exact=True, **metadata)
    return [*picture.dropped, *dropped]
