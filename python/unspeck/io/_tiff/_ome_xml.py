"""Writing OME-XML: the source's if it can be made true of the new file, and else a new one."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

from unspeck.io._tiff._ome import STEPS, TYPES, Image, Ome
from unspeck.io._tiff._pages import Form
from unspeck.io._tiff._stacks import Spacing

_PIXELS = re.compile(rb"<((?:\w+:)?)Pixels\b.*?</\1Pixels>", re.DOTALL)
_TIFF_DATA = re.compile(rb"(<((?:\w+:)?)TiffData\b[^>]*?)(?:/>|>.*?</\2TiffData>)", re.DOTALL)
_PLANE = re.compile(rb"<((?:\w+:)?)Plane\b[^>]*?(?:/>|>.*?</\1Plane>)", re.DOTALL)
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'
_SCHEMA = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
_UNITS = {
    unit: unit for unit in ("pm", "Å", "nm", "µm", "mm", "cm", "m", "in", "ns", "µs", "ms", "s", "min", "h")
}
_UNITS |= dict.fromkeys(("um", "μm", "micron", "microns", "micrometer"), "µm")
_UNITS |= {"inch": "in", "sec": "s", "msec": "ms", "us": "µs", "hr": "h", "hour": "h"}


class NewImage(NamedTuple):
    """`lengths` are the letter and length of each axis outside the pages, whose `numbers` follow them."""

    dtype: str
    form: Form
    lengths: list[tuple[str, int]]
    numbers: Sequence[int]
    spacing: Spacing
    channels: tuple[str, ...]


def updated(xml: bytes, ome: Ome, name: str, numbers: Mapping[int, int]) -> bytes | None:
    """`xml` for the file `name`, whose pages have new `numbers`. None if it cannot be made true."""
    if ome.images is None:
        return None
    is_moved = any(numbers[old] != old for image in ome.images for old in image.planes.values())
    if ome.is_set:
        # The others find this file's planes by its name and their numbers. A full path is the source's.
        is_named = not ome.name.startswith("/") and ome.name.rpartition("/")[2] == name
        return xml if is_named and not is_moved else None
    if is_moved or ome.is_short:
        if len(_PIXELS.findall(xml)) != len(ome.images):
            return None
        images = iter(ome.images)
        return _PIXELS.sub(lambda pixels: _remapped(pixels[0], next(images), numbers), xml)
    # Another name would send readers back to the unfiltered pixels.
    return xml if ome.name == name else _TIFF_DATA.sub(rb"\1/>", xml)


def new(images: Sequence[NewImage]) -> tuple[bytes, list[str]]:
    """The XML, and what it cannot say."""
    parts, lost = [], []
    for index, image in enumerate(images):
        lengths = _five_axes(image.lengths)
        if len(image.lengths) > sum(n > 1 for n in lengths.values()):
            lost.append(f"the axes {''.join(axis for axis, _ in image.lengths)} (OME has only Z, C and T)")
        axes, samples = "".join(lengths), image.form.length("S")
        places = itertools.product(*map(range, lengths.values()))
        sizes = lengths | {"C": lengths["C"] * samples} | {axis: image.form.length(axis) for axis in "XY"}
        facts = f'DimensionOrder="XY{axes[::-1]}" Type="{TYPES[image.dtype]}"'
        facts += "".join(f' Size{axis}="{sizes[axis]}"' for axis in "XYCZT")
        facts += ' Interleaved="true"' * (image.form.axes == "YXS")
        for axis, (step, unit) in image.spacing.items():
            if unit in _UNITS:
                facts += f' {STEPS[axis]}="{step!r}" {STEPS[axis]}Unit="{_UNITS[unit]}"'
        names = image.channels if len(image.channels) == lengths["C"] else ("",) * lengths["C"]
        channels = "".join(
            f'<Channel ID="Channel:{index}:{c}"{f" Name={quoteattr(name)}" * bool(name)} '
            f'SamplesPerPixel="{samples}"/>'
            for c, name in enumerate(names)
        )
        data = _tiff_data("", Image(axes, dict(zip(places, image.numbers, strict=True))), lengths)
        parts.append(
            f'<Image ID="Image:{index}"><Pixels ID="Pixels:{index}" {facts}>{channels}{data}</Pixels></Image>'
        )
    xml = f'{_DECLARATION}<OME xmlns="{_SCHEMA}" Creator="unspeck">{"".join(parts)}</OME>'
    return xml.encode(), lost


def _five_axes(lengths: list[tuple[str, int]]) -> dict[str, int]:
    """Lengths along Z, C and T, slowest first. Other axes take Z or T if free, or join a neighbour."""
    free = [axis for axis in "ZT" if axis not in dict(lengths)]
    result: dict[str, int] = {}
    spare = 1
    for axis, length in reversed(lengths):
        if axis not in "ZCT" or axis in result:
            axis = free.pop(0) if free else next(reversed(result), "C")
            if axis == "C":
                spare *= length
                continue
        result[axis], spare = result.get(axis, 1) * length * spare, 1
    if spare > 1:
        result["C"] *= spare
    return {axis: 1 for axis in "TZC" if axis not in result} | dict(reversed(result.items()))


def _remapped(pixels: bytes, image: Image, numbers: Mapping[int, int]) -> bytes:
    """A Pixels element that ends with its last plane, and finds each in its new page."""
    old = _TIFF_DATA.search(pixels)
    if old is None:
        return pixels
    lengths = dict(
        zip(image.axes, (max(places) + 1 for places in zip(*image.planes, strict=True)), strict=True)
    )
    moved = Image(image.axes, {place: numbers[number] for place, number in image.planes.items()})
    head, tail = pixels[: old.start()], _TIFF_DATA.sub(b"", pixels[old.end() :])
    for axis in "ZT":
        head = re.sub(rb"(\bSize%b\s*=\s*.)\d+" % axis.encode(), rb"\g<1>%d" % lengths[axis], head, count=1)

    def if_there(plane: re.Match[bytes]) -> bytes:
        places = re.findall(rb"\bThe([ZT])\s*=\s*.(\d+)", plane[0])
        return plane[0] * all(int(place) < lengths[axis.decode()] for axis, place in places)

    return head + _tiff_data(old[2].decode(), moved, lengths).encode() + _PLANE.sub(if_there, tail)


def _tiff_data(prefix: str, image: Image, lengths: dict[str, int]) -> str:
    numbers = [image.planes[place] for place in sorted(image.planes)]
    if numbers == list(range(numbers[0], numbers[0] + math.prod(lengths.values()))):
        return f'<{prefix}TiffData IFD="{numbers[0]}" PlaneCount="{len(numbers)}"/>'
    firsts = " ".join(f'First{axis}="{{}}"' for axis in image.axes)
    return "".join(
        f'<{prefix}TiffData {firsts.format(*place)} IFD="{number}" PlaneCount="1"/>'
        for place, number in image.planes.items()
    )
