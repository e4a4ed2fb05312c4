"""Conversion between RGB and CIELab, with the sRGB primaries and their D65 white."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from unspeck._core.axes import ChannelAxis, channel_axis_of
from unspeck._core.scale import Array, full_scale, real_array

__all__ = ["lab_to_rgb", "rgb_to_lab"]

_PRIMARIES = np.array(
    [
        [0.412453, 0.357580, 0.180423],
        [0.212671, 0.715160, 0.072169],
        [0.019334, 0.119193, 0.950227],
    ]
)
# Dividing by the row sums makes RGB white the reference white.
_TO_XYZ = _PRIMARIES / _PRIMARIES.sum(axis=1, keepdims=True)
_FROM_XYZ = np.linalg.inv(_TO_XYZ)
_KNEE = 6 / 29
_SRGB_KNEE = 0.04045


def rgb_to_lab(
    image: ArrayLike,
    *,
    gamma: Literal["srgb", "linear"] = "srgb",
    channel_axis: ChannelAxis = "auto",
    data_range: float | None = None,
) -> Array:
    """Convert RGB to CIELab.

    Parameters
    ----------
    image : array_like
        Colours of any real dtype, with three channels.
    gamma : {"srgb", "linear"}
        Whether the samples are sRGB-encoded or proportional to light.
    channel_axis : int or "auto"
        The axis of the channels. "auto" is the last, also for one colour or a list of colours.
    data_range : float, optional
        The value of white. By default an integer dtype's full range, or 1 for floats within 0..1.

    Returns
    -------
    ndarray
        L (0 to 100), a and b in place of the channels: float32 for float16 and float32, else float64.

    Examples
    --------
    >>> import numpy as np
    >>> from unspeck.color import rgb_to_lab
    >>> rgb_to_lab(np.array([0, 0, 255], np.uint8)).round(2).tolist()
    [32.3, 79.19, -107.86]
    """
    image = real_array(image, "image")
    axis = _colour_axis(image, channel_axis)
    scale = full_scale(image, data_range)
    rgb = (np.moveaxis(image, axis, -1).astype(np.float64) - float(scale.black)) / float(scale.span)
    if _is_srgb(gamma):
        rgb = np.where(rgb > _SRGB_KNEE, ((np.maximum(rgb, 0) + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    xyz = _mix(_TO_XYZ, rgb)
    x, y, z = np.moveaxis(np.where(xyz > _KNEE**3, np.cbrt(xyz), xyz / (3 * _KNEE**2) + 4 / 29), -1, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis, dtype=_float_for(image))


def lab_to_rgb(
    image: ArrayLike,
    *,
    gamma: Literal["srgb", "linear"] = "srgb",
    channel_axis: ChannelAxis = "auto",
    data_range: float | None = None,
) -> Array:
    """Convert CIELab to RGB, clipping colours that RGB cannot show.

    Parameters
    ----------
    image : array_like
        L, a and b.
    gamma : {"srgb", "linear"}
        Whether the result is to be sRGB-encoded or proportional to light.
    channel_axis : int or "auto"
        The axis of the channels. "auto" is the last, also for one colour or a list of colours.
    data_range : float, optional
        The value of white in the result; 1 by default.

    Returns
    -------
    ndarray
        RGB from 0 to `data_range`: float32 for float16 and float32, else float64.

    Examples
    --------
    >>> from unspeck.color import lab_to_rgb
    >>> lab_to_rgb([32.3, 79.19, -107.86], data_range=255).round().tolist()
    [0.0, 0.0, 255.0]
    """
    image = real_array(image, "image")
    axis = _colour_axis(image, channel_axis)
    white = float(full_scale(np.zeros(1), data_range).white)
    lightness, a, b = np.moveaxis(image, axis, 0).astype(np.float64)
    y = (lightness + 16) / 116
    roots = np.stack([y + a / 500, y, y - b / 200], -1)
    rgb = _mix(_FROM_XYZ, np.where(roots > _KNEE, roots**3, 3 * _KNEE**2 * (roots - 4 / 29))).clip(0, 1)
    if _is_srgb(gamma):
        rgb = np.where(rgb > _SRGB_KNEE / 12.92, 1.055 * rgb ** (1 / 2.4) - 0.055, 12.92 * rgb)
    return np.ascontiguousarray(np.moveaxis(rgb * white, -1, axis), _float_for(image))


def _mix(matrix: Array, colours: Array) -> Array:
    """`matrix`, whose rows sum to 1, times each colour, arranged so that greys stay exactly grey."""
    middle = colours[..., 1:2]
    mixed: Array = middle + (colours - middle) @ matrix.T
    return mixed


def _colour_axis(image: Array, channel_axis: ChannelAxis) -> int:
    is_last = channel_axis == "auto" or (image.ndim == 1 and channel_axis in (0, -1))
    axis = image.ndim - 1 if is_last else channel_axis_of(image.shape, channel_axis)
    if axis is None or image.shape[axis] != 3:
        raise ValueError(
            f"image must have 3 channels, but has shape {image.shape} with channel_axis={channel_axis!r}; "
            "name an axis of length 3, and leave out any alpha channel"
        )
    return axis


def _is_srgb(gamma: str) -> bool:
    if gamma not in ("srgb", "linear"):
        raise ValueError(f"gamma must be 'srgb' or 'linear', not {gamma!r}")
    return gamma == "srgb"


def _float_for(image: Array) -> type[np.float32 | np.float64]:
    return np.float32 if image.dtype.kind == "f" and image.itemsize <= 4 else np.float64
