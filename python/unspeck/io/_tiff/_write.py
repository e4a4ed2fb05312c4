"""Writing TIFF. Every byte goes through the file's own `write`, and no hole is left to fill."""

import functools
import io
import itertools
import struct
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, BinaryIO

import numpy as np
import tifffile

from unspeck._core.scale import Array
from unspeck.io._options import Options
from unspeck.io._picture import Picture
from unspeck.io._tiff import _codes, _encode, _micromanager
from unspeck.io._tiff._native import Codec
from unspeck.io._tiff._pages import Form
from unspeck.io._tiff._plan import Plan
from unspeck.io._tiff._tags import LONG, LONG8, SHORT, Layout, Tag, pack_apart

# 4 GiB, less room for noise that compression makes larger.
_LARGEST_CLASSIC = {False: 2**32 - 2**20, True: 2**31}
_BIG_SUFFIXES = (".btf", ".tf8", ".tf2")
_FORMATS = {"i": 2, "f": 3, "c": 6}
_MASK_TAGS, _MASK_CODEC = (Tag.of(_codes.SUBFILE_TYPE, LONG, _codes.IS_MASK),), Codec(_encode.DEFLATE)
# No less than the tags of a page's structure take.
_DIRECTORY_SIZE = 300


def write(file: BinaryIO, pictures: Sequence[Picture], options: Options) -> list[str]:
    plan = Plan(pictures, options.target)
    source, lost = plan.source, plan.lost
    layout, is_truncated = _layout(plan)
    header = source.micromanager if _can_keep_header(plan, layout) else None
    lost += [_micromanager.NAME] * (header is not source.micromanager)
    lost += plan.layers[0].native.later_names() * is_truncated
    with ThreadPoolExecutor(options.threads) as pool:
        writer = _Writer(file, layout, pool.map if options.threads > 1 else map)
        file.write(header.start() if header else source.scanimage)
        for layer, numbers in zip(plan.layers, plan.numbers, strict=True):
            writer.align(16)
            # The samples of a stack follow one another, which ImageJ needs and memory maps like.
            for page, sheet, number in zip(layer.pages(), layer.sheets, numbers, strict=True):
                is_leading = bool(header) or number == numbers[0] == 0
                place = None if is_truncated and number else number
                code = writer.add(place, page, layer.form, sheet.codec, sheet.tags, is_leading=is_leading)
                if code != sheet.codec.compression:
                    lost.append(
                        f"{tifffile.COMPRESSION(sheet.codec.compression).name} compression (now deflate)"
                    )
            if layer.picture.voids is not None:
                for mask, number in zip(layer.masks(), numbers, strict=True):
                    writer.add(number + 1, mask, layer.mask_form, _MASK_CODEC, _MASK_TAGS, is_leading=False)
    offsets = writer.finish()
    if header:
        (layer,), (numbers,) = plan.layers, plan.numbers
        directories = {sheet.number: offsets[n] for sheet, n in zip(layer.sheets, numbers, strict=True)}
        start, blocks = header.finish(directories, file.tell())
        file.write(blocks)
        writer.patch(8, start)
    file.seek(0, io.SEEK_END)
    return list(dict.fromkeys(lost))


def _layout(plan: Plan) -> tuple[Layout, bool]:
    """The layout, and whether only the first page has a directory."""
    sheets = [sheet for layer in plan.layers for sheet in layer.sheets]
    is_compressed = any(sheet.codec.compression != 1 for sheet in sheets)
    has_masks = any(layer.picture.voids is not None for layer in plan.layers)
    size = sum(layer.picture.pixels.nbytes for layer in plan.layers) * (1.125 if has_masks else 1)
    size += sum(_DIRECTORY_SIZE + sum(tag.size for tag in sheet.tags) for sheet in sheets)
    is_large = size > _LARGEST_CLASSIC[is_compressed]
    # The byte order stays, since ImageJ's private tags are stored in it.
    order, is_big = plan.source.layout
    is_big |= plan.name.lower().endswith(_BIG_SUFFIXES)
    # ImageJ reads no BigTIFF: it stores a large stack as one directory followed by all the planes.
    is_imagej = plan.is_imagej and not (is_compressed or has_masks or is_big)
    return Layout(order, is_big or (is_large and not is_imagej)), is_large and is_imagej


def _can_keep_header(plan: Plan, layout: Layout) -> bool:
    """Micro-Manager's. Under another name it would join the file to its unfiltered source."""
    header, layer = plan.source.micromanager, plan.layers[0]
    if not header or header.name != plan.name or layout.big or not plan.is_intact or len(plan.layers) > 1:
        return False
    # Compression, rows a strip, and the strip's offset and size.
    count = 4 + len(_form_tags(layer.form, layer.picture.pixels.dtype))
    return layer.picture.voids is None and all(
        sheet.codec.compression == 1 and (not number or count + len(sheet.tags) == _micromanager.TAGS_A_PAGE)
        for sheet, number in zip(layer.sheets, plan.numbers[0], strict=True)
    )


