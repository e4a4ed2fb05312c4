"""GIF, through Pillow. It is only read: filtered colours need not fit a palette."""

import io
from dataclasses import replace
from typing import BinaryIO

from PIL.GifImagePlugin import GifImageFile

from unspeck.io import _pillow
from unspeck.io._options import Options
from unspeck.io._picture import Picture

SIGNATURE = rb"GIF8[79]a"

# Extensions that Pillow passes over, each after its introducer and the length of its name.
_UNREAD = {b"!\xff\x0bICCRGBG1012": "ICC profile", b"!\xff\x0bXMP DataXMP": "XMP"}


def read(file: BinaryIO, options: Options) -> list[Picture]:
    data = file.read()
    with GifImageFile(io.BytesIO(data)) as image:
        _pillow.admit(image, 3, options)
        dropped = ["GIF comment"] * ("comment" in image.info)
        # What is transparent in a later frame only lets the earlier one through.
        mode = "RGBA" if "transparency" in image.info else "RGB"
        is_grey = image.mode == "L" and mode == "RGB"
        picture = _pillow.frames(image, mode, image.info.get("loop", 1))
    if is_grey and (picture.pixels == picture.pixels[..., :1]).all():
        picture = replace(picture, pixels=picture.pixels[..., 0], axes=picture.axes[:-1], colour="grey")
    dropped += [name for mark, name in _UNREAD.items() if mark in data]
    remarks = ("the GIF lacks its end, so frames may be missing",) * (
        not data.rstrip(b"\0\r\n").endswith(b";")
    )
    return [replace(picture, dropped=tuple(dropped), remarks=remarks)]
