"""Reading OME-XML: which planes of which images are this file's pages. Other files are never opened."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TypeAlias
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np
import tifffile

from unspeck.io._tiff._pages import Page
from unspeck.io._tiff._stacks import DisagreementError, Spacing, Stack, gridded, require_whole

TYPES = {name: name for name in ("int8", "int16", "int32", "uint8", "uint16", "uint32")}
TYPES |= {"bool": "bit", "float32": "float", "float64": "double"}
TYPES |= {"complex64": "complex", "complex128": "double-complex"}
STEPS = {"X": "PhysicalSizeX", "Y": "PhysicalSizeY", "Z": "PhysicalSizeZ", "T": "TimeIncrement"}

# The UUID and the name of a file. A plane without either is in the file that holds the XML.
_File: TypeAlias = tuple[str, str] | None


@dataclass(frozen=True)
class Image:
    """The numbers of the pages that hold an image's planes, by their places along `axes`."""

    axes: str
    planes: dict[tuple[int, ...], int]


@dataclass(frozen=True)
class Ome:
    """What a writer must know of the XML, which is a page's first description.

    `name` is what it calls this file. It is without `images` if it is not true of the pages,
    and `is_short` if it promises planes that never came.
    """

    images: list[Image] | None = None
    name: str = ""
    is_set: bool = False
    is_short: bool = False
    remarks: list[str] = field(default_factory=list)


def is_description(text: bytes) -> bool:
    return text.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"<") and bool(
        re.search(rb"[<:]OME[\s>]", text[:4096])
    )


def read(xml: bytes, name: str, every: list[Page], full: list[Page]) -> tuple[Ome, list[Stack]]:
    """`every` page may be referred to; the `full` ones should be. `name` is the file's."""
    try:
        try:
            root = fromstring(xml.strip())
        except ParseError:
            root = fromstring(xml.strip().decode("latin-1"))
        if (binary := root.find("{*}BinaryOnly")) is not None:
            companion = binary.get("MetadataFile", "")
            remark = f"its OME metadata is in {companion}, which must lie beside the output too"
            return Ome(
                [], name, True, remarks=[remark] * (not re.search(r"(?i)\.(tif|btf|tf\d)", companion))
            ), []
        ome, stacks = _read(root, name, {page.number: page for page in every})
    except (ParseError, LookupError, ValueError, ArithmeticError) as error:
        raise DisagreementError(f"cannot be understood ({error})") from error
    if not stacks:
        raise DisagreementError("describes none of the pages")
    if len({page for stack in stacks for page in stack.pages}) < sum(len(stack.pages) for stack in stacks):
        raise DisagreementError("takes one page for several planes")
    require_whole(stacks, full)
    return ome, stacks


def _read(root: Element, name: str, pages: dict[int, Page]) -> tuple[Ome, list[Stack]]:
    files = set(map(_file, root.iterfind("{*}Image/{*}Pixels/{*}TiffData")))
    own = _own_file(files, root.get("UUID"), name)
    is_set = bool(files - {None, own})
    images, stacks, remarks = [], [], []
    for image in root.iterfind("{*}Image"):
        (pixels,) = image.findall("{*}Pixels")
        axes = pixels.attrib["DimensionOrder"][:1:-1]
        entries = [data for data in pixels.iterfind("{*}TiffData") if _file(data) in (None, own)]
        if not entries:
            images.append(Image(axes, {}))
            continue
        first = pages.get(min(int(data.get("IFD", 0)) for data in entries))
        if first is None:
            raise DisagreementError("describes an image whose pages are not there")
        lengths = _lengths(pixels, axes, first)
        planes = dict(_planes(entries, axes, lengths, pages))
        if not is_set and len(planes) < math.prod(lengths):
            if max(place[axes.index("C")] for place in planes) + 1 < lengths[axes.index("C")]:
                raise DisagreementError("describes more channels than there are")
            remarks.append(
                f"its OME-XML describes {math.prod(lengths)} planes, of which {len(planes)} are there"
            )
        images.append(Image(axes, {place: page.number for place, page in planes.items()}))
        stack = _with_modulo(gridded(planes, axes), root, image)
        names = [channel.get("Name", "") for channel in pixels.iterfind("{*}Channel")]
        channels = sorted({place[axes.index("C")] for place in planes})
        own_names = tuple(names[c] for c in channels) if channels[-1] < len(names) else ()
        stacks.append(replace(stack, spacing=_spacing(pixels), channels=own_names))
    return Ome(images, (own and own[1]) or name, is_set, bool(remarks), remarks), stacks


