"""Running jobs on this machine within one budget of threads: small files side by side, large ones in turn."""

import itertools
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from pathlib import Path

import click

from unspeck._core import engine
from unspeck.cli._job import Job, Outcome, Task
from unspeck.cli._ledger import Ledger
from unspeck.cli._stack import Stack
from unspeck.io._memory import memory
from unspeck.io._options import LargeFileError

_LARGEST_SMALL = 2**27
# A file in flight is held as bytes, pixels, result and bytes again; leave as much again for others.
_COPIES = 8


def thread_budget(threads: int | None) -> int:
    try:
        return threads or engine.default_threads()
    except ValueError as error:  # From a setting in the environment.
        raise click.UsageError(str(error)) from error


def run_stack_locally(task: Task, stack: Stack, jobs: Sequence[Job], threads: int, ledger: Ledger) -> None:
    parts = stack.parts(threads)
    for run in stack.runs(jobs):
        with ledger.stop.interruptible():
            ready = stack.filtered(run, parts)
        run_locally(replace(task, ready=ready), run, threads, ledger)
        ready.clear()  # Before the next part is read.
        stack.release(run)


def run_locally(task: Task, jobs: Sequence[Job], threads: int, ledger: Ledger) -> None:
    workers = min(threads, len(jobs))
    if workers > 1:
        small = int(min(_LARGEST_SMALL, memory() / (_COPIES * workers)))
        jobs = _side_by_side(
            task.having(threads=threads // workers, defer_above=small), jobs, workers, ledger
        )
    for job in jobs:
        alone = replace(task.having(threads=threads), advance=partial(ledger.progress.advance, job))
        with ledger.stop.interruptible():
            outcome = _run(alone, job, ledger)
        ledger.add(outcome)


def _run(task: Task, job: Job, ledger: Ledger) -> Outcome:
    def commit(draft: Path) -> None:
        ledger.stop.hold()
        if task.ready is not None:
            ledger.originals.keep(job)
        ledger.journal.note(job, draft)

    return task.having(commit=commit).run(job)


def _side_by_side(task: Task, jobs: Sequence[Job], workers: int, ledger: Ledger) -> list[Job]:
    """Run the small jobs, and return those whose headers showed them to be large."""
    waiting = iter(jobs)
    large: list[Job] = []
    running: dict[Future[None], Job] = {}

    def work(job: Job) -> None:
        # Each thread enters its own files, so that none is missed however the batch ends.
        if not ledger.stop.is_requested:
            ledger.add(_run(task, job, ledger))

    # Threads suffice, since codecs and filters release the GIL, and none can outlive a kill.
    pool = ThreadPoolExecutor(workers)
    try:
        while not ledger.stop.is_requested:
            running |= {
                pool.submit(work, job): job for job in itertools.islice(waiting, 2 * workers - len(running))
            }
            if not running:
                break
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job = running.pop(future)
                try:
                    future.result()
                except LargeFileError:
                    large.append(job)
    finally:
        pool.shutdown(cancel_futures=True)
    return large
