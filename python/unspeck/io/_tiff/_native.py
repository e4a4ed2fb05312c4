"""What only a TIFF can hold."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from unspeck.io._tiff import _codes, _imagej, _micromanager, _ome, _palette, _shaped
from unspeck.io._tiff._pages import Form
from unspeck.io._tiff._stacks import Spacing
from unspeck.io._tiff._tags import Layout, Tag


class Codec(NamedTuple):
    """A compression, whether it follows a predictor, and the tags that hold its options."""

    compression: int = 1
    predictor: bool = False
    options: tuple[Tag, ...] = ()


class Sheet(NamedTuple):
    """All that is kept of a page but its samples. `number` is its place in the source."""

    number: int
    tags: tuple[Tag, ...]
    codec: Codec


@dataclass(frozen=True)
class Source:
    """What belongs to a whole file. `kind` is the description that gave the axes."""

    layout: Layout = field(default_factory=lambda: Layout("<"))
    kind: str = "plain"
    ome: _ome.Ome | None = None
    micromanager: _micromanager.Header | None = None
    scanimage: bytes = b""


@dataclass(frozen=True)
class Native:
    """A picture from a TIFF has the `form` of its pages and one of `sheets` for each.

    Another may name a `compression`. `shaped` is what tifffile's description holds beside the shape,
    and `carried` the codes of the first page's tags that the picture holds in its own terms too.
    """

    compression: int = 1
    form: Form | None = None
    sheets: Sequence[Sheet] = ()
    source: Source = field(default_factory=Source)
    shaped: dict[str, Any] | None = None
    carried: frozenset[int] = frozenset()
    steps: Spacing = field(default_factory=dict)
    channels: tuple[str, ...] = ()

    def spacing(self) -> dict[str, tuple[float, str | None]]:
        """The size of a step along X, Y, Z and T, where OME or ImageJ gives it, and its unit."""
        return dict(self.steps)

    def names(self) -> list[str]:
        names = [f"TIFF metadata {key!r}" for key in _shaped.notes(self.shaped or {})]
        first = self.sheets[0].tags if self.sheets else ()
        names += [name for tag in first if tag.code not in self.carried and (name := _name(tag))]
        names += [_micromanager.NAME] * bool(self.source.micromanager)
        names += ["ScanImage's header"] * bool(self.source.scanimage)
        return list(dict.fromkeys(names + self.later_names()))

    def later_names(self) -> list[str]:
        """What is lost if only the first page's tags are kept."""
        later = {tag for sheet in self.sheets[1:] for tag in sheet.tags if tag not in self.sheets[0].tags}
        return ["tags of pages after the first"] * any(map(_name, later))


def _name(tag: Tag) -> str | None:
    """What is lost with a tag, if anything."""
    if _codes.says_nothing(tag) or (tag.code == _codes.COLOUR_MAP and _palette.direction(tag)):
        return None
    if tag.code in _codes.RESOLUTION:
        return "resolution" if len(set(tag.value)) > 1 else None
    if tag.code in _codes.IMAGEJ or _imagej.is_description(tag.text):
        return "ImageJ metadata"
    if tag.code == _codes.DESCRIPTION and _ome.is_description(tag.text):
        return "OME metadata"
    return "the colour table (LUT)" if tag.code == _codes.COLOUR_MAP else _codes.tag_name(tag.code)
