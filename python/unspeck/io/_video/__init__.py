"""Video, through PyAV. Grey and RGB frames are one picture; Y, Cb and Cr are one each, at their own sizes.

`_planes` takes a frame apart and joins it again. Reading: `_survey` decodes all frames once, to count them
and find damage, and `_frames` fetches any of them again. Writing: `_encoder` takes the frames, `_tracks`
copies the sound and the rest, and `_readback` finds what the container did not take.
"""

import re
from collections.abc import Sequence
from typing import BinaryIO

from unspeck.io._extras import optional
from unspeck.io._options import Options
from unspeck.io._picture import Picture

# FFmpeg is told the container. Left to guess, it would also take playlists, which name other files and hosts.
_CONTAINERS = {
    "matroska": rb"\x1aE\xdf\xa3",
    "mov": rb"....(ftyp(?!he[iv][cxms]|m[is]f1)|moov|mdat|wide)",
    "avi": rb"RIFF....AVI ",
    "mpegts": rb"(G.{187}){4}|(.{4}G.{187}){4}",
    "mpeg": rb"\0\0\x01\xba",
    "mxf": rb"\x06\x0e\x2b\x34\x02\x05\x01\x01",
    "nut": rb"nut/multimedia",
    "yuv4mpegpipe": rb"YUV4MPEG2",
}
SIGNATURE = b"|".join(_CONTAINERS.values())


def read(file: BinaryIO, options: Options) -> list[Picture]:
    optional("av", "video", "video")
    from unspeck.io._video import _read

    start = file.read(1024)
    container = next(name for name, mark in _CONTAINERS.items() if re.match(mark, start, re.DOTALL))
    return _read.read(file.name, container, options)


def write(file: BinaryIO, pictures: Sequence[Picture], options: Options) -> list[str]:
    optional("av", "video", "video")
    from unspeck.io._video import _write

    return _write.write(file, pictures, options)


def as_shown(pictures: Sequence[Picture]) -> Sequence[Picture]:
    """For a format of images: a video's Y, Cb and Cr as one picture in RGB, and others as they are."""
    if len(pictures) != 3 or not all(picture.is_series for picture in pictures):
        return pictures
    join = getattr(pictures[0].native, "in_rgb", None)
    return [join(pictures)] if join else pictures
