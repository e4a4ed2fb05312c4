"""OME-Zarr: finding the images in a store, and describing new ones in version 0.5."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from unspeck.io._picture import Picture, UnsupportedError

COLLECTION = {"ome": {"version": "0.5", "bioformats2raw.layout": 3}}

_COLLECTIONS = ("bioformats2raw.layout", "plate", "well")
_ORDER = "TCZYX"
_KINDS = {"T": "time", "C": "channel"}
_COLOURS = {"red": "FF0000", "green": "00FF00", "blue": "0000FF", "alpha": "FFFFFF"}
_UNITS = {
    **dict.fromkeys(("um", "µm", "\u03bcm", "\\u00b5m", "micron", "microns"), "micrometer"),
    **{"nm": "nanometer", "mm": "millimeter", "cm": "centimeter", "m": "meter", "å": "angstrom"},
    **{"s": "second", "sec": "second", "ms": "millisecond", "min": "minute", "h": "hour", "inch": "inch"},
}


def attributes(group: Any) -> Mapping[str, Any]:
    """Before version 0.5 they stood among the group's own."""
    found: Mapping[str, Any] = group.attrs.get("ome", group.attrs)
    return found


def images(group: Any, is_member: bool = False) -> Iterator[Any]:
    """The image that a group is, or those of a plate, a well or a converted file. Labels are not images."""
    if attributes(group).get("multiscales"):
        yield group
    elif is_member or any(name in attributes(group) for name in _COLLECTIONS):
        for _, member in sorted(group.groups(), key=lambda entry: (len(entry[0]), entry[0])):
            yield from images(member, True)


def levels(image: Any) -> Iterator[tuple[Any, Sequence[str]]]:
    """The arrays of an image, each with the names of its axes."""
    for scale in attributes(image)["multiscales"]:
        names = [axis["name"] if isinstance(axis, dict) else axis for axis in scale.get("axes", "tczyx")]
        yield from ((image[dataset["path"]], names) for dataset in scale["datasets"])


def is_rgb(image: Any) -> bool:
    labels = [channel.get("label") for channel in attributes(image).get("omero", {}).get("channels", ())]
    return labels in (list(_COLOURS), list(_COLOURS)[:3])


def arranged(picture: Picture) -> Picture:
    """With the axes that OME-Zarr allows, in its order. Those without a name become depth, then time."""
    axes = list(picture.axes.replace("S", "C"))
    spare = [letter for letter in "ZT" if letter not in axes]
    for i in reversed(range(len(axes))):
        if axes[i] not in _ORDER and spare:
            axes[i] = spare.pop(0)
    if "Y" not in axes or len(set(axes) & set(_ORDER)) < len(axes):
        raise UnsupportedError(f"OME-Zarr cannot hold the axes {picture.axes}; leave .ome out of the name")
    order = [axes.index(letter) for letter in _ORDER if letter in axes]
    return replace(picture, pixels=picture.pixels.transpose(order), axes="".join(axes[i] for i in order))


def description(picture: Picture, spacing: Mapping[str, tuple[float, str | None]]) -> dict[str, Any]:
    """The attributes of an image whose one level, named 0, holds an arranged picture."""
    steps = [spacing.get(letter, (1.0, None)) for letter in picture.axes]
    axes = [{"name": letter.lower(), "type": _KINDS.get(letter, "space")} for letter in picture.axes]
    for axis, (_, unit) in zip(axes, steps, strict=True):
        if unit and (known := unit.lower() if unit.lower() in _UNITS.values() else _UNITS.get(unit.lower())):
            axis["unit"] = known
    scale = {"type": "scale", "scale": [float(size) for size, _ in steps]}
    level = {"path": "0", "coordinateTransformations": [scale]}
    ome: dict[str, Any] = {"version": "0.5", "multiscales": [{"axes": axes, "datasets": [level]}]}
    if picture.colour == "RGB":
        dtype, count = picture.pixels.dtype, picture.pixels.shape[picture.axes.index("C")]
        white = int(np.iinfo(dtype).max) if dtype.kind in "iu" else 1
        window = {"min": 0, "start": 0, "end": white, "max": white}
        channels = [{"label": name, "color": colour, "window": window} for name, colour in _COLOURS.items()]
        if count <= len(channels):
            ome["omero"] = {"channels": channels[:count], "rdefs": {"model": "color"}}
    return {"ome": ome}
