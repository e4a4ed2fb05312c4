"""`--missing` and `--nodata`: samples that hold no data enter no result, and are kept or filled."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

import unspeck
from unspeck._core.scale import Array, limits
from unspeck.cli._blocks import Block, masked, unmasked, watched
from unspeck.cli._operation import ALL_FRAMES, Operation
from unspeck.io._picture import Picture, equal_to

_WIDEST_HOLE = 8


@dataclass(frozen=True)
class NoData:
    """By default what a file or `value` declares missing is kept, and any other NaN is filled."""

    missing: Literal["fill", "keep"] | None = None
    value: float | None = None

    def marks(self, picture: Picture, image: Array) -> Array | None:
        """The samples of the picture's `image` that are declared missing, if there may be any."""
        marks = picture.missing
        if self.value is not None:
            marks = equal_to(image, self.value) if marks is None else marks | equal_to(image, self.value)
        return None if isinstance(marks, np.ndarray) and not marks.any() else marks

    def apply(
        self,
        operation: Operation,
        image: Array,
        marks: Array | None,
        channel_axis: int | None,
        threads: int | None,
        wanted: slice = ALL_FRAMES,
    ) -> Block:
        """The result for the `wanted` frames, and which of their `marks` are still missing in it."""
        if not operation.takes("missing"):
            return self._on_filled_copy(operation, image, marks, channel_axis, threads, wanted)
        source = image if marks is None else masked(image, marks)

        def run(missing: str) -> Array:
            return operation.given(missing=missing).apply(source, channel_axis, threads, wanted)

        if marks is None:
            return Block(run(self.missing or "fill"), None)
        image, marks = image[wanted], marks[wanted]
        if self.missing == "fill":
            result, unfilled = unmasked(run("fill"))
            return Block(np.where(unfilled, image, result), unfilled & marks)
        result = unmasked(run("keep"))[0]
        if self.missing is None and image.dtype.kind == "f" and (strays := np.isnan(image) & ~marks).any():
            filled, unfilled = unmasked(run("fill"))
            result = np.where(strays & ~unfilled, filled, result)
        return Block(result, marks)

    def off_the_values(self, picture: Picture, image: Array, result: Array) -> Array:
        """`result`, in which no sample has come to equal a value that means no data."""
        for value in {self.value, picture.nodata}:
            if (
                value is None
                or value != value
                or (result.shape, result.dtype.type) != (image.shape, image.dtype.type)
            ):
                continue
            if image.dtype.kind == "b" or not limits(image.dtype).black <= value <= limits(image.dtype).white:
                continue
            below, above = _beside(value, image.dtype)
            is_new = equal_to(result, value) & ~equal_to(image, value)
            result = np.where(is_new, np.where(image > value, above, below), result)
        return result

    def with_warning(
        self, image: Array, marks: Array | None, channel_axis: int | None, warn: Callable[[str], None]
    ) -> Array:
        """`image`, watched for wide holes that are about to be filled unasked."""

        def watch(_place: object, block: Array, declared: Array | None = None) -> None:
            holes = np.isnan(block) if declared is None else np.isnan(block) & ~declared
            if _is_wide(
                holes if channel_axis is None else np.moveaxis(holes, -1, 0), image.ndim + (channel_axis or 0)
            ):
                warn(
                    f"a hole over {_WIDEST_HOLE} pixels wide has no data, and what fills it is made up; "
                    "--missing keep leaves it as it is"
                )

        if self.missing is not None or image.dtype.kind != "f":
            return image
        return watched(image, watch, *[marks] * (marks is not None))

    def _on_filled_copy(
        self,
        operation: Operation,
        image: Array,
        marks: Array | None,
        channel_axis: int | None,
        threads: int | None,
        wanted: slice,
    ) -> Block:
        if self.missing is not None and image.dtype.kind == "f":
            marks = np.isnan(image) if marks is None else marks | np.isnan(image)
        if marks is None:
            return Block(operation.apply(image, channel_axis, threads, wanted), None)
        filled, unfilled = unmasked(
            unspeck.repair(masked(image, marks), marks, channel_axis=channel_axis, threads=threads)
        )
        filled = np.where(unfilled, np.zeros((), image.dtype), filled)
        result = operation.apply(filled, channel_axis, threads, wanted)
        image, kept = image[wanted], (unfilled if self.missing == "fill" else marks)[wanted]
        if result.shape == image.shape and result.dtype.type == image.dtype.type:
            return Block(np.where(kept, image, result), kept)
        # A measure has no use for the image's value, and is in floats.
        return Block(np.where(kept if result.ndim == image.ndim else kept.any(axis=-1), np.nan, result), kept)


def _beside(value: float, dtype: np.dtype[np.generic]) -> tuple[np.generic, np.generic]:
    """The next values that `dtype` holds."""
    low, high = limits(dtype)
    if dtype.kind == "f":
        return np.nextafter(dtype.type(value), dtype.type(low)), np.nextafter(
            dtype.type(value), dtype.type(high)
        )
    return dtype.type(max(int(value) - 1, low)), dtype.type(min(int(value) + 1, high))


def _is_wide(holes: Array, ndim: int) -> bool:
    """Whether a disk wider than `_WIDEST_HOLE` fits in a hole: each round takes a pixel off its rim."""
    for turn in range(_WIDEST_HOLE // 2):
        if not holes.any():
            return False
        across = holes[..., :-2] & holes[..., 1:-1] & holes[..., 2:]
        if ndim == 1:
            holes = across
        else:
            down = across if turn % 2 else holes[..., 1:-1]  # Squares and crosses in turn make an octagon.
            holes = across[..., 1:-1, :] & down[..., :-2, :] & down[..., 2:, :]
    return bool(holes.any())
