"""Writing a file or a folder so that its name never stands for a part of it."""

import errno
import hashlib
import io
import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

# Called with a finished draft, just before it takes its name.
Commit: TypeAlias = Callable[[Path], None]


class _Disk(io.FileIO):
    """Remembers a failed write, which a library may swallow or reword, and how long the file must be."""

    failure: OSError | None = None
    end = 0

    def write(self, data: Any, /) -> int:
        try:
            count = super().write(data)
        except OSError as error:
            self.failure = error
            raise
        self.end = max(self.end, self.tell())
        return count

    def truncate(self, size: int | None = None, /) -> int:
        self.end = super().truncate(size)
        return self.end

    def settle(self) -> None:
        if self.failure:
            raise self.failure
        os.fsync(self.fileno())
        if os.fstat(self.fileno()).st_size < self.end:
            raise OSError(errno.ENOSPC, "the file came out short")


class _Draft(io.BufferedRandom):
    def fileno(self) -> int:
        # Given a descriptor, NumPy and Pillow write to it directly, and overlook a short last block.
        raise io.UnsupportedOperation("fileno")


@contextmanager
def atomic_write(path: Path, *, overwrite: bool, commit: Commit | None = None) -> Iterator[BinaryIO]:
    """A new file that takes the name `path` only when the block has ended well and every byte is on disk."""
    path = _vacant(path, overwrite)
    if path.exists() and not path.is_file():
        raise OSError(errno.EINVAL, "not a regular file")
    draft = _draft(path)
    try:
        with _Disk(str(draft), "x+") as disk, _Draft(disk) as file:
            if overwrite:
                with suppress(OSError):
                    shutil.copymode(path, draft)
            try:
                yield file
            except Exception as error:
                raise disk.failure or error from None
            file.flush()
            disk.settle()
        if commit:
            commit(draft)
        if overwrite:
            draft.replace(path)
        else:
            _claim(draft, path)
    finally:
        _remove(draft)


@contextmanager
def atomic_folder(path: Path, *, overwrite: bool, commit: Commit | None = None) -> Iterator[Path]:
    """Likewise for a folder. A kill between the two renames of an overwrite leaves the old one as *.old."""
    path = _vacant(path, overwrite)
    draft = _draft(path)
    old = draft.with_suffix(".old")
    try:
        draft.mkdir()
        yield draft
        # Network and delayed allocation report a full disk only now.
        for part in filter(Path.is_file, draft.rglob("*")):
            with part.open("r+b") as file:
                os.fsync(file.fileno())
        if commit:
            commit(draft)
        if overwrite and path.exists():
            path.rename(old)
        draft.rename(path)
    finally:
        if old.exists() and not path.exists():
            old.rename(path)
        _remove(draft)
        _remove(old)


def remove_drafts(paths: Iterable[Path]) -> None:
    """Remove what killed processes left of their attempts at `paths`."""
    prefixes: dict[Path, set[str]] = {}
    for path in paths:
        real = Path(os.path.realpath(path))
        prefixes.setdefault(real.parent, set()).add(_prefix(real))
    for folder, wanted in prefixes.items():
        with suppress(OSError):
            for draft in folder.glob(".unspeck-*.part"):
                if draft.name.rpartition("-")[0] in wanted:
                    _remove(draft)


def _vacant(path: Path, overwrite: bool) -> Path:
    path = Path(os.path.realpath(path))
    if not overwrite and path.exists():
        raise FileExistsError(errno.EEXIST, "it exists already")
    return path


def _prefix(path: Path) -> str:
    # A hash, since the name itself may be as long as names can be.
    return f".unspeck-{hashlib.sha256(os.fsencode(path.name)).hexdigest()[:16]}"


def _draft(path: Path) -> Path:
    return path.with_name(f"{_prefix(path)}-{secrets.token_hex(4)}.part")


def _remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()


def _claim(draft: Path, path: Path) -> None:
    try:
        # Unlike a rename, a link fails if another process has taken the name meanwhile.
        path.hardlink_to(draft)
    except OSError:
        if path.exists():
            raise FileExistsError(errno.EEXIST, "it exists already") from None
        draft.replace(path)  # Some file systems have no links.
