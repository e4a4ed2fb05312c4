"""HDF5, through h5py. A file is written as a copy of its source with new values in some datasets.

Reading: `_choice` picks the datasets, `_links` finds the files behind them, and `_samples` fetches them.
Writing: `_draft` shields the library from failures, `_rebuild` readies the copy, and `_write` fills it.
"""

import importlib
import io
from collections.abc import Sequence
from contextlib import suppress
from typing import BinaryIO

from unspeck.io._extras import optional
from unspeck.io._options import Options
from unspeck.io._picture import Picture

SIGNATURE = b"\x89HDF\r\n\x1a\n"


def has_user_block(file: BinaryIO) -> bool:
    """Whether HDF5 follows a header of another program's, as in MATLAB's files."""
    size, offset, is_found = file.seek(0, io.SEEK_END), 512, False
    while offset < size and not is_found:
        file.seek(offset)
        offset, is_found = 2 * offset, file.read(len(SIGNATURE)) == SIGNATURE
    file.seek(0)
    return is_found


def read(file: BinaryIO, options: Options) -> list[Picture]:
    _require_libraries()
    from unspeck.io._hdf5 import _read

    return _read.read(file.name, options)


def write(file: BinaryIO, pictures: Sequence[Picture], options: Options) -> list[str]:
    _require_libraries()
    from unspeck.io._hdf5 import _write

    return _write.write(file, pictures, options)


def _require_libraries() -> None:
    optional("h5py", "hdf5", "HDF5")
    with suppress(ImportError):  # Only some files need its filters, and they say so.
        importlib.import_module("hdf5plugin")
