"""Which of the files that a batch replaces it has already replaced.

That an output exists does not tell, so a run that overwrites keeps a hidden file of JSON lines in its output
folder: first the outputs that it owes, then each one as it is about to take its name.
"""

import json
import os
import secrets
import threading
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from unspeck.cli._job import Job
from unspeck.io._origin import real


class Journal:
    """It knows what unfinished runs with the same `key`, a filter and its flags, did in `folder`."""

    def __init__(self, folder: Path, key: str) -> None:
        self._folder, self._lock = real(folder), threading.Lock()
        # A file for each run, since several may share a folder.
        self.pattern = folder / f".unspeck-{key}-*.journal"
        self._path = folder / self.pattern.name.replace("*", secrets.token_hex(4))
        self._earlier: dict[Path, set[str]] = {}
        self._done: dict[str, list[dict[str, Any]]] = {}
        self._unwritten = b""
        self._is_kept = self.has_replaced_inputs = False
        with suppress(OSError):
            for path in folder.glob(self.pattern.name):
                self._load(path)
        self._owed = set[str]().union(*self._earlier.values())

    def knows(self, job: Job) -> bool:
        """Whether an unfinished run set out to write the job's output."""
        return bool(self._owed) and self._name(job.output) in self._owed

    def has_done(self, path: Path) -> bool:
        return any(_is_same(path, record) for record in self._records(path))

    def has_added(self, path: Path) -> bool:
        """Whether `path` is the result for another file, and so no input."""
        return any(not each["in_place"] and _is_same(path, each) for each in self._records(path))

    def begin(self, jobs: Sequence[Job]) -> None:
        self._is_kept = True
        self._unwritten = _line({"owes": [self._name(job.output) for job in jobs]})
        with suppress(OSError):  # It is tried again with each file, which fails in its place.
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._append(b"")

    def note(self, job: Job, result: Path) -> None:
        """Record that `result`, which may still be a draft, is the job's output."""
        if self._is_kept:
            record = {"done": self._name(job.output), "in_place": job.is_in_place}
            self._append(_line(record | {"time": result.stat().st_mtime_ns, "sum": _checksum(result)}))
            self.has_replaced_inputs |= job.is_in_place

    def end(self, jobs: Sequence[Job]) -> None:
        """Remove this run's file, and those of earlier runs that owed nothing but `jobs`."""
        settled = {self._name(job.output) for job in jobs} if self._earlier else set()
        for path in [self._path, *(path for path, owed in self._earlier.items() if owed <= settled)]:
            with suppress(OSError):
                path.unlink()

    def _load(self, path: Path) -> None:
        self._earlier[path] = set()
        for line in path.read_bytes().splitlines():
            with suppress(ValueError):  # A kill or a full disk may have torn a line.
                record = json.loads(line)
                self._earlier[path].update(record.get("owes", ()))
                if "done" in record:
                    self._done.setdefault(record["done"], []).append(record)

    def _records(self, path: Path) -> list[dict[str, Any]]:
        return self._done.get(self._name(path), []) if self._done else []

    def _name(self, path: Path) -> str:
        return os.path.relpath(real(path), self._folder)

    def _append(self, line: bytes) -> None:
        with self._lock, self._path.open("ab") as file:
            file.write(self._unwritten + line)
            file.flush()
            os.fsync(file.fileno())
            self._unwritten = b""


def _line(record: dict[str, Any]) -> bytes:
    return f"\n{json.dumps(record)}".encode()


def _is_same(path: Path, record: dict[str, Any]) -> bool:
    """The time spares reading the file, but a copy of the folder need not keep it."""
    try:
        return bool(path.stat().st_mtime_ns == record["time"] or _checksum(path) == record["sum"])
    except OSError:
        return False


def _checksum(path: Path) -> int:
    checksum = 0
    for part in filter(Path.is_file, sorted(path.rglob("*"))) if path.is_dir() else [path]:
        with part.open("rb") as file:
            while block := file.read(2**20):
                checksum = zlib.crc32(block, checksum)
    return checksum
