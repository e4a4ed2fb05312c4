"""Running jobs on this machine within one budget of threads: small files side by side, large ones in turn."""

import itertools
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

import click

from unspeck import _unspeck_engine as engine
from unspeck.cli._job import Job, Outcome, Task
from unspeck.io._memory import memory
from unspeck.io._options import LargeFileError

_LARGEST_SMALL = 2**27
# A file in flight is held as bytes, pixels, result and bytes again; leave as much again for others.
_COPIES = 8


def run_locally(task: Task, jobs: Sequence[Job], threads: int | None) -> Generator[Outcome, None, None]:
    try:
        threads = threads or engine.default_threads()
    except ValueError as error:  # From a setting in the environment.
        raise click.UsageError(str(error)) from error
    workers = min(threads, len(jobs))
    if workers > 1:
        small = int(min(_LARGEST_SMALL, memory() / (_COPIES * workers)))
        jobs = yield from _side_by_side(
            task.having(threads=threads // workers, defer_above=small), jobs, workers
        )
    yield from map(task.having(threads=threads).run, jobs)


def _side_by_side(task: Task, jobs: Sequence[Job], workers: int) -> Generator[Outcome, None, list[Job]]:
    """Run the small jobs, and return those whose headers showed them to be large."""
    waiting = iter(jobs)
    large: list[Job] = []
    running: dict[Future[Outcome], Job] = {}
    # Threads suffice, since codecs and filters release the GIL, and none can outlive a kill.
    pool = ThreadPoolExecutor(workers)
    try:
        while True:
            running |= {
                pool.submit(task.run, job): job
                for job in itertools.islice(waiting, 2 * workers - len(running))
            }
            if not running:
                return large
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job = running.pop(future)
                try:
                    yield future.result()
                except LargeFileError:
                    large.append(job)
    finally:
        pool.shutdown(cancel_futures=True)
