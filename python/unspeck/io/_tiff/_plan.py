"""The pages of a new file: their order, and descriptions that are true of them."""

from collections.abc import Sequence
from pathlib import Path

from unspeck.io._picture import Picture, UnsupportedError
from unspeck.io._tiff import _codes, _ome, _ome_xml, _shaped
from unspeck.io._tiff._layer import Layer
from unspeck.io._tiff._native import Native, Source
from unspeck.io._tiff._tags import Tag, find


class Plan:
    """`numbers` has, for each of `layers`, the places of its pages in the chain. A mask follows its page."""

    def __init__(self, pictures: Sequence[Picture], target: Path | None) -> None:
        self.name = target.name if target else ""
        natives = [picture.native for picture in pictures if isinstance(picture.native, Native)]
        self.source = natives[0].source if natives else Source()
        self._lay_out(pictures, upright=False)
        self.lost: list[str] = []
        # Whether ImageJ's description counts all the pages, and is the first.
        self.is_imagej = False
        if not self._update_ome():
            must_be_ome = Path(self.name).stem.lower().endswith(".ome")
            if (must_be_ome or self._old_ome()) and self._can_be_ome(must_be_ome):
                self._lay_out(pictures, upright=True)
                self._add_ome()
            else:
                self._add_shapes()
                self.is_imagej = self.is_intact and len(self.layers) == 1 and self._is_counted_by_imagej()
        self.lost = [*(name for layer in self.layers for name in layer.lost), *self.lost]

    def _lay_out(self, pictures: Sequence[Picture], *, upright: bool) -> None:
        self.layers = [Layer.of(picture, upright=upright) for picture in pictures]
        self.is_intact = all(layer.is_intact for layer in self.layers)
        pages = [(i, j) for i, layer in enumerate(self.layers) for j in range(len(layer.sheets))]
        if self.is_intact:
            pages.sort(key=lambda page: self.layers[page[0]].sheets[page[1]].number)
        self._first = pages[0]
        self.numbers = [[0] * len(layer.sheets) for layer in self.layers]
        number = 0
        for i, j in pages:
            self.numbers[i][j] = number
            number += 1 + (self.layers[i].picture.voids is not None)

    def _is_counted_by_imagej(self) -> bool:
        first = find(self.layers[0].sheets[0].tags, _codes.DESCRIPTION)
        return self.source.kind == "ImageJ" and first is not None and b"\nimages=" in first.text

    def _old_ome(self) -> tuple[tuple[int, int], Tag] | None:
        """The page that begins with the source's OME-XML, and that description."""
        sheets = (
            (sheet.number, (i, j), sheet)
            for i, layer in enumerate(self.layers if self.source.ome else ())
            for j, sheet in enumerate(layer.sheets)
            if layer.native.sheets
        )
        if first := min(sheets, default=None):
            tag = find(first[2].tags, _codes.DESCRIPTION)
            return (first[1], tag) if tag and _ome.is_description(tag.text) else None
        return None

    def _update_ome(self) -> bool:
        """Whether the source's OME-XML could be kept in force."""
        ome, old = self.source.ome, self._old_ome()
        if not (ome and old and self.is_intact):
            return False
        numbers = {
            sheet.number: number
            for layer, numbers in zip(self.layers, self.numbers, strict=True)
            for sheet, number in zip(layer.sheets, numbers, strict=True)
        }
        page, tag = old
        xml = _ome_xml.updated(tag.text, ome, self.name, numbers)
        if xml is None:
            return False
        if xml != tag.text:
            self._describe(page, Tag.of_text(tag.code, xml), 0, instead=tag)
        self._keep_notes()
        return True

    def _can_be_ome(self, must: bool) -> bool:
        for layer in self.layers:
            pixels = layer.picture.pixels
            if pixels.dtype.name not in _ome.TYPES or not pixels.size:
                if must:
                    what = f"{pixels.dtype.name} samples" if pixels.size else "an empty image"
                    raise UnsupportedError(f"OME-TIFF cannot hold {what}; use a name without .ome")
                return False
        return True

    def _add_ome(self) -> None:
        """The source's XML stays as a second description, which readers do not act on."""
        images = [
            _ome_xml.NewImage(
                layer.picture.pixels.dtype.name,
                layer.form,
                layer.lengths,
                numbers,
                layer.native.spacing(),
                layer.native.channels,
            )
            for layer, numbers in zip(self.layers, self.numbers, strict=True)
        ]
        xml, lost = _ome_xml.new(images)
        self.lost += lost
        if (ome := self.source.ome) and ome.images is not None and self._old_ome():
            what = "its place in a set of OME files" if ome.is_set else "OME metadata"
            self.lost.append(f"{what} (the old OME-XML is now the second description)")
        self._keep_notes()
        self._describe(self._first, Tag.of_text(_codes.DESCRIPTION, xml), 0)

    def _keep_notes(self) -> None:
        """Beside OME-XML there is no shape, which tifffile would prefer to it."""
        for i, layer in enumerate(self.layers):
            if notes := _shaped.notes(layer.native.shaped or {}):
                self._describe((i, 0), _shaped.tag_for(notes), 1)

    def _add_shapes(self) -> None:
        if old := self._old_ome():
            self._describe(old[0], None, 0, instead=old[1])
            self.lost.append("OME metadata")
        if self.is_intact and all(layer.native.shaped is None for layer in self.layers):
            return
        for i, layer in enumerate(self.layers):
            picture, held = layer.picture, layer.native.shaped
            if held is None or "axes" in held:
                # The source's letter for the samples stays, unless a palette has added them.
                is_true = held is not None and len(held["axes"]) == len(picture.axes)
                held = held if held and is_true else {**(held or {}), "axes": picture.axes}
            # tifffile would take a mask for the next page of a stack, or miss its description.
            if picture.voids is None or len(layer.lengths) > 1 or _shaped.notes(held):
                # Most readers show only the first description, and tifffile looks at two.
                self._describe((i, 0), _shaped.tag_for({"shape": picture.pixels.shape, **held}), 1)

    def _describe(
        self, page: tuple[int, int], new: Tag | None, place: int, instead: Tag | None = None
    ) -> None:
        """Put `new` at `place` among the descriptions of a page."""
        sheets, index = self.layers[page[0]].sheets, page[1]
        tags = [tag for tag in sheets[index].tags if tag is not instead]
        texts = [tag for tag in tags if tag.code == _codes.DESCRIPTION]
        texts[place:place] = [new] if new else []
        others = (tag for tag in tags if tag.code != _codes.DESCRIPTION)
        sheets[index] = sheets[index]._replace(tags=(*texts, *others))
