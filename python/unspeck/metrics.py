"""How close an image is to the truth, and how well impulses were found.

Samples are compared as they are, whatever their dtypes: nothing is rescaled, and the full scale is the
truth's. A batch gives one figure. Empty images, and images that hold NaN, give NaN.
"""

import math
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from unspeck._core.axes import ChannelAxis, channel_axis_of
from unspeck._core.scale import Array, full_scale, real_array
from unspeck.color import rgb_to_lab

__all__ = ["DetectionScores", "detection_scores", "mae", "mse", "ncd", "psnr", "snr", "ssim"]


class DetectionScores(NamedTuple):
    """Shares from 0 to 1, counted in pixels. A share of no pixels at all is 1, as none was misjudged."""

    recall: float
    """The share of corrupted pixels that were flagged."""
    specificity: float
    """The share of sound pixels that were not flagged."""
    precision: float
    """The share of flagged pixels that were corrupted."""
    accuracy: float
    """The share of all pixels that were judged rightly."""
    f_measure: float
    """The harmonic mean of recall and precision."""


def mse(truth: ArrayLike, image: ArrayLike) -> float:
    """Mean squared error over all samples.

    Parameters
    ----------
    truth, image : array_like
        The clean image and the one to judge, of one shape.

    Examples
    --------
    >>> from unspeck.metrics import mse
    >>> mse([0, 0], [3, 4])
    12.5
    """
    return _mean(_errors(*_pair(truth, image)) ** 2)


def mae(truth: ArrayLike, image: ArrayLike) -> float:
    """Mean absolute error over all samples.

    Parameters
    ----------
    truth, image : array_like
        The clean image and the one to judge, of one shape.

    Examples
    --------
    >>> from unspeck.metrics import mae
    >>> mae([0, 0], [3, -4])
    3.5
    """
    return _mean(_errors(*_pair(truth, image)))


def psnr(truth: ArrayLike, image: ArrayLike, *, data_range: float | None = None) -> float:
    """Peak signal-to-noise ratio in decibels; infinite for equal images.

    Parameters
    ----------
    truth, image : array_like
        The clean image and the one to judge, of one shape.
    data_range : float, optional
        The peak. By default the full range of the truth's integer dtype, or 1 for floats within 0..1.

    Examples
    --------
    >>> import numpy as np
    >>> from unspeck.metrics import psnr
    >>> round(psnr(np.zeros((4, 4), np.uint8), np.full((4, 4), 16, np.uint8)), 2)
    24.05
    """
    truth, image = _pair(truth, image)
    return _decibels(float(full_scale(truth, data_range, "truth").span) ** 2, mse(truth, image))


def snr(truth: ArrayLike, image: ArrayLike) -> float:
    """The truth's mean square over the mean squared error, in decibels; infinite for equal images.

    Parameters
    ----------
    truth, image : array_like
        The clean image and the one to judge, of one shape.

    Examples
    --------
    >>> from unspeck.metrics import snr
    >>> snr([10, 10], [11, 9])
    20.0
    """
    truth, image = _pair(truth, image)
    return _decibels(_mean(truth.astype(np.float64) ** 2), mse(truth, image))


def ssim(
    truth: ArrayLike,
    image: ArrayLike,
    *,
    size: int = 7,
    channel_axis: ChannelAxis = "auto",
    data_range: float | None = None,
) -> float:
    """Mean structural similarity (Wang et al. 2004); 1 for equal images.

    As in scikit-image, windows are uniform and lie wholly inside the picture, covariances are those of a
    sample, and channels are averaged. Frames of a batch are averaged too.

    Parameters
    ----------
    truth, image : array_like
        The clean image and the one to judge, of one shape.
    size : int
        The side of the window, which is cut down to fit a smaller picture.
    channel_axis : int, "auto" or None
        The axis of the channels. "auto" is the last of three or more, if it is at most 4 long.
    data_range : float, optional
        The full scale. By default that of the truth's integer dtype, or 1 for floats within 0..1.

    Examples
    --------
    >>> import numpy as np
    >>> from unspeck.metrics import ssim
    >>> ramp = np.linspace(0, 1, 64).reshape(8, 8)
    >>> round(ssim(ramp, ramp), 2), round(ssim(ramp, ramp / 2), 2)
    (1.0, 0.64)
    """
    truth, image = _pair(truth, image)
    if isinstance(size, bool) or not isinstance(size, Integral):
        raise TypeError(f"size must be an integer, not {size!r}")
    if size < 2:
        raise ValueError(f"size must be at least 2, not {size}")
    span = float(full_scale(truth, data_range, "truth").span)
    axis = channel_axis_of(truth.shape, channel_axis)
    if truth.size == 0:
        return math.nan
    if axis is not None:
        truth, image = np.moveaxis(truth, axis, 0), np.moveaxis(image, axis, 0)
    picture_axes = min(2, truth.ndim - (axis is not None))
    window = [min(size, length) for length in truth.shape[-picture_axes:]]
    planes = np.ndindex(truth.shape[:-picture_axes])
    return _mean([_plane_ssim(truth[plane], image[plane], window, span) for plane in planes])


