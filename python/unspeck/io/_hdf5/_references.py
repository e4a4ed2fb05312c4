"""Attributes, and the references by which they and datasets point at objects."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from unspeck.io._hdf5._links import found, walk


def copy_attributes(old: Any, new: Any, *, with_references: bool) -> list[str]:
    """Return the names of those left out. A reference means nothing outside its own file."""
    lost = []
    for name in old.attrs:
        attribute = old.attrs.get_id(name)
        if with_references or not _holds_references(attribute):
            new.attrs.create(name, old.attrs[name], dtype=attribute.dtype)
        else:
            lost.append(f"the attribute {name} of {old.name}")
    return lost


def redirect(root: Any, successors: Mapping[Any, Any]) -> None:
    """Point the references to old datasets, such as those of dimension scales, at their successors."""

    def moved(value: Any) -> Any:
        if isinstance(value, h5py.Reference):
            new = successors.get(found(root, value)) if value else None
            if new is not None and isinstance(value, h5py.RegionReference):
                region = h5py.h5r.get_region(value, root.id)
                return h5py.h5r.create(new.id, b".", h5py.h5r.DATASET_REGION, region)
            return value if new is None else new.ref
        if isinstance(value, np.ndarray | np.void) and value.dtype.hasobject:
            parts: Any = value
            for key in value.dtype.names or np.ndindex(value.shape):
                parts[key] = moved(parts[key])
        return value

    for member in {
        root,
        *successors.values(),
        *(link.target for link in walk(root, abroad=False) if link.is_hard),
    }:
        for name in member.attrs:
            if _holds_references(attribute := member.attrs.get_id(name)) and attribute.shape is not None:
                member.attrs.create(name, moved(member.attrs[name]), dtype=attribute.dtype)
        if isinstance(member, h5py.Dataset) and _holds_references(member.id) and member.size:
            member[()] = moved(member[()])


def _holds_references(holder: Any) -> bool:
    return bool(holder.get_type().detect_class(h5py.h5t.REFERENCE))
