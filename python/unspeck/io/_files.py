"""Reading and writing by path: the table of formats, and one kind of error for all that can go wrong."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, NamedTuple

from unspeck.io import _bmp, _fits, _jpeg, _npy, _png, _pnm, _tiff, _webp, _zarr
from unspeck.io._atomic import atomic_folder, atomic_write
from unspeck.io._options import LargeFileError, Options
from unspeck.io._picture import Picture, UnsupportedError


class FileError(OSError):
    """A file could not be read or written. The message names it and the cause."""

    __module__ = "unspeck.io"


class Format(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    signature: bytes
    read: Callable[[BinaryIO, Options], list[Picture]]
    write: Callable[[BinaryIO, Sequence[Picture], Options], list[str]]
    holds_stacks: bool = False
    holds_several: bool = False


FORMATS = (
    Format("PNG", (".png",), re.escape(_png.SIGNATURE), _png.read, _png.write),
    Format("TIFF", (".tif", ".tiff"), _tiff.SIGNATURE, _tiff.read, _tiff.write, True, True),
    Format("JPEG", (".jpg", ".jpeg"), _jpeg.SIGNATURE, _jpeg.read, _jpeg.write),
    Format("WebP", (".webp",), _webp.SIGNATURE, _webp.read, _webp.write),
    Format("BMP", (".bmp",), _bmp.SIGNATURE, _bmp.read, _bmp.write),
    Format("PNM", (".pnm", ".pbm", ".pgm", ".ppm", ".pam"), _pnm.SIGNATURE, _pnm.read, _pnm.write),
    Format("NumPy", (".npy",), _npy.SIGNATURE, _npy.read, _npy.write, True),
    Format("FITS", (".fits", ".fit", ".fts", ".fz"), _fits.SIGNATURE, _fits.read, _fits.write, True, True),
)
ZARR = ".zarr"
BY_SUFFIX = {suffix: candidate for candidate in FORMATS for suffix in candidate.suffixes}
SUFFIXES = (*BY_SUFFIX, ZARR)


def read(path: Path, options: Options) -> list[Picture]:
    """The pictures in a file, whose format is told by its first bytes. Most files hold one."""
    with _blame(f"cannot read {path}"):
        if _zarr.is_store(path):
            with _damage("Zarr store"):
                return _zarr.read(path, options)
        if path.exists() and not path.is_file():
            raise UnsupportedError("not a regular file or a Zarr store")
        with path.open("rb") as file:
            start = file.read(16)
            file.seek(0)
            source = next((each for each in FORMATS if re.match(each.signature, start, re.DOTALL)), None)
            if source is None:
                known = ", ".join(candidate.name for candidate in FORMATS)
                raise UnsupportedError(f"not a known format ({known})" if start else "the file is empty")
            with _damage(source.name):
                return source.read(file, options)


def write(path: Path, pictures: Sequence[Picture], options: Options) -> list[str]:
    """Write atomically, and return the names of all that the source held and this file does not."""
    with _blame(f"cannot write {path}"):
        target = BY_SUFFIX.get(path.suffix.lower())
        if target:
            if len(pictures) > 1 and not target.holds_several:
                raise UnsupportedError(f"{target.name} cannot hold {len(pictures)} images; use TIFF")
            with atomic_write(path, overwrite=options.overwrite) as file:
                dropped = target.write(file, pictures, replace(options, target=path))
        elif path.suffix.lower() == ZARR:
            if path.exists() and not _zarr.is_store(path):
                raise UnsupportedError("it exists already, and is not a Zarr store")
            with atomic_folder(path, overwrite=options.overwrite) as folder:
                dropped = _zarr.write(folder, pictures, options)
        else:
            raise UnsupportedError(f"its name must end in one of {', '.join(SUFFIXES)}")
    lost = (name for picture in pictures for name in (*picture.left_out, *picture.dropped))
    return list(dict.fromkeys([*lost, *dropped]))


def cause(error: BaseException) -> str:
    """What went wrong, in words for a user."""
    fallback = "out of memory" if isinstance(error, MemoryError) else type(error).__name__
    return getattr(error, "strerror", None) or str(error) or fallback


@contextmanager
def _blame(subject: str) -> Iterator[None]:
    try:
        yield
    except LargeFileError:
        raise
    except Exception as error:
        raise FileError(f"{subject}: {cause(error)}") from error


@contextmanager
def _damage(kind: str) -> Iterator[None]:
    try:
        yield
    except (UnsupportedError, MemoryError, LargeFileError):
        raise
    except Exception as error:  # Decoders raise nearly any type on damaged data.
        raise ValueError(f"damaged {kind}: {cause(error)}") from error
