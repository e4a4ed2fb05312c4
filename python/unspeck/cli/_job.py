"""One file, from reading to writing. It runs on a thread here or on a cluster's worker."""

import math
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from unspeck._scale import Array
from unspeck.cli._changes import Changes
from unspeck.io._files import FileError, cause, read, write
from unspeck.io._memory import require_memory
from unspeck.io._options import LargeFileError, Options


class Operation(Protocol):
    """What a command does to each image. It must bear pickling, and Dask arrays."""

    def apply(self, image: Array, channel_axis: int | None, threads: int) -> Array: ...

    def noise(self, image: Array, channel_axis: int | None, threads: int) -> dict[str, Any] | None:
        """The noise that it finds, if it looks for any."""


class Job(NamedTuple):
    source: Path
    output: Path
    mask: Path | None = None
    error: str | None = None


class Outcome(NamedTuple):
    job: Job
    status: Literal["ok", "skipped", "failed"]
    error: str | None = None
    dropped: tuple[str, ...] = ()
    pixels: int | None = None
    changed: int | None = None
    noise: dict[str, Any] | None = None
    seconds: float = 0.0


@dataclass(frozen=True)
class Task:
    """All that the jobs of a batch have in common."""

    operation: Operation
    options: Options
    finds_noise: bool

    def having(self, **options: Any) -> "Task":
        return replace(self, options=replace(self.options, **options))

    def run(self, job: Job) -> Outcome:
        start = time.perf_counter()
        try:
            outcome = self._run(job)
        except LargeFileError:
            raise
        except Exception as error:  # Whatever one file does, the others go on.
            outcome = failure(job, error)
        return outcome._replace(seconds=time.perf_counter() - start)

    def _run(self, job: Job) -> Outcome:
        pictures, threads = read(job.source, self.options), self.options.threads
        changes, results = Changes(), []
        for picture in pictures:
            image = picture.image
            result: Any = self.operation.apply(image, picture.channel_axis, threads)
            if not isinstance(result, np.ndarray):  # Some filters join the tiles of a frame.
                require_memory(math.prod(result.chunksize) * result.itemsize)
            results.append(picture.with_image(changes.watch(picture, image, result)))
        first = pictures[0]
        noise = self.operation.noise(first.image, first.channel_axis, threads) if self.finds_noise else None
        # The output comes last: that it exists is what marks the job as done.
        if job.mask:
            _make_folder(job.mask)
            write(job.mask, changes.masks(), replace(self.options, overwrite=True))
        _make_folder(job.output)
        dropped = write(job.output, results, self.options)
        return Outcome(job, "ok", None, tuple(dropped), changes.pixels, changes.count(), noise)


def failure(job: Job, error: BaseException) -> Outcome:
    """The outcome whose message names the input and the cause."""
    if not isinstance(error, FileError):
        return Outcome(job, "failed", f"cannot process {job.source}: {cause(error)}")
    is_named = str(error).startswith(f"cannot read {job.source}")
    return Outcome(job, "failed", str(error) if is_named else f"{job.source}: {error}")


def _make_folder(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"cannot make the folder {path.parent}: {cause(error)}") from error
