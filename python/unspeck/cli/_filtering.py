"""An operation on the pictures of one file, heeding what the file declares, and with progress."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from unspeck._core.scale import Array
from unspeck.cli._blocks import masked, parts, watched
from unspeck.cli._changes import Changes
from unspeck.cli._nodata import NoData
from unspeck.cli._operation import Operation
from unspeck.io._memory import require_memory
from unspeck.io._options import Options
from unspeck.io._picture import Picture


class Meter:
    """Tells `advance` what share of a file is filtered. A streamed one is filtered in each of `passes`."""

    def __init__(self, advance: Callable[[float], None], pictures: Sequence[Picture], passes: int) -> None:
        self._advance, self._passes = advance, passes
        self._done, self._total = 0.0, sum(picture.pixels.size for picture in pictures)

    def watch(self, result: Array, samples: int) -> Array:
        """`result`, which stands for so many `samples` of the input."""
        weight = samples / max(result.size, 1) / (1 if isinstance(result, np.ndarray) else self._passes)

        def count(_place: object, block: Array) -> None:
            self._done += block.size * weight
            self._advance(min(self._done / max(self._total, 1), 1))

        return watched(result, count)


class Filtering:
    def __init__(self, operation: Operation, nodata: NoData, options: Options, picture: Picture) -> None:
        self._nodata, self._options, self._picture = nodata, options, picture
        self._image = picture.image
        self._marks = nodata.marks(picture, self._image)
        is_heeded = picture.mosaic and operation.takes("mosaic")
        self._operation = operation.given(mosaic=picture.mosaic) if is_heeded else operation
        if picture.is_series and operation.takes("series_axis"):
            self._operation = self._operation.given(series_axis=0)

    def noise(self) -> dict[str, Any] | None:
        known = self._image if self._marks is None else masked(self._image, self._marks)
        return self._operation.noise(known, self._picture.channel_axis, self._options.threads)

    def result(self, changes: Changes, meter: Meter | None) -> Picture:
        picture, image, warn = self._picture, self._image, self._options.warn
        for remark in picture.remarks:
            warn(remark)
        if picture.mosaic and not self._operation.takes("mosaic"):
            warn("it is a Bayer or X-Trans mosaic, and this command mixes its colours; denoise would not")
        if self._operation.takes("missing"):
            image = self._nodata.with_warning(image, self._marks, picture.channel_axis, warn)
        ndim = len(image.shape[: picture.channel_axis])
        is_stack = isinstance(image, np.ndarray) and ndim > 2 and image.size
        if (
            meter
            and is_stack
            and (halo := self._operation.frames_seen(image, picture.channel_axis)) is not None
        ):
            result, kept = self._in_parts(image, halo, meter)
        else:
            result, kept = self._applied(image, self._marks)
            result = meter.watch(result, image.size) if meter else result
        result = changes.watch(
            picture, self._image, self._nodata.off_the_values(picture, self._image, result)
        )
        if kept is not None and self._nodata.missing == "fill":
            picture = picture.with_missing(kept)
        return picture.with_image(result)

    def _applied(self, image: Array, marks: Array | None) -> tuple[Array, Array | None]:
        axis, threads = self._picture.channel_axis, self._options.threads
        result, kept = self._nodata.apply(self._operation, image, marks, axis, threads)
        if chunk := getattr(result, "chunksize", None):  # Some filters join the tiles of a frame.
            require_memory(math.prod(chunk) * result.itemsize)
        return result, kept

    def _in_parts(self, image: Array, halo: int, meter: Meter) -> tuple[Array, Array | None]:
        marks, whole = self._marks, None
        all_kept = None if marks is None else np.zeros(image.shape, bool)
        for seen, inner, place in parts(image, halo):
            result, kept = self._applied(image[seen], None if marks is None else marks[seen])
            whole = np.empty((len(image), *result.shape[1:]), result.dtype) if whole is None else whole
            whole[place] = meter.watch(result[inner], image[place].size)
            if all_kept is not None and kept is not None:
                all_kept[place] = kept[inner]
        assert whole is not None
        return whole, all_kept
