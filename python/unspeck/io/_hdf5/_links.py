"""Where the names in a file lead: to its own objects, to other files, or nowhere.

Paths within a file are bytes, since nothing makes them UTF-8.
"""

import itertools
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import h5py

from unspeck.io._origin import real
from unspeck.io._picture import UnsupportedError

_DEEPEST = 16


class Identity(NamedTuple):
    """Of an object, by whichever name it was reached."""

    file: Path
    address: tuple[int, int]


class Link(NamedTuple):
    """A name in a `group`. `outward` has an external link's file and path."""

    group: Any
    path: bytes
    is_hard: bool
    outward: tuple[bytes, bytes] | None

    @property
    def target(self) -> Any:
        """None if the link leads nowhere. It is not kept, since only so many files can be open at once."""
        name = self.path.rpartition(b"/")[2]
        return self.group[name] if self.is_hard else found(self.group, name)


def text(name: bytes) -> str:
    return name.decode(errors="backslashreplace")


def file_of(member: Any) -> Path:
    return real(h5py.h5f.get_name(member.id))


def identity(member: Any) -> Identity:
    return Identity(file_of(member), h5py.h5g.get_objinfo(member.id).objno)


def links_in(group: Any, path: bytes) -> Iterator[Link]:
    for name in group.id:
        kind = group.id.links.get_info(name).type
        outward = group.id.links.get_val(name) if kind == h5py.h5l.TYPE_EXTERNAL else None
        yield Link(group, path + b"/" + name, kind == h5py.h5l.TYPE_HARD, outward)


def walk(root: Any, *, abroad: bool) -> Iterator[Link]:
    """All links below `root`, nearest first. Only `abroad` are groups entered by soft and external links."""
    groups, seen = [(root, b"")], {identity(root)}
    for group, path in groups:
        for link in links_in(group, path):
            yield link
            inner = link.target if abroad or link.is_hard else None
            if isinstance(inner, h5py.Group) and identity(inner) not in seen:
                seen.add(identity(inner))
                groups.append((inner, link.path))


def found(group: Any, path: Any) -> Any:
    """What a path or a reference leads to, or None."""
    try:
        return group[path]
    except (KeyError, OSError, RuntimeError, ValueError):  # The type tells only how a link was broken.
        return None


def refuse_broken(root: Any, path: bytes) -> None:
    """Raise if `path` is the name of a link that leads nowhere."""
    parent, _, name = path.rpartition(b"/")
    group = found(root, parent or b"/")
    if not (isinstance(group, h5py.Group) and name and group.id.links.exists(name)):
        return
    if found(group, name) is None:
        link = next(link for link in links_in(group, parent) if link.path == path)
        where = " in ".join(map(text, reversed(link.outward))) if link.outward else "an object"
        raise UnsupportedError(f"{text(path)} is a link to {where}, which is missing or cannot be opened")


class Mapping(NamedTuple):
    """A part of a virtual dataset. In the names, %b stands for the number of a block and %% for a %."""

    place: Any
    file: str
    path: str
    part: Any

    def names(self, shape: tuple[int, ...]) -> Iterator[tuple[str, str]]:
        """The file and the path of each source, for a virtual dataset of this `shape`."""
        blocks = 1
        if "%b" in (self.file + self.path).replace("%%", ""):
            starts, strides, counts, _ = self.place.get_regular_hyperslab()
            axis = counts.index(h5py.h5s.UNLIMITED)
            blocks = len(range(starts[axis], shape[axis], strides[axis]))
        return ((_spelt(self.file, block), _spelt(self.path, block)) for block in range(blocks))


def is_endless(selection: Any) -> bool:
    is_regular = selection.get_select_type() == h5py.h5s.SEL_HYPERSLABS and selection.is_regular_hyperslab()
    return bool(is_regular and any(h5py.h5s.UNLIMITED in each for each in selection.get_regular_hyperslab()))


def block_size(selection: Any) -> int:
    """The samples in a selection, or in one block of an endless one."""
    if is_endless(selection):
        return int(math.prod(selection.get_regular_hyperslab()[3]))
    return int(selection.get_select_npoints())


def mappings(dataset: Any) -> list[Mapping]:
    return [Mapping(*each) for each in dataset.virtual_sources()] if dataset.is_virtual else []


def source(dataset: Any, file: str, path: str) -> Any:
    """A source of a virtual `dataset`, sought where HDF5 seeks it, or None."""
    home, name = Path(dataset.file.filename), Path(file)
    if file == ".":
        return found(dataset.file, path)
    prefixes = os.environ.get("HDF5_VDS_PREFIX", "").replace("${ORIGIN}", str(home.parent)).split(os.pathsep)
    folders = [*map(Path, filter(None, prefixes)), home.parent, Path(), real(home).parent]
    tail = name.name if name.is_absolute() else name
    for place in [name] * name.is_absolute() + [folder / tail for folder in folders]:
        if place.is_file():
            return found(h5py.File(place, "r"), path) if h5py.is_hdf5(place) else None
    return None


def sources(dataset: Any, *, strict: bool = False, depth: int = 0) -> Iterator[Any]:
    """The datasets behind a virtual one, at any remove. HDF5 itself fills in for a missing one in silence."""
    if depth > _DEEPEST:
        raise ValueError(f"the virtual dataset {dataset.name} is among its own sources")
    names = itertools.chain.from_iterable(mapping.names(dataset.shape) for mapping in mappings(dataset))
    for file, path in dict.fromkeys(names):
        if isinstance(each := source(dataset, file, path), h5py.Dataset):
            yield each
            yield from sources(each, strict=strict, depth=depth + 1)
        elif strict:
            if file == ".":
                refuse_broken(dataset.file, b"/" + path.encode().lstrip(b"/"))
            raise UnsupportedError(
                f"the virtual dataset {dataset.name} needs {path} in {file}, "
                "which is missing or cannot be opened"
            )


def _spelt(name: str, block: int) -> str:
    return re.sub("%[b%]", lambda match: "%" if match[0] == "%%" else str(block), name)
