"""The chain of pages, each known by its own tags. tifffile would judge them all by a sample."""

import copy
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import tifffile

from unspeck._core.scale import Array
from unspeck.io._tiff import _codes
from unspeck.io._tiff._tags import Layout, Tag, find, read_directory

# Bytes that writers leave after their last page, to align whatever comes next.
_PADDING = 32


class Form(NamedTuple):
    """What the samples of a page are, however they are compressed. `axes` is YX, YXS or SYX."""

    shape: tuple[int, ...]
    axes: str
    photometric: int
    extras: tuple[int, ...] = ()

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def length(self, axis: str) -> int:
        return self.shape[self.axes.index(axis)] if axis in self.axes else 1

    def ndim_in(self, shape: Sequence[int]) -> int:
        """How many of the last axes of a stack lie within one page. It may have more or fewer of length 1."""
        if tuple(shape[-len(self.shape) :]) == self.shape:
            return len(self.shape)
        return next((n for n in range(1, len(shape)) if math.prod(shape[-n:]) == self.size), len(shape))


class Coding:
    """What all pages with the very same `tags` of `_codes.CODING` share. `model` is one, from tifffile."""

    def __init__(self, model: Any, tags: tuple[Tag, ...]) -> None:
        self.model, self.tags = model, tags
        self.form = Form(model.shape, model.axes, int(model.photometric), tuple(map(int, model.extrasamples)))
        self.samples = (self.form, str(model.dtype), model.bitspersample)


@dataclass(eq=False, slots=True)
class Page:
    """`number` counts along the chain. `tags` are those that are not of `_codes.STRUCTURE`."""

    number: int
    offset: int
    coding: Coding
    starts: Array
    sizes: Array
    tags: tuple[Tag, ...]
    broken: tuple[int, ...]
    flags: int
    children: tuple[float, ...]
    mask: "Page | None" = None

    @property
    def form(self) -> Form:
        return self.coding.form

    @property
    def descriptions(self) -> list[Tag]:
        return [tag for tag in self.tags if tag.code == _codes.DESCRIPTION]

    def parsed(self) -> Any:
        """As a page of tifffile's. Parsing each one anew would take several times as long."""
        page = copy.copy(self.coding.model)
        page.dataoffsets, page.databytecounts = self.starts.tolist(), self.sizes.tolist()
        # tifffile shares a decoder among pages of one hash, and its own omits the options of a fax.
        page.hash = id(self.coding)
        return page

    def retag(self, old: Tag, new: Tag | None) -> None:
        self.tags = tuple(each for tag in self.tags if (each := new if tag is old else tag))


