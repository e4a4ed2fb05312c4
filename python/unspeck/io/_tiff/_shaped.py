"""tifffile's description: JSON that gives the shape of an array, and perhaps its axes."""

import json
import re
from contextlib import suppress
from typing import Any

import tifffile

from unspeck.io._tiff import _codes
from unspeck.io._tiff._pages import Chain, Page
from unspeck.io._tiff._stacks import DisagreementError, Stack, are_alike, pages_in, require_alike
from unspeck.io._tiff._tags import Tag

LAYOUT_KEYS = ("shape", "axes", "truncated")


def take(pages: list[Page]) -> dict[Page, dict[str, Any]]:
    """Remove these descriptions from the pages, since the writer makes them anew, and return them."""
    found = {}
    for page in pages:
        for tag in page.descriptions:
            if page not in found and (held := _parse(tag.text)):
                found[page] = held
                page.retag(tag, None)
    return found


def stacks(chain: Chain, pages: list[Page], found: dict[Page, dict[str, Any]]) -> tuple[list[Stack], str]:
    """The stacks whose descriptions are true, and what is wrong with the first that is not."""
    result, fault, start = [], "", 0
    while start < len(pages):
        count = 1
        if pages[start] in found:
            try:
                stack, count = _stack(chain, pages, start, found)
                result.append(stack)
            except DisagreementError as error:
                fault = fault or str(error)
                # Its copies on the next pages are no truer.
                while start + count < len(pages) and found.get(pages[start + count]) == found[pages[start]]:
                    count += 1
        start += count
    return result, fault


def are_appended(stacks: list[Stack]) -> bool:
    """Whether there are several, and each is only a page."""
    return len(stacks) > 1 and all(len(stack.pages) == 1 for stack in stacks)


def notes(held: dict[str, Any]) -> dict[str, Any]:
    """What else the author put there."""
    return {key: value for key, value in held.items() if key not in LAYOUT_KEYS}


def tag_for(held: dict[str, Any]) -> Tag:
    return Tag.of_text(_codes.DESCRIPTION, json.dumps(held).encode())


def _parse(text: bytes) -> dict[str, Any] | None:
    if old := re.fullmatch(rb"shape=\(([\d, ]+)\)\s*", text):
        return {"shape": [int(n) for n in re.findall(rb"\d+", old[1])]}
    if text.startswith(b"{") and b'"shape":' in text:
        with suppress(ValueError):
            held: dict[str, Any] = json.loads(text)
            shape = held.get("shape")
            if isinstance(shape, list) and shape and all(type(n) is int and n >= 0 for n in shape):
                return held
    return None


def _stack(
    chain: Chain, pages: list[Page], start: int, found: dict[Page, dict[str, Any]]
) -> tuple[Stack, int]:
    """The stack that begins at `start`, and how many directories it has."""
    first = pages[start]
    held = found[first]
    shape, axes = tuple(held["shape"]), held.get("axes")
    count = pages_in(shape, first)
    own = pages[start : start + count]
    if held.get("truncated") and len(chain.extended([first], count)) == count:
        own = [first]
    planes = chain.extended(own, count)
    after = pages[start + len(own) : start + len(own) + 1]
    # Programs that copy pages may copy the description to each.
    is_interrupted = any(found.get(page, held) != held for page in own)
    is_copied = len(own) > 1 and own[-1] in found
    goes_on = any(are_alike(first, page) and (is_copied or page not in found) for page in after)
    if len(planes) != count or is_interrupted or goes_on:
        raise DisagreementError(f"gives the shape {shape}, which is not that of the pages")
    require_alike(own)
    if axes is None:
        return Stack(planes, shape, _unnamed_axes(first, count, shape), False), len(own)
    if not isinstance(axes, str) or len(axes) != len(shape):
        raise DisagreementError(f"gives the axes {axes!r} to the shape {shape}")
    return Stack(planes, shape, axes, True), len(own)


def _unnamed_axes(page: Page, count: int, shape: tuple[int, ...]) -> str:
    if not page.form.size:
        return ("Q" * len(shape) + "YX")[-len(shape) :]
    lead = (count,) * (count > 1)
    return str(tifffile.reshape_axes("Q" * len(lead) + page.form.axes, lead + page.form.shape, shape))
