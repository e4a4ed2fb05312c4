"""NumPy's own format. It does not name its axes, and pickled objects are never loaded."""

import io
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from unspeck.io import _stream
from unspeck.io._options import Options
from unspeck.io._picture import Picture

SIGNATURE = rb"\x93NUMPY"


def read(file: BinaryIO, options: Options) -> list[Picture]:
    is_first = npy.read_magic(file) == (1, 0)
    shape, is_fortran, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(file)
    offset, samples = file.tell(), math.prod(shape)
    picture = Picture.of_array(np.broadcast_to(np.zeros((), dtype), shape), options.channel_axis)
    size, lead = samples * dtype.itemsize, picture.axes.find("Y")
    is_streamed = options.stream and lead > 0 and not is_fortran and _stream.is_worthwhile(size)
    page_size = math.prod(shape[lead:])
    resident = page_size * dtype.itemsize if is_streamed else size
    options.admit(samples, size, resident=resident, advice=_stream.ADVICE)
    if (rest := file.seek(0, io.SEEK_END) - offset - size) < 0:
        raise ValueError("the file is cut short")
    picture = replace(picture, left_out=("what follows the first array",) * (rest > 0))
    if is_streamed:
        page = _stream.raw_pages(file, offset, page_size, dtype)
        return [replace(picture, pixels=_stream.stack(shape, dtype, picture.axes, len(shape) - lead, page))]
    file.seek(0)
    return [replace(picture, pixels=npy.read_array(file, allow_pickle=False))]


def write(file: BinaryIO, pictures: Sequence[Picture], options: Options) -> list[str]:
    (picture,) = pictures
    pixels = picture.pixels
    header = {"descr": npy.dtype_to_descr(pixels.dtype), "fortran_order": False, "shape": pixels.shape}
    npy.write_array_header_1_0(file, header)
    for part in [pixels] if isinstance(pixels, np.ndarray) else _stream.pages(pixels, min(pixels.ndim, 2)):
        file.write(np.ascontiguousarray(part, pixels.dtype).data)
    return picture.as_bare_array()
