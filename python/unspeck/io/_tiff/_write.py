"""Writing TIFF."""

import io
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np
import tifffile

from unspeck.io import _stream
from unspeck.io._options import Options
from unspeck.io._picture import Picture
from unspeck.io._tiff import _native
from unspeck.io._tiff._native import Native
from unspeck.io._tiff._tags import LONG, POINTERS, Layout, Tag, pack_directory, pack_pointer, unpack_exif

# 4 GiB, less room for tags and for noise that compression makes larger.
_LARGEST_CLASSIC = {False: 2**32 - 2**26, True: 2**31}
# The kinds of file whose axes need no description from us.
_SELF_DESCRIBED = ("imagej", "ome", "generic", "uniform")
_BYTE = 1


def write(file: BinaryIO, pictures: Sequence[Picture], options: Options) -> list[str]:
    natives = [picture.native if isinstance(picture.native, Native) else Native() for picture in pictures]
    is_compressed = any(native.compression not in (None, 1) for native in natives)
    is_big = sum(picture.pixels.nbytes for picture in pictures) > _LARGEST_CLASSIC[is_compressed]
    # ImageJ reads no BigTIFF: it stores a large stack as one directory followed by all the planes.
    is_truncated = is_big and natives[0].kind == "imagej" and not (is_compressed or natives[0].layout.big)
    # The byte order stays, since ImageJ's private tags are stored in it.
    layout = Layout(natives[0].layout.order, natives[0].layout.big or (is_big and not is_truncated))
    dropped, directories = [], []
    with tifffile.TiffWriter(file, byteorder=layout.order, bigtiff=layout.big, ome=False) as writer:
        for picture, native in zip(pictures, natives, strict=True):
            tags, lost = _exif_tags(picture)
            dropped += [*picture.foreign(Native), *lost]
            directories += sorted(tag for tag in tags if tag.code in POINTERS)
            is_described = natives[0].kind in _SELF_DESCRIBED
            shaped = {"axes": picture.axes} if native.shaped is None else dict(native.shaped)
            metadata = None if is_described else shaped
            settings = _data(picture) | _storage(picture, native) | _tagging(picture, [*native.tags, *tags])
            writer.write(metadata=metadata, truncate=is_truncated, maxworkers=options.threads, **settings)
    if directories:
        _append_directories(file, directories, layout)
    return dropped


def _data(picture: Picture) -> dict[str, Any]:
    pixels = picture.pixels
    if isinstance(pixels, np.ndarray):
        return {"data": pixels}
    pages = _stream.pages(pixels, min(pixels.ndim, 2 + (picture.samples > 1 or picture.axes.endswith("S"))))
    return {"data": pages, "shape": pixels.shape, "dtype": pixels.dtype}


def _storage(picture: Picture, native: Native) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if picture.pixels.ndim > 1:
        options["photometric"] = _native.PHOTOMETRIC[picture.colour]
    if picture.samples > 1:
        alpha = 1 if picture.premultiplied else 2
        extras = range(picture.colours, picture.samples)
        options["extrasamples"] = [alpha if i in picture.alpha else 0 for i in extras]
        options["planarconfig"] = "contig" if picture.axes.endswith("S") else "separate"
    if native.compression not in (None, 1):
        options["compression"] = native.compression
        # tifffile has no predictor for bits or for 64-bit integers.
        options["predictor"] = native.predictor and picture.pixels.dtype.name not in (
            "bool",
            "int64",
            "uint64",
        )
    return options


def _tagging(picture: Picture, tags: list[Tag]) -> dict[str, Any]:
    """The options that store `tags` and the picture's own metadata; tifffile insists on making some tags."""
    values = {tag.code: tag.value for tag in tags}
    options: dict[str, Any] = {"iccprofile": picture.icc, "software": values.get(_native.SOFTWARE, False)}
    across, down = (values.get(code, ()) for code in (_native.X_RESOLUTION, _native.Y_RESOLUTION))
    is_exact = len(across) == len(down) == 2 and across[1] and down[1]
    if is_exact and (isinstance(picture.native, Native) or not picture.dpi):
        unit = values.get(_native.RESOLUTION_UNIT, (2,))[0]
        options |= {"resolution": (across, down), "resolutionunit": unit if unit in (1, 2, 3) else 1}
    elif picture.dpi:
        options |= {"resolution": picture.dpi, "resolutionunit": "inch"}
    extra = [tag for tag in tags if tag.code not in (_native.SOFTWARE, *_native.RESOLUTION, *POINTERS)]
    extra += [Tag(_stand_in(tag.code), LONG, 1, (0,)) for tag in tags if tag.code in POINTERS]
    if picture.xmp:
        extra.append(Tag(_native.XMP, _BYTE, len(picture.xmp), picture.xmp))
    once = (_native.DESCRIPTION, _native.XMP, *_native.IMAGEJ, *map(_stand_in, POINTERS))
    options["extratags"] = [(tag.code, tag.type, tag.length, tag.value, tag.code in once) for tag in extra]
    return options


def _exif_tags(picture: Picture) -> tuple[list[Tag], list[str]]:
    if not picture.exif:
        return [], []
    try:
        tags, broken = unpack_exif(picture.exif)
    except ValueError:
        return [], ["EXIF"]
    tags, dropped = _native.movable([tag for tag in tags if tag.code not in _native.STRUCTURE])
    return tags, [*dropped, *map(_native.tag_name, broken)]


def _stand_in(pointer: int) -> int:
    """An unassigned code that holds the place of a pointer tag, which tifffile will not write."""
    return pointer - 1


def _append_directories(file: BinaryIO, pointers: list[Tag], layout: Layout) -> None:
    """Store the EXIF and GPS directories at the file's end, and make their stand-ins point there."""
    codes = set(map(_stand_in, POINTERS))
    file.seek(0)
    with tifffile.TiffFile(file) as tiff:
        places = [tag.offset for page in tiff.pages for tag in page.aspage().tags if tag.code in codes]
    for place, pointer in zip(places, pointers, strict=True):
        file.write(bytes(file.seek(0, io.SEEK_END) % 2))
        offset = file.tell()
        file.write(pack_directory(pointer.directory, offset, layout))
        file.seek(place)
        file.write(pack_pointer(pointer.code, offset, layout))
