"""Finding the images that files, folders and globs stand for."""

import glob
import itertools
import os
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from unspeck.io._files import SUFFIXES, cause
from unspeck.io._zarr import is_store

_WILDCARD = re.compile(r"[*?[]")


class Source(NamedTuple):
    """`name` is the path below the folder, or below the fixed part of the glob, that led here."""

    path: Path
    name: Path
    error: str | None = None


def find_sources(arguments: Iterable[str], recursive: bool, avoid: Collection[Path] = ()) -> list[Source]:
    """Each image once, in order. Searches do not enter the folders in `avoid`, where our results go."""
    shunned = {real(folder) for folder in avoid}
    found: dict[Path, Source] = {}
    for argument in arguments:
        path = Path(argument)
        if is_pattern(argument):
            sources: Iterable[Source] = _matches(argument, recursive, shunned)
        elif is_folder(path):
            sources = _walk(path, Path(), recursive, shunned)
        else:
            sources = [Source(path, Path(path.name or real(path).name))]
        for source in sources:
            # Two links to one image are two inputs: each has an output of its own.
            found.setdefault(real(source.path.parent) / source.path.name, source)
    return list(found.values())


def real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # Unlike Path.resolve, it bears a loop of links.


def is_pattern(argument: str) -> bool:
    return bool(_WILDCARD.search(argument)) and not os.path.lexists(argument)


def is_folder(path: Path) -> bool:
    return os.path.isdir(path) and not is_store(path)  # noqa: PTH112 (Path.is_dir raises for some names)


def _matches(pattern: str, recursive: bool, shunned: set[Path]) -> list[Source]:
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
            sources += _walk(path, path.relative_to(root), recursive, shunned)
        elif _is_image(path):
            sources.append(Source(path, path.relative_to(root)))
    return sources or [Source(Path(pattern), Path(parts[-1]), f"no image matches {pattern}")]


def _walk(folder: Path, name: Path, recursive: bool, shunned: set[Path]) -> Iterator[Source]:
    try:
        entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError as error:
        yield Source(folder, name, f"cannot list {folder}: {cause(error)}")
        return
    shunned = shunned | {real(folder)}  # A link may lead back up.
    for entry in entries:
        if not is_folder(entry):
            if _is_image(entry):
                yield Source(entry, name / entry.name)
        elif recursive and real(entry) not in shunned:
            yield from _walk(entry, name / entry.name, recursive, shunned)


def _is_image(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES or is_store(path)
