"""What the formats that Pillow opens have in common."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from unspeck.io._options import Options
from unspeck.io._picture import Animation, Picture

EXIF_PREFIX = b"Exif\0\0"


def admit(image: Any, channels: int, options: Options) -> None:
    area = image.n_frames * image.width * image.height
    options.admit(area * channels, area * 4)  # Pillow holds four bytes a pixel.


def frames(image: Any, mode: str, plays: int) -> Picture:
    """Every frame of an open image, as it is shown."""
    pixels, seconds = [], []
    for index in range(image.n_frames):
        image.seek(index)
        pixels.append(np.atleast_3d(image.convert(mode)))
        seconds.append(Fraction(image.info.get("duration", 0)) / 1000)
    return Picture.of_frames(np.stack(pixels), Animation(tuple(seconds), plays))


def with_metadata(picture: Picture, image: Any) -> Picture:
    exif = image.info.get("exif", b"").removeprefix(EXIF_PREFIX) or None
    return replace(picture, icc=image.info.get("icc_profile"), exif=exif, xmp=image.info.get("xmp"))
