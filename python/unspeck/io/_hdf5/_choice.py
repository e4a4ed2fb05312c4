"""Which datasets of a file are the ones to filter."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import h5py
import numpy as np

from unspeck.io._hdf5._links import found, identity, links_in, refuse_broken, text, walk
from unspeck.io._picture import UnsupportedError

_EXCHANGE = (b"/exchange/data", b"/exchange/data_white", b"/exchange/data_dark")
_EIGER = re.compile(rb".*/data_\d{6}")
# Tables of positions and matrices of rotation have two axes too.
_WIDEST_TABLE = 4
_MOST_LISTED = 20


def choose(root: Any, wanted: Sequence[str]) -> tuple[list[bytes], list[str]]:
    """Their paths, and a remark if the choice may surprise."""
    if wanted:
        return _checked(
            root, [b"/" + name.encode(errors="surrogateescape").strip(b"/") for name in wanted]
        ), []
    if paths := _default_signal(root):
        paths = _checked(root, paths)
        if root[paths[0]].ndim > 1 or not (images := _images(root)):
            return paths, []
        left = _listed(root, images)
        return paths, [f"filtered its default signal {text(paths[0])}, and not {left}; --dataset chooses"]
    refuse_broken(root, _EXCHANGE[0])
    if _is_array(found(root, _EXCHANGE[0])):
        for path in _EXCHANGE:
            refuse_broken(root, path)
        return _checked(root, [path for path in _EXCHANGE if _is_array(found(root, path))]), []
    return _checked(root, _only_signal(root) or _only_image(root)), []


def word(value: Any) -> str:
    """The text of an attribute, which programs store in several ways."""
    value = value.flat[0] if isinstance(value, np.ndarray) and value.size == 1 else value
    return text(value) if isinstance(value, bytes) else "" if value is None else str(value)


def _default_signal(root: Any) -> list[bytes]:
    """NeXus leads to it by a chain of `default` attributes, which may skip the root."""
    starts = [(root, b"")]
    if "default" not in root.attrs:
        entries = [link for link in links_in(root, b"") if _is_of_class(link.target, "NXentry")]
        starts += [(link.target, link.path) for link in entries if len(entries) == 1]
    group, path = starts[-1]
    seen = set()
    while isinstance(group, h5py.Group) and identity(group) not in seen:
        seen.add(identity(group))
        if paths := _signal(group, path):
            return paths
        if not (name := word(group.attrs.get("default")).encode(errors="surrogateescape")):
            break
        path = name if name.startswith(b"/") else path + b"/" + name
        refuse_broken(root, path)
        group = found(root, path)
    return []


def _only_signal(root: Any) -> list[bytes]:
    """Older NeXus files name no default. Their plots of one axis are passed over."""
    signals = {}
    for link in walk(root, abroad=True):
        if _is_of_class(link.target, "NXdata") and (paths := _signal(link.target, link.path)):
            first = found(root, paths[0])
            if first is None or _is_image(first):
                signals[paths[0] if first is None else identity(first)] = paths
    return next(iter(signals.values())) if len(signals) == 1 else []


def _signal(group: Any, path: bytes) -> list[bytes]:
    """What a group calls its signal. An Eiger master file has a link to each file of frames instead."""
    named = word(group.attrs.get("signal")).encode(errors="surrogateescape")
    if named and group.id.links.exists(named):
        return [path + b"/" + named]
    if not _is_of_class(group, "NXdata"):
        return []
    links = list(links_in(group, path))
    return [link.path for link in links if _EIGER.fullmatch(link.path)] or [
        link.path for link in links if _is_array(link.target) and word(link.target.attrs.get("signal")) == "1"
    ]


def _only_image(root: Any) -> list[bytes]:
    images = _images(root)
    if len(images) > 1:
        raise UnsupportedError(f"it holds several images; choose with --dataset from {_listed(root, images)}")
    # What a broken link leads to might have been the image.
    for link in walk(root, abroad=True):
        if link.outward and link.target is None and (not images or _EIGER.fullmatch(link.path)):
            refuse_broken(root, link.path)
    arrays = images or list(_arrays(root))
    if len(arrays) != 1:
        others = f"; --dataset can choose from {_listed(root, arrays)}" * bool(arrays)
        raise UnsupportedError(f"it holds no image{others}")
    return arrays


def _checked(root: Any, paths: Sequence[bytes]) -> list[bytes]:
    """One path for each dataset."""
    distinct: dict[object, bytes] = {}
    for path in paths:
        refuse_broken(root, path)
        member = found(root, path)
        if not _is_array(member):
            is_dataset = isinstance(member, h5py.Dataset)
            what = f"holds {member.dtype} of shape {member.shape}" if is_dataset else "is no dataset in it"
            images = _listed(root, _images(root)) or "none"
            raise UnsupportedError(f"{text(path)} {what}; its images are: {images}")
        distinct.setdefault(identity(member), path)
    return list(distinct.values())


def _arrays(root: Any) -> Iterator[bytes]:
    seen = set()
    for link in walk(root, abroad=True):
        if _is_array(each := link.target) and identity(each) not in seen:
            seen.add(identity(each))
            if not each.is_scale and (each.dtype.kind == "b" or h5py.check_enum_dtype(each.dtype) is None):
                yield link.path


def _images(root: Any) -> list[bytes]:
    return [path for path in _arrays(root) if _is_image(root[path])]


def _listed(root: Any, paths: Sequence[bytes]) -> str:
    shown = ", ".join(f"{text(path)} {root[path].shape}" for path in paths[:_MOST_LISTED])
    return shown + f" and {len(paths) - _MOST_LISTED} more" * (len(paths) > _MOST_LISTED)


def _is_array(member: Any) -> bool:
    if not isinstance(member, h5py.Dataset) or not member.shape or not member.size:
        return False
    try:
        return member.dtype.kind in "biuf"
    except (TypeError, ValueError):  # A type that NumPy lacks.
        return False


def _is_image(member: Any) -> bool:
    return _is_array(member) and sum(length > _WIDEST_TABLE for length in member.shape) >= 2


def _is_of_class(member: Any, name: str) -> bool:
    return isinstance(member, h5py.Group) and word(member.attrs.get("NX_class")) == name
