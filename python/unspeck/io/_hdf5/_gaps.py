"""Where a dataset has no data."""

import re
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from unspeck.io._hdf5._choice import word
from unspeck.io._hdf5._links import found, is_endless, mappings
from unspeck.io._picture import Picture

_DETECTOR = "/entry/instrument/detector"
_COUNTERS = re.compile("dectris|eiger|pilatus", re.IGNORECASE)


def with_gaps(picture: Picture, root: Any, dataset: Any) -> Picture:
    if dataset.dtype.kind in "iu" and "S" not in picture.axes and _is_from_dectris(root, dataset):
        # Gaps and bad pixels are -1 and -2, or those bits. In fewer than 32, the second may be a count.
        if dataset.dtype.kind == "i":
            return replace(picture, voids=picture.pixels < 0)
        least = np.iinfo(dataset.dtype).max - (dataset.dtype.itemsize >= 4)
        return replace(picture, voids=picture.pixels >= least)
    for name in ("_FillValue", "missing_value"):
        value = np.asarray(dataset.attrs.get(name))
        if value.size == 1 and value.dtype.kind in "iuf":
            return replace(picture, nodata=value.item())
    if not _has_unmapped_part(dataset):
        return picture
    if dataset.fillvalue:
        return replace(picture, nodata=dataset.fillvalue.item())
    remark = f"a part of {dataset.name} has no source and reads as 0; --nodata 0 keeps it from the filter"
    return replace(picture, remarks=(remark,))


def _is_from_dectris(root: Any, dataset: Any) -> bool:
    description = found(root, f"{_DETECTOR}/description")
    is_text = isinstance(description, h5py.Dataset) and description.size == 1
    return (
        "image_nr_low" in dataset.attrs
        or found(root, f"{_DETECTOR}/detectorSpecific") is not None
        or (is_text and bool(_COUNTERS.search(word(description[()]))))
    )


def _has_unmapped_part(dataset: Any) -> bool:
    places = [mapping.place for mapping in mappings(dataset)]
    return bool(dataset.is_virtual and sum(_count(place, dataset.shape) for place in places) < dataset.size)


def _count(place: Any, shape: tuple[int, ...]) -> int:
    """The samples in a selection, which may go on without end."""
    if not is_endless(place):
        return int(place.get_select_npoints())
    total = 1
    for start, stride, count, block, length in zip(*place.get_regular_hyperslab(), shape, strict=True):
        total *= min(min(count, len(range(start, length, stride))) * block, length - start)
    return total
