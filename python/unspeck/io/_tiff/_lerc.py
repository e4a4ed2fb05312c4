"""LERC, which stores NaN as a mask. tifffile passes the mask over, and would give zeros."""

from typing import Any

import imagecodecs
import numpy as np

from unspeck._core.scale import Array
from unspeck.io._tiff._tags import Tag

COMPRESSION = 34887
_WRAPPERS: dict[int, Any] = {0: None, 1: "deflate", 2: "zstd"}


def decode(data: bytes) -> Array:
    """Rows, columns and any samples."""
    block, valid = imagecodecs.lerc_decode(data, masks=True)
    if valid is not None and block.dtype.kind == "f":
        block[~valid] = np.nan
    # Samples whose NaN differ are stored as planes, each with its mask.
    return np.moveaxis(block, 0, -1) if valid is not None and valid.ndim == 3 else np.asarray(block)


def encode(block: Array, options: Tag | None) -> bytes:
    valid = ~np.isnan(np.atleast_3d(block)).all(axis=-1)
    wrapper = _WRAPPERS[int(options.value[-1]) if options else 0]
    return bytes(
        imagecodecs.lerc_encode(block, masks=None if valid.all() else valid, version=4, compression=wrapper)
    )


def mend(page: Any) -> None:
    """Make a page of tifffile's decode its strips with `decode`."""
    locate = page.decode

    def segment(data: bytes | None, index: int, **options: Any) -> tuple[Array | None, Any, Any]:
        _, place, shape = locate(None, index, **options)
        return decode(data).reshape(shape) if data else None, place, shape

    page.decode = segment
