"""MRC, with mrcfile's knowledge of the header. Samples pass a section at a time."""

import struct
from collections.abc import Sequence
from typing import BinaryIO

from unspeck.io._extras import optional
from unspeck.io._options import Options
from unspeck.io._picture import Picture

SIGNATURE = rb".{208}MAP[ \0]"
HEADER = 1024


def is_unmarked(start: bytes) -> bool:
    """Whether these bytes could begin a file from before the year 2000, which has no signature."""
    return len(start) >= HEADER and byte_order(start) is not None


def byte_order(start: bytes) -> str | None:
    """The one in which the sizes and the mode make sense. Programs have often got the stamp wrong."""
    for order in "><" if start[212] == 0x11 else "<>":
        *sizes, mode = struct.unpack_from(f"{order}4i", start)
        axes = struct.unpack_from(f"{order}3i", start, 64)
        if min(sizes) > 0 and 0 <= mode <= 101 and all(0 <= axis <= 3 for axis in axes):
            return order
    return None


def read(file: BinaryIO, options: Options) -> list[Picture]:
    optional("mrcfile", "mrc", "MRC")
    from unspeck.io._mrc import _read

    return [_read.read(file, options)]


def write(file: BinaryIO, pictures: Sequence[Picture], options: Options) -> list[str]:
    optional("mrcfile", "mrc", "MRC")
    from unspeck.io._mrc import _write

    return _write.write(file, pictures[0], options)
