"""Running an operation over all the inputs of a command."""

import itertools
import os
from collections.abc import Generator, Sequence
from contextlib import closing

import click

from unspeck.cli._cluster import run_on_cluster
from unspeck.cli._console import Progress, say
from unspeck.cli._flags import Batch
from unspeck.cli._job import Job, Operation, Outcome, Task
from unspeck.cli._local import run_locally
from unspeck.cli._plan import plan
from unspeck.cli._report import Report
from unspeck.io._atomic import remove_drafts
from unspeck.io._options import Options


def run_batch(operation: Operation, batch: Batch) -> None:
    jobs = plan(batch)
    settled = [outcome for job in jobs if (outcome := _settled(job, batch))]
    done = {outcome.job for outcome in settled}
    targets = [path for job in jobs for path in (job.output, job.mask) if path]
    progress = Progress(len(jobs))
    with Report(batch.report, batch.overwrite) as report:
        remove_drafts(targets)
        try:
            with (
                progress,
                closing(_run(operation, [job for job in jobs if job not in done], batch)) as outcomes,
            ):
                for outcome in itertools.chain(settled, outcomes):
                    report.add(outcome)
                    progress.add(outcome)
        finally:
            if len(jobs) > 1:
                say(progress.summary(), err=True)
    if batch.scheduler:
        remove_drafts(targets)  # Of workers that died.
    if progress.counts["failed"]:
        click.get_current_context().exit(1)


def _settled(job: Job, batch: Batch) -> Outcome | None:
    """The outcome of a job that needs no work."""
    if job.error:
        return Outcome(job, "failed", job.error)
    if batch.skip_existing:
        return Outcome(job, "skipped") if os.path.exists(job.output) else None  # noqa: PTH110 (never raises)
    for path in () if batch.overwrite else (job.output, job.mask):
        if path and os.path.lexists(path):
            advice = "pass --overwrite to replace it, or --skip-existing to resume"
            return Outcome(job, "failed", f"{job.source}: {path} exists already; {advice}")
    return None


def _run(operation: Operation, jobs: Sequence[Job], batch: Batch) -> Generator[Outcome, None, None]:
    options = Options(
        batch.max_pixels,
        batch.channel_axis,
        batch.hdu,
        stream=True,
        overwrite=batch.overwrite,
        reduce_depth=batch.reduce_depth,
    )
    task = Task(operation, options, finds_noise=batch.report is not None)
    if batch.scheduler:
        return run_on_cluster(task, jobs, batch.scheduler, batch.threads)
    return run_locally(task, jobs, batch.threads)
