"""The chunks that a PNG is made of."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import imagecodecs

from unspeck._core.scale import Array
from unspeck.io._logs import captured_log
from unspeck.io._picture import UnsupportedError

MAGIC = b"\x89PNG\r\n\x1a\n"
PIXEL_CHUNKS = {b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND"}

_TEXT_CHUNKS = {b"tEXt", b"zTXt", b"iTXt"}


class Chunk(NamedTuple):
    kind: bytes
    body: bytes = b""

    def packed(self) -> bytes:
        checksum = zlib.crc32(self.body, zlib.crc32(self.kind))
        return b"".join([len(self.body).to_bytes(4), self.kind, self.body, struct.pack(">I", checksum)])

    def name(self) -> str:
        if self.kind in _TEXT_CHUNKS:
            return f"PNG text {self.body.partition(bytes(1))[0].decode('latin-1')!r}"
        return f"PNG chunk {self.kind.decode()}"


def split(data: bytes) -> Iterator[Chunk]:
    start, kind = len(MAGIC), b""
    while kind != b"IEND":
        end = start + 12 + int.from_bytes(data[start : start + 4])
        if end > len(data):
            raise ValueError("the file is cut short")
        kind, body = data[start + 4 : start + 8], data[start + 8 : end - 4]
        if not kind.isalpha() or zlib.crc32(body, zlib.crc32(kind)) != int.from_bytes(data[end - 4 : end]):
            raise ValueError(f"the chunk at byte {start} fails its checksum")
        if kind[:1].isupper() and kind not in PIXEL_CHUNKS:
            raise UnsupportedError(f"the critical PNG chunk {kind.decode()} is not supported")
        yield Chunk(kind, body)
        start = end


def decoded(chunks: Iterable[Chunk]) -> Array:
    """Rows, columns and samples. Palettes, colour keys and depths under 8 become plain colours and alpha."""
    bare = b"".join([MAGIC, *(chunk.packed() for chunk in chunks if chunk.kind in PIXEL_CHUNKS)])
    with captured_log("imagecodecs"):  # It warns of every interlaced file.
        pixels: Array = imagecodecs.png_decode(bare)
    return pixels.reshape(*pixels.shape[:2], -1)


def encoded(pixels: Array) -> list[Chunk]:
    """The header and the data, without the end."""
    return list(split(bytes(imagecodecs.png_encode(pixels))))[:-1]
