"""Reading and writing by path, with one kind of error for all that can go wrong."""

import errno
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from unspeck.io import _video, _zarr
from unspeck.io._atomic import atomic_folder, atomic_write
from unspeck.io._formats import (
    BY_SUFFIX,
    RAW,
    TIFF,
    VIDEO,
    WRITTEN_SUFFIXES,
    ZARR,
    Format,
    format_of,
    sniff,
    suffix_of,
)
from unspeck.io._lazy import LateDamageError
from unspeck.io._options import LargeFileError, Options
from unspeck.io._origin import real
from unspeck.io._picture import CameraRawError, Picture, UnsupportedError

# No space, no quota, or a limit on the size of a file.
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class FileError(OSError):
    """A file could not be read or written. The message names it and the cause."""

    __module__ = "unspeck.io"


def read(path: Path, options: Options) -> list[Picture]:
    """The pictures in a file, whose format is told by its first bytes. Most files hold one."""
    with _blame(f"cannot read {path}"):
        if _zarr.is_store(path):
            with _damage("Zarr store"):
                return _zarr.read(path, options)
        if path.exists() and not path.is_file():
            raise UnsupportedError("not a regular file or a Zarr store")
        with path.open("rb") as file:
            source = format_of(file)
            try:
                with _damage(source.name):
                    return source.read(file, options)
            except (UnsupportedError, ValueError) as refusal:
                # Not every maker's raw file is a TIFF sound enough to say what it is.
                is_named_raw = source is TIFF and suffix_of(path) in RAW.suffixes
                if isinstance(refusal, CameraRawError) or is_named_raw:
                    return _read_raw(file, options, refusal)
                raise


def write(path: Path, pictures: Sequence[Picture], options: Options) -> list[str]:
    """Write atomically, and return the names of all that the source held and this file does not."""
    options, target = replace(options, target=path), BY_SUFFIX.get(suffix_of(path))
    _spare_origins(path, pictures)
    if target is None or target.write is not VIDEO.write:
        pictures = _video.as_shown(pictures)
    pictures = [_held_by(target, picture) for picture in pictures]
    with _blame(f"cannot write {path}"):
        if target and target.write:
            if len(pictures) > 1 and not target.holds_several:
                raise UnsupportedError(f"{target.name} cannot hold {len(pictures)} images; use TIFF")
            with atomic_write(path, overwrite=options.overwrite, commit=options.commit) as file:
                dropped = target.write(file, pictures, options)
        elif suffix_of(path) == ZARR:
            if path.exists() and not _zarr.is_store(path):
                raise UnsupportedError("it exists already, and is not a Zarr store")
            with atomic_folder(path, overwrite=options.overwrite, commit=options.commit) as folder:
                dropped = _zarr.write(folder, pictures, options)
        else:
            raise UnsupportedError(f"its name must end in one of {', '.join(WRITTEN_SUFFIXES)}")
    lost = (name for picture in pictures for name in (*picture.left_out, *picture.dropped))
    return list(dict.fromkeys([*lost, *dropped]))


def refuse_less_in_place(source: Path, path: Path, pictures: Sequence[Picture]) -> None:
    """Raise if writing `pictures` to `path` would replace their `source` by less than it holds."""
    _spare_origins(path, pictures)
    if real(source) != real(path):
        return
    target = BY_SUFFIX.get(suffix_of(path))
    if lost := dict.fromkeys(name for picture in pictures for name in _held_by(target, picture).left_out):
        raise FileError(f"cannot write {path}: in place it would lose {', '.join(lost)}; write it elsewhere")


def cause(error: BaseException) -> str:
    """What went wrong, in words for a user."""
    if isinstance(error, OSError) and error.errno in _DISK_FULL:
        return f"the disk is full ({error.strerror})"
    fallback = "out of memory" if isinstance(error, MemoryError) else type(error).__name__
    return getattr(error, "strerror", None) or str(error) or fallback


def _read_raw(file: BinaryIO, options: Options, refusal: Exception) -> list[Picture]:
    try:
        with _damage(RAW.name):
            return RAW.read(file, options)
    except UnsupportedError as error:
        raise UnsupportedError(f"{refusal}; {error}") from error


def _spare_origins(path: Path, pictures: Sequence[Picture]) -> None:
    """Raise if `path` is a file that the pictures came from, and cannot stand in for."""
    target = BY_SUFFIX.get(suffix_of(path))
    for picture in pictures:
        if not (origin := picture.origin):
            continue
        if real(path) in origin.linked:
            raise FileError(f"cannot write {path}: {origin.path} keeps its samples there; write it elsewhere")
        if real(path) != origin.path:
            continue
        if origin.never_in_place:
            raise FileError(f"cannot write {path} in place: {origin.never_in_place}; write it elsewhere")
        source = sniff(origin.path)
        if source and not (picture.native and target and target.write is source.write):
            raise FileError(
                f"cannot write {path}: in place it would lose all but its images; write it elsewhere"
            )


def _held_by(target: Format | None, picture: Picture) -> Picture:
    """`picture` without the mask or the animation that `target` has no place for. None stands for Zarr."""
    if not (target and target.holds_missing):
        picture = replace(picture, voids=None, dropped=(*picture.dropped, *picture.declarations()))
    if not picture.animation or (target and target.animates):
        return picture
    if target is None or target.holds_stacks:
        return replace(picture, animation=None, dropped=(*picture.dropped, "the timing of the frames"))
    return replace(picture.frame(0), left_out=(*picture.left_out, "the animation's frames after the first"))


@contextmanager
def _blame(subject: str) -> Iterator[None]:
    try:
        yield
    except LargeFileError:
        raise
    except LateDamageError as error:
        raise FileError(str(error)) from error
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