def _file(data: Element) -> _File:
    uuid = data.find("{*}UUID")
    return None if uuid is None else ((uuid.text or "").strip(), uuid.get("FileName", ""))


def _own_file(files: set[_File], uuid: str | None, name: str) -> _File:
    """Files get renamed, so the UUID comes first; but some writers give all files the same, or none."""
    named = [file for file in files if file]
    by_uuid = [file for file in named if file[0] == uuid]
    by_name = [file for file in named if file[1].rpartition("/")[2].lower() == name.lower()]
    return next((each[0] for each in (by_uuid, by_name, list(files)) if len(each) == 1), None)


def _lengths(pixels: Element, axes: str, page: Page) -> list[int]:
    """The image's length in pages along each of `axes`."""
    sizes = {axis: int(pixels.attrib[f"Size{axis}"]) for axis in "XYCZT"}
    said = f"{sizes['X']} x {sizes['Y']} {pixels.get('Type', '').lower()}"
    dtype = page.coding.model.dtype
    true = f"{page.form.length('X')} x {page.form.length('Y')} {TYPES.get(str(dtype), dtype)}"
    if said != true:
        raise DisagreementError(f"describes planes of {said}, and the pages are {true}")
    sizes["C"] = max(1, sizes["C"] // page.form.length("S"))
    return [sizes[axis] for axis in axes]


def _planes(
    entries: list[Element], axes: str, lengths: list[int], pages: dict[int, Page]
) -> Iterator[tuple[tuple[int, ...], Page]]:
    end, total = max(pages) + 1, math.prod(lengths)
    for data in entries:
        number = int(data.get("IFD", 0))
        count = int(data.get("PlaneCount", data.get("NumPlanes", int("IFD" in data.attrib)))) or end
        start = int(np.ravel_multi_index([int(data.get(f"First{axis}", 0)) for axis in axes], lengths))
        indices = np.arange(start, start + min(count, end - number, total - start))
        for i, place in enumerate(np.transpose(np.unravel_index(indices, lengths)).tolist(), number):
            yield tuple(place), pages[i]


def _with_modulo(stack: Stack, root: Element, image: Element) -> Stack:
    """OME folds further axes, such as lifetime or angle, into Z, C and T."""
    shape, axes = list(stack.shape), stack.axes
    references = {reference.get("ID") for reference in image.iterfind("{*}AnnotationRef")}
    notes = (note for note in root.iterfind("{*}StructuredAnnotations/*") if note.get("ID") in references)
    for along in (along for note in notes for along in note.iterfind("*/{*}Modulo/*")):
        with suppress(LookupError, ValueError, ArithmeticError):
            i, letter = axes.index(along.tag[-1]), tifffile.TIFF.AXES_CODES[along.get("Type", "other")]
            span = float(along.get("End", 0)) - float(along.get("Start", 0))
            inner = len(along.findall("{*}Label")) or round(span / float(along.get("Step", 1))) + 1
            if inner > 1 and shape[i] % inner == 0:
                outer = [shape[i] // inner] * (shape[i] > inner)
                shape[i : i + 1] = [*outer, inner]
                axes = axes[: i + len(outer)] + letter + axes[i + 1 :]
    return replace(stack, shape=tuple(shape), axes=axes)


def _spacing(pixels: Element) -> Spacing:
    spacing = Spacing()
    for axis, key in STEPS.items():
        with suppress(ValueError):
            if 0 < (step := float(pixels.get(key, ""))) < math.inf:
                spacing[axis] = step, pixels.get(f"{key}Unit", "s" if axis == "T" else "µm")
    return spacing
