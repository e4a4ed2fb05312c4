"""ImageJ's description: lines of key=value, which count channels, slices and frames."""

import math
import re
from contextlib import suppress
from dataclasses import replace

from unspeck.io._tiff import _codes
from unspeck.io._tiff._pages import Chain, Page
from unspeck.io._tiff._stacks import DisagreementError, Spacing, Stack, require_whole, runs, stacked
from unspeck.io._tiff._tags import Tag, find

_COUNTS = {"C": "channels", "Z": "slices", "T": "frames"}
_COUNT_LINES = re.compile(rb"(?m)^(images|channels|slices|frames|hyperstack|order) *=.*\n?")


def is_description(text: bytes) -> bool:
    return text.startswith((b"ImageJ=", b"SCIFIO="))


def stacks(chain: Chain, pages: list[Page]) -> list[Stack]:
    """The stack described, if any. Counts that are not true are struck from the description."""
    tag = next((tag for tag in pages[0].descriptions if is_description(tag.text)), None)
    if tag is None:
        return []
    lines = (line.partition("=") for line in _decoded(tag.text).splitlines())
    held = {key.strip(): value.strip() for key, _, value in lines}
    try:
        found = _stacks(chain, pages, held)
    except DisagreementError:
        pages[0].retag(tag, Tag.of_text(tag.code, _COUNT_LINES.sub(b"", tag.text)))
        raise
    return [replace(found[0], spacing=_spacing(held, found[0])), *found[1:]]


def _decoded(text: bytes) -> str:
    try:
        decoded = text.decode()
    except UnicodeDecodeError:
        decoded = text.decode("latin-1")
    return re.sub(r"\\u([0-9A-Fa-f]{4})", lambda escape: chr(int(escape[1], 16)), decoded)


def _stacks(chain: Chain, pages: list[Page], held: dict[str, str]) -> list[Stack]:
    counts = {key: held.get(key, "1") for key in ("images", *_COUNTS.values())}
    if not all(count.isdecimal() and int(count) for count in counts.values()):
        raise DisagreementError("counts its planes in what are no positive numbers")
    lengths = {axis: int(counts[key]) for axis, key in _COUNTS.items()}
    images, form = int(counts["images"]), pages[0].form
    if lengths["C"] == form.length("S") > 1 and (form.axes == "SYX" or images == lengths["Z"] * lengths["T"]):
        lengths["C"], images = 1, lengths["Z"] * lengths["T"]
    count = math.prod(lengths.values())
    if count == 1 and "images" not in held:
        return runs(pages, set())
    if "images" in held and count not in (1, images):
        raise DisagreementError(f"counts {images} images, but {count} channels, slices and frames")
    planes = chain.extended(pages[: max(count, images)], max(count, images))
    if len(planes) != max(count, images):
        raise DisagreementError(f"counts {max(count, images)} planes, and there are {len(planes)}")
    order = held.get("order", "").upper()
    order = order if sorted(order) == sorted(_COUNTS) else "CZT"
    stack = stacked(planes, [(axis, lengths[axis]) for axis in reversed(order)] if count > 1 else None)
    require_whole([stack], pages)
    return [stack]


def _spacing(held: dict[str, str], stack: Stack) -> Spacing:
    unit, spacing = held.get("unit"), Spacing()
    for axis, code in (("X", _codes.X_RESOLUTION), ("Y", _codes.Y_RESOLUTION)):
        tag = find(stack.pages[0].tags, code)
        pixels, length = tag.value if tag and len(tag.value) == 2 else (1, 1)
        if pixels and length and (unit or pixels != length):
            spacing[axis] = length / pixels, held.get(f"{axis.lower()}unit", unit)
    # ImageJ leaves out a spacing of 1.
    depth = held.get("spacing", "1" if unit and "Z" in stack.axes else "")
    steps = {
        "Z": (depth, held.get("zunit", unit)),
        "T": (held.get("finterval", ""), held.get("tunit", "sec")),
    }
    for axis, (step, its_unit) in steps.items():
        with suppress(ValueError):
            if 0 < abs(float(step)) < math.inf:
                spacing[axis] = abs(float(step)), its_unit
    return spacing
