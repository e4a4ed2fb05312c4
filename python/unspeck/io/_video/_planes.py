"""A frame's samples as arrays, at the depth and the subsampling at which they are stored."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import av
import numpy as np

from unspeck._core.scale import Array
from unspeck.io._picture import UnsupportedError

_SUBSAMPLING = {(1, 1): "444", (2, 1): "422", (2, 2): "420", (1, 2): "440", (4, 1): "411", (4, 4): "410"}
_BAYER = re.compile(r"bayer_([rgb]{4})(8|16)")


@dataclass(frozen=True)
class Planes:
    """Frames in the planar pixel format `name`. They may have come from the `palette` of a grey video."""

    name: str
    width: int
    height: int
    mosaic: str | None = None
    is_from_palette: bool = False

    @classmethod
    def of(cls, frame: Any) -> "Planes":
        """The planar format that holds the very samples of `frame`."""
        stored, size = frame.format, (frame.width, frame.height)
        if bayer := _BAYER.match(stored.name):
            return cls("gray" if bayer[2] == "8" else "gray16le", *size, mosaic=bayer[1].upper())
        if stored.has_palette:
            colours = frame.to_ndarray()[1][:, 1:]
            is_grey = bool((colours == colours[:, :1]).all())
            return cls("gray" if is_grey else "gbrp", *size, is_from_palette=is_grey)
        count, bits = len(stored.components), max(8, *(each.bits for each in stored.components))
        alpha, depth = "a" * (count in (2, 4)), f"{bits}le" * (bits > 8)
        if count < 3:
            name = f"ya{bits}" if alpha else f"gray{depth}"
        elif stored.is_rgb:
            name = f"gbr{alpha}p{depth}"
        else:
            name = (
                f"yuv{alpha}{_SUBSAMPLING[4 // stored.chroma_width(4), 4 // stored.chroma_height(4)]}p{depth}"
            )
        if re.search(r"f(16|32)|xyz", stored.name) or bits > 16 or name not in av.video.format.names:
            raise UnsupportedError(f"video in the pixel format {stored.name} is not supported")
        return cls(name, *size)

    @property
    def is_yuv(self) -> bool:
        return self.name.startswith("yuv")

    @property
    def is_rgb(self) -> bool:
        return self.name.startswith("gbr")

    @property
    def has_alpha(self) -> bool:
        return len(av.VideoFormat(self.name).components) in (2, 4)

    @property
    def bits(self) -> int:
        return int(av.VideoFormat(self.name).components[0].bits)

    def split(self, frame: Any) -> list[Array]:
        """An array for each picture. Alpha is the last sample of the first."""
        if self.is_from_palette:
            rgb = frame.to_ndarray(format="rgb24")
            if (rgb != rgb[..., :1]).any():
                raise UnsupportedError("its palette changes from greys to colours")
            return [rgb[..., 0].copy()]
        stored = frame.format.name
        # Those named yuvj differ only in their range, which a conversion would squeeze.
        if stored.replace("yuvj", "yuv") != self.name and not self.mosaic:
            frame = frame.reformat(format=self.name, interpolation="POINT", threads=1)
        views = self._views(frame, ">" if self.mosaic and stored.endswith("be") else "<")
        groups = [[views[i] for i in group] for group in self._groups(len(views))]
        arrays = (np.stack(group, -1) if group[1:] else group[0].copy() for group in groups)
        return [array.astype(array.dtype.type, copy=False) for array in arrays]

    def join(self, arrays: Sequence[Array]) -> Any:
        frame = av.VideoFrame(self.width, self.height, self.name)
        views, white = self._views(frame, "<"), 2**self.bits - 1
        for array, group in zip(arrays, self._groups(len(views)), strict=True):
            for sample, index in enumerate(group):
                # A sharpening filter may overshoot ten bits, and the encoder would wrap around.
                np.minimum(array[..., sample] if group[1:] else array, white, out=views[index])
        return frame

    def _groups(self, count: int) -> list[list[int]]:
        """The components that make each picture."""
        return [[0, *range(3, count)], [1], [2]] if self.is_yuv else [list(range(count))]

    def _views(self, frame: Any, order: str) -> list[Array]:
        """The components, as Y, Cb and Cr or as R, G and B, and alpha."""
        dtype = np.dtype(f"{order}u{1 + (self.bits > 8)}")
        places = [each.plane for each in av.VideoFormat(self.name).components]
        views: list[Array] = []
        for index, place in enumerate(places):
            plane, offset = frame.planes[place], places[:index].count(place) * dtype.itemsize
            if plane.line_size < 0:
                raise UnsupportedError(f"video in {self.name} that is stored bottom up is not supported")
            strides = plane.line_size, places.count(place) * dtype.itemsize
            views.append(np.ndarray((plane.height, plane.width), dtype, plane, offset, strides))
        return views