@functools.lru_cache(16)
def _form_tags(form: Form, dtype: np.dtype[Any]) -> tuple[Tag, ...]:
    samples = form.length("S")
    colours = {_codes.COLOURS["RGB"]: 3, _codes.COLOURS["CMYK"]: 4}.get(form.photometric, 1)
    shorts = {
        _codes.BITS: [1 if dtype.kind == "b" else 8 * dtype.itemsize] * samples,
        _codes.PHOTOMETRIC: [form.photometric],
        _codes.SAMPLES: [samples],
        _codes.PLANAR: [2] * (form.axes == "SYX"),
        _codes.EXTRA_SAMPLES: form.extras or [0] * (samples - colours),
        _codes.SAMPLE_FORMAT: [_FORMATS[dtype.kind]] * samples if dtype.kind in _FORMATS else [],
    }
    size = Tag.of(_codes.WIDTH, LONG, form.length("X")), Tag.of(_codes.HEIGHT, LONG, form.length("Y"))
    return *size, *(Tag.of(code, SHORT, *values) for code, values in shorts.items() if values)


class _Writer:
    """Stores samples as they come, and chains the directories by their numbers at the end."""

    def __init__(self, file: BinaryIO, layout: Layout, each: Callable[..., Iterator[Any]]) -> None:
        self._file, self._layout, self._each = file, layout, each
        self._waiting: dict[int, tuple[Sequence[Tag], Sequence[Tag]]] = {}
        # Where each directory begins and ends.
        self._stored: dict[int, tuple[int, int]] = {}
        version = (43, 8, 0) if layout.big else (42,)
        file.write(b"II" if layout.order == "<" else b"MM")
        file.write(struct.pack(f"{layout.order}{len(version)}H", *version) + layout.offset.pack(0))

    def align(self, step: int) -> None:
        self._file.write(bytes(-self._file.tell() % step))

    def patch(self, offset: int, data: bytes) -> None:
        self._file.seek(offset)
        self._file.write(data)

    def add(
        self,
        number: int | None,
        page: Array,
        form: Form,
        codec: Codec,
        tags: Sequence[Tag],
        *,
        is_leading: bool,
    ) -> int:
        """Store a page, and return its compression. Raw samples may have their directory just before them."""
        file = self._file
        strips = _encode.encode(page, form, codec, self._layout.order, self._each)
        own = [*_form_tags(form, page.dtype), *strips.tags]
        if strips.compression == 1:
            sizes = [_encode.raw_size(form, page.dtype)] * (form.length("S") if form.axes == "SYX" else 1)
            if is_leading and number is not None:
                self._lead(number, [*own, *tags], sizes)
                number = None
            start = file.tell()
            for piece in strips.data:
                file.write(piece)
        else:
            start, sizes = file.tell(), []
            for strip in strips.data:
                file.write(strip)
                sizes.append(len(strip))
        if number is not None:
            self._waiting[number] = [*own, *self._places(start, sizes)], tags
        return strips.compression

    def finish(self) -> dict[int, int]:
        """Store the remaining directories, and return the offset of each."""
        self.align(2)
        for number, (own, tags) in sorted(self._waiting.items()):
            self._store(number, [*own, *tags])
        link = 16 if self._layout.big else 8
        for _, (start, end) in sorted(self._stored.items()):
            self.patch(link - self._layout.offset.size, self._layout.offset.pack(start))
            link = end
        self._file.seek(0, io.SEEK_END)
        return {number: start for number, (start, _) in self._stored.items()}

    def _places(self, start: int, sizes: list[int]) -> list[Tag]:
        kind = LONG8 if self._layout.big else LONG
        starts = itertools.accumulate(sizes[:-1], initial=start)
        return [Tag.of(_codes.STRIP_OFFSETS, kind, *starts), Tag.of(_codes.STRIP_SIZES, kind, *sizes)]

    def _lead(self, number: int, tags: list[Tag], sizes: list[int]) -> None:
        """Store a directory that ends, well aligned, where its samples begin."""
        size = sum(map(len, pack_apart([*tags, *self._places(0, sizes)], 0, self._layout)))
        self._file.write(bytes(-(self._file.tell() + size) % 16))
        self._store(number, [*tags, *self._places(self._file.tell() + size, sizes)])

    def _store(self, number: int, tags: list[Tag]) -> None:
        offset = self._file.tell()
        table, values = pack_apart(tags, offset, self._layout)
        self._file.write(values + table)
        self._stored[number] = offset + len(values), offset + len(values) + len(table)
