"""Arguments that `color`, `noise` and `metrics` share: arrays of samples, numbers and the full scale."""

import math
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]


class Scale(NamedTuple):
    """The values of black and white. Python integers for an integer dtype, so that 64 bits stay exact."""

    black: float
    white: float

    @property
    def span(self) -> float:
        return self.white - self.black


def real_array(value: ArrayLike, name: str) -> Array:
    """`value` as an array of real samples, at least 1-D."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked samples; fill them first")
    return real_samples(np.asarray(value), name)


def real_samples(array: Array, name: str) -> Array:
    """`array`, if it is of real samples and at least 1-D."""
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold booleans, integers or floats, not {array.dtype}")
    if array.ndim == 0:
        raise ValueError(f"{name} must have at least one axis, not be the scalar {array}")
    return array


def number(value: object, name: str, low: float = 0, high: float = math.inf) -> float:
    """`value` as a finite float from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, (int, float, Real)):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not (math.isfinite(value) and low <= float(value) <= high):
        wanted = f"from {low} to {high}" if high < math.inf else f"finite and at least {low}"
        raise ValueError(f"{name} must be {wanted}, not {value}")
    return float(value)


def positive(value: object, name: str) -> float:
    if (checked := number(value, name)) == 0:
        raise ValueError(f"{name} must be above 0, not {value}")
    return checked


def limits(dtype: np.dtype[Any]) -> Scale:
    """The least and greatest finite values of `dtype`."""
    if dtype.kind == "b":
        return Scale(0, 1)
    if dtype.kind == "f":
        return Scale(float(np.finfo(dtype).min), float(np.finfo(dtype).max))
    return Scale(np.iinfo(dtype).min, np.iinfo(dtype).max)


def full_scale(image: Array, data_range: float | None, name: str = "image") -> Scale:
    """0 to `data_range` if that is given, else all of an integer dtype, else 0 to 1 if the image fits."""
    is_float = image.dtype.kind == "f"
    if data_range is not None:
        positive(data_range, "data_range")
        # Spelling out a signed dtype's own span must not move its black.
        if is_float or data_range != limits(image.dtype).span:
            return Scale(0, int(data_range) if data_range == int(data_range) else float(data_range))
    if not is_float:
        return limits(image.dtype)
    if (image < 0).any() or (image > 1).any():
        raise ValueError(
            f"{name} is {image.dtype.name} from {np.nanmin(image):g} to {np.nanmax(image):g}, not within "
            "0..1, so its full scale is unknown; pass data_range, such as data_range=255"
        )
    return Scale(0, 1)
