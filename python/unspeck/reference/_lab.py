"""CIELab of RGB from 0 to 1, with the sRGB primaries and their white."""

import numpy as np

from unspeck.reference._arguments import Array

_XYZ = np.array(
    [[0.412453, 0.357580, 0.180423], [0.212671, 0.715160, 0.072169], [0.019334, 0.119193, 0.950227]]
)
_XYZ /= _XYZ.sum(1, keepdims=True)
_OPPONENTS = np.array([[0, 116, 0], [500, -500, 0], [0, 200, -200]])
_KNEE = 6 / 29


def to_lab(rgb: Array, gamma: str) -> Array:
    if gamma == "srgb":
        rgb = np.where(rgb > 0.04045, ((rgb.clip(0) + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    xyz = rgb @ _XYZ.T
    roots = np.where(xyz > _KNEE**3, np.cbrt(xyz), xyz / (3 * _KNEE**2) + 4 / 29)
    return np.asarray(roots @ _OPPONENTS.T - (16, 0, 0))


def to_rgb(lab: Array, gamma: str) -> Array:
    roots = np.add(lab, (16, 0, 0)) @ np.linalg.inv(_OPPONENTS).T
    xyz = np.where(roots > _KNEE, roots**3, 3 * _KNEE**2 * (roots - 4 / 29))
    rgb: Array = (xyz @ np.linalg.inv(_XYZ).T).clip(0, 1)
    encoded = np.where(rgb > 0.04045 / 12.92, 1.055 * rgb ** (1 / 2.4) - 0.055, 12.92 * rgb)
    return encoded if gamma == "srgb" else rgb
