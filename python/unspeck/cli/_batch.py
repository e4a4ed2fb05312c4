"""Running an operation over all the inputs of a command."""

import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import click
import numpy as np

from unspeck.cli._cluster import run_on_cluster
from unspeck.cli._console import Progress, say
from unspeck.cli._flags import Batch
from unspeck.cli._job import Job, Outcome, Task
from unspeck.cli._journal import Journal
from unspeck.cli._ledger import Ledger
from unspeck.cli._local import run_locally, run_stack_locally, thread_budget
from unspeck.cli._nodata import NoData
from unspeck.cli._operation import Operation
from unspeck.cli._originals import Originals
from unspeck.cli._plan import plan
from unspeck.cli._report import Report
from unspeck.cli._review import Review
from unspeck.cli._stack import Stack, as_stack
from unspeck.cli._stop import Stop
from unspeck.io._atomic import remove_drafts
from unspeck.io._options import Options


def run_batch(operation: Operation, batch: Batch) -> None:
    context = click.get_current_context()
    key = _key(context)
    journal = Journal(Path(batch.output), key)
    jobs, passed_over = plan(batch, journal)
    settled = {job: outcome for job in jobs if (outcome := _settled(job, batch, journal))}
    waiting = [job._replace(replaces=journal.knows(job)) for job in jobs if job not in settled]
    is_resumed = any(outcome.status == "skipped" for outcome in settled.values()) or batch.skip_existing
    targets = [path for job in jobs for path in (job.output, job.mask) if path]
    originals = Originals(key, (job for job, outcome in settled.items() if outcome.status == "skipped"))
    task, stack = _task(operation, batch), None
    if batch.stack and waiting:
        surveyed = [job.absolute() for job in jobs] if batch.scheduler else jobs
        task, stack = as_stack(task, surveyed, originals, thread_budget(batch.threads))
    progress = Progress(len(jobs), passed_over)
    review = Review(batch.review, jobs, f"unspeck {context.command.name}") if batch.review else None
    with Stop() as stop, Report(batch.report, batch.overwrite and not is_resumed) as report:
        remove_drafts([*targets, *filter(None, [batch.review])])
        if len(jobs) > 1 and any(os.path.lexists(job.output) for job in waiting):
            journal.begin(waiting)
        ledger = Ledger(report, review, progress, journal, originals, stop)
        try:
            with progress, suppress(KeyboardInterrupt):
                for outcome in settled.values():
                    ledger.add(outcome)
                _run(task, stack, waiting, batch, ledger)
        finally:
            if len(jobs) > 1 or passed_over:
                say(progress.summary(), err=True)
            is_reviewed = not review or review.save(progress.summary())
        if progress.left:
            raise KeyboardInterrupt(_advice(batch, jobs))
        has_replaced = journal.has_replaced_inputs or any(
            job.is_in_place and not job.error for job in settled
        )
        if progress.counts["failed"] and has_replaced:
            say(
                f"The same command takes only the files that failed, unless you delete {journal.pattern}",
                err=True,
            )
        else:
            originals.discard(jobs if batch.stack else ())
            journal.end(jobs)
    if batch.scheduler:
        remove_drafts(targets)  # Of workers that died.
    if progress.counts["failed"] or not is_reviewed:
        context.exit(1)


def _key(context: click.Context) -> str:
    """Stands for the command and those of its flags that are not about files."""
    digest = hashlib.sha256((str(context.command.name) + " --stack" * context.params["stack"]).encode())
    for name in sorted(context.params.keys() - {field.name for field in fields(Batch)}):
        value = context.params[name]
        digest.update(value.tobytes() if isinstance(value, np.ndarray) else f"{name}={value!r}".encode())
    return digest.hexdigest()[:16]


def _advice(batch: Batch, jobs: Sequence[Job]) -> str:
    if len(jobs) == 1 or batch.skip_existing or any(job.is_in_place for job in jobs):
        return "Run the same command again to resume." if len(jobs) > 1 else ""
    return (
        "The same command with --skip-existing" + " in place of --overwrite" * batch.overwrite + " resumes."
    )


def _settled(job: Job, batch: Batch, journal: Journal) -> Outcome | None:
    """The outcome of a job that needs no work."""
    if job.error:
        return Outcome(job, "failed", job.error)
    if journal.knows(job) and (batch.skip_existing or job.is_in_place):
        return Outcome(job, "skipped") if journal.has_done(job.output) else None
    if batch.skip_existing and not job.is_in_place:
        return Outcome(job, "skipped") if os.path.exists(job.output) else None  # noqa: PTH110 (never raises)
    for path in () if batch.overwrite else (job.output, job.mask):
        if path and os.path.lexists(path):
            advice = "pass --overwrite to replace it, or --skip-existing to resume"
            return Outcome(job, "failed", f"{job.source}: {path} exists already; {advice}")
    return None


def _task(operation: Operation, batch: Batch) -> Task:
    options = Options(
        batch.max_pixels,
        batch.channel_axis,
        batch.hdu,
        batch.dataset,
        stream=True,
        overwrite=batch.overwrite,
        reduce_depth=batch.reduce_depth,
        as_stack="whole" if operation.needs_stack(2) else None,
    )
    nodata = NoData(batch.missing, batch.nodata)
    return Task(operation, options, nodata, finds_noise=bool(batch.report), looks=bool(batch.review))


def _run(task: Task, stack: Stack | None, jobs: Sequence[Job], batch: Batch, ledger: Ledger) -> None:
    if batch.scheduler:
        run_on_cluster(task, stack, jobs, batch.scheduler, batch.threads, ledger)
    elif stack:
        run_stack_locally(task, stack, jobs, thread_budget(batch.threads), ledger)
    else:
        run_locally(task, jobs, thread_budget(batch.threads), ledger)
