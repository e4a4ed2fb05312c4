"""Writing MRC."""

import gzip
import math
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np

from unspeck._core.scale import Array
from unspeck.io import _stream
from unspeck.io._mrc import HEADER, _header
from unspeck.io._mrc._header import Native
from unspeck.io._options import Options
from unspeck.io._picture import Picture, UnsupportedError

# Programs disagree on whether bytes are signed, so unsigned ones are widened, as mrcfile does.
_STORED = {"bool": "i1", "int8": "i1", "uint8": "u2", "int16": "i2", "uint16": "u2", "float16": "f2"}
_STACKS = (".mrcs", ".st", ".ali")
_PIECE = 2**18
# The standard's way of saying that the statistics are not known.
_UNKNOWN = (0.0, -1.0, -2.0, -1.0)


def write(file: BinaryIO, picture: Picture, options: Options) -> list[str]:
    pixels, suffixes = picture.pixels, Path(str(options.target).lower()).suffixes
    if not picture.axes.endswith("YX") or "S" in picture.axes or pixels.ndim > 4 or not pixels.size:
        raise UnsupportedError(f"MRC cannot hold axes {picture.axes} of shape {pixels.shape}; use TIFF")
    if not isinstance(native := picture.native, Native):
        is_volume = "T" not in picture.axes and set(suffixes[-2:]).isdisjoint(_STACKS)
        native = _header.fresh(pixels.shape, is_volume, getattr(native, "spacing", dict)())
    dtype = np.dtype(native.order + _STORED.get(pixels.dtype.name, "f4"))
    dropped = picture.as_bare_array(Native) + ["which axis holds the channels"] * ("C" in picture.axes)
    if dtype.name != pixels.dtype.name:
        dropped.append(f"the type {pixels.dtype.name} (now {dtype.name})")
    if suffixes[-1:] != [".gz"]:
        _write_plain(file, pixels, native, dtype, options.reduce_depth)
        return dropped
    # The header comes first, and is known last.
    with tempfile.TemporaryFile(prefix=".unspeck-", dir=Path(file.name).parent) as plain:
        _write_plain(plain, pixels, native, dtype, options.reduce_depth)
        plain.seek(0)
        with gzip.GzipFile("", "wb", 6, file, mtime=0) as stream:
            shutil.copyfileobj(plain, stream)
    return dropped


def _write_plain(file: IO[bytes], pixels: Any, native: Native, dtype: np.dtype[Any], may_round: bool) -> None:
    file.write(bytes(HEADER) + native.extension)
    sections: Iterable[Array] = (
        (pixels[place] for place in np.ndindex(pixels.shape[:-2]))
        if isinstance(pixels, np.ndarray)
        else _stream.pages(pixels, 2)
    )
    statistics = _Statistics()
    for section in sections:
        with np.errstate(over="ignore", invalid="ignore"):
            stored = np.ascontiguousarray(section, dtype)
            is_exact = dtype.name == section.dtype.name or np.array_equal(
                stored.astype(section.dtype), section, equal_nan=True
            )
        if not (is_exact or may_round):
            raise UnsupportedError(
                f"MRC cannot hold these {section.dtype.name} samples without loss; use TIFF, or allow "
                "rounding to float32 with --reduce-depth (in Python, reduce_depth=True)"
            )
        statistics.add(stored)
        file.write(stored.data)
    file.seek(0)
    file.write(_header.renewed(native, dtype, statistics.summary(dtype)))


class _Statistics:
    def __init__(self) -> None:
        self._least, self._greatest = math.inf, -math.inf
        self._count, self._mean, self._squares = 0, 0.0, 0.0

    def add(self, section: Array) -> None:
        """Chan's update, since a plain sum of squares loses a small spread about a large mean."""
        samples = section.reshape(-1)
        self._least = min(self._least, float(samples.min()))
        self._greatest = max(self._greatest, float(samples.max()))
        for start in range(0, samples.size, _PIECE):
            piece = samples[start : start + _PIECE].astype(np.float64)
            with np.errstate(invalid="ignore"):
                mean = float(piece.mean())
                piece -= mean
            step, share = mean - self._mean, piece.size / (self._count + piece.size)
            self._squares += float(np.einsum("i,i", piece, piece)) + step * step * self._count * share
            self._count, self._mean = self._count + piece.size, self._mean + step * share

    def summary(self, dtype: np.dtype[Any]) -> tuple[float, float, float, float]:
        if not math.isfinite(self._squares):
            return _UNKNOWN
        # mrcfile checks the deviation of half floats in their own type, where a large sum overflows.
        overflows = dtype.name == "float16" and max(self._squares, abs(self._mean) * self._count) > 60_000
        deviation = _UNKNOWN[3] if overflows else math.sqrt(self._squares / self._count)
        return self._least, self._greatest, self._mean, deviation
