"""FITS, through astropy. A FITS file is written as a copy of its source with new values in some images."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from logging import LogRecord
from typing import Any, BinaryIO

import numpy as np

from unspeck._scale import Array
from unspeck.io._extras import optional
from unspeck.io._logs import captured_log
from unspeck.io._options import Options
from unspeck.io._picture import Picture, UnsupportedError
from unspeck.io._stream import loaded

SIGNATURE = rb"SIMPLE  ="

# Planes that describe another image, and that filtering would falsify.
_COMPANIONS = (
    *("BPM", "DQ", "ERR", "ERROR", "FLAG", "FLAGS", "IVAR", "MASK", "QUAL", "QUALITY"),
    *("SIGMA", "STAT", "UNCERT", "VAR", "VARIANCE", "WEIGHT", "WHT"),
)


@dataclass(frozen=True)
class _Native:
    source: bytes
    index: int
    others: Sequence[str]

    def names(self) -> list[str]:
        return ["FITS headers", *(f"FITS extension {name}" for name in self.others)]


def read(file: BinaryIO, options: Options) -> list[Picture]:
    source = file.read()
    with _opened(source) as (hdus, log):
        chosen = _chosen(hdus, options.hdus)
        samples = sum(math.prod(hdus[i].shape) for i in chosen)
        options.admit(
            samples, sum(math.prod(hdus[i].shape) * _dtype(hdus[i].header).itemsize for i in chosen)
        )
        last = hdus.fileinfo(len(hdus) - 1)
        end = last["datLoc"] + last["datSpan"]
        # Some writers leave out the last block's padding, and astropy skips a header that is cut.
        if end - len(source) >= 2880 or source.startswith(b"XTENSION", end):
            raise ValueError("the file is cut short")
        others = [hdu.name or str(i) for i, hdu in enumerate(hdus) if i and i not in chosen]
        channel_axis = None if options.channel_axis == "auto" else options.channel_axis
        pictures = {i: Picture.of_array(_physical(hdus[i]), channel_axis) for i in chosen}
        dropped = tuple(f"what could not be parsed ({record.getMessage()})" for record in log)
    return [replace(each, native=_Native(source, i, others), dropped=dropped) for i, each in pictures.items()]


def write(file: BinaryIO, pictures: Sequence[Picture], options: Options) -> list[str]:
    fits = optional("astropy.io.fits", "fits", "FITS")
    # astropy hides the cause of a failed write, such as a full disk.
    encoded, dropped = io.BytesIO(), [name for picture in pictures for name in picture.as_bare_array(_Native)]
    natives = [picture.native for picture in pictures if isinstance(picture.native, _Native)]
    if len(natives) < len(pictures):
        first, *rest = (_storable(loaded(picture.pixels)) for picture in pictures)
        fits.HDUList([fits.PrimaryHDU(first), *map(fits.ImageHDU, rest)]).writeto(encoded)
    else:
        with _opened(natives[0].source) as (hdus, _):
            for picture, native in zip(pictures, natives, strict=True):
                dropped += _store(hdus, native.index, picture.pixels)
            hdus.writeto(encoded, output_verify="ignore")
    file.write(encoded.getbuffer())
    return dropped


@contextmanager
def _opened(source: bytes) -> Iterator[tuple[Any, list[LogRecord]]]:
    """The HDUs with their stored values, and astropy's complaints, which would not name the file."""
    fits = optional("astropy.io.fits", "fits", "FITS")
    warnings.filterwarnings("ignore", "File may have been truncated|Error validating header")  # We raise.
    settings = {"do_not_scale_image_data": True, "uint": False, "lazy_load_hdus": False}
    with captured_log("astropy") as log, fits.open(io.BytesIO(source), **settings) as hdus:
        yield hdus, log


def _chosen(hdus: Any, wanted: Sequence[str]) -> list[int]:
    names = {
        i: hdu.name.upper() for i, hdu in enumerate(hdus) if hdu.is_image and hdu.shape and all(hdu.shape)
    }
    if not names:
        raise UnsupportedError("it holds no image")
    for name in wanted:
        if name.upper() not in (*names.values(), *map(str, names)):
            held = ", ".join(f"{i} {name}".strip() for i, name in names.items())
            raise UnsupportedError(f"it has no image named {name}, only: {held}")
    return (
        [i for i, name in names.items() if {name, str(i)} & set(map(str.upper, wanted))]
        or [i for i, name in names.items() if name == "SCI"]
        or [i for i, name in names.items() if name not in _COMPANIONS]
        or list(names)
    )


def _dtype(header: Any) -> np.dtype[Any]:
    """The type that holds an image's physical values."""
    bits, scaling = header["BITPIX"], (header.get("BSCALE", 1), header.get("BZERO", 0))
    if bits < 0:
        return np.dtype(f"f{-bits // 8 if scaling == (1, 0) else 8}")
    plain, shifted, shift = ("u", "i", -128) if bits == 8 else ("i", "u", 2 ** (bits - 1))
    kind = {(1, 0): plain, (1, shift): shifted}.get(scaling)
    return np.dtype(f"{kind}{bits // 8}" if kind and "BLANK" not in header else "f8")


def _physical(hdu: Any) -> Array:
    stored, header, dtype = hdu.data, hdu.header, _dtype(hdu.header)
    values: Array = stored.astype(dtype)
    if dtype.kind != "f":
        # Wrapping round is what moves the values between the signed and the unsigned range.
        values += dtype.type(int(header.get("BZERO", 0)))
        return values
    if (header.get("BSCALE", 1), header.get("BZERO", 0)) != (1, 0):
        values = values * header.get("BSCALE", 1) + header.get("BZERO", 0)
    if stored.dtype.kind != "f" and "BLANK" in header:
        values[stored == header["BLANK"]] = np.nan
    return values


def _store(hdus: Any, index: int, values: Array) -> list[str]:
    """Put `values` into an image under its own scaling, and return what that loses."""
    fits, hdu, dropped = optional("astropy.io.fits", "fits", "FITS"), hdus[index], []
    header, stored = hdu.header, np.array(hdu.data)
    scale, zero = header.get("BSCALE", 1), header.get("BZERO", 0)
    if values.dtype.kind != "f":
        stored[...] = (values - values.dtype.type(int(zero))).astype(stored.dtype)
    else:
        changed = values != _physical(hdu)
        new = (values[changed] - zero) / scale
        if stored.dtype.kind != "f":
            ends = np.iinfo(stored.dtype)
            new = np.where(np.isnan(new), header.get("BLANK", 0), np.rint(new).clip(ends.min, ends.max))
        stored[changed] = new
    if isinstance(hdu, fits.CompImageHDU) and (stored.dtype.kind == "f" or "HCOMP" in hdu.compression_type):
        # Quantising once more would alter samples that the filter left alone.
        hdu = hdus[index] = fits.CompImageHDU(stored, header, compression_type="GZIP_2", quantize_level=0)
        dropped.append("lossy tile compression (now lossless GZIP_2)")
    elif hdu.data.flags.writeable:
        hdu.data[...] = stored
    else:
        hdu.__dict__["data"] = stored  # The setter would drop BSCALE and BZERO.
    if "CHECKSUM" in header:
        hdu.add_checksum(when="HDU checksum")
    elif "DATASUM" in header:
        hdu.add_datasum(when="data unit checksum")
    return dropped


def _storable(pixels: Array) -> Array:
    return pixels.astype({"bool": "uint8", "float16": "float32"}.get(pixels.dtype.name, pixels.dtype.name))
