"""Giving each input its output, and refusing before any work a plan that could lose a file."""

import os
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import click

from unspeck.cli._console import passed_over_text
from unspeck.cli._flags import Batch
from unspeck.cli._job import Job
from unspeck.cli._journal import Journal
from unspeck.cli._review import STAMP
from unspeck.cli._single import is_sheet_of
from unspeck.cli._sources import Source, find_sources, is_folder, is_pattern, natural_order
from unspeck.io._formats import BY_SUFFIX, READ_SUFFIXES, WRITTEN_SUFFIXES, ZARR, sniff, suffix_of
from unspeck.io._origin import real
from unspeck.io._zarr import is_store

# An input with any other suffix gives way when two want one name: beside a.png, a.gif becomes a.gif.png.
_PLAIN_SUFFIXES = set(WRITTEN_SUFFIXES) - {
    ".apng",
    ".btf",
    ".tf8",
    ".jpe",
    ".jfif",
    ".fits.gz",
    ".fit.gz",
    ".fts.gz",
    *(suffix for suffix, each in BY_SUFFIX.items() if each.extra),
}


def plan(batch: Batch, journal: Journal) -> tuple[list[Job], Counter[str]]:
    """The jobs, and a count by kind of the files that were passed over."""
    output = Path(batch.output)
    ours = [output, *filter(None, [batch.masks, batch.report, batch.review])]
    sources, passed_over = find_sources(batch.inputs, batch.recursive, ours)
    sources = [source for source in sources if not journal.has_added(source.path)]
    if batch.review and is_sheet_of(STAMP, batch.review):
        sources = [source for source in sources if _identity(source.path) != _identity(batch.review)]
    elif batch.review and os.path.lexists(batch.review) and not batch.overwrite:
        raise click.UsageError(f"{batch.review} exists and is not a review; pass --overwrite to replace it")
    if batch.stack:
        sources.sort(key=natural_order)
    if not sources:
        hint = "" if batch.recursive else "; --recursive looks in folders below"
        others = f"; {passed_over_text(passed_over)}" * bool(passed_over)
        raise click.UsageError(f"there is no image in {', '.join(batch.inputs)}{others}{hint}")
    if _is_one_file(batch):
        jobs = [_job(sources[0], output.parent, Path(output.name), batch)]
    else:
        jobs = _jobs_into(output, sources, batch)
    if batch.overwrite and batch.skip_existing and not any(map(journal.knows, jobs)):
        raise click.UsageError("--overwrite and --skip-existing contradict each other; pass one")
    _refuse_clashes([job for job in jobs if not job.error], batch, journal)
    return jobs, passed_over


def _is_one_file(batch: Batch) -> bool:
    """Whether -o names the file to write, and not a folder."""
    output, (first, *others) = Path(batch.output), batch.inputs
    if batch.output.endswith(("/", os.sep)) or is_folder(output):
        return False
    is_single = not (others or is_pattern(first) or is_folder(Path(first)))
    suffix = suffix_of(output)
    if suffix in WRITTEN_SUFFIXES and is_single:
        if batch.format and BY_SUFFIX.get(suffix) != BY_SUFFIX.get(suffix_of(Path(f"a.{batch.format}"))):
            raise click.UsageError(f"--format {batch.format} contradicts the name {output}")
        return True
    if suffix and is_single:
        known = ", ".join(WRITTEN_SUFFIXES)
        raise click.UsageError(f"{output} must end in one of {known}, or in / if it is a folder")
    if suffix in WRITTEN_SUFFIXES or os.path.lexists(output):
        raise click.UsageError(f"-o must be a folder for these inputs, not the file {output}")
    return False


