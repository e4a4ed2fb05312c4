"""The table of formats: how each is known by its content and by its name, and what it can hold."""

import re
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from unspeck.io import _avif, _bmp, _fits, _gif, _jpeg, _jpeg2000, _jpegxl, _npy, _png, _pnm, _tiff, _webp
from unspeck.io._options import Options
from unspeck.io._picture import Picture, UnsupportedError


class Format(NamedTuple):
    """One that has no `write` has the suffix of a `substitute`, which holds all that it can."""

    name: str
    suffixes: tuple[str, ...]
    signature: bytes
    read: Callable[[BinaryIO, Options], list[Picture]]
    write: Callable[[BinaryIO, Sequence[Picture], Options], list[str]] | None = None
    substitute: str | None = None
    animates: bool = False
    holds_stacks: bool = False
    holds_several: bool = False


_FITS_SUFFIXES = (".fits", ".fit", ".fts", ".fz", ".fits.gz", ".fit.gz", ".fts.gz")
TIFF = Format(
    "TIFF",
    (".tif", ".tiff", ".btf", ".tf8"),
    _tiff.SIGNATURE,
    _tiff.read,
    _tiff.write,
    holds_stacks=True,
    holds_several=True,
)
FITS = Format(
    "FITS", _FITS_SUFFIXES, _fits.SIGNATURE, _fits.read, _fits.write, holds_stacks=True, holds_several=True
)
FORMATS = (
    Format("PNG", (".png", ".apng"), _png.SIGNATURE, _png.read, _png.write, animates=True),
    TIFF,
    Format("JPEG", (".jpg", ".jpeg", ".jpe", ".jfif"), _jpeg.SIGNATURE, _jpeg.read, _jpeg.write),
    Format("WebP", (".webp",), _webp.SIGNATURE, _webp.read, _webp.write, animates=True),
    Format("BMP", (".bmp",), _bmp.SIGNATURE, _bmp.read, _bmp.write),
    Format("PNM", (".pnm", ".pbm", ".pgm", ".ppm", ".pam"), _pnm.SIGNATURE, _pnm.read, _pnm.write),
    Format("NumPy", (".npy",), _npy.SIGNATURE, _npy.read, _npy.write, holds_stacks=True),
    FITS,
    Format("GIF", (".gif",), _gif.SIGNATURE, _gif.read, substitute=".png"),
    Format("AVIF", (".avif", ".avifs"), _avif.SIGNATURE, _avif.read, substitute=".png"),
    Format(
        "JPEG 2000",
        (".jp2", ".j2k", ".j2c", ".jpc", ".jpf", ".jpx"),
        _jpeg2000.SIGNATURE,
        _jpeg2000.read,
        substitute=".tif",
    ),
    Format("JPEG XL", (".jxl",), _jpegxl.SIGNATURE, _jpegxl.read, substitute=".tif"),
)
ZARR = ".zarr"
BY_SUFFIX = {suffix: each for each in FORMATS for suffix in each.suffixes}
READ_SUFFIXES = (*BY_SUFFIX, ZARR)
WRITTEN_SUFFIXES = (*(suffix for suffix, each in BY_SUFFIX.items() if each.write), ZARR)

_GZIP = b"\x1f\x8b"
_START = 4096
# What users may hand us, so that a refusal can say what the file is.
_NOT_READ = {
    "an HDF5 file": rb"\x89HDF\r\n",
    "a NetCDF file": rb"CDF[\x01\x02\x05]",
    "an MRC file": rb".{208}MAP ",
    "a DICOM file": rb".{128}DICM",
    "a NIfTI file": rb".{344}n[+i]1\0|....n[+i]2\0",
    "an NRRD file": rb"NRRD000",
    "a CBF file": rb"###CBF",
    "an XISF file": rb"XISF0100",
    "a CZI file": rb"ZISRAWFILE",
    "an ND2 file": rb"\xda\xce\xbe\x0a",
    "a camera raw file": rb"....ftypcrx |FUJIFILM|IIR[OS]|MMOR|IIU\0|II\x1a\0\0\0HEAP|FOVb|\0MRM",
    "a HEIC or HEIF image": rb"....ftyp(he[iv][cxms]|m[is]f1)",
    "a video": rb"....(ftyp|moov|mdat)|\x1aE\xdf\xa3|RIFF....AVI |LUCAM-RECORDER",
    "an OpenEXR image": rb"v/1\x01",
    "a Radiance HDR image": rb"#\?(RADIANCE|RGBE)",
    "a PFM image": rb"P[Ff]\s",
    "a Photoshop file": rb"8BPS",
    "a JPEG XR image": rb"II\xbc",
    "a QOI image": rb"qoif",
    "a DDS image": rb"DDS ",
    "an icon": rb"\0\0\x01\0|icns",
    "a PDF document": rb"%PDF",
    "an XML or SVG document": rb"\s*<(\?xml|svg)",
    "a ZIP archive, such as .npz": rb"PK\x03\x04",
    "compressed with gzip, and not FITS": _GZIP,
    "compressed with bzip2, xz or Zstandard": rb"BZh|\xfd7zXZ|\x28\xb5\x2f\xfd",
}


def suffix_of(path: Path) -> str:
    """In lower case, and with both parts of one such as .fits.gz."""
    return "".join(path.suffixes[-2 if path.suffix.lower() == ".gz" else -1 :]).lower()


def format_of(file: BinaryIO) -> Format:
    """The format that a file's first bytes tell."""
    start = file.read(_START)
    file.seek(0)
    with suppress(zlib.error):
        if start.startswith(_GZIP) and re.match(FITS.signature, zlib.decompressobj(31).decompress(start, 16)):
            return FITS
    for each in FORMATS:
        if re.match(each.signature, start, re.DOTALL):
            return each
    for name, signature in _NOT_READ.items():
        if re.match(signature, start, re.DOTALL):
            raise UnsupportedError(f"it is {name}, which unspeck does not read")
    known = ", ".join(each.name for each in FORMATS)
    raise UnsupportedError(f"not a known format ({known})" if start else "the file is empty")


def sniff(path: Path) -> Format | None:
    """As `format_of`, or None for whatever is not a readable image."""
    with suppress(OSError, UnsupportedError):
        if path.is_file():
            with path.open("rb") as file:
                return format_of(file)
    return None
