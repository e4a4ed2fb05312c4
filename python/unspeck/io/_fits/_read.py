"""Reading FITS."""

import gzip
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

from unspeck._core.axes import channel_axis_of
from unspeck._core.scale import Array
from unspeck.io._fits import _units
from unspeck.io._fits._choice import choose
from unspeck.io._fits._scaling import physical, physical_dtype
from unspeck.io._options import Options
from unspeck.io._picture import Picture

# What CTYPE3 calls planes that are the channels of one picture.
RGB, CHANNELS = "RGB", "CHANNEL"

# Cards that say only how the samples are stored.
_STRUCTURE = re.compile(
    r"(SIMPLE|XTENSION|EXTEND|BITPIX|NAXIS\d*|[PG]COUNT|BSCALE|BZERO|BLANK|CHECKSUM|DATASUM) *="
    rf"|CTYPE3  = '({RGB}|{CHANNELS}) *'|(END)? *$"
    r"|COMMENT +(FITS \(Flexible|and Astrophysics')"  # CFITSIO cites the standard in every file.
)
_NOT_FOR_STACKS = re.compile(r"\.(png|jpe?g?|jfif|webp|bmp|p[abgnp]m)", re.IGNORECASE)


@dataclass(frozen=True)
class Native:
    """`is_packed` says that the source's name promised tile compression."""

    source: bytes
    index: int
    lost: Sequence[str]
    is_packed: bool

    def names(self) -> list[str]:
        return list(self.lost)


def read(file: BinaryIO, options: Options) -> list[Picture]:
    is_zipped = file.read(1) == b"\x1f"
    file.seek(0)
    source = _unzipped(file, options) if is_zipped else file.read()
    with _units.opened(source) as (hdus, log):
        chosen, remarks = choose(hdus, options.hdus)
        # Decompressing may alter the header's scaling.
        headers = {i: hdus[i].header.copy() for i in chosen}
        _admit(list(headers.values()), options)
        # Some writers leave out the last block's padding, and astropy skips a header that is cut.
        end = _units.extent(hdus[-1])[2]
        if end - len(source) >= _units.BLOCK or source.startswith(b"XTENSION", end):
            raise ValueError("the file is cut short")
        lost = ["FITS headers"] * any(_says_more(hdus[i].header) for i in {0, *chosen})
        lost += [
            f"FITS extension {hdu.name or i}"
            for i, hdu in enumerate(hdus)
            if i not in chosen and (i or hdu.size)
        ]
        pictures = []
        for i, header in headers.items():
            picture = _picture(physical(hdus[i].data, header), header, options)
            pattern = header.get("BAYERPAT", hdus[0].header.get("BAYERPAT"))
            native = Native(source, i, lost, file.name.lower().endswith(".fz"))
            mosaic = None if picture.channel_axis else _mosaic(pattern)
            pictures.append(replace(picture, native=native, mosaic=mosaic))
        complaints = tuple(f"astropy says: {record.getMessage()}" for record in log)
    for remark in remarks:
        options.warn(remark)
    return [replace(pictures[0], remarks=pictures[0].remarks + complaints), *pictures[1:]]


def _unzipped(file: BinaryIO, options: Options) -> bytes:
    with gzip.GzipFile(fileobj=file, mode="rb") as stream:
        parts = [stream.read(_units.BLOCK)]
        _admit([_units.astropy().Header.fromstring(parts[0])], options)  # Before the work of unpacking.
        while part := stream.read(2**24):
            parts.append(part)
            options.admit(0, sum(map(len, parts)))
    return b"".join(parts)


def _admit(headers: Sequence[Any], options: Options) -> None:
    counts = [math.prod(each[f"NAXIS{axis + 1}"] for axis in range(each["NAXIS"])) for each in headers]
    sizes = (count * physical_dtype(each).itemsize for count, each in zip(counts, headers, strict=True))
    options.admit(sum(counts), sum(sizes))


def _says_more(header: Any) -> bool:
    return not all(_STRUCTURE.match(card) for card in re.findall(".{80}", header.tostring()))


def _picture(pixels: Array, header: Any, options: Options) -> Picture:
    """A cube is a stack of frames, unless something shows that its planes are colours."""
    shape, asked = pixels.shape, options.channel_axis
    if pixels.ndim < 3 or asked is None:
        return Picture.of_array(pixels, None if asked == "auto" else asked)
    planes = Picture(pixels, "Q" * (pixels.ndim - 3) + "SYX", "RGB" if shape[-3] in (3, 4) else "grey")
    said = {str(header.get(name, "")).strip().upper() for name in ("CTYPE3", "COLORSPC", "CSPACE")}
    if CHANNELS in said or (RGB in said and planes.colour == "RGB"):
        return planes
    if asked != "auto":
        is_rgb = channel_axis_of(shape, asked) == pixels.ndim - 3 and shape[-3] == 3
        return planes if is_rgb else Picture.of_array(pixels, asked)
    if shape[-1] < min(5, *shape[-3:-1]):
        return Picture.of_array(pixels, -1)  # No frame is so narrow: this is colour, pixel by pixel.
    if shape[:-2] == (3,) and options.target and _NOT_FOR_STACKS.fullmatch(options.target.suffix):
        return replace(planes, remarks=("its three planes were taken as red, green and blue",))
    return Picture.of_array(pixels, None)


def _mosaic(pattern: object) -> int | str | None:
    """A 6x6 pattern is known only by its period, since programs differ on which way up it lies."""
    letters = str(pattern or "").strip().upper()
    if not re.fullmatch("[RGBCMY]+", letters):
        return None
    return letters if len(letters) == 4 else 6 if len(letters) == 36 else None
