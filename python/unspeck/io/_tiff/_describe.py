"""Forming the stacks of a file. Descriptions give them axes, but only where the pages bear them out."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from unspeck.io._tiff import _imagej, _micromanager, _ome, _shaped, _vendors
from unspeck.io._tiff._pages import Chain, Page
from unspeck.io._tiff._stacks import DisagreementError, Stack, runs


class Contents:
    """The `stacks` that hold all `pages`, and the `kind` of description that gave them their axes.

    With `joins_pages`, pages that tifffile appended one by one are a stack and not an image each.
    """

    def __init__(self, chain: Chain, pages: list[Page], name: str, *, joins_pages: bool) -> None:
        self.kind = "plain"
        self.stacks: list[Stack] = []
        self.remarks: list[str] = []
        self.ome: _ome.Ome | None = None
        self.micromanager: _micromanager.Header | None = None
        self._shaped = _shaped.take(pages)
        self._offer_all(chain, pages, name)
        if joins_pages and self.kind == "shaped" and _shaped.are_appended(self.stacks):
            self.kind, self.stacks = "plain", []
        if self.remarks and not self.stacks and len(pages) == 1:
            # A stack of one directory does not lose its planes with its description.
            pages = chain.extended(pages)
        claimed = {page for stack in self.stacks for page in stack.pages}
        rest = runs(pages, claimed)
        if rest and self.stacks and not self.remarks:
            count = len(pages) - sum(len(stack.pages) for stack in rest)
            self.remarks.append(
                f"its description covers only {count} of its {len(pages)} pages; all are read"
            )
        self.stacks += rest
        if self.kind != "OME":
            self.stacks.sort(key=lambda stack: stack.pages[0].number)
        # Whose file it is, even if what they wrote is no longer true.
        is_imagej = any(_imagej.is_description(tag.text) for tag in pages[0].descriptions)
        self.maker = "OME" if self.ome else "ImageJ" if is_imagej else self.kind
        # tifffile's description is also how we keep axes that came from what we do not write.
        self._is_shaped = self.kind not in ("plain", "OME", "ImageJ", "Micro-Manager")
        self._is_shaped |= self.kind == "plain" and bool(self._shaped)
        for stack in self.stacks:
            self._keep_notes(stack)

    def shaped(self, stack: Stack) -> dict[str, Any] | None:
        """What tifffile's description of `stack` is to hold beside the shape, if it is to have one."""
        if not self._is_shaped:
            return None
        axes = {"axes": stack.axes} if stack.is_named else {}
        return axes | _shaped.notes(self._shaped.get(stack.pages[0], {}))

    def _offer_all(self, chain: Chain, pages: list[Page], name: str) -> None:
        stacks, fault = _shaped.stacks(chain, pages, self._shaped)
        self._offer("shaped", stacks)
        if fault:
            self._overrule("description", fault)
        if _micromanager.is_stack(chain):
            with self._judging("Micro-Manager index map"):
                self.micromanager, stack = _micromanager.read(chain, pages, name)
                self._offer("Micro-Manager", [stack])
        if (first := pages[0].descriptions[:1]) and _ome.is_description(first[0].text):
            self.ome = _ome.Ome()
            with self._judging("OME-XML"):
                self.ome, stacks = _ome.read(first[0].text, name, chain.pages, pages)
                self.remarks += self.ome.remarks
                self._offer("OME", stacks)
                if self.kind not in ("OME", "plain") and not {p for s in stacks for p in s.pages} <= set(
                    pages
                ):
                    raise DisagreementError("takes reduced copies for planes")
                # Beside OME-XML, ImageJ's description may count the planes of a whole set.
                return
            self.ome = _ome.Ome()
        with self._judging("ImageJ description"):
            self._offer("ImageJ", _imagej.stacks(chain, pages))
        if not self.stacks and (vendor := _vendors.kind(chain)):
            with self._judging(f"{vendor} metadata"):
                self._offer(vendor, _vendors.stacks(chain, pages))

    def _offer(self, kind: str, stacks: list[Stack]) -> None:
        """The first true description gives the axes. Later ones may add the size of a voxel."""
        if not self.stacks:
            self.kind, self.stacks = kind if stacks else self.kind, stacks
            return
        others = {page: stack for stack in stacks for page in stack.pages}
        for i, stack in enumerate(self.stacks):
            if other := others.get(stack.pages[0]):
                self.stacks[i] = replace(stack, spacing=other.spacing, channels=other.channels)

    @contextmanager
    def _judging(self, subject: str) -> Iterator[None]:
        try:
            yield
        except DisagreementError as error:
            self._overrule(subject, str(error))

    def _overrule(self, subject: str, fault: str) -> None:
        self.remarks.append(f"its {subject} {fault}; the pages are read by their own tags")

    def _keep_notes(self, stack: Stack) -> None:
        """What else was in a description that is not written anew stays on its page."""
        written = self.shaped(stack) or {}
        for page in stack.pages:
            notes = _shaped.notes(self._shaped.get(page, {}))
            if notes and notes != _shaped.notes(written):
                page.tags += (_shaped.tag_for(notes),)
