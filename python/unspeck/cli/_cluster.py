"""Running jobs on a dask.distributed cluster, whose workers see the same files under the same paths."""

import itertools
import logging
import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import click

from unspeck.cli._job import Job, Outcome, Task, failure
from unspeck.cli._ledger import Ledger
from unspeck.cli._stack import Stack
from unspeck.io._files import cause

# Jobs are sent this many at a time, so that the scheduler never holds the whole of a long batch.
_IN_FLIGHT = 1024
_POLL_SECONDS = 0.02


@dataclass(frozen=True)
class _Work:
    task: Task
    stack: Stack | None


def run_on_cluster(
    task: Task, stack: Stack | None, jobs: Sequence[Job], address: str, threads: int | None, ledger: Ledger
) -> None:
    try:
        import distributed
    except ImportError as error:
        raise click.UsageError("--scheduler needs an extra: pip install 'unspeck[dask]'") from error
    # It logs, with tracebacks and through many loggers, the failures that we report in a line.
    logging.disable(logging.ERROR)
    click.get_current_context().call_on_close(lambda: logging.disable(logging.NOTSET))
    try:
        with ledger.stop.interruptible():
            client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise click.ClickException(f"cannot reach the scheduler at {address}: {cause(error)}") from error
    # A worker runs a job on each of its threads. One that dies after writing has its job run again, so jobs
    # must overwrite; that their outputs were free has been checked here.
    task = task.having(threads=threads or 1, overwrite=True)
    waiting = stack.runs(jobs) if stack else ([job] for job in jobs)
    running: dict[Any, list[Job]] = {}
    with client:
        finished = distributed.as_completed(loop=client.loop, raise_errors=False)
        shared = client.submit(_same, _Work(task, stack), pure=False)  # A repair's mask travels once.
        # Cancelling would not stop a job that has begun, and its file would be missing from the report.
        halt, is_halted = distributed.Event(f"unspeck-{secrets.token_hex(8)}", client), False
        while True:
            if ledger.stop.is_requested and not is_halted:
                halt.set()
                waiting, is_halted = iter(()), True
            if more := list(itertools.islice(waiting, _IN_FLIGHT * (len(running) < _IN_FLIGHT))):
                runs = [[job.absolute() for job in run] for run in more]
                futures = client.map(_run, [shared] * len(runs), runs, halt=halt.name, pure=False)
                running |= zip(futures, more, strict=True)
                finished.update(futures)
            if not running or (is_halted and not finished.has_ready() and not client.nthreads()):
                return
            if not finished.has_ready():
                time.sleep(_POLL_SECONDS)
                continue
            future = next(finished)
            run = running.pop(future)
            try:
                outcomes = future.result()
            except distributed.KilledWorker:
                outcomes = [failure(job, RuntimeError("every worker that tried it died")) for job in run]
            except Exception as error:
                if client.status != "running" or future.cancelled():
                    raise click.ClickException(
                        f"lost the scheduler at {address}; --skip-existing resumes"
                    ) from error
                outcomes = [failure(job, error) for job in run]
            for job, outcome in zip(run, outcomes, strict=False):
                ledger.add(outcome._replace(job=job))
                if outcome.status == "ok":
                    ledger.journal.note(job, job.output)


def _same(work: _Work) -> _Work:
    return work


def _run(work: _Work, run: Sequence[Job], halt: str) -> list[Outcome]:
    import distributed

    if distributed.Event(halt, distributed.get_client()).is_set():
        return []
    task, stack = work.task, work.stack
    if stack:
        task = replace(task, ready=stack.filtered(run, stack.parts(task.options.threads)))
    return list(map(task.run, run))
