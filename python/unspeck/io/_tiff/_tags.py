"""Directories of TIFF tags, of which EXIF too is made. Tags keep their exact types and values."""

import io
import struct
from collections.abc import Container, Sequence
from typing import BinaryIO, NamedTuple

ASCII, LONG, LONG8 = 2, 4, 16
# EXIF, GPS and interoperability: tags that point to a directory of their own.
POINTERS = (34665, 34853, 40965)

# The struct code of each type, and how many of them make one value; "s" stays bytes.
_TYPES = {
    **{kind: (code, 1) for kind, code in zip((1, 2, 3, 4, 6, 7, 8, 9), "ssHIbshi", strict=True)},
    **{5: ("I", 2), 10: ("i", 2), 11: ("f", 1), 12: ("d", 1), 13: ("I", 1)},
    **{16: ("Q", 1), 17: ("q", 1), 18: ("Q", 1)},
}
_DEEPEST = 2


class Tag(NamedTuple):
    code: int
    type: int
    length: int
    value: bytes | tuple[float, ...]
    directory: Sequence["Tag"] = ()


class Layout(NamedTuple):
    """How a file stores its directories: the byte order ("<" or ">") and whether it is a BigTIFF."""

    order: str
    big: bool = False

    @property
    def header(self) -> struct.Struct:
        return struct.Struct(self.order + ("Q" if self.big else "H"))

    @property
    def entry(self) -> struct.Struct:
        return struct.Struct(self.order + ("HHQ8s" if self.big else "HHI4s"))

    @property
    def offset(self) -> struct.Struct:
        return struct.Struct(self.order + ("Q" if self.big else "I"))


def read_directory(
    file: BinaryIO, offset: int, layout: Layout, skip: Container[int] = (), depth: int = 0
) -> tuple[list[Tag], list[int]]:
    """The tags at `offset` but for those in `skip`, and the codes of any that could not be read."""
    (count,) = layout.header.unpack(_read(file, offset, layout.header.size))
    entries = _read(file, offset + layout.header.size, count * layout.entry.size)
    tags, broken = [], []
    for code, kind, length, field in layout.entry.iter_unpack(entries):
        if code in skip:
            continue
        try:
            letter, parts = _TYPES[kind]
            size = length * parts * struct.calcsize(layout.order + letter)
            raw = field[:size] if size <= len(field) else _read(file, layout.offset.unpack(field)[0], size)
            value = raw if letter == "s" else struct.unpack(f"{layout.order}{length * parts}{letter}", raw)
            directory: list[Tag] = []
            if code in POINTERS and depth < _DEEPEST:
                directory, inner = read_directory(file, value[0], layout, depth=depth + 1)
                broken += inner
            tags.append(Tag(code, kind, length, value, directory))
        except (LookupError, TypeError, ValueError):
            broken.append(code)
    return tags, broken


def pack_directory(tags: Sequence[Tag], offset: int, layout: Layout) -> bytes:
    """A directory followed by its values, to be stored at the even `offset`."""
    head, tail = layout.header.pack(len(tags)), b""
    tail_offset = offset + len(head) + len(tags) * layout.entry.size + layout.offset.size
    for tag in sorted(tags, key=lambda tag: tag.code):
        place = tail_offset + len(tail)
        if tag.code in POINTERS:
            head += pack_pointer(tag.code, place, layout)
            tail += pack_directory(tag.directory, place, layout)
            continue
        raw = tag.value
        if not isinstance(raw, bytes):
            raw = struct.pack(f"{layout.order}{len(raw)}{_TYPES[tag.type][0]}", *raw)
        if len(raw) > layout.offset.size:
            tail += raw + bytes(len(raw) % 2)
            raw = layout.offset.pack(place)
        head += layout.entry.pack(tag.code, tag.type, tag.length, raw)
    return head + layout.offset.pack(0) + tail


def pack_pointer(code: int, offset: int, layout: Layout) -> bytes:
    return layout.entry.pack(code, LONG8 if layout.big else LONG, 1, layout.offset.pack(offset))


def pack_exif(tags: Sequence[Tag]) -> bytes:
    return b"II*\0\x08\0\0\0" + pack_directory(tags, 8, Layout("<"))


def unpack_exif(exif: bytes) -> tuple[list[Tag], list[int]]:
    """As `read_directory`, for the main directory of an EXIF block."""
    layout, file = Layout("<" if exif.startswith(b"II") else ">"), io.BytesIO(exif)
    return read_directory(file, layout.offset.unpack(_read(file, 4, 4))[0], layout)


def _read(file: BinaryIO, offset: int, size: int) -> bytes:
    if offset + size > file.seek(0, io.SEEK_END):
        raise ValueError("tags reach beyond the end of the file")
    file.seek(offset)
    return file.read(size)
