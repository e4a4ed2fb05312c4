"""The files that a picture came from, where they hold more than the picture does."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple


class Origin(NamedTuple):
    """A writer copies the rest from `path`. The samples may lie in `linked` files, which are never written.

    `never_in_place` is the reason, if there is one, why `path` is never written either.
    """

    path: Path
    stamp: tuple[int, int]
    linked: frozenset[Path]
    never_in_place: str | None

    @classmethod
    def of(cls, name: str, linked: Iterable[Path] = (), never_in_place: str | None = None) -> "Origin":
        return cls(real(name), _stamp(real(name)), frozenset(linked), never_in_place)

    def unchanged(self) -> Path:
        """`path`, if it still is the file that was read."""
        if not self.path.exists() or _stamp(self.path) != self.stamp:
            raise ValueError(f"{self.path} has changed since it was read, and its other contents are needed")
        return self.path


def real(name: str | bytes | Path) -> Path:
    return Path(os.fsdecode(os.path.realpath(name)))  # Unlike Path.resolve, it bears a loop of links.


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
