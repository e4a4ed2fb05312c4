"""The table of formats: how each is known by its content and by its name, and what it can hold."""

import re
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from unspeck.io import (
    _avif,
    _bmp,
    _fits,
    _gif,
    _hdf5,
    _jpeg,
    _jpeg2000,
    _jpegxl,
    _mrc,
    _npy,
    _png,
    _pnm,
    _raw,
    _tiff,
    _video,
    _webp,
)
from unspeck.io._extras import is_installed
from unspeck.io._options import Options
from unspeck.io._picture import Picture, UnsupportedError


class Format(NamedTuple):
    """One that has no `write`, or a lossy one, has the suffix of a `substitute`, which holds all that it can.

    A search of folders takes one that has an `extra` only where that is installed.
    """

    name: str
    suffixes: tuple[str, ...]
    signature: bytes
    read: Callable[[BinaryIO, Options], list[Picture]]
    write: Callable[[BinaryIO, Sequence[Picture], Options], list[str]] | None = None
    substitute: str | None = None
    animates: bool = False
    holds_stacks: bool = False
    holds_several: bool = False
    holds_missing: bool = False
    extra: str | None = None


_FITS_SUFFIXES = (".fits", ".fit", ".fts", ".fz", ".fits.gz", ".fit.gz", ".fts.gz")
TIFF = Format(
    "TIFF",
    (".tif", ".tiff", ".btf", ".tf8"),
    _tiff.SIGNATURE,
    _tiff.read,
    _tiff.write,
    holds_stacks=True,
    holds_several=True,
    holds_missing=True,
)
FITS = Format(
    "FITS", _FITS_SUFFIXES, _fits.SIGNATURE, _fits.read, _fits.write, holds_stacks=True, holds_several=True
)
HDF5 = Format(
    "HDF5",
    (".h5", ".hdf5", ".hdf", ".he5", ".nxs", ".nx", ".nx5", ".cxi"),
    _hdf5.SIGNATURE,
    _hdf5.read,
    _hdf5.write,
    holds_stacks=True,
    holds_several=True,
    holds_missing=True,
    extra="hdf5",
)
MRC = Format(
    "MRC",
    (".mrc", ".mrcs", ".map", ".rec", ".st", ".ali", ".mrc.gz", ".mrcs.gz", ".map.gz"),
    _mrc.SIGNATURE,
    _mrc.read,
    _mrc.write,
    holds_stacks=True,
    extra="mrc",
)
_RAW_SUFFIXES = (
    *(".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dcr", ".erf", ".iiq", ".kdc", ".mef", ".mos", ".mrw"),
    *(".nef", ".nrw", ".orf", ".pef", ".raf", ".rw2", ".rwl", ".sr2", ".srf", ".srw"),
)
RAW = Format("camera raw", _RAW_SUFFIXES, _raw.SIGNATURE, _raw.read, substitute=".dng", extra="raw")
VIDEO = Format(
    "video",
    (".mp4", ".mov", ".avi", ".webm"),
    _video.SIGNATURE,
    _video.read,
    _video.write,
    substitute=".mkv",
    animates=True,
    holds_stacks=True,
    holds_several=True,
    extra="video",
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
    HDF5,
    MRC,
    RAW,
    RAW._replace(suffixes=(".dng",), write=_raw.write, substitute=None),
    VIDEO._replace(suffixes=(".mkv", ".nut"), substitute=None),
    VIDEO,
    VIDEO._replace(suffixes=(".m4v", ".mts", ".m2ts", ".mpg", ".mpeg", ".mxf", ".y4m"), write=None),
)
ZARR = ".zarr"
BY_SUFFIX = {suffix: each for each in FORMATS for suffix in each.suffixes}
READ_SUFFIXES = (*BY_SUFFIX, ZARR)
WRITTEN_SUFFIXES = (*(suffix for suffix, each in BY_SUFFIX.items() if each.write), ZARR)

_GZIP = b"\x1f\x8b"
_START = 4096
# Files of other kinds have these too, such as source maps and HDF4.
_SHARED_SUFFIXES = (".map", ".map.gz", ".rec", ".st", ".ali", ".hdf", ".nx", ".mts", ".nut", ".mos", ".dcr")
# What users may hand us, so that a refusal can say what the file is.
_NOT_READ = {
    "an HDF4 file": rb"\x0e\x03\x13\x01",
    "a NetCDF file": rb"CDF[\x01\x02\x05]",
    "a DICOM file": rb".{128}DICM",
    "a NIfTI file": rb".{344}n[+i]1\0|....n[+i]2\0",
    "an NRRD file": rb"NRRD000",
    "a CBF file": rb"###CBF",
    "an XISF file": rb"XISF0100",
    "a CZI file": rb"ZISRAWFILE",
    "an ND2 file": rb"\xda\xce\xbe\x0a",
    "a HEIC or HEIF image": rb"....ftyp(he[iv][cxms]|m[is]f1)",
    "a SER video": rb"LUCAM-RECORDER",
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
    "compressed with gzip, and neither FITS nor MRC": _GZIP,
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
        unzipped = zlib.decompressobj(31).decompress(start, _START) if start.startswith(_GZIP) else b""
        for each in (FITS, MRC):
            if re.match(each.signature, unzipped, re.DOTALL):
                return each
    for each in FORMATS:
        if re.match(each.signature, start, re.DOTALL):
            return each
    if _hdf5.has_user_block(file):
        return HDF5
    if suffix_of(Path(file.name)) in MRC.suffixes and _mrc.is_unmarked(start):
        return MRC
    for name, signature in _NOT_READ.items():
        if re.match(signature, start, re.DOTALL):
            raise UnsupportedError(f"it is {name}, which unspeck does not read")
    known = ", ".join(dict.fromkeys(each.name for each in FORMATS))
    raise UnsupportedError(f"not a known format ({known})" if start else "the file is empty")


def is_sought(path: Path) -> bool:
    """Whether a search of folders takes this file for an image."""
    suffix = suffix_of(path)
    found = sniff(path) if not suffix or suffix in _SHARED_SUFFIXES else BY_SUFFIX.get(suffix)
    return suffix == ZARR or (found is not None and (found.extra is None or is_installed(found.extra)))


def missing_extra(path: Path) -> str | None:
    """The extra for want of which a search passes over this file."""
    suffix = suffix_of(path)
    found = sniff(path) if suffix in _SHARED_SUFFIXES else BY_SUFFIX.get(suffix)
    return found.extra if found and found.extra and not is_installed(found.extra) else None


def sniff(path: Path) -> Format | None:
    """As `format_of`, or None for whatever is not a readable image."""
    with suppress(OSError, UnsupportedError):
        if path.is_file():
            with path.open("rb") as file:
                return format_of(file)
    return None
