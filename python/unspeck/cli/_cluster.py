"""Running jobs on a dask.distributed cluster, whose workers see the same files under the same paths."""

import itertools
import logging
from collections.abc import Generator, Sequence
from typing import Any

import click

from unspeck.cli._job import Job, Outcome, Task, failure
from unspeck.io._files import cause

# Jobs are sent this many at a time, so that the scheduler never holds the whole of a long batch.
_IN_FLIGHT = 1024


def run_on_cluster(
    task: Task, jobs: Sequence[Job], address: str, threads: int | None
) -> Generator[Outcome, None, None]:
    try:
        import distributed
    except ImportError as error:
        raise click.UsageError("--scheduler needs an extra: pip install 'unspeck[dask]'") from error
    # It logs, with tracebacks and through many loggers, the failures that we report in a line.
    logging.disable(logging.ERROR)
    click.get_current_context().call_on_close(lambda: logging.disable(logging.NOTSET))
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise click.ClickException(f"cannot reach the scheduler at {address}: {cause(error)}") from error
    # A worker runs a job on each of its threads. One that dies after writing has its job run again, so jobs
    # must overwrite; that their outputs were free has been checked here.
    task = task.having(threads=threads or 1, overwrite=True)
    waiting = iter(jobs)
    running: dict[Any, Job] = {}
    with client:
        finished = distributed.as_completed(loop=client.loop, raise_errors=False)
        shared = client.submit(_same, task, pure=False)  # A repair's mask travels once.
        while True:
            if more := list(itertools.islice(waiting, _IN_FLIGHT * (len(running) < _IN_FLIGHT))):
                futures = client.map(Task.run, [shared] * len(more), list(map(_absolute, more)), pure=False)
                running |= zip(futures, more, strict=True)
                finished.update(futures)
            if not running:
                return
            future = next(finished)
            job = running.pop(future)
            try:
                outcome = future.result()._replace(job=job)
            except distributed.KilledWorker:
                outcome = failure(job, RuntimeError("every worker that tried it died"))
            except Exception as error:
                if client.status != "running" or future.cancelled():
                    raise click.ClickException(
                        f"lost the scheduler at {address}; --skip-existing resumes"
                    ) from error
                outcome = failure(job, error)
            yield outcome


def _same(task: Task) -> Task:
    return task


def _absolute(job: Job) -> Job:
    return Job(job.source.absolute(), job.output.absolute(), job.mask and job.mask.absolute())
