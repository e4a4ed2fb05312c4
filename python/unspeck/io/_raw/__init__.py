"""Camera raw files. LibRaw unpacks the mosaic, which is written as a DNG and never developed."""

from collections.abc import Sequence
from typing import BinaryIO

from unspeck.io._extras import optional
from unspeck.io._options import Options
from unspeck.io._picture import Picture

# Most kinds begin as a TIFF does, and are found out by its reader.
SIGNATURE = rb"....ftypcrx |FUJIFILM|IIR[OS]|MMOR|IIU\0|II\x1a\0\0\0HEAP|FOVb|\0MRM"


def read(file: BinaryIO, options: Options) -> list[Picture]:
    optional("rawpy", "raw", "camera raw")
    from unspeck.io._raw import _read

    return [_read.read(file, options)]


def write(file: BinaryIO, pictures: Sequence[Picture], options: Options) -> list[str]:
    optional("rawpy", "raw", "DNG")
    from unspeck.io._raw import _write

    return _write.write(file, pictures[0], options)