def ncd(
    truth: ArrayLike,
    image: ArrayLike,
    *,
    channel_axis: ChannelAxis = "auto",
    data_range: float | None = None,
) -> float:
    """Normalised colour difference: the summed CIELab distances over the truth's summed CIELab lengths.

    Parameters
    ----------
    truth, image : array_like
        The clean sRGB image and the one to judge, of one shape.
    channel_axis : int or "auto"
        The axis of the three channels; "auto" is the last.
    data_range : float, optional
        The value of white. By default that of the truth's integer dtype, or 1 for floats within 0..1.

    Examples
    --------
    >>> from unspeck.metrics import ncd
    >>> ncd([[1.0, 1.0, 1.0], [1.0, 1.0, 1.0]], [[1.0, 1.0, 1.0], [0.0, 0.0, 0.0]])
    0.5
    """
    truth, image = _pair(truth, image)
    span = full_scale(truth, data_range, "truth").span
    true_lab, lab = (rgb_to_lab(rgb, channel_axis=channel_axis, data_range=span) for rgb in (truth, image))
    axis = -1 if channel_axis == "auto" else channel_axis
    distance = _mean(np.linalg.norm(lab - true_lab, axis=axis))
    length = _mean(np.linalg.norm(true_lab, axis=axis))
    if distance == 0:
        return 0.0
    return distance / length if length else distance * math.inf


def detection_scores(
    true_mask: ArrayLike, found_mask: ArrayLike, *, channel_axis: ChannelAxis = "auto"
) -> DetectionScores:
    """Score a detector's mask against the true one. A pixel is marked if any of its channels is.

    Parameters
    ----------
    true_mask, found_mask : array_like of bool
        The corrupted samples and the flagged ones, of one shape.
    channel_axis : int, "auto" or None
        The axis of the channels. "auto" is the last of three or more, if it is at most 4 long.

    Returns
    -------
    DetectionScores
        `recall`, `specificity`, `precision`, `accuracy` and `f_measure`, each from 0 to 1.

    Examples
    --------
    >>> from unspeck.metrics import detection_scores
    >>> scores = detection_scores([True, True, False, False], [True, False, False, False])
    >>> scores.recall, scores.precision, scores.accuracy
    (0.5, 1.0, 0.75)
    """
    true, found = _pair(true_mask, found_mask, ("true_mask", "found_mask"))
    true, found = _boolean(true, "true_mask"), _boolean(found, "found_mask")
    axis = channel_axis_of(true.shape, channel_axis)
    if axis is not None:
        true, found = np.asarray(true.any(axis)), np.asarray(found.any(axis))
    corrupted, flagged = int(true.sum()), int(found.sum())
    caught, spared = int((true & found).sum()), int((~true & ~found).sum())
    return DetectionScores(
        recall=_share(caught, corrupted),
        specificity=_share(spared, true.size - corrupted),
        precision=_share(caught, flagged),
        accuracy=_share(caught + spared, true.size),
        f_measure=_share(2 * caught, corrupted + flagged),
    )


def _pair(
    first: ArrayLike, second: ArrayLike, names: tuple[str, str] = ("truth", "image")
) -> tuple[Array, Array]:
    first, second = real_array(first, names[0]), real_array(second, names[1])
    if first.shape != second.shape:
        raise ValueError(
            f"{names[0]} and {names[1]} must have one shape, not {first.shape} and {second.shape}"
        )
    return first, second


def _boolean(mask: Array, name: str) -> Array:
    # Masks read from files are 0 and 1, or 0 and 255; floats are more likely an image passed by mistake.
    if mask.dtype.kind == "f" and mask.size:
        raise TypeError(f"{name} must hold booleans or integers, not {mask.dtype.name}")
    return mask.astype(np.bool_)


def _errors(truth: Array, image: Array) -> Array:
    """Absolute differences as float64."""
    errors: Array
    if np.result_type(truth, image).kind in "iu":
        # Subtracting first keeps small differences between 64-bit samples; uint64 holds any of them.
        errors = np.maximum(truth, image).astype(np.uint64) - np.minimum(truth, image).astype(np.uint64)
    else:
        errors = np.abs(truth.astype(np.float64) - image)
    return errors.astype(np.float64, copy=False)


def _mean(values: ArrayLike) -> float:
    return float(np.asarray(values).mean(dtype=np.float64)) if np.size(values) else math.nan


def _share(part: int, whole: int) -> float:
    return part / whole if whole else 1.0


def _decibels(signal: float, noise: float) -> float:
    if noise == 0:
        return math.inf
    with np.errstate(divide="ignore"):
        return float(10 * np.log10(signal / noise))


def _plane_ssim(truth: Array, image: Array, window: list[int], span: float) -> float:
    x, y = truth.astype(np.float64) / span, image.astype(np.float64) / span
    count = math.prod(window)
    unbiased = count / max(count - 1, 1)
    mean_x, mean_y = _window_means(x, window), _window_means(y, window)
    squares, product = mean_x**2 + mean_y**2, mean_x * mean_y
    variances = unbiased * (_window_means(x * x + y * y, window) - squares)
    covariance = unbiased * (_window_means(x * y, window) - product)
    c1, c2 = 0.01**2, 0.03**2
    return _mean((2 * product + c1) * (2 * covariance + c2) / ((squares + c1) * (variances + c2)))


def _window_means(plane: Array, window: list[int]) -> Array:
    for side in window:
        places = len(plane) - side + 1
        total = plane[:places].copy(order="K")
        for start in range(1, side):
            total += plane[start : start + places]
        plane = total.T / side
    return plane
