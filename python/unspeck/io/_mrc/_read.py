"""Reading MRC."""

import gzip
import io
import math
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from unspeck._core.scale import Array
from unspeck.io import _stream
from unspeck.io._lazy import lazy_array
from unspeck.io._mrc import HEADER, byte_order
from unspeck.io._mrc._header import Native
from unspeck.io._options import Options
from unspeck.io._picture import Picture
from unspeck.io._scratch import Scratch

_CUT_SHORT = "the file is cut short"
# Deflate packs no tighter than this.
_BEST_RATIO = 1032


def read(file: BinaryIO, options: Options) -> Picture:
    stored, _, is_zipped = file.seek(0, io.SEEK_END), file.seek(0), file.read(3) == b"\x1f\x8b\x08"
    file.seek(0)
    stream: Any = gzip.GzipFile(fileobj=file, mode="rb") if is_zipped else file
    header = stream.read(HEADER)
    if len(header) < HEADER or not (order := byte_order(header)):
        raise ValueError(_CUT_SHORT if len(header) < HEADER else "its sizes or its mode are impossible")
    native = Native(header, order)
    shape, dtype, extension = native.shape, native.dtype, int(native.fields().nsymbt)
    size, section = math.prod(shape) * dtype.itemsize, math.prod(shape[-2:])
    is_streamed = options.stream and len(shape) > 2 and _stream.is_worthwhile(size)
    resident = section * dtype.itemsize if is_streamed else size
    options.admit(math.prod(shape), size, resident=resident, advice=_stream.ADVICE)
    start = HEADER + extension
    if extension < 0 or start + size > stored * (_BEST_RATIO if is_zipped else 1):
        raise ValueError(_CUT_SHORT)
    native, axes = replace(native, extension=stream.read(extension)), "QZYX"[-len(shape) :]
    if not is_streamed:
        pixels = _next(stream, shape, dtype)
    elif is_zipped:
        pixels = _unzipped(stream, shape, dtype, file.name, options)
    else:
        pixels = _stream.stack(shape, dtype, axes, 2, _stream.raw_pages(file, start, section, dtype))
        stream.seek(start + size)
    left_out = ("what follows the last section",) * bool(stream.read(1))
    return Picture(pixels, axes, "grey", native=native, left_out=left_out)


def _next(stream: Any, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    samples = np.empty(shape, dtype)
    for section in samples.reshape(-1, math.prod(shape[-2:])).view(np.uint8):
        if stream.readinto(section.data) < section.size:
            raise ValueError(_CUT_SHORT)
    return samples


def _unzipped(stream: Any, shape: tuple[int, ...], dtype: np.dtype[Any], name: str, options: Options) -> Any:
    """Gzip cannot be read out of order, so its samples go to a scratch file."""
    scratch = Scratch(shape, dtype, options.target)
    unit = (1,) * (len(shape) - 2) + shape[-2:]
    for place in np.ndindex(shape[:-2]):
        scratch[(*(slice(i, i + 1) for i in place), slice(None), slice(None))] = _next(stream, unit, dtype)
    slab = _stream.slab_shape(shape, unit, dtype.itemsize)
    return lazy_array(scratch.__getitem__, shape, dtype, slab, name, "MRC")
