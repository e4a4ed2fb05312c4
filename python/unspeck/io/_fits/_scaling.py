"""Between the numbers that a FITS image stores and their physical values: BSCALE, BZERO and BLANK."""

from typing import Any

import numpy as np

from unspeck._core.scale import Array, limits

KEYWORDS = ("BSCALE", "BZERO", "BLANK")


def physical_dtype(header: Any) -> np.dtype[Any]:
    bits, scaling = header["BITPIX"], _scaling(header)
    if bits < 0:
        return np.dtype(f"f{-bits // 8 if scaling == (1, 0) else 8}")
    plain, shifted, shift = ("u", "i", -128) if bits == 8 else ("i", "u", 2 ** (bits - 1))
    kind = plain if scaling == (1, 0) else shifted if scaling == (1, shift) else None
    return np.dtype(f"{kind}{bits // 8}" if kind and "BLANK" not in header else "f8")


def physical(stored: Array, header: Any) -> Array:
    values, (scale, zero) = stored.astype(physical_dtype(header)), _scaling(header)
    if values.dtype.kind != "f":
        # Wrapping round is what moves the values between the signed and the unsigned range.
        values += values.dtype.type(int(zero))
        return values
    if (scale, zero) != (1, 0):
        values = values * scale + zero
    if stored.dtype.kind != "f" and "BLANK" in header:
        values[stored == header["BLANK"]] = np.nan
    return values


def restored(values: Array, old: Array, header: Any) -> Array:
    """`values` as they are to be stored in place of `old`, whose bits stay wherever the value has."""
    scale, zero = _scaling(header)
    if values.dtype.kind != "f":
        return np.asarray(values - values.dtype.type(int(zero))).astype(old.dtype)
    before, stored = physical(old, header), old.copy()
    changed = (values != before) & ~(np.isnan(values) & np.isnan(before))
    new = (values[changed] - zero) / scale
    if old.dtype.kind != "f":
        blank, whole = header.get("BLANK"), np.rint(new).clip(*limits(old.dtype))
        if blank is not None:  # A value must not turn into the mark of having none.
            whole[whole == blank] += -1 if blank > 0 else 1
        new = np.where(np.isnan(new), blank or 0, whole)
    stored[changed] = new
    return stored


def _scaling(header: Any) -> tuple[float, float]:
    return header.get("BSCALE", 1), header.get("BZERO", 0)
