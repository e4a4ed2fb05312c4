"""Reading and writing by path, with one kind of error for all that can go wrong."""

import errno
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from unspeck.io import _zarr
from unspeck.io._atomic import atomic_folder, atomic_write
from unspeck.io._formats import BY_SUFFIX, TIFF, WRITTEN_SUFFIXES, ZARR, Format, format_of, suffix_of
from unspeck.io._options import LargeFileError, Options
from unspeck.io._picture import Picture, UnsupportedError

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
            with _damage(source.name):
                return source.read(file, options)


def write(path: Path, pictures: Sequence[Picture], options: Options) -> list[str]:
    """Write atomically, and return the names of all that the source held and this file does not."""
    options, target = replace(options, target=path), BY_SUFFIX.get(suffix_of(path))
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
    if os.path.realpath(source) != os.path.realpath(path):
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


def _held_by(target: Format | None, picture: Picture) -> Picture:
    """`picture` without the mask or the animation that `target` has no place for. None stands for Zarr."""
    if target is not TIFF:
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
