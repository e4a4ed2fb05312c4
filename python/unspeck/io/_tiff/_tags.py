"""Directories of TIFF tags, of which EXIF too is made. Tags keep their exact types and values."""

import functools
import io
import struct
from collections.abc import Iterable, Sequence
from typing import BinaryIO, NamedTuple

BYTE, ASCII, SHORT, LONG, RATIONAL, LONG8 = 1, 2, 3, 4, 5, 16
# EXIF, GPS and interoperability: tags that point to a directory of their own.
POINTERS = (34665, 34853, 40965)

# The struct code of each type, and how many of them make one value; "s" stays bytes.
_TYPES = {
    **{kind: (code, 1) for kind, code in zip((1, 2, 3, 4, 6, 7, 8, 9), "ssHIbshi", strict=True)},
    **{5: ("I", 2), 10: ("i", 2), 11: ("f", 1), 12: ("d", 1), 13: ("I", 1)},
    **{16: ("Q", 1), 17: ("q", 1), 18: ("Q", 1)},
}
_SIZES = {kind: parts * struct.calcsize("<" + code) for kind, (code, parts) in _TYPES.items()}
_DEEPEST = 2
_struct = functools.cache(struct.Struct)


class Tag(NamedTuple):
    code: int
    type: int
    length: int
    value: bytes | tuple[float, ...]
    directory: tuple["Tag", ...] = ()

    @classmethod
    def of(cls, code: int, kind: int, *numbers: float) -> "Tag":
        return cls(code, kind, len(numbers) // _TYPES[kind][1], numbers)

    @classmethod
    def of_text(cls, code: int, text: bytes) -> "Tag":
        return cls(code, ASCII, len(text) + 1, text + b"\0")

    @property
    def text(self) -> bytes:
        return self.value.rstrip(b"\0") if isinstance(self.value, bytes) else b""

    @property
    def size(self) -> int:
        """No less than the bytes that it takes in a file."""
        return 22 + self.length * _SIZES[self.type] + sum(tag.size for tag in self.directory)


class Directory(NamedTuple):
    """`broken` holds the codes of tags that could not be read; `link` is where the next offset lies."""

    tags: list[Tag]
    broken: list[int]
    link: int


class Layout(NamedTuple):
    """How a file stores its directories: the byte order ("<" or ">") and whether it is a BigTIFF."""

    order: str
    big: bool = False

    @property
    def header(self) -> struct.Struct:
        return _struct(self.order + ("Q" if self.big else "H"))

    @property
    def entry(self) -> struct.Struct:
        return _struct(self.order + ("HHQ8s" if self.big else "HHI4s"))

    @property
    def offset(self) -> struct.Struct:
        return _struct(self.order + ("Q" if self.big else "I"))


def find(tags: Iterable[Tag], code: int) -> Tag | None:
    return next((tag for tag in tags if tag.code == code), None)


def read_directory(file: BinaryIO, offset: int, layout: Layout, depth: int = 0) -> Directory:
    end = file.seek(0, io.SEEK_END)

    def read(place: int, size: int) -> bytes:
        if place + size > end:
            raise ValueError("tags reach beyond the end of the file")
        file.seek(place)
        return file.read(size)

    (count,) = layout.header.unpack(read(offset, layout.header.size))
    entries = read(offset + layout.header.size, count * layout.entry.size)
    tags, broken = [], []
    for code, kind, length, field in layout.entry.iter_unpack(entries):
        try:
            (letter, parts), size = _TYPES[kind], length * _SIZES[kind]
            raw = field[:size] if size <= len(field) else read(layout.offset.unpack(field)[0], size)
            value = raw if letter == "s" else struct.unpack(f"{layout.order}{length * parts}{letter}", raw)
            if code in POINTERS and depth < _DEEPEST:
                inner = read_directory(file, value[0], layout, depth + 1)
                tags.append(Tag(code, kind, length, value, tuple(inner.tags)))
                broken += inner.broken
            else:
                tags.append(Tag(code, kind, length, value))
        except (LookupError, TypeError, ValueError):
            broken.append(code)
    return Directory(tags, broken, offset + layout.header.size + len(entries))


def _table_size(count: int, layout: Layout) -> int:
    return layout.header.size + count * layout.entry.size + layout.offset.size


def pack_apart(tags: Sequence[Tag], offset: int, layout: Layout) -> tuple[bytes, bytes]:
    """A directory's table, and the values that do not fit in it, to be stored at the even `offset`."""
    table, values = [layout.header.pack(len(tags))], bytearray()
    entry, pointer = layout.entry, layout.offset
    for code, kind, length, raw, directory in sorted(tags, key=lambda tag: tag.code):
        place = offset + len(values)
        if code in POINTERS:
            kind, length, raw = LONG8 if layout.big else LONG, 1, pointer.pack(place)
            values += pack_directory(directory, place, layout)
        elif not isinstance(raw, bytes):
            raw = struct.pack(f"{layout.order}{len(raw)}{_TYPES[kind][0]}", *raw)
        if len(raw) > pointer.size:
            values += raw + bytes(len(raw) % 2)
            raw = pointer.pack(place)
        table.append(entry.pack(code, kind, length, raw))
    return b"".join([*table, pointer.pack(0)]), bytes(values)


def pack_directory(tags: Sequence[Tag], offset: int, layout: Layout) -> bytes:
    """A directory followed by its values, to be stored at the even `offset`."""
    return b"".join(pack_apart(tags, offset + _table_size(len(tags), layout), layout))


def pack_exif(tags: Sequence[Tag]) -> bytes:
    return b"II*\0\x08\0\0\0" + pack_directory(tags, 8, Layout("<"))


def unpack_exif(exif: bytes) -> Directory:
    """The main directory of an EXIF block."""
    is_little = exif.startswith(b"II")
    offset = int.from_bytes(exif[4:8], "little" if is_little else "big")
    return read_directory(io.BytesIO(exif), offset, Layout("<" if is_little else ">"))
