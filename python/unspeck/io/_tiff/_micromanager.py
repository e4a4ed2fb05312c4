"""Micro-Manager's blocks outside the tags: summary, index map, display settings and comments."""

import json
import struct
from collections.abc import Mapping
from dataclasses import dataclass

from unspeck.io._tiff._pages import Chain, Page
from unspeck.io._tiff._stacks import DisagreementError, Stack, gridded

NAME = "Micro-Manager's summary, index map, display settings and comments"
# Its readers expect the pixels of a later page to follow a directory of just so many tags.
TAGS_A_PAGE = 13

# The header has a mark and an offset for each of three blocks, then a mark and the summary's length.
_INDEX_MARK, _SUMMARY_MARK, _NDTIFF_MARK = 54773648, 2355492, 483729
_BLOCK_MARKS = _INDEX, _DISPLAY, _COMMENTS = 3453623, 347834724, 84720485
_INDEX_AXES = "CZTR"


@dataclass(frozen=True)
class Header:
    """`places` are each page's channel, slice, frame and position; `name` is the file's."""

    name: str
    order: str
    fields: tuple[int, ...]
    summary: bytes
    places: dict[int, tuple[int, ...]]
    blocks: tuple[bytes, bytes]

    def start(self) -> bytes:
        """What follows the TIFF header, until `finish` has its offsets."""
        return struct.pack(f"{self.order}8I", *self.fields) + self.summary

    def finish(self, directories: Mapping[int, int], offset: int) -> tuple[bytes, bytes]:
        """The start anew, and the blocks to store at `offset`, given each page's directory."""
        rows = [n for number, place in self.places.items() for n in (*place, directories[number])]
        index = struct.pack(f"{self.order}{2 + len(rows)}I", _INDEX, len(self.places), *rows)
        fields = list(self.fields)
        for i, block in enumerate((index, *self.blocks)):
            if block or fields[2 * i] != _NDTIFF_MARK:  # Which puts a version in place of an offset.
                fields[2 * i + 1] = offset if block else 0
            offset += len(block)
        return struct.pack(f"{self.order}8I", *fields), b"".join([index, *self.blocks])


def is_stack(chain: Chain) -> bool:
    return _fields(chain)[::6] == (_INDEX_MARK, _SUMMARY_MARK)


def is_ndtiff(chain: Chain) -> bool:
    return _fields(chain)[0] == _NDTIFF_MARK and _SUMMARY_MARK in _fields(chain)


def read(chain: Chain, pages: list[Page], name: str) -> tuple[Header, Stack]:
    order, fields = chain.layout.order, _fields(chain)
    index, display, comments = (
        _block(chain, *each) for each in zip(fields[1:6:2], _BLOCK_MARKS, strict=True)
    )
    rows = {row[4]: row[:4] for row in struct.iter_unpack(f"{order}5I", index[8:])}
    if not all(page.offset in rows for page in pages) or len({rows[p.offset] for p in pages}) < len(pages):
        raise DisagreementError("does not give each page a place of its own")
    summary = chain.read(40, fields[7])
    try:
        settings = dict(json.loads(summary.rstrip(b"\0").decode(errors="replace")))
    except (ValueError, TypeError):
        settings = {}
    axes = "TR" if settings.get("TimeFirst", True) else "RT"
    axes += "ZC" if settings.get("SlicesFirst", True) else "CZ"
    planes = {tuple(rows[page.offset][_INDEX_AXES.index(axis)] for axis in axes): page for page in pages}
    places = {page.number: rows[page.offset] for page in pages}
    return Header(name, order, fields, summary, places, (display, comments)), gridded(planes, axes)


def _fields(chain: Chain) -> tuple[int, ...]:
    return struct.unpack(f"{chain.layout.order}8I", chain.read(8, 32).ljust(32))


def _block(chain: Chain, offset: int, mark: int) -> bytes:
    """Empty if it is not there, as when an acquisition crashed."""
    found, count = struct.unpack(f"{chain.layout.order}2I", chain.read(offset, 8).ljust(8))
    size = 8 + count * (20 if mark == _INDEX else 1)
    return chain.read(offset, size) if found == mark and offset + size <= chain.size else b""
