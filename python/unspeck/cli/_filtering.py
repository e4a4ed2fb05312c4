"""An operation on the pictures of one file, heeding what the file declares, and with progress."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from unspeck._core.scale import Array
from unspeck.cli._blocks import Block, Frames, masked, parts, watched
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


def heeding(operation: Operation, mosaic: int | str | None, *, is_series: bool) -> Operation:
    """`operation`, told what is known of its input."""
    if mosaic and operation.takes("mosaic"):
        operation = operation.given(mosaic=mosaic)
    return operation.given(series_axis=0) if is_series and operation.takes("series_axis") else operation


class Filtering:
    def __init__(self, operation: Operation, nodata: NoData, options: Options, picture: Picture) -> None:
        self._nodata, self._options, self._picture = nodata, options, picture
        self._image = picture.image
        self._operation = heeding(operation, picture.mosaic, is_series=picture.is_series)

    @cached_property
    def _marks(self) -> Array | None:
        return self._nodata.marks(self._picture, self._image)

    def noise(self) -> dict[str, Any] | None:
        """If it is asked before the `result`, that uses the same survey."""
        known = self._image if self._marks is None else masked(self._image, self._marks)
        self._operation, noise = self._operation.measured(
            known, self._picture.channel_axis, self._options.threads
        )
        return noise

    def result(self, changes: Changes, meter: Meter | None, ready: Block | None = None) -> Picture:
        """`ready` is the filtered image, if it was filtered as a part of a stack."""
        picture, warn = self._picture, self._options.warn
        for remark in picture.remarks:
            warn(remark)
        if picture.mosaic and not self._operation.takes("mosaic"):
            warn("it is a Bayer or X-Trans mosaic, and this command mixes its colours; denoise would not")
        result, kept = self._metered(ready, meter) if ready else self._filtered(meter)
        if ready and result.dtype.type == self._image.dtype.type:
            result = result.astype(self._image.dtype, copy=False)  # The file's own byte order.
        result = changes.watch(
            picture, self._image, self._nodata.off_the_values(picture, self._image, result)
        )
        if kept is not None and self._nodata.missing == "fill":
            picture = picture.with_missing(kept)
        return picture.with_image(result)

    def _filtered(self, meter: Meter | None) -> Block:
        image, axis = self._image, self._picture.channel_axis
        if self._operation.takes("missing"):
            image = self._nodata.with_warning(image, self._marks, axis, self._options.warn)
        is_stack = isinstance(image, np.ndarray) and len(image.shape[:axis]) > 2 and image.size
        if meter and is_stack and (halo := self._operation.halo(image, axis)) and not halo.wraps:
            return self._in_parts(Block(image, self._marks), halo.frames, meter)
        result = self._nodata.apply(self._operation, image, self._marks, axis, self._options.threads)
        if chunk := getattr(result.image, "chunksize", None):  # Some filters join the tiles of a frame.
            require_memory(math.prod(chunk) * result.image.itemsize)
        return self._metered(result, meter)

    def _metered(self, result: Block, meter: Meter | None) -> Block:
        return result._replace(image=meter.watch(result.image, self._image.size)) if meter else result

    def _in_parts(self, stack: Block, halo: int, meter: Meter) -> Block:
        image, axis, threads = stack.image, self._picture.channel_axis, self._options.threads
        operation = self._operation.prepared(Frames(len(image), stack.frame), axis, threads)
        whole, all_kept = None, None if stack.marks is None else np.zeros(image.shape, bool)
        for seen, wanted, place in parts(image, halo):
            result, kept = self._nodata.apply(operation, *stack.cut(seen), axis, threads, wanted)
            whole = np.empty((len(image), *result.shape[1:]), result.dtype) if whole is None else whole
            whole[place] = meter.watch(result, image[place].size)
            if all_kept is not None and kept is not None:
                all_kept[place] = kept
        assert whole is not None
        return Block(whole, all_kept)
