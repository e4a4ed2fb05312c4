"""Fitting samples into the 8 or 16 bits of a simple format, which loses something only when allowed to."""

from dataclasses import replace

import numpy as np

from unspeck._core.scale import Array
from unspeck.io._picture import Picture, UnsupportedError, equal_to


def fitted(picture: Picture, target: str, dtypes: tuple[str, ...], reduce_depth: bool) -> Picture:
    """`picture` in one of `dtypes`, whose last is the deepest."""
    pixels, name = picture.pixels, picture.pixels.dtype.name
    if name in dtypes:
        return picture
    if name == "bool":
        return replace(picture, pixels=pixels * np.uint8(255))
    if not reduce_depth:
        raise UnsupportedError(
            f"{target} cannot hold {name} samples without loss; use TIFF, or allow the loss with "
            "--reduce-depth (in Python, reduce_depth=True)"
        )
    if picture.nodata is not None:
        # It must not take part in the stretch, and comes out black.
        data = pixels[~equal_to(pixels, picture.nodata)]
        pixels = np.where(equal_to(pixels, picture.nodata), np.nan, pixels)
    else:
        data = pixels
    (low, high), white = _extent(data), np.iinfo(dtypes[-1]).max
    loss = f"the depth of {name} ({low:g}..{high:g} became 0..{white})"
    return replace(picture, pixels=scaled(pixels, low, high, dtypes[-1]), dropped=(*picture.dropped, loss))


def shallow_white(bits: int) -> tuple[str, ...]:
    """The loss when samples of so many bits keep their values in a wider type, and so look darker."""
    return (f"the white level of {2**bits - 1}",) * (bits not in (8, 16, 32, 64))


def scaled(pixels: Array, low: float, high: float, dtype: str) -> Array:
    """`low` to `high` spread over all of an unsigned `dtype`. NaN becomes black."""
    share = np.nan_to_num((pixels.astype(np.float64) - low) / (high - low or 1)).clip(0, 1)
    result: Array = np.rint(share * np.iinfo(dtype).max).astype(dtype)
    return result


def _extent(pixels: Array) -> tuple[float, float]:
    if pixels.dtype.name == "uint16":
        return 0, 65535
    finite = pixels[np.isfinite(pixels)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0, 1)
    return (0, 1) if pixels.dtype.kind == "f" and low >= 0 and high <= 1 else (low, high)
