"""`--stack`: the files as one stack, which is filtered in parts."""

import math
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import click

from unspeck.cli._filtering import heeding
from unspeck.cli._job import Job, Ready, Task
from unspeck.cli._members import PART_SIZE, Members
from unspeck.cli._operation import Halo, Operation
from unspeck.cli._originals import Originals
from unspeck.cli._part import Parts
from unspeck.cli._survey import survey
from unspeck.io._files import FileError, cause
from unspeck.io._memory import require_memory


class Stack:
    """Where files hold several pictures, such as HDUs, those in the same place make a stack of their own.

    A file that cannot be read is left out, and those on either side of it become neighbours.
    """

    def __init__(self, members: Members, operation: Operation, threads: int) -> None:
        self._members, self._jobs, self._originals = members, members.jobs, members.originals
        self._numbers = {job.source.absolute(): number for number, job in enumerate(self._jobs)}
        self._lost = {number for number, job in enumerate(self._jobs) if self._originals.is_lost(job)}
        self._folders = Counter(job.source.parent for job in self._jobs)
        self._operations: list[Operation] = []
        halos = []
        for index, kind in enumerate(members.survey.kinds):
            heeded = heeding(operation, kind.mosaic, is_series=True)
            halos.append(heeded.halo(kind.blank(), kind.channel_axis))
            if halos[-1]:
                heeded = heeded.prepared(members.frames(index), kind.channel_axis, threads)
            self._operations.append(heeded)
        self._is_whole = None in halos
        self._halo = Halo(0) if self._is_whole else max(filter(None, halos))
        sound = list(filter(None, members.survey.contents))
        self._far = math.ceil(self._halo.frames / max(min(min(each.lengths) for each in sound), 1))
        if self._is_whole:
            require_memory(sum(each.size for each in sound))

    def runs(self, jobs: Sequence[Job]) -> Iterator[list[Job]]:
        """The `jobs`, as they are to be filtered together."""
        run: list[Job] = []
        size = 0
        for job in jobs:
            contents = self._members.survey.contents[self._number(job)]
            more = contents.size if contents else 0
            is_apart = run and self._number(job) != self._number(run[-1]) + 1
            if run and not self._is_whole and (is_apart or size + more > PART_SIZE):
                yield run
                run, size = [], 0
            run.append(job)
            size += more
        if run:
            yield run

    def parts(self, threads: int) -> Parts:
        return Parts(self._members, self._operations, self._halo, threads)

    def filtered(self, run: Sequence[Job], parts: Parts) -> dict[Path, Ready | FileError]:
        """By the absolute path of each input, what is to be written, or why nothing is."""
        start, numbers = time.perf_counter(), list(map(self._number, run))
        try:
            ready = parts.filtered(
                range(len(self._jobs)) if self._is_whole else range(numbers[0], numbers[-1] + 1)
            )
        except Exception as error:  # Whatever one part does, the others go on.
            return {
                job.source.absolute(): parts.gaps.get(number) or FileError(cause(error))
                for job, number in zip(run, numbers, strict=True)
            }
        seconds = (time.perf_counter() - start) / len(run)
        for number in ready.keys() & numbers:
            ready[number].remarks.extend(self._remarks(number, parts))
        return {
            job.source.absolute(): ready[number]._replace(seconds=seconds)
            if number in ready
            else parts.gaps[number]
            for job, number in zip(run, numbers, strict=True)
        }

    def release(self, run: Sequence[Job]) -> None:
        """Discard the originals that no file needs, now that `run` has been written."""
        touched = {near for job in run for near in self._near(self._number(job))}
        for number in () if self._is_whole else touched - self._members.sampled:
            if all(self._originals.is_done(self._jobs[near]) for near in self._near(number)):
                self._originals.discard([self._jobs[number]])

    def _number(self, job: Job) -> int:
        return self._numbers[job.source.absolute()]

    def _near(self, number: int) -> list[int]:
        """The file itself, and those whose frames may be in its halo."""
        around, count = range(number - self._far, number + self._far + 1), len(self._jobs)
        return [near % count for near in around if self._halo.wraps or 0 <= near < count]

    def _remarks(self, number: int, parts: Parts) -> Iterator[str]:
        """What is amiss with the frames that a file's result depends on."""
        near, folder = self._near(number), self._jobs[number].source.parent
        for other in near:
            source = self._jobs[other].source
            if other in parts.gaps:
                yield f"{source} is left out of the stack, so the frames beyond it served as neighbours"
            elif source.parent != folder and self._folders[folder] > 1:
                yield f"its neighbours include frames of {source.parent}; run unrelated series apart"
        for other in self._lost.intersection([*near, *self._members.sampled]):
            yield f"it depends on {self._jobs[other].source}, of which only the filtered version is left"


def as_stack(
    task: Task, jobs: Sequence[Job], originals: Originals, threads: int
) -> tuple[Task, Stack | None]:
    """Checks that the files make a stack. There is no `Stack` if they come out the same one by one."""
    series = heeding(task.operation, None, is_series=True)
    stacked = task.having(as_stack="whole" if len(jobs) == 1 else "part")
    found = survey([(job.source, replace(stacked.options, target=job.output)) for job in jobs])
    if found is None:
        return task, None
    for job, contents in zip(jobs, found.contents, strict=True):
        if contents and (misfit := found.misfit(job.source, contents)):
            raise click.UsageError(f"{misfit}; a stack needs frames of one kind")
    if not any(series.needs_stack(len(kind.shape[: kind.channel_axis])) for kind in found.kinds):
        return task, None
    if len(jobs) == 1 and all(min(contents.lengths) > 1 for contents in found.contents if contents):
        return replace(stacked, operation=series), None
    members = Members(jobs, found, stacked.options, task.nodata, originals)
    try:
        return stacked, Stack(members, task.operation, threads)
    except (TypeError, ValueError) as error:
        raise click.UsageError(str(error)) from error
