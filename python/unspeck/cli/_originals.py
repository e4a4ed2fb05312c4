"""The inputs that a stack has replaced in place, kept for as long as other frames depend on them."""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from unspeck.cli._job import Job
from unspeck.io._atomic import _remove
from unspeck.io._origin import real


class Originals:
    """They lie in a hidden folder beside the inputs, so that they outlast a kill as the journal does."""

    def __init__(self, key: str, done: Iterable[Job]) -> None:
        self._folder = f".unspeck-{key}.originals"
        self._done = {job.source for job in done}

    def is_done(self, job: Job) -> bool:
        return job.source in self._done

    def is_lost(self, job: Job) -> bool:
        return self._is_replaced(job) and not self._kept(job).exists()

    def path(self, job: Job) -> Path:
        """Where the job's input is now, or else its result."""
        return self._kept(job) if self._is_replaced(job) and not self.is_lost(job) else job.source

    def keep(self, job: Job) -> None:
        """Call it just before the job's output takes its name."""
        if job.is_in_place:
            source, kept = real(job.source), self._kept(job)
            _remove(kept)
            kept.parent.mkdir(exist_ok=True)
            if source.is_dir():
                shutil.copytree(source, kept, copy_function=_link)
            else:
                _link(source, kept)
        self._done.add(job.source)

    def discard(self, jobs: Iterable[Job]) -> None:
        for kept in (self._kept(job) for job in jobs if job.is_in_place):
            _remove(kept)
            with suppress(OSError):
                kept.parent.rmdir()

    def _is_replaced(self, job: Job) -> bool:
        return job.is_in_place and self.is_done(job)

    def _kept(self, job: Job) -> Path:
        source = real(job.source)
        return source.parent / self._folder / source.name


def _link(source: str | Path, kept: str | Path) -> None:
    try:
        os.link(source, kept)
    except OSError:
        shutil.copy2(source, kept)  # Some file systems have no links.