class Chain:
    """All `pages` of a file, and the tags of any directories that hold no image."""

    def __init__(self, file: BinaryIO, tiff: Any) -> None:
        self.file, self.tiff, self.layout = file, tiff, Layout(tiff.byteorder, tiff.is_bigtiff)
        self.size = file.seek(0, io.SEEK_END)
        self.pages: list[Page] = []
        self.bare: list[Tag] = []
        self._codings: dict[object, Coding] = {}
        self._shared: dict[Tag, Tag] = {}
        self._offsets: set[int] = set()
        offset = self._link(8 if self.layout.big else 4)
        while offset:
            if offset in self._offsets or offset >= self.size:
                cause = "leads in a circle" if offset in self._offsets else "leads beyond the end of the file"
                raise ValueError(f"its chain of pages {cause}")
            tags, broken, link = read_directory(file, offset, self.layout)
            self._add(len(self._offsets), offset, tags, broken)
            self._offsets.add(offset)
            offset = self._link(link)

    def read(self, offset: int, size: int) -> bytes:
        """Fewer bytes if the file ends."""
        self.file.seek(min(offset, self.size))
        return self.file.read(min(size, self.size))

    def extended(self, pages: list[Page], count: int | None = None) -> list[Page]:
        """`pages`, and if they are short of `count` the planes that follow them without directories.

        ImageJ stores stacks above 4 GB so. A description alone is no proof: the bytes must be there, and
        belong to nothing else. If those bytes make up whole planes, they are all taken.
        """
        first = pages[0]
        if (count and len(pages) >= count) or not first.form.size or not first.parsed().is_final:
            return pages
        start, step = int(first.starts[0]), first.coding.model.nbytes
        if any(page.starts[0] != start + i * step for i, page in enumerate(pages)):
            return pages
        own = set(pages)
        others = [int(at) for page in self.pages if page not in own for at in page.starts[:1]]
        values = [tag.valueoffset for tag in self._parse(first.number, first.offset).tags]
        places = (*self._offsets, *others, *values, *map(int, first.children))
        end = min([self.size, *(place for place in places if place > start)])
        room, spare = divmod(end - start, step)
        if count and room < count and end == self.size and end - start > len(pages) * step + _PADDING:
            raise ValueError(f"the file is cut short of its {count} planes")
        if spare <= _PADDING < step:
            count = room
        elif not count or room < count:
            return pages
        tags = tuple(tag for tag in first.tags if tag.code in (*_codes.RESOLUTION, _codes.COLOUR_MAP))
        last = replace(first, number=pages[-1].number, tags=tags)
        return pages + [replace(last, starts=first.starts + i * step) for i in range(len(pages), count)]

    def _link(self, place: int) -> int:
        data = self.read(place, self.layout.offset.size)
        if len(data) < self.layout.offset.size:
            raise ValueError("the file is cut short")
        return int(self.layout.offset.unpack(data)[0])

    def _parse(self, number: int, offset: int) -> Any:
        self.tiff.filehandle.seek(offset)
        return tifffile.TiffPage(self.tiff, number)

    def _add(self, number: int, offset: int, tags: list[Tag], broken: list[int]) -> None:
        if lost := [code for code in broken if code in _codes.CODING or code in _codes.PLACES]:
            raise ValueError(f"the {_codes.tag_name(lost[0])} of page {number} cannot be read")
        values = {tag.code: tag.value for tag in reversed(tags)}
        if _codes.WIDTH not in values and _codes.PLACES.isdisjoint(values) and 513 not in values:
            self.bare += tags
            return
        starts: Any = values.get(_codes.TILE_OFFSETS) or values.get(_codes.STRIP_OFFSETS)
        sizes: Any = values.get(_codes.TILE_SIZES) or values.get(_codes.STRIP_SIZES)
        coding = tuple(tag for tag in tags if tag.code in _codes.CODING)
        is_regular = _codes.WIDTH in values and isinstance(sizes, tuple) and starts and any(sizes)
        key = coding if is_regular else offset
        if key not in self._codings:
            self._codings[key] = Coding(self._parse(number, offset), coding)
        if self.tiff.is_lsm or self.tiff.is_ndpi or not is_regular:
            # tifffile mends what these say of their strips.
            mended = self.tiff.pages[number]
            starts, sizes = mended.dataoffsets, mended.databytecounts
        flags = find(tags, _codes.SUBFILE_TYPE)
        self.pages.append(
            Page(
                number,
                offset,
                self._codings[key],
                np.array(starts, np.int64),
                np.array(sizes, np.int64),
                tuple(self._shared.setdefault(tag, tag) for tag in tags if tag.code not in _codes.STRUCTURE),
                tuple(broken),
                int(sum(flags.value[:1]) if flags else 0) | (values.get(_codes.OLD_SUBFILE_TYPE) == (2,)),
                tuple(values.get(_codes.SUB_IFDS, ())),
            )
        )


def full_pages(pages: list[Page]) -> list[Page]:
    """The pages that are neither reduced copies nor masks, each given its mask."""

    def area(page: Page) -> int:
        return page.form.length("Y") * page.form.length("X")

    def is_mask(page: Page) -> bool:
        is_flagged = page.flags & _codes.IS_MASK or page.form.photometric == _codes.MASK
        return bool(is_flagged) and page is not pages[0]

    # Some writers flag every page, but what is no smaller than any other is no reduced copy.
    largest = max((area(page) for page in pages if not page.flags & _codes.IS_REDUCED), default=0)
    full: list[Page] = []
    for page in pages:
        if not is_mask(page):
            full += [page] * (not page.flags & _codes.IS_REDUCED or area(page) >= largest)
        elif full and not full[-1].mask and page.form.shape == tuple(map(full[-1].form.length, "YX")):
            full[-1].mask = page
    return full
