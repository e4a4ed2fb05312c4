"""Stacks of like pages: what a description claims, and what is left when there is none."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from unspeck.io._tiff import _nodata, _palette
from unspeck.io._tiff._pages import Page

# For an axis, the size of a step and its unit.
Spacing: TypeAlias = dict[str, tuple[float, str | None]]


class DisagreementError(Exception):
    """A description is not true of the pages. The message goes on from "its description"."""


@dataclass(frozen=True, eq=False)
class Stack:
    """`pages` fill `shape` in turn. `is_named` if the file says what the axes are."""

    pages: list[Page]
    shape: tuple[int, ...]
    axes: str
    is_named: bool
    spacing: Spacing = field(default_factory=dict)
    channels: tuple[str, ...] = ()


def stacked(pages: list[Page], lengths: Iterable[tuple[str, int]] | None = None) -> Stack:
    """`pages` along axes of the given letters and lengths, or along one that has no meaning."""
    require_alike(pages)
    lead = [(axis, n) for axis, n in ([("I", len(pages))] if lengths is None else lengths) if n > 1]
    shape, axes = tuple(n for _, n in lead), "".join(axis for axis, _ in lead)
    return Stack(pages, shape + pages[0].form.shape, axes + pages[0].form.axes, lengths is not None)


def gridded(planes: Mapping[tuple[int, ...], Page], axes: str) -> Stack:
    """Pages by their places along `axes`. If they leave gaps, they are simply a run."""
    lengths = [len(set(places)) for places in zip(*planes, strict=True)]
    if math.prod(lengths) != len(planes):
        return stacked(sorted(planes.values(), key=lambda page: page.number))
    return stacked([planes[place] for place in sorted(planes)], zip(axes, lengths, strict=True))


def pages_in(shape: Sequence[int], page: Page) -> int:
    """How many pages like `page` an array of `shape` is stored in."""
    whole, part = ([n for n in each if n != 1] for each in (shape, page.form.shape))
    if not page.form.size and not math.prod(shape):
        return 1
    if 0 in whole or (part and whole[-len(part) :] != part):
        raise DisagreementError(f"gives the shape {tuple(shape)} to pages of {page.form.shape}")
    return math.prod(whole) // page.form.size


def are_alike(first: Page, page: Page) -> bool:
    """Whether `page` can be in a stack that begins with `first`, which may declare nodata for all."""
    if page.coding.samples != first.coding.samples or (page.mask is None) != (first.mask is None):
        return False
    return _nodata.tag(page) in (None, _nodata.tag(first))


def require_alike(pages: list[Page]) -> None:
    if odd := next((page for page in pages if not are_alike(pages[0], page)), None):
        raise DisagreementError(f"makes one stack of pages {pages[0].number} and {odd.number}, which differ")


def require_whole(stacks: list[Stack], pages: list[Page]) -> None:
    """Raise if a run of like pages goes on where its description ends."""
    claimed = {page for stack in stacks for page in stack.pages}
    for page, after in itertools.pairwise(pages):
        if page in claimed and after not in claimed and are_alike(page, after):
            raise DisagreementError(f"ends at page {page.number}, though more of its kind follow")


def runs(pages: list[Page], claimed: set[Page]) -> list[Stack]:
    """The pages that are not `claimed`, in runs of one kind."""

    def kind(page: Page) -> object:
        return page in claimed, page.coding.model.compression, _palette.is_grey_ramp(page)

    found: list[list[Page]] = []
    for page in pages:
        if found and kind(page) == kind(found[-1][0]) and are_alike(found[-1][0], page):
            found[-1].append(page)
        else:
            found.append([page])
    return [stacked(run) for run in found if run[0] not in claimed]
