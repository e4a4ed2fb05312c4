"""The segments that a JPEG is made of."""

import re
import struct
from typing import NamedTuple

START = b"\xff\xd8"

_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")
_END, _COMMENT, _APP0 = 0xD9, 0xFE, 0xE0
# Baseline, extended, progressive and lossless; hierarchical; all these with arithmetic coding; JPEG-LS.
_FRAMES = {*range(0xC0, 0xD0), 0xF7} - {0xC4, 0xC8, 0xCC}


class Frame(NamedTuple):
    marker: int
    bits: int
    height: int
    width: int
    channels: int


class Segment(NamedTuple):
    marker: int
    body: bytes

    @property
    def is_metadata(self) -> bool:
        return self.marker == _COMMENT or _APP0 <= self.marker < _APP0 + 16

    def name(self) -> str:
        return "JPEG comment" if self.marker == _COMMENT else f"JPEG segment APP{self.marker - _APP0}"

    def packed(self) -> bytes:
        return struct.pack(">BBH", 0xFF, self.marker, len(self.body) + 2) + self.body


def split(data: bytes) -> tuple[Frame, list[Segment], bytes | None]:
    """The first image's frame header and segments, and what follows its end, if it has one."""
    segments, start, rest = [], len(START), None
    while found := _MARKER.search(data, start):
        marker, start = found[0][1], found.end()
        if marker == _END:
            rest = data[start:]
            break
        end = start + int.from_bytes(data[start : start + 2])
        segments.append(Segment(marker, data[start + 2 : end]))
        start = end
    for marker, body in segments:
        if marker in _FRAMES:
            return Frame(marker, *struct.unpack_from(">BHHB", body)), segments, rest
    raise ValueError("it has no frame header")
