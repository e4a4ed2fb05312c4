"""Reading the mosaic of a camera raw file."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
import rawpy

from unspeck._core.scale import Array
from unspeck.io._options import Options
from unspeck.io._origin import Origin
from unspeck.io._picture import Picture, UnsupportedError
from unspeck.io._raw import _describe
from unspeck.io._raw._directories import Directories, directories, values
from unspeck.io._tiff import _codes
from unspeck.io._tiff._tags import Tag, find, pack_exif


@dataclass(frozen=True)
class Native:
    """The picture lies at `corner` in the sensor's `frame`. Without `tags`, no DNG can describe that."""

    source: bytes
    frame: Array
    corner: tuple[int, int]
    tags: Sequence[Tag]
    order: str

    def names(self) -> list[str]:
        return ["the camera's pattern, levels and colours (the samples are the sensor's, undeveloped)"]


def read(file: BinaryIO, options: Options) -> Picture:
    options.admit(0, file.seek(0, io.SEEK_END))
    file.seek(0)
    source = file.read()
    held = directories(source)
    if any(
        max(values(tags, _codes.BITS), default=0) > 16 or 3 in values(tags, _codes.SAMPLE_FORMAT)
        for tags in held.sensor
    ):
        raise UnsupportedError("LibRaw would round its samples, which are floats or over 16 bits")
    with opened(source) as raw:
        count = raw.sizes.raw_height * raw.sizes.raw_width
        options.admit(count, 2 * count)
        if raw.raw_type != rawpy.RawType.Flat:
            raise UnsupportedError(
                "it has all colours at each pixel, and no mosaic; export it as a TIFF first"
            )
        return _picture(raw, source, held, Origin.of(file.name, never_in_place="it is a camera's raw file"))


@contextmanager
def opened(source: bytes) -> Iterator[Any]:
    try:
        with rawpy.RawPy() as raw:
            raw.open_buffer(io.BytesIO(source))
            yield raw
    except rawpy.LibRawFileUnsupportedError as error:
        raise UnsupportedError("LibRaw does not know this kind of raw file, or it is damaged") from error
    except rawpy.LibRawError as error:
        raise ValueError(
            " ".join(each.decode() if isinstance(each, bytes) else each for each in error.args)
        ) from error


def _picture(raw: Any, source: bytes, held: Directories, origin: Origin) -> Picture:
    top, left, period = raw.sizes.top_margin, raw.sizes.left_margin, len(raw.raw_pattern)
    pixels = raw.raw_image_visible.copy()
    if pixels.shape != (raw.sizes.height, raw.sizes.width):
        raise UnsupportedError("a mosaic that lies aslant, as a Super CCD's does, is not supported")
    # rawpy's own pattern begins in the margin.
    pattern = np.array([[raw.raw_color(top + y, left + x) for x in range(period)] for y in range(period)])
    pattern *= period > 1
    letters = "".join(chr(raw.color_desc[colour]) for colour in pattern.flat)
    if held.is_dng:
        frame, corner = raw.raw_image.copy(), (top, left)
        tags, dropped = _describe.of_dng(raw, held)
        dropped += ["the previews and further images"] * bool(find(held.main, _codes.SUB_IFDS))
    else:
        # Programs differ on where a DNG's pattern begins, unless the margins are whole periods.
        frame = raw.raw_image[top % period :, left % period :].copy()
        corner, is_rgb = (top - top % period, left - left % period), set(letters) <= set("RGB")
        tags = _describe.of_camera(raw, held, pattern, corner) if is_rgb else []
        dropped = ["the maker's notes, previews and further images"]
    xmp = find(held.main, _codes.XMP)
    return Picture(
        pixels,
        "YX",
        "grey",
        exif=pack_exif(_describe.exif(raw, held)),
        xmp=xmp.text if xmp else None,
        native=Native(source, frame, corner, tags, held.order),
        mosaic=letters if period > 1 else None,
        origin=origin,
        dropped=tuple(dropped),
    )
