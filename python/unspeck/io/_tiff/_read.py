"""Reading TIFF."""

import io
import logging
import re
import weakref
from collections.abc import Callable
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import tifffile

from unspeck._scale import Array
from unspeck.io import _stream
from unspeck.io._logs import captured_log
from unspeck.io._options import Options
from unspeck.io._picture import Colour, Picture, UnsupportedError
from unspeck.io._tiff import _native, _ome
from unspeck.io._tiff._native import DESCRIPTION, Native
from unspeck.io._tiff._tags import Layout, Tag, pack_exif, read_directory

_PALETTE, _YCBCR = 3, 6
_JPEG = (6, 7)
_DEFLATE = 8
# None, LZW, deflate, PackBits, deflate again, LZMA and Zstandard. Anything else is written as deflate.
_KEPT_COMPRESSIONS = (1, 5, 8, 32773, 32946, 34925, 50000)
_PREMULTIPLIED, _STRAIGHT = 1, 2
_UNITS_PER_INCH = {2: 1, 3: 2.54}


def read(file: BinaryIO, options: Options) -> list[Picture]:
    with captured_log("tifffile") as log, tifffile.TiffFile(file) as tiff:
        pages = len(tiff.pages)
        size = sum(map(_size, tiff.series))
        is_streamed = options.stream and _stream.is_worthwhile(size) and all(map(_can_stream, tiff.series))
        resident = max(series.keyframe.nbytes for series in tiff.series) if is_streamed else size
        options.admit(
            sum(series.size for series in tiff.series), size, resident=resident, advice=_stream.ADVICE
        )
        _raise_damage(log)
        pictures = []
        for index, series in enumerate(tiff.series):
            pixels = (
                _streamed(file, series, index) if is_streamed else series.asarray(maxworkers=options.threads)
            )
            pictures.append(_with_metadata(_picture(series, pixels), file, tiff, index))
        if not pictures:
            raise ValueError("it holds no image")
        planes = [series.size // series.keyframe.size for series in tiff.series]
        if tiff.series[0].kind == "ome":
            pictures = _with_ome_remapped(pictures, planes)
        _raise_damage(log)
        dropped = [f"what could not be parsed ({_message(record)})" for record in log]
        if any(len(series.levels) > 1 or series.keyframe.subifds for series in tiff.series):
            dropped.append("reduced-resolution copies")
        elif (missed := pages - sum(planes)) > 0:
            dropped.append(f"{missed} pages outside the described images")
    return [replace(pictures[0], dropped=(*pictures[0].dropped, *dropped)), *pictures[1:]]


def _raise_damage(log: list[logging.LogRecord]) -> None:
    """tifffile only logs a broken chain of pages or a missing plane, and returns less or fills in zeros."""
    for record in log:
        message = _message(record)
        is_one_tag = "TiffTag" in record.getMessage()
        if (record.levelno >= logging.ERROR and not is_one_tag) or re.search(
            "missing|failed to read", message
        ):
            raise ValueError(message)


def _message(record: logging.LogRecord) -> str:
    return re.sub(r"^<.*?> ", "", record.getMessage())


def _size(series: Any) -> int:
    return int(series.nbytes) * (6 if series.keyframe.photometric == _PALETTE else 1)


def _can_stream(series: Any) -> bool:
    page = series.keyframe
    return bool(page.photometric != _PALETTE and series.shape[-len(page.shape) :] == page.shape)


def _streamed(file: BinaryIO, series: Any, index: int) -> Any:
    page = series.keyframe
    if series.dataoffset is None or series.is_multifile:
        if any(each is None for each in series):
            raise ValueError("pages are missing")
        reader = _page_reader(file.name, index)
    elif series.dataoffset + series.nbytes > file.seek(0, io.SEEK_END):
        raise ValueError("the file is cut short")
    else:
        dtype = series.dtype.newbyteorder(series.parent.byteorder)
        reader = _stream.raw_pages(file, series.dataoffset, page.size, dtype)
    return _stream.stack(series.shape, series.dtype, series.axes, len(page.shape), reader)


def _page_reader(path: str, index: int) -> Callable[[int], Array]:
    tiff = tifffile.TiffFile(path)

    def page(number: int) -> Array:
        try:
            return np.asarray(tiff.asarray(key=number, series=index, maxworkers=1))
        except Exception as error:  # Decoders raise nearly any type on damaged data.
            raise ValueError(f"page {number} of {path} is damaged: {error}") from error

    weakref.finalize(page, tiff.close)
    return page


def _with_metadata(picture: Picture, file: BinaryIO, tiff: Any, index: int) -> Picture:
    series = tiff.series[index]
    page = series.keyframe
    layout = Layout(tiff.byteorder, tiff.is_bigtiff)
    skip = _native.STRUCTURE | ({_native.COLOUR_MAP} if page.photometric == _PALETTE else set())
    tags, broken = read_directory(file, page.offset, layout, skip) if page.parent is tiff else ([], [])
    dropped = [*picture.dropped, *map(_native.tag_name, broken)]
    if _later_pages_differ(file, series, layout, skip, tags):
        dropped.append("tags of pages after the first")

    blobs = {tag.code: tag.value for tag in tags if isinstance(tag.value, bytes)}
    tags, unmovable = _native.movable([tag for tag in tags if tag.code not in (_native.ICC, _native.XMP)])
    exif = [tag for tag in tags if tag.code in _native.EXIF]
    own = [tag for tag in tags if tag.code not in _native.EXIF]
    shaped = None
    if series.kind == "shaped":
        # tifffile writes this description anew, from the shape and from what else it held.
        own = [tag for tag in own if not _is_shaped_description(tag)]
        stale = ("shape", "truncated", "axes") if page.photometric == _PALETTE else ("shape", "truncated")
        held = tiff.shaped_metadata[index]
        shaped = {key: value for key, value in held.items() if key not in stale}
    elif series.kind == "ome" and page.photometric == _PALETTE:
        # The description would still promise one sample a pixel.
        own = [tag for tag in own if tag.code != DESCRIPTION]
    compression = page.compression if page.compression in _KEPT_COMPRESSIONS else _DEFLATE
    return replace(
        picture,
        icc=blobs.get(_native.ICC),
        exif=pack_exif(exif) if exif else None,
        xmp=blobs.get(_native.XMP),
        dpi=_dpi(own),
        native=Native(own, series.kind, shaped, layout, compression, page.predictor != 1),
        dropped=(*dropped, *unmovable),
    )


def _picture(series: Any, pixels: Array) -> Picture:
    page = series.keyframe
    colour = _colour(page)
    axes, bits, dropped = series.axes, page.bitspersample, []
    if pixels.ndim != len(axes):
        raise ValueError(f"its pages do not make up the shape {series.shape}")
    if page.photometric == _PALETTE:
        return Picture(_palette(page.colormap)[pixels.astype(np.uint16)], axes + "S", colour)
    if bits in (2, 4) and pixels.dtype == np.uint8:
        pixels = pixels * np.uint8(255 // (2**bits - 1))
    elif bits not in (1, 8 * pixels.itemsize):
        dropped.append(f"the depth of {bits} bits (the same values are stored as {pixels.dtype.name})")
    if page.samplesperpixel > 1 and "S" not in axes:
        # A description may have its own letter for the samples, most often C.
        axis = len(axes) - len(page.axes) + page.axes.index("S")
        axes = axes[:axis] + "S" + axes[axis + 1 :]
    extras = enumerate(page.extrasamples, page.samplesperpixel - len(page.extrasamples))
    alpha = tuple(i for i, meaning in extras if meaning in (_PREMULTIPLIED, _STRAIGHT))
    return Picture(pixels, axes, colour, alpha, _PREMULTIPLIED in page.extrasamples, dropped=tuple(dropped))


def _colour(page: Any) -> Colour:
    if page.imagedepth > 1:
        raise UnsupportedError("TIFF pages that are volumes are not supported")
    is_decoded_to_rgb = page.photometric == _YCBCR and page.compression in _JPEG and page.planarconfig == 1
    if is_decoded_to_rgb or (page.photometric == _PALETTE and page.samplesperpixel == 1):
        return "RGB"
    for colour, photometric in _native.PHOTOMETRIC.items():
        if page.photometric == photometric:
            return colour
    name = getattr(page.photometric, "name", page.photometric)
    raise UnsupportedError(f"the TIFF colour model {name} is not supported; use grey, RGB or CMYK")


def _palette(colormap: Array) -> Array:
    """The colours of a map, in 8 bits where its 16 only repeat or pad them."""
    for step in (1, 257, 256):
        if not (colormap % step).any() and colormap.max() // step < 256:
            return (colormap.T // step).astype(np.uint8)
    return colormap.T


def _later_pages_differ(
    file: BinaryIO, series: Any, layout: Layout, skip: frozenset[int], first: list[Tag]
) -> bool:
    if series.is_multifile:
        return True
    later = (page.offset for page in series.pages[1:] if page is not None and page.offset)
    return any(tag not in first for offset in later for tag in read_directory(file, offset, layout, skip)[0])


def _is_shaped_description(tag: Tag) -> bool:
    text = tag.value if tag.code == DESCRIPTION and isinstance(tag.value, bytes) else b""
    return text.startswith(b"shape=") or (text.startswith(b"{") and b'"shape":' in text)


def _dpi(tags: list[Tag]) -> tuple[float, float] | None:
    values = {tag.code: tag.value for tag in tags}
    try:
        (x, x_per), (y, y_per) = values[_native.X_RESOLUTION], values[_native.Y_RESOLUTION]
        scale = _UNITS_PER_INCH[int(values.get(_native.RESOLUTION_UNIT, (2,))[0])]
        return x / x_per * scale, y / y_per * scale
    except (LookupError, ValueError, ZeroDivisionError):
        return None


def _with_ome_remapped(pictures: list[Picture], planes: list[int]) -> list[Picture]:
    first, *rest = pictures
    assert isinstance(first.native, Native)
    tags = list(first.native.tags)
    old = next((tag for tag in tags if tag.code == DESCRIPTION), None)
    xml = None
    if old and isinstance(old.value, bytes):
        xml = _ome.remapped(old.value, planes)
        tags.remove(old)
    if old and xml:
        tags.insert(0, old._replace(length=len(xml), value=xml))
        return [replace(first, native=replace(first.native, tags=tags)), *rest]
    native = replace(first.native, tags=tags, kind="shaped")
    return [replace(first, native=native, dropped=(*first.dropped, "OME metadata")), *rest]
