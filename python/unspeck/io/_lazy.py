"""Dask arrays over files that a library reads piece by piece, and which may prove damaged only then."""

import secrets
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from unspeck._core.scale import Array

Index: TypeAlias = tuple[slice, ...]


class LateDamageError(Exception):
    """An input proved damaged while its output was being written. The message names the input."""


def lazy_array(
    read: Callable[[Index], Array],
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    chunks: tuple[int, ...],
    name: str,
    kind: str,
) -> Any:
    """An array whose blocks come from `read`, out of the file `name` of some `kind`."""
    import dask.array as da

    def block(block_info: Any) -> Array:
        try:
            return read(tuple(slice(*ends) for ends in block_info[None]["array-location"]))
        except Exception as error:
            if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.strerror):
                raise  # The machine's failure, and not the file's.
            raise LateDamageError(f"cannot read {name}: damaged {kind}: {error}") from error

    lengths, meta = da.core.normalize_chunks(chunks, shape), np.empty((0,) * len(shape), dtype)
    # Dask would pickle `read`, with all that it holds, to make a name.
    return da.map_blocks(block, chunks=lengths, dtype=dtype, meta=meta, name=f"read-{secrets.token_hex(8)}")
