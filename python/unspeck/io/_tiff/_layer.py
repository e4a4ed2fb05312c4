"""A picture as pages to write: their form, their tags and their samples."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from unspeck._core.scale import Array
from unspeck.io import _stream
from unspeck.io._picture import Picture
from unspeck.io._tiff import _codes, _nodata
from unspeck.io._tiff._native import Codec, Native, Sheet
from unspeck.io._tiff._pages import Form
from unspeck.io._tiff._tags import BYTE, POINTERS, RATIONAL, SHORT, Tag, find, unpack_exif

_UNDEFINED, _INCH, _NO_UNIT = 7, 2, 1
_FIRST_PAGE_ONLY = (_codes.DESCRIPTION, _codes.XMP, *_codes.IMAGEJ, *POINTERS)


@dataclass
class Layer:
    """`is_intact` if `sheets` are the source's own pages. `lost` is what they cannot hold."""

    picture: Picture
    native: Native
    form: Form
    sheets: list[Sheet]
    is_intact: bool
    lost: list[str]

    @classmethod
    def of(cls, picture: Picture, *, upright: bool) -> "Layer":
        """With `upright`, rows and columns are those of a page, however the source had them."""
        native = picture.native if isinstance(picture.native, Native) else Native()
        form, lost = native.form, picture.foreign(Native)
        is_intact = form is not None and (not upright or _is_upright(picture, form))
        if form and is_intact:
            sheets = list(native.sheets)
        else:
            picture = _turned(picture) if upright else picture
            form = _form(picture)
            if native.sheets:
                first, more = native.sheets[0], native.later_names()
            else:
                tags, more = _common_tags(picture)
                first = Sheet(0, tags, Codec(native.compression))
            later = first._replace(tags=tuple(tag for tag in first.tags if tag.code not in _FIRST_PAGE_ONLY))
            sheets = [first] + [later] * (picture.pixels.size // max(1, form.size) - 1)
            lost = [*lost, *more]
        if picture.nodata is not None and not find(sheets[0].tags, _codes.NODATA):
            tag = _nodata.tag_for(picture.nodata)
            sheets = [sheet._replace(tags=(*sheet.tags, tag)) for sheet in sheets]
        return cls(picture, native, form, sheets, is_intact, lost)

    @property
    def mask_form(self) -> Form:
        return Form((self.form.length("Y"), self.form.length("X")), "YX", _codes.MASK)

    @property
    def lengths(self) -> list[tuple[str, int]]:
        """The letter and length of each axis outside the pages, but for those of one page."""
        shape = self.picture.pixels.shape
        lead = len(shape) - self.form.ndim_in(shape)
        return [(axis, n) for axis, n in zip(self.picture.axes[:lead], shape, strict=False) if n > 1]

    def pages(self) -> Iterator[Array]:
        return _pages(self.picture.pixels, self.form)

    def masks(self) -> Iterator[Array]:
        """True where there is data."""
        return (~voids for voids in _pages(self.picture.voids, self.mask_form))


def _pages(pixels: Any, form: Form) -> Iterator[Array]:
    page_ndim = form.ndim_in(pixels.shape)
    if not pixels.size:
        return iter([np.empty(form.shape, pixels.dtype)])
    if isinstance(pixels, np.ndarray):
        return (pixels[index] for index in np.ndindex(pixels.shape[:-page_ndim]))
    return _stream.pages(pixels, page_ndim)


def _is_upright(picture: Picture, form: Form) -> bool:
    shape = picture.pixels.shape
    page_ndim = form.ndim_in(shape)
    own = [axis for axis, n in zip(picture.axes[-page_ndim:], shape[-page_ndim:], strict=True) if n > 1]
    return own == [axis for axis, n in zip(form.axes, form.shape, strict=True) if n > 1]


def _turned(picture: Picture) -> Picture:
    """With rows, columns and samples as the last axes."""

    def turn(array: Any, axes: str) -> tuple[Any, str]:
        order = sorted(range(len(axes)), key=lambda i: "YXS".find(axes[i]))
        return array.transpose(order), "".join(axes[i] for i in order)

    pixels, axes = turn(picture.pixels, picture.axes)
    if "Y" not in axes and "X" in axes:
        row = axes.index("X")
        pixels, axes = pixels[(slice(None),) * row + (None,)], axes[:row] + "Y" + axes[row:]
    voids = None if picture.voids is None else turn(picture.voids, picture.axes.replace("S", ""))[0]
    return replace(picture, pixels=pixels, axes=axes, voids=voids)


def _form(picture: Picture) -> Form:
    shape, axes = (1, 1, *picture.pixels.shape), picture.axes
    photometric = _codes.COLOURS[picture.colour]
    if not math.prod(shape):
        return Form((0, 0), "YX", _codes.COLOURS["grey"])
    if axes.endswith(("S", "YXC")):
        if shape[-1] == 1:
            return Form(shape[-3:-1], "YX", photometric)
        form = Form(shape[-3:], "YXS", photometric)
    elif axes.endswith("SYX") and shape[-3] > 1:
        form = Form(shape[-3:], "SYX", photometric)
    else:
        return Form(shape[-2:], "YX", photometric if picture.colours == 1 else _codes.COLOURS["grey"])
    alpha = _codes.PREMULTIPLIED if picture.premultiplied else _codes.STRAIGHT
    return form._replace(
        extras=tuple(alpha * (i in picture.alpha) for i in range(picture.colours, form.length("S")))
    )


def _common_tags(picture: Picture) -> tuple[tuple[Tag, ...], list[str]]:
    """The metadata of another format as tags, and the names of what they cannot hold."""
    tags: tuple[Tag, ...] = ()
    lost: list[str] = []
    if picture.exif:
        try:
            found, broken, _ = unpack_exif(picture.exif)
            tags, lost = _codes.movable(tag for tag in found if tag.code not in _codes.STRUCTURE)
            lost += map(_codes.tag_name, broken)
        except ValueError:
            lost = ["EXIF"]
    own = [
        Tag(code, kind, len(blob), blob)
        for code, kind, blob in ((_codes.ICC, _UNDEFINED, picture.icc), (_codes.XMP, BYTE, picture.xmp))
        if blob
    ]
    if picture.dpi or not find(tags, _codes.X_RESOLUTION):
        for code, dpi in zip(_codes.RESOLUTION, picture.dpi or (1, 1), strict=False):
            ratio = Fraction(min(dpi, 2**31)).limit_denominator(max(1, int(2**31 / max(1, dpi))))
            own.append(Tag.of(code, RATIONAL, ratio.numerator, ratio.denominator))
        own.append(Tag.of(_codes.RESOLUTION_UNIT, SHORT, _INCH if picture.dpi else _NO_UNIT))
    return (*(tag for tag in tags if not find(own, tag.code)), *own), lost