def _jobs_into(folder: Path, sources: Sequence[Source], batch: Batch) -> list[Job]:
    names = [_output_name(source, batch) for source in sources]
    claims = Counter(_identity(folder / name) for name, _ in names)
    jobs = []
    for source, (name, remark) in zip(sources, names, strict=True):
        error = source.error
        gives_way = name != source.name and suffix_of(source.name) not in _PLAIN_SUFFIXES
        if claims[_identity(folder / name)] > 1 and gives_way:
            name = source.name.parent / (source.name.name + suffix_of(name))
            if _identity(folder / name) in claims:
                error = f"{source.path}: {folder / name} is taken by another input; write it elsewhere"
        remark = remark and f"{remark}, so it goes to {folder / name}"
        jobs.append(_job(source, folder, name, batch)._replace(error=error, remark=remark))
    return jobs


def _output_name(source: Source, batch: Batch) -> tuple[Path, str | None]:
    """The name, and the reason if it is one that the user could not foresee."""
    name, suffix, remark = source.name, suffix_of(source.name), None
    stem = name.name[: -len(suffix)] if suffix in READ_SUFFIXES else name.name
    if batch.format:
        new = f".{batch.format}"
        stem = stem.removesuffix(".ome") if new.startswith(".ome.") else stem
    elif (known := BY_SUFFIX.get(suffix)) and known.write and known.substitute:
        new, remark = known.substitute, f"{known.name} is written losslessly"
    elif suffix in WRITTEN_SUFFIXES:
        return name, None
    elif is_store(source.path):
        new = ZARR
    elif found := BY_SUFFIX.get(suffix) or sniff(source.path):
        new = found.substitute or found.suffixes[0]
        remark = f"{found.name} is read but not written" if found.substitute else f"it is {found.name}"
    else:
        return name, None  # Reading it will fail, and say why.
    return name.parent / (stem + new), remark


def _job(source: Source, folder: Path, name: Path, batch: Batch) -> Job:
    mask = batch.masks / name.parent / _mask_name(name) if batch.masks else None
    is_in_place = _identity(folder / name) == _identity(source.path)
    return Job(source.path, folder / name, mask, source.error, is_in_place=is_in_place)


def _mask_name(output: Path) -> str:
    """The output's own name, with a suffix added unless its format suits a mask."""
    target = BY_SUFFIX.get(suffix_of(output))
    if target is None or target.name in ("PNG", "TIFF"):
        return output.name
    return output.name + (".tif" if target.holds_stacks else ".png")


def _refuse_clashes(jobs: Sequence[Job], batch: Batch, journal: Journal) -> None:
    inputs = {_identity(job.source): job.source for job in jobs}
    containers = {parent for path in inputs for parent in path.parents}
    claims: dict[Path, str] = {}
    for path, subject in ((batch.report, "the report"), (batch.review, "the review")):
        if path and _identity(path) in inputs:
            raise click.UsageError(f"{subject} {path} is one of the inputs")
        if path and claims.setdefault(_identity(path), subject) != subject:
            raise click.UsageError(f"the report and the review would both be written to {path}")
    for job in jobs:
        for path, subject in ((job.output, str(job.source)), (job.mask, f"the mask of {job.source}")):
            if path is None:
                continue
            target = _identity(path)
            if target in claims:
                raise click.UsageError(f"{claims[target]} and {subject} would both be written to {path}")
            claims[target] = subject
            if path is job.output and job.is_in_place:
                _refuse_in_place(job, batch, journal)
            elif target in inputs or target in containers or any(each in inputs for each in target.parents):
                raise click.UsageError(f"writing {subject} to {path} would alter an input")


def _refuse_in_place(job: Job, batch: Batch, journal: Journal) -> None:
    if not batch.overwrite and not (batch.skip_existing and journal.knows(job)):
        raise click.UsageError(
            f"{job.output} is an input; write elsewhere, or pass --overwrite to replace it"
        )
    if batch.scheduler:
        raise click.UsageError(f"a cluster may run a file twice, so it cannot replace the input {job.source}")


def _identity(path: Path) -> Path:
    # macOS ignores case by default; Windows paths already compare that way.
    return Path(str(real(path)).casefold()) if sys.platform == "darwin" else real(path)
