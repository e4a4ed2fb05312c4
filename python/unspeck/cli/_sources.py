"""Finding the images that files, folders and globs stand for."""

import glob
import itertools
import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from unspeck.io._files import cause
from unspeck.io._formats import is_sought, missing_extra, suffix_of
from unspeck.io._origin import real
from unspeck.io._zarr import is_store

_WILDCARD = re.compile(r"[*?[]")


class Source(NamedTuple):
    """`name` is the path below the folder, or below the fixed part of the glob, that led here."""

    path: Path
    name: Path
    error: str | None = None


class Found(NamedTuple):
    """`passed_over` counts by kind what searches met and did not take."""

    sources: list[Source]
    passed_over: Counter[str]


def find_sources(arguments: Iterable[str], recursive: bool, avoid: Collection[Path] = ()) -> Found:
    """Each image once, in order. Searches leave alone the paths in `avoid`, where our results go."""
    shunned = {real(folder) for folder in avoid}
    found: dict[Path, Source] = {}
    others: list[Path] = []
    for argument in arguments:
        path = Path(argument)
        if is_pattern(argument):
            sources: Iterable[Source] = _matches(argument, recursive, shunned, others)
        elif is_folder(path):
            sources = _walk(path, Path(), recursive, shunned, others)
        else:
            sources = [Source(path, Path(path.name or real(path).name))]
        for source in sources:
            found.setdefault(_place(source.path), source)
    # What one argument passed over, another may have led to.
    reached = {*found, *(folder for path in (*found, *map(_place, others)) for folder in path.parents)}
    left = (
        path
        for path in dict.fromkeys(map(_place, others))
        if path not in reached and real(path) not in shunned
    )
    return Found(list(found.values()), Counter(map(_kind, left)))


def natural_order(source: Source) -> list[tuple[list[int | str], str]]:
    """A key by which 2 comes before 10, in the names of folders too."""
    return [
        ([int(run) if run.isdecimal() else run for run in re.split(r"(\d+)", name.casefold())], name)
        for name in source.path.absolute().parts
    ]


def is_pattern(argument: str) -> bool:
    return bool(_WILDCARD.search(argument)) and not os.path.lexists(argument)


def is_folder(path: Path) -> bool:
    return os.path.isdir(path) and not is_store(path)  # noqa: PTH112 (Path.is_dir raises for some names)


def _matches(pattern: str, recursive: bool, shunned: set[Path], others: list[Path]) -> list[Source]:
    parts = Path(pattern).parts
    fixed = list(itertools.takewhile(lambda part: not _WILDCARD.search(part), parts))
    root = Path(*fixed)
    sources: list[Source] = []
    shunned = shunned - {real(root), *real(root).parents}
    for match in sorted(glob.glob(pattern, recursive=True)):  # noqa: PTH207 (Path.glob takes no absolute one)
        path = Path(match)
        if not shunned.isdisjoint([real(path), *real(path).parents]):
            continue
        if is_folder(path):
            sources += _walk(path, path.relative_to(root), recursive, shunned, others)
        elif _is_image(path):
            sources.append(Source(path, path.relative_to(root)))
        else:
            others.append(path)
    return sources or [Source(Path(pattern), Path(parts[-1]), f"no image matches {pattern}")]


def _walk(
    folder: Path, name: Path, recursive: bool, shunned: set[Path], others: list[Path]
) -> Iterator[Source]:
    try:
        entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith(".unspeck-"))
    except OSError as error:
        yield Source(folder, name, f"cannot list {folder}: {cause(error)}")
        return
    shunned = shunned | {real(folder)}  # A link may lead back up.
    for entry in entries:
        if entry.name.startswith(".") or not (recursive if is_folder(entry) else _is_image(entry)):
            others += [entry] * (real(entry) not in shunned)
        elif not is_folder(entry):
            yield Source(entry, name / entry.name)
        elif real(entry) not in shunned:
            yield from _walk(entry, name / entry.name, recursive, shunned, others)


def _is_image(path: Path) -> bool:
    return is_sought(path) or is_store(path)


def _place(path: Path) -> Path:
    # Two links to one image are two inputs: each has an output of its own.
    return real(path.parent) / path.name


def _kind(path: Path) -> str:
    if path.name.startswith("."):
        return "hidden"
    if extra := missing_extra(path):
        return f"{suffix_of(path)} (pip install 'unspeck[{extra}]' reads them)"
    return "folders (-r takes them)" if is_folder(path) else suffix_of(path) or "without a suffix"
