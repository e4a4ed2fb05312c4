"""Giving each input its output, and refusing before any work a plan that could lose a file."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

import click

from unspeck.cli._flags import Batch
from unspeck.cli._job import Job
from unspeck.cli._sources import Source, find_sources, is_folder, is_pattern, real
from unspeck.io._files import BY_SUFFIX, SUFFIXES, ZARR
from unspeck.io._zarr import is_store


def plan(batch: Batch) -> list[Job]:
    if batch.overwrite and batch.skip_existing:
        raise click.UsageError("--overwrite and --skip-existing contradict each other; pass one")
    output = Path(batch.output)
    sources = find_sources(batch.inputs, batch.recursive, [output, *filter(None, [batch.masks])])
    if not sources:
        hint = "" if batch.recursive else "; --recursive looks in folders below"
        raise click.UsageError(f"there is no image in {', '.join(batch.inputs)}{hint}")
    if _is_one_file(batch):
        jobs = [_job(sources[0], output.parent, Path(output.name), batch)]
    else:
        jobs = [_job(source, output, _output_name(source, batch), batch) for source in sources]
    _refuse_clashes([job for job in jobs if not job.error], batch)
    return jobs


def _is_one_file(batch: Batch) -> bool:
    """Whether -o names the file to write, and not a folder."""
    output, (first, *others) = Path(batch.output), batch.inputs
    if batch.output.endswith(("/", os.sep)) or is_folder(output):
        return False
    is_single = not (others or is_pattern(first) or is_folder(Path(first)))
    suffix = output.suffix.lower()
    if suffix in SUFFIXES and is_single:
        if batch.format and BY_SUFFIX.get(suffix) != BY_SUFFIX.get(f".{batch.format}"):
            raise click.UsageError(f"--format {batch.format} contradicts the name {output}")
        return True
    if suffix and is_single:
        known = ", ".join(SUFFIXES)
        raise click.UsageError(f"{output} must end in one of {known}, or in / if it is a folder")
    if suffix in SUFFIXES or os.path.lexists(output):
        raise click.UsageError(f"-o must be a folder for these inputs, not the file {output}")
    return False


def _output_name(source: Source, batch: Batch) -> Path:
    name = source.name
    if name.suffix.lower() in SUFFIXES:
        return name.with_suffix(f".{batch.format}") if batch.format else name
    suffix = f".{batch.format}" if batch.format else ZARR * is_store(source.path)
    return name.parent / (name.name + suffix)


def _job(source: Source, folder: Path, name: Path, batch: Batch) -> Job:
    mask = batch.masks / name.parent / _mask_name(name) if batch.masks else None
    return Job(source.path, folder / name, mask, source.error)


def _mask_name(output: Path) -> str:
    """The output's own name, with a suffix added unless its format suits a mask."""
    target = BY_SUFFIX.get(output.suffix.lower())
    if target is None or target.name in ("PNG", "TIFF"):
        return output.name
    return output.name + (".tif" if target.holds_stacks else ".png")


def _refuse_clashes(jobs: Sequence[Job], batch: Batch) -> None:
    inputs = {_identity(job.source): job.source for job in jobs}
    containers = {parent for path in inputs for parent in path.parents}
    claims = {_identity(batch.report): "the report"} if batch.report else {}
    if not claims.keys().isdisjoint(inputs):
        raise click.UsageError(f"the report {batch.report} is one of the inputs")
    for job in jobs:
        for path, subject in ((job.output, str(job.source)), (job.mask, f"the mask of {job.source}")):
            if path is None:
                continue
            target = _identity(path)
            if target in claims:
                raise click.UsageError(f"{claims[target]} and {subject} would both be written to {path}")
            claims[target] = subject
            if path is job.output and target == _identity(job.source):
                _refuse_in_place(job, batch)
            elif target in inputs or target in containers or any(each in inputs for each in target.parents):
                raise click.UsageError(f"writing {subject} to {path} would alter an input")


def _refuse_in_place(job: Job, batch: Batch) -> None:
    if not batch.overwrite:
        raise click.UsageError(
            f"{job.output} is an input; write elsewhere, or pass --overwrite to replace it"
        )
    if batch.scheduler:
        raise click.UsageError(f"a cluster may run a file twice, so it cannot replace the input {job.source}")


def _identity(path: Path) -> Path:
    # macOS ignores case by default; Windows paths already compare that way.
    return Path(str(real(path)).casefold()) if sys.platform == "darwin" else real(path)
