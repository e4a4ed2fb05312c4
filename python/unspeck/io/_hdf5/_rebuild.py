"""Readying the copy of a file: each chosen dataset gets a place, and no name leads to its old samples."""

import itertools
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from unspeck.io._hdf5 import _storage
from unspeck.io._hdf5._links import (
    Identity,
    Link,
    Mapping,
    block_size,
    file_of,
    identity,
    is_endless,
    links_in,
    mappings,
    source,
    sources,
    text,
    walk,
)
from unspeck.io._hdf5._references import copy_attributes, redirect
from unspeck.io._origin import real


class Rebuild:
    """`old` is the source, and `new` its copy, which is to lie in `folder`.

    Links are only ever followed in `old`, so no other file is opened for writing.
    """

    def __init__(self, old: Any, new: Any, paths: Sequence[bytes], folder: Path) -> None:
        self._old, self._new, self._file, self._folder = old, new, file_of(old), folder
        self._chosen = [identity(old[path]) for path in paths]
        behind = {identity(each) for path in paths for each in sources(old[path])}
        self._unfiltered = {*self._chosen, *(each for each in behind if each.file != self._file)}
        # Where a source, all of it, lies in a chosen virtual dataset.
        self._parts = {
            identity(part): (identity(old[path]), mapping.place)
            for path in paths
            for mapping in mappings(old[path])
            if (part := source(old[path], mapping.file, mapping.path)) is not None
            and not is_endless(mapping.place)
            and block_size(mapping.place) == part.size
        }
        self._homes: dict[Identity, bytes] = {identity(old): b"/"}
        self._views: list[Link] = []
        self.lost: list[str] = []

    def run(self) -> list[bytes]:
        """Return the paths at which the chosen datasets are to be written."""
        links = list(walk(self._old, abroad=False))
        hard = [link for link in links if link.is_hard]
        self._homes |= {identity(link.target): link.path for link in reversed(hard)}
        for link in links:
            if link.outward:
                del self._new[link.path]
                self._settle(link)
        for link in self._views:
            self._add_view(link)
        self._replace([link for link in hard if isinstance(link.target, h5py.Dataset)])
        return [self._homes[each] for each in self._chosen]

    def _settle(self, link: Link) -> None:
        """Give the copy something in the place of a link to another file."""
        path, target = link.path, link.target
        if target is None:
            if link.outward:
                self._link_out(path, self._file.parent / os.fsdecode(link.outward[0]), link.outward[1])
        elif (key := identity(target)) in self._homes:
            self._new[path] = self._new[self._homes[key]]
        elif key in self._chosen:
            self._homes[key], self._new[path] = path, self._recreated(target)
        elif key in self._parts:
            self._views.append(link)
        elif not self._leads_back(target):
            name = os.fsdecode(link.outward[0]) if link.outward else ""
            is_fixed = Path(name).is_absolute() and Path(name).exists()
            self._link_out(path, key.file, h5py.h5i.get_name(target.id), is_fixed=is_fixed)
        elif isinstance(target, h5py.Group):
            self._homes[key] = path
            self.lost += copy_attributes(target, self._new.create_group(path), with_references=False)
            for inner in links_in(target, path):
                self._settle(inner)
        else:
            self._drop(path)

    def _link_out(self, path: bytes, file: Path, inner: bytes, *, is_fixed: bool = False) -> None:
        name = str(file) if is_fixed else self._seen_from_copy(file)
        self._new.id.links.create_external(path, os.fsencode(name), inner)

    def _add_view(self, link: Link) -> None:
        """What was a source of the virtual dataset becomes a view of it."""
        whole, place = self._parts[identity(link.target)]
        if whole not in self._homes or identity(link.target) in self._chosen:
            return self._drop(link.path)
        everything = h5py.h5s.create_simple(link.target.shape)
        view = self._virtual(link.target, [Mapping(everything, ".", _quoted(self._homes[whole]), place)])
        self._homes[identity(link.target)], self._new[link.path] = link.path, view

    def _replace(self, links: Sequence[Link]) -> None:
        """Replace the file's own datasets that cannot stay as they are, under all their names."""
        stand_ins = {old: self._successor(old) for old in dict.fromkeys(link.target for link in links)}
        successors: dict[Any, Any] = {}
        for link in links:
            if (new := stand_ins[link.target]) != link.target:
                # The old one stays open, and so in being, until its references have been found.
                successors[self._new[link.path]] = new
                del self._new[link.path]
                if new is None:
                    self._drop(link.path)
                else:
                    self._new[link.path] = new
        if successors:
            redirect(self._new, {old: new for old, new in successors.items() if new is not None})

    def _successor(self, dataset: Any) -> Any:
        """The dataset itself if its copy will do, and None if nothing can stand for it."""
        if identity(dataset) in self._chosen:
            is_exact = all(each.keeps_samples for each in _storage.filters(dataset))
            is_own = not dataset.is_virtual and not dataset.external
            return dataset if is_exact and is_own else self._recreated(dataset)
        old = mappings(dataset)
        new = [self._remapped(dataset, mapping) for mapping in old]
        if new == old:
            return dataset
        return None if None in new else self._virtual(dataset, filter(None, new))

    def _remapped(self, dataset: Any, mapping: Mapping) -> Mapping | None:
        parts = [source(dataset, *names) for names in mapping.names(dataset.shape)]
        if len(parts) == 1 and parts[0] is not None and identity(parts[0]) in self._homes:
            home = _quoted(self._homes[identity(parts[0])])
            return mapping if mapping.file == "." else mapping._replace(file=".", path=home)
        if any(self._leads_back(part) for part in parts if part is not None):
            return None
        if mapping.file == "." or Path(mapping.file).is_absolute():
            return mapping
        return mapping._replace(file=self._seen_from_copy(self._file.parent / mapping.file))

    def _recreated(self, dataset: Any) -> Any:
        new, lost = _storage.create_like(self._new, dataset)
        self.lost += lost + copy_attributes(dataset, new, with_references=file_of(dataset) == self._file)
        return new

    def _virtual(self, model: Any, parts: Iterable[Mapping]) -> Any:
        settings = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        for place, file, path, part in parts:
            if part.get_select_type() == h5py.h5s.SEL_ALL:  # The file does not keep its extent.
                part = h5py.h5s.create_simple((block_size(place),))
            settings.set_virtual(place, os.fsencode(file), path.encode(), part)
        if model.dtype.kind in "biuf":
            settings.set_fill_value(np.array(model.fillvalue, model.dtype))
        space = model.id.get_space() if model.is_virtual else h5py.h5s.create_simple(model.shape)
        new = h5py.Dataset(h5py.h5d.create(self._new.id, None, model.id.get_type().copy(), space, settings))
        self.lost += copy_attributes(model, new, with_references=file_of(model) == self._file)
        return new

    def _leads_back(self, member: Any) -> bool:
        """Whether unfiltered samples can be reached from an object in another file."""
        links = walk(member, abroad=True) if isinstance(member, h5py.Group) else ()
        members = itertools.chain([member], (link.target for link in links))
        datasets = (each for each in members if isinstance(each, h5py.Dataset))
        reached = (each for dataset in datasets for each in itertools.chain([dataset], sources(dataset)))
        return any(identity(each) in self._unfiltered for each in reached)

    def _drop(self, path: bytes) -> None:
        self.lost.append(f"{text(path)} (it led to unfiltered samples)")

    def _seen_from_copy(self, file: Path) -> str:
        try:
            return os.path.relpath(real(file), self._folder)
        except ValueError:  # It is on another drive.
            return str(file)


def _quoted(path: bytes) -> str:
    return text(path).replace("%", "%%")
