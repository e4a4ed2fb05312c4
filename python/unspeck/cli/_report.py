"""`--report`: a line of JSON for each input, written as soon as its outcome is known."""

import json
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO, Self

import click

from unspeck.cli._job import Outcome
from unspeck.io._files import cause

SCHEMA = 1
_START = b'{"schema":'


class Report(ExitStack):
    def __init__(self, path: Path | None, overwrite: bool) -> None:
        super().__init__()
        self._path, self._overwrite = path, overwrite
        self._file: BinaryIO | None = None

    def __enter__(self) -> Self:
        if self._path:
            is_torn = not self._overwrite and _is_torn(self._path)
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self.enter_context(self._path.open("wb" if self._overwrite else "ab", buffering=0))
            self._write("\n" * is_torn)
        return self

    def add(self, outcome: Outcome) -> None:
        record = {
            "schema": SCHEMA,
            "input": str(outcome.job.source),
            "output": str(outcome.job.output),
            "status": outcome.status,
            "error": outcome.error,
            "dropped": outcome.dropped,
            "warnings": outcome.warnings,
            "pixels": outcome.pixels,
            "pixels_changed": outcome.changed,
            "noise": outcome.noise,
            "seconds": round(outcome.seconds, 4),
        }
        self._write(json.dumps(record) + "\n")

    def _write(self, text: str) -> None:
        data = text.encode()
        try:
            while self._file and data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise click.ClickException(f"cannot write the report {self._path}: {cause(error)}") from error


def _is_torn(path: Path) -> bool:
    """Whether an earlier report lacks the end of its last line. Any other file is not ours to add to."""
    if not path.is_file() or not path.stat().st_size:
        return False
    with path.open("rb") as file:
        if not _START.startswith(file.read(len(_START))):
            raise click.UsageError(f"{path} exists and is not a report; pass --overwrite to replace it")
        file.seek(-1, 2)
        return file.read() != b"\n"
