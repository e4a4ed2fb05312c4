"""An array in a nameless file, for data that must be taken in another order than it can be had."""

import math
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from unspeck._core.scale import Array
from unspeck.io._lazy import Index


class Scratch:
    """It lies near the `target`, since the folder for temporary files is often small, or in memory."""

    def __init__(self, shape: tuple[int, ...], dtype: np.dtype[Any], target: Path | None) -> None:
        self.shape, self.dtype = shape, dtype
        folder = next(filter(Path.is_dir, target.absolute().parents)) if target else None
        self._file = tempfile.TemporaryFile(prefix=".unspeck-", dir=folder)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def __setitem__(self, index: Index, block: Array) -> None:
        for run in self._runs(index, np.ascontiguousarray(block, self.dtype)):
            self._file.write(run.data)

    def __getitem__(self, index: Index) -> Array:
        sides = [len(range(length)[part]) for part, length in zip(index, self.shape, strict=True)]
        block = np.empty(sides, self.dtype)
        for run in self._runs(index, block):
            self._file.readinto(run.data)
        return block

    def _runs(self, index: Index, block: Array) -> Iterator[Array]:
        """The bytes of each part of `block` that is contiguous in the file, which stands at its start."""
        lead = max((axis for axis, side in enumerate(block.shape) if side < self.shape[axis]), default=0)
        steps = [math.prod(self.shape[axis + 1 :]) * block.itemsize for axis in range(block.ndim)]
        start = sum((part.start or 0) * step for part, step in zip(index, steps, strict=True))
        for place in np.ndindex(block.shape[:lead]):
            self._file.seek(start + sum(i * step for i, step in zip(place, steps, strict=False)))
            yield block[place].reshape(-1).view(np.uint8)
