"""What the samples of a stack mean: colours, alpha, channels and no data."""

from dataclasses import replace
from typing import Any

import numpy as np

from unspeck._core.axes import ChannelAxis
from unspeck._core.scale import Array
from unspeck.io._options import Options
from unspeck.io._picture import Colour, Picture
from unspeck.io._tiff import _codes, _nodata, _palette
from unspeck.io._tiff._decode import Decoder
from unspeck.io._tiff._metadata import TiffPicture
from unspeck.io._tiff._pages import Form, Page
from unspeck.io._tiff._stacks import Stack
from unspeck.io._tiff._tags import find

_MOST_CHANNELS = 4


class Samples:
    """`outline` is a stack's picture before it is decoded, and `form` that of the pages to be written."""

    def __init__(self, stack: Stack, maker: str, options: Options) -> None:
        self._stack, first = stack, stack.pages[0]
        model, form = first.coding.model, first.form
        self._is_indexed = form.photometric == _codes.PALETTE and not _palette.is_lut(stack.pages, maker)
        self._nodata, bits = _nodata.value(first), model.bitspersample
        self._gain = 255 // (2**bits - 1) if bits in (2, 4) and not self._is_indexed else 1
        if self._is_indexed:
            dtype = np.result_type(*{_palette.table(page).dtype for page in stack.pages})
            self.form = Form((*form.shape, 3), "YXS", _codes.COLOURS["RGB"])
            self.outline: Picture = TiffPicture(_blank((*stack.shape, 3), dtype), stack.axes + "S", "RGB")
        else:
            self.form = form._replace(photometric=_photometric(form))
            self.outline = self._direct(_blank(stack.shape, model.dtype))
            if bits not in (1, 2, 4, 8 * model.dtype.itemsize):
                loss = f"the depth of {bits} bits (the same values are stored as {model.dtype.name})"
                self.outline = replace(self.outline, dropped=(loss,))
        if _nodata.tag(first) and _nodata.declared(first) is None:
            self._remark("its nodata tag holds no number, and is not heeded")
        # tifffile calls the frames channels when it saves them for ImageJ without axes.
        self._may_be_frames = maker == "ImageJ" and self.outline.axes == "CYX"
        if options.channel_axis != "auto":
            self._heed(options.channel_axis, maker)
        elif options.as_stack == "whole" and self._may_be_frames and stack.shape[0] > _MOST_CHANNELS:
            self._heed(None, maker)
            self._remark(f"its {stack.shape[0]} channels were taken as frames; --channel-axis 0 keeps them")

    def decoded(self, decoder: Decoder) -> Picture:
        """The picture. Afterwards the pages' tags are true of its samples."""
        stack, outline = self._stack, self.outline
        page_ndim = self.form.ndim_in(outline.pixels.shape)
        pages = [replace(page) for page in stack.pages] if self._is_indexed else stack.pages
        pixels = decoder.stack(pages, self._converted, outline.pixels, outline.axes, page_ndim)
        voids = self._voids(decoder, pages)
        if self._is_indexed or self._gain > 1:
            for page in stack.pages:
                self._retag(page)
        return replace(outline, pixels=pixels, voids=voids)

    def _direct(self, pixels: Array) -> Picture:
        form, axes = self.form, self._stack.axes
        if form.length("S") > 1 and "S" not in axes:
            # A description may have its own letter for the samples, most often C.
            within = [i for i in range(len(axes))[-form.ndim_in(pixels.shape) :] if pixels.shape[i] > 1]
            axis = within[0 if form.axes == "SYX" else -1]
            axes = axes[:axis] + "S" + axes[axis + 1 :]
        colours: dict[int, Colour] = {code: colour for colour, code in _codes.COLOURS.items()}
        lut = find(self._stack.pages[0].tags, _codes.COLOUR_MAP)
        is_inverted = lut and _palette.direction(lut) < 0
        colour = colours.get(form.photometric, "inverted grey" if is_inverted else "grey")
        extras = enumerate(form.extras, form.length("S") - len(form.extras))
        alpha = tuple(i for i, meaning in extras if meaning in (_codes.PREMULTIPLIED, _codes.STRAIGHT))
        nodata = None if self._nodata is None else self._nodata * self._gain
        return TiffPicture(pixels, axes, colour, alpha, _codes.PREMULTIPLIED in form.extras, nodata=nodata)

    def _heed(self, channel_axis: ChannelAxis, maker: str) -> None:
        outline, form = self.outline, self.form
        ndim, own = len(outline.axes), [i for i, axis in enumerate(outline.axes) if axis in "SC"]
        if isinstance(channel_axis, int) and any(channel_axis in (i, i - ndim) for i in own):
            return
        if channel_axis is None and not own:
            return
        # tifffile takes any array of three or four planes for one page of colours.
        is_open = form.axes == "YX" or (form.axes == "SYX" and maker == "shaped")
        is_named = self._stack.is_named and not (self._may_be_frames and channel_axis is None)
        if is_open and ndim > 2 and not is_named and not self._stack.pages[0].mask:
            told = Picture.of_array(outline.pixels, channel_axis)
            colour = outline.colour if form.axes == "YX" else "grey"
            self.outline = replace(outline, axes=told.axes, colour=colour, alpha=(), premultiplied=False)
        else:
            asked = "none" if channel_axis is None else channel_axis
            self._remark(f"it names its axes ({outline.axes}), so the channel axis {asked} is not heeded")

    def _remark(self, remark: str) -> None:
        self.outline = replace(self.outline, remarks=(*self.outline.remarks, remark))

    def _converted(self, page: Page, samples: Array) -> Array:
        if self._is_indexed:
            table = _palette.table(page)
            if table.dtype != self.outline.pixels.dtype:
                table = table * np.uint16(257)
            colours: Array = table[samples.astype(np.uint16)]
            return colours
        return samples * np.uint8(self._gain) if self._gain > 1 else samples

    def _voids(self, decoder: Decoder, pages: list[Page]) -> Array | None:
        outline = self.outline
        axes = outline.axes.replace("S", "")
        shape = tuple(n for n, axis in zip(outline.pixels.shape, outline.axes, strict=True) if axis != "S")
        like = _blank(shape, np.dtype(bool))
        page_ndim = Form(tuple(map(self.form.length, "YX")), "YX", _codes.MASK).ndim_in(shape)
        voids = None
        if masks := [page.mask for page in pages if page.mask]:
            voids = decoder.stack(masks, lambda _, mask: mask == 0, like, axes, page_ndim)
        # Among colours, the index that stood for no data is gone.
        if self._is_indexed and self._nodata is not None:
            gone = decoder.stack(pages, lambda _, indices: indices == self._nodata, like, axes, page_ndim)
            voids = gone if voids is None else voids | gone
        return voids

    def _retag(self, page: Page) -> None:
        if tag := _nodata.tag(page):
            page.retag(tag, None)
        if tag := find(page.tags, _codes.COLOUR_MAP):
            page.retag(tag, None if self._is_indexed else _palette.widened(tag))


def _blank(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    return np.broadcast_to(np.zeros((), dtype), shape)


def _photometric(form: Form) -> int:
    if form.photometric == _codes.YCBCR:
        return _codes.COLOURS["RGB"]
    # Zeiss calls two channels RGB.
    is_short = form.photometric == _codes.COLOURS["RGB"] and form.length("S") < 3
    return _codes.COLOURS["grey"] if is_short else form.photometric
