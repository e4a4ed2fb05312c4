"""One file, from reading to writing. It runs on a thread here or on a cluster's worker."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from unspeck._core.doubt import listening
from unspeck.cli._blocks import Block
from unspeck.cli._changes import Changes
from unspeck.cli._filtering import Filtering, Meter
from unspeck.cli._glimpse import Glimpse
from unspeck.cli._nodata import NoData
from unspeck.cli._operation import Operation
from unspeck.io._files import FileError, cause, read, refuse_less_in_place, write
from unspeck.io._options import LargeFileError, Options
from unspeck.io._picture import Picture


class Job(NamedTuple):
    """`replaces` allows this job to overwrite; `remark` is a warning about its names."""

    source: Path
    output: Path
    mask: Path | None = None
    error: str | None = None
    remark: str | None = None
    is_in_place: bool = False
    replaces: bool = False

    def absolute(self) -> "Job":
        return self._replace(
            source=self.source.absolute(),
            output=self.output.absolute(),
            mask=self.mask and self.mask.absolute(),
        )


class Ready(NamedTuple):
    """A file that was read and filtered with others of its stack, and its share of the time."""

    pictures: list[Picture]
    results: list[Block]
    remarks: list[str]
    seconds: float = 0.0


class Outcome(NamedTuple):
    job: Job
    status: Literal["ok", "skipped", "failed"]
    error: str | None = None
    dropped: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    pixels: int | None = None
    changed: int | None = None
    noise: dict[str, Any] | None = None
    glimpse: Glimpse | None = None
    seconds: float = 0.0


@dataclass(frozen=True)
class Task:
    """All that the jobs of a batch have in common. `advance` is told what share of a file is done.

    With `ready`, which goes by the inputs' absolute paths, only the writing is left to do.
    """

    operation: Operation
    options: Options
    nodata: NoData
    finds_noise: bool
    looks: bool
    advance: Callable[[float], None] | None = None
    ready: Mapping[Path, Ready | FileError] | None = None

    def having(self, **options: Any) -> "Task":
        return replace(self, options=replace(self.options, **options))

    def run(self, job: Job) -> Outcome:
        start, remarks = time.perf_counter(), [job.remark] if job.remark else []
        overwrite = self.options.overwrite or job.replaces
        ready = None if self.ready is None else self.ready[job.source.absolute()]
        if isinstance(ready, FileError):
            return failure(job, ready)
        task = self.having(target=job.output, warn=remarks.append, overwrite=overwrite)
        try:
            with listening(remarks.append):
                outcome = task._run(job, ready)
            remarks += ready.remarks if ready else ()
            outcome = outcome._replace(warnings=tuple(dict.fromkeys(remarks)))
        except LargeFileError:
            raise
        except Exception as error:  # Whatever one file does, the others go on.
            outcome = failure(job, error)
        return outcome._replace(seconds=time.perf_counter() - start + (ready.seconds if ready else 0))

    def _run(self, job: Job, ready: Ready | None) -> Outcome:
        pictures = ready.pictures if ready else read(job.source, self.options)
        refuse_less_in_place(job.source, job.output, pictures)
        changes, passes = Changes(looks=self.looks), 2 if job.mask else 1
        meter = Meter(self.advance, pictures, passes) if self.advance else None
        operations = [self.operation] * len(pictures) if ready else self._operations(job, pictures)
        filterings = [
            Filtering(operation, self.nodata, self.options, picture)
            for operation, picture in zip(operations, pictures, strict=True)
        ]
        noise = filterings[0].noise() if self.finds_noise else None
        results = [
            filtering.result(changes, meter, ready.results[index] if ready else None)
            for index, filtering in enumerate(filterings)
        ]
        # The output comes last: that it exists is what marks the job as done.
        if job.mask:
            _make_folder(job.mask)
            write(job.mask, changes.masks(), replace(self.options, overwrite=True, commit=None))
        _make_folder(job.output)
        dropped = write(job.output, results, self.options)
        return Outcome(
            job, "ok", None, tuple(dropped), (), changes.pixels, changes.count(), noise, changes.glimpse
        )

    def _operations(self, job: Job, pictures: Sequence[Picture]) -> list[Operation]:
        """A series is of frames if the file has any stack: a single flat beside it is no series of rows."""
        alone = self.operation.without_series()
        are_stacks = [len(picture.axes.replace("S", "").replace("C", "")) > 2 for picture in pictures]
        if any(are_stacks):
            return [self.operation if is_stack else alone for is_stack in are_stacks]
        if alone is not self.operation and job.source.suffix != ".npy":
            self.options.warn(
                "it is one picture, taken as a series of signals; if each file is a frame, pass --stack"
            )
        return [self.operation] * len(pictures)


def failure(job: Job, error: BaseException) -> Outcome:
    """The outcome whose message names the input and the cause."""
    if not isinstance(error, FileError):
        return Outcome(job, "failed", f"cannot process {job.source}: {cause(error)}")
    is_named = str(error).startswith((f"cannot read {job.source}:", f"cannot write {job.source}:"))
    return Outcome(job, "failed", str(error) if is_named else f"{job.source}: {error}")


def _make_folder(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"cannot make the folder {path.parent}: {cause(error)}") from error
