"""Seeded noise, for testing and comparing filters.

Every function returns a new array of the image's dtype. Impulses hit exactly ``round(density * n)`` of
the array's n pixels, and a mask marks the samples hit, even one that happens to keep its value.
"""

import math
from typing import Literal, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from unspeck._core.axes import ChannelAxis, channel_axis_of
from unspeck._core.docstrings import describing
from unspeck._core.scale import Array, Scale, full_scale, limits, number, real_array

__all__ = [
    "channel_impulses",
    "contaminated_gaussian",
    "gaussian",
    "hot_pixels",
    "multiplicative",
    "random_valued",
    "salt_and_pepper",
]

# Quoted, since naming numpy.random would import it.
_Seed: TypeAlias = "int | np.random.SeedSequence | np.random.Generator | None"
_Mask: TypeAlias = NDArray[np.bool_]
_WithMask: TypeAlias = tuple[Array, _Mask]

_RESULT = "noisy : ndarray\n    A new array of the image's shape and dtype."
_described = describing(
    """\
image : array_like
    An image, a batch or a signal, of any real dtype.
density : float
    The share of pixels to hit, from 0 to 1.
per_channel : bool
    Hit each channel on its own, so that `density` counts samples and not pixels.
clip : bool
    Clip to the full scale. If false, only the dtype limits the result and no full scale is needed.
channel_axis : int, "auto" or None
    The axis of the channels. "auto" is the last of three or more, if it is at most 4 long.
data_range : float, optional
    The value of white. By default an integer dtype's full range, or 1 for floats within 0..1.
rng : int or numpy.random.Generator, optional
    A seed or a source of random numbers.
return_mask : bool
    Also return which samples were hit.""",
    _RESULT,
    _RESULT + "\nmask : ndarray of bool\n    Of the image's shape; only with `return_mask`.",
)


@overload
def salt_and_pepper(
    image: ArrayLike,
    density: float,
    *,
    salt: float = ...,
    per_channel: bool = ...,
    channel_axis: ChannelAxis = ...,
    data_range: float | None = ...,
    rng: _Seed = ...,
    return_mask: Literal[False] = ...,
) -> Array: ...
@overload
def salt_and_pepper(
    image: ArrayLike,
    density: float,
    *,
    salt: float = ...,
    per_channel: bool = ...,
    channel_axis: ChannelAxis = ...,
    data_range: float | None = ...,
    rng: _Seed = ...,
    return_mask: Literal[True],
) -> _WithMask: ...
@_described
def salt_and_pepper(
    image: ArrayLike,
    density: float,
    *,
    salt: float = 0.5,
    per_channel: bool = False,
    channel_axis: ChannelAxis = "auto",
    data_range: float | None = None,
    rng: _Seed = None,
    return_mask: bool = False,
) -> Array | _WithMask:
    """Set random pixels to white or black.

    Parameters
    ----------
    salt : float
        The chance that a hit is white, from 0 to 1.
    {shared}

    Examples
    --------
    >>> import numpy as np
    >>> from unspeck.noise import salt_and_pepper
    >>> salt_and_pepper(np.zeros((2, 2), np.uint8), 1.0, salt=1.0).tolist()
    [[255, 255], [255, 255]]
    """
    image = real_array(image, "image")
    salt = number(salt, "salt", high=1)
    scale, random = _scale_of(image, data_range), _generator(rng)
    hit = _hits(_sites(image, channel_axis, per_channel), density, random)
    noisy = _extremes(image, hit, hit, salt, scale, random)
    return _result(noisy, hit, return_mask)


@overload
def random_valued(
    image: ArrayLike,
    density: float,
    *,
    per_channel: bool = ...,
    channel_axis: ChannelAxis = ...,
    data_range: float | None = ...,
    rng: _Seed = ...,
    return_mask: Literal[False] = ...,
) -> Array: ...
@overload
def random_valued(
    image: ArrayLike,
    density: float,
    *,
    per_channel: bool = ...,
    channel_axis: ChannelAxis = ...,
    data_range: float | None = ...,
    rng: _Seed = ...,
    return_mask: Literal[True],
) -> _WithMask: ...
@_described
def random_valued(
    image: ArrayLike,
    density: float,
    *,
    per_channel: bool = False,
    channel_axis: ChannelAxis = "auto",
    data_range: float | None = None,
    rng: _Seed = None,
    return_mask: bool = False,
) -> Array | _WithMask:
    """Redraw every channel of random pixels, uniformly from black to white.

    Parameters
    ----------
    {shared}

    Examples
    --------
    >>> import numpy as np
    >>> from unspeck.noise import random_valued
    >>> noisy, mask = random_valued(np.zeros((10, 10, 3), np.uint8), 0.2, rng=0, return_mask=True)
    >>> int(mask.all(axis=-1).sum())
    20
    """
    image = real_array(image, "image")
    scale, random = _scale_of(image, data_range), _generator(rng)
    mask = np.broadcast_to(_hits(_sites(image, channel_axis, per_channel), density, random), image.shape)
    count = np.count_nonzero(mask)
    noisy = image.copy()
    if image.dtype.kind == "f":
        noisy[mask] = random.uniform(scale.black, scale.white, count)
    else:
        native = image.dtype.type
        noisy[mask] = random.integers(int(scale.black), int(scale.white), count, native, endpoint=True)
    return _result(noisy, mask, return_mask)


@overload
def channel_impulses(
    image: ArrayLike,
    density: float,
    *,
    channel_axis: ChannelAxis = ...,
    data_range: float | None = ...,
    rng: _Seed = ...,
    return_mask: Literal[False] = ...,
) -> Array: ...
@overload
def channel_impulses(
    image: ArrayLike,
    density: float,
    *,
    channel_axis: ChannelAxis = ...,
    data_range: float | None = ...,
    rng: _Seed = ...,
    return_mask: Literal[True],
) -> _WithMask: ...
@_described
def channel_impulses(
    image: ArrayLike,
    density: float,
    *,
    channel_axis: ChannelAxis = "auto",
    data_range: float | None = None,
    rng: _Seed = None,
    return_mask: bool = False,
) -> Array | _WithMask:
    """Set one channel of random pixels, or all their channels together, to white or black.

    Each single channel and "all" are equally likely: a quarter each for RGB. This is equation 4 of
    Smolka's paper on the adaptive generalized vector median.

    Parameters
    ----------
    {shared}

    Examples
    --------
    >>> import numpy as np
    >>> from unspeck.noise import channel_impulses
    >>> noisy = channel_impulses(np.full((10, 10, 3), 128, np.uint8), 0.3, rng=0)
    >>> int((noisy != 128).any(axis=-1).sum())
    30
    """
    image = real_array(image, "image")
    scale, random = _scale_of(image, data_range), _generator(rng)
    axis = channel_axis_of(image.shape, channel_axis)
    mask = hit = _hits(_sites(image, axis), density, random)
    if axis is not None:
        count = image.shape[axis]
        chosen = random.integers(count + 1, size=hit.shape)
        mask = hit & ((chosen == np.indices(image.shape, sparse=True)[axis]) | (chosen == count))
    noisy = _extremes(image, hit, mask, 0.5, scale, random)
    return _result(noisy, mask, return_mask)


@overload
def hot_pixels(
    image: ArrayLike,
    density: float,
    *,
    amplitude: float | tuple[float, float] | None = ...,
    per_channel: bool = ...,
    channel_axis: ChannelAxis = ...,
    data_range: float | None = ...,
    rng: _Seed = ...,
    return_mask: Literal[False] = ...,
) -> Array: ...
@overload
def hot_pixels(
    image: ArrayLike,
    density: float,
    *,
    amplitude: float | tuple[float, float] | None = ...,
    per_channel: bool = ...,
    channel_axis: ChannelAxis = ...,
    data_range: float | None = ...,
    rng: _Seed = ...,
    return_mask: Literal[True],
) -> _WithMask: ...
@_described
def hot_pixels(
    image: ArrayLike,
    density: float,
    *,
    amplitude: float | tuple[float, float] | None = None,
    per_channel: bool = False,
    channel_axis: ChannelAxis = "auto",
    data_range: float | None = None,
    rng: _Seed = None,
    return_mask: bool = False,
) -> Array | _WithMask:
    """Add to random pixels, as a sensor's leaking cells do; sums saturate at white.

    Parameters
    ----------
    amplitude : float or (float, float), optional
        What is added, in the image's own units, or the range from which it is drawn uniformly.
        By default from a tenth of the full scale to all of it.
    {shared}

    Examples
    --------
    >>> import numpy as np
    >>> from unspeck.noise import hot_pixels
    >>> noisy = hot_pixels(np.full((10, 10), 500, np.uint16), 0.05, amplitude=80, rng=0)
    >>> int((noisy == 580).sum())
    5
    """
    image = real_array(image, "image")
    scale, random = _scale_of(image, data_range), _generator(rng)
    least, most = (scale.span / 10, scale.span) if amplitude is None else _amplitudes(amplitude)
    hit = _hits(_sites(image, channel_axis, per_channel), density, random)
    mask = np.broadcast_to(hit, image.shape)
    added = np.broadcast_to(random.uniform(least, most, hit.shape), image.shape)[mask]
    noisy = image.copy()
    # A sample that lies beyond the scale already is neither pulled down to white nor up to black.
    raised = _add(image[mask], added, Scale(limits(image.dtype).black, scale.white))
    noisy[mask] = np.maximum(raised, image[mask])
    return _result(noisy, mask, return_mask)


@_described
def gaussian(
    image: ArrayLike, sigma: float, *, clip: bool = True, data_range: float | None = None, rng: _Seed = None
) -> Array:
    """Add independent Gaussian noise to every sample.

    Parameters
    ----------
    sigma : float
        The standard deviation, in the image's own units.
    {shared}

    Examples
    --------
    >>> import numpy as np
    >>> from unspeck.noise import gaussian
    >>> round(float(gaussian(np.full((200, 200), 128, np.uint8), 10, rng=0).std()))
    10
    """
    image = real_array(image, "image")
    added = _generator(rng).normal(0, number(sigma, "sigma"), image.shape)
    return _add(image, added, _bounds(image, clip, data_range))


@_described
def multiplicative(
    image: ArrayLike, sigma: float, *, clip: bool = True, data_range: float | None = None, rng: _Seed = None
) -> Array:
    """Multiply every sample by an independent Gaussian factor of mean 1.

    Parameters
    ----------
    sigma : float
        The factor's standard deviation. Before clipping, the MSE is ``sigma**2 * mean(image**2)``.
    {shared}

    Examples
    --------
    >>> import numpy as np
    >>> from unspeck.noise import multiplicative
    >>> round(float(multiplicative(np.full((200, 200), 50, np.uint8), 0.1, rng=0).std()))
    5
    """
    image = real_array(image, "image")
    added = image * _generator(rng).normal(0, number(sigma, "sigma"), image.shape)
    return _add(image, added, _bounds(image, clip, data_range))


@overload
def contaminated_gaussian(
    image: ArrayLike,
    sigma: float,
    *,
    density: float = ...,
    factor: float = ...,
    clip: bool = ...,
    data_range: float | None = ...,
    rng: _Seed = ...,
    return_mask: Literal[False] = ...,
) -> Array: ...
@overload
def contaminated_gaussian(
    image: ArrayLike,
    sigma: float,
    *,
    density: float = ...,
    factor: float = ...,
    clip: bool = ...,
    data_range: float | None = ...,
    rng: _Seed = ...,
    return_mask: Literal[True],
) -> _WithMask: ...
@_described
def contaminated_gaussian(
    image: ArrayLike,
    sigma: float,
    *,
    density: float = 0.1,
    factor: float = 5.0,
    clip: bool = True,
    data_range: float | None = None,
    rng: _Seed = None,
    return_mask: bool = False,
) -> Array | _WithMask:
    """Add Gaussian noise to every sample, and much stronger noise to a few.

    Before clipping, the MSE is ``sigma**2 * (1 - density + density * factor**2)``.

    Parameters
    ----------
    sigma : float
        The standard deviation, in the image's own units.
    density : float
        The share of samples hit by the stronger noise, from 0 to 1.
    factor : float
        How many times `sigma` the stronger noise is; at least 1.
    {shared}

    Examples
    --------
    >>> import numpy as np
    >>> from unspeck.noise import contaminated_gaussian
    >>> noisy, mask = contaminated_gaussian(np.full((200, 200), 0.5), 0.01, rng=0, return_mask=True)
    >>> round(float(noisy[~mask].std()), 2), round(float(noisy[mask].std()), 2)
    (0.01, 0.05)
    """
    image = real_array(image, "image")
    random = _generator(rng)
    mask = _hits(image.shape, density, random)
    added = random.normal(0, number(sigma, "sigma"), image.shape)
    added[mask] *= number(factor, "factor", low=1)
    return _result(_add(image, added, _bounds(image, clip, data_range)), mask, return_mask)


def _generator(rng: _Seed) -> "np.random.Generator":
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        message = f"rng must be a non-negative integer, a numpy.random.Generator or None, not {rng!r}"
        raise type(error)(message) from None


def _scale_of(image: Array, data_range: float | None) -> Scale:
    """The full scale, which must fit the dtype since its ends are written into the image."""
    scale, most = full_scale(image, data_range), limits(image.dtype).white
    if scale.white > most:
        raise ValueError(f"data_range must be at most {most} for {image.dtype.name}, not {data_range}")
    return scale


def _bounds(image: Array, clip: bool, data_range: float | None) -> Scale:
    return _scale_of(image, data_range) if clip else limits(image.dtype)


def _amplitudes(amplitude: float | tuple[float, float]) -> tuple[float, float]:
    ends = list(amplitude) if isinstance(amplitude, tuple | list) else [amplitude, amplitude]
    ends = [number(end, "amplitude") for end in ends]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ValueError(f"amplitude must be a number or a pair (low, high), not {amplitude!r}")
    return ends[0], ends[1]


def _sites(image: Array, channel_axis: ChannelAxis, per_channel: bool = False) -> tuple[int, ...]:
    """The shape of the grid of places that can be hit; it broadcasts to the image."""
    axis = channel_axis_of(image.shape, channel_axis)
    return tuple(1 if i == axis and not per_channel else length for i, length in enumerate(image.shape))


def _hits(shape: tuple[int, ...], density: float, random: "np.random.Generator") -> _Mask:
    hit = np.zeros(math.prod(shape), np.bool_)
    count = round(number(density, "density", high=1) * hit.size)
    hit[random.choice(hit.size, count, replace=False, shuffle=False)] = True
    return hit.reshape(shape)


def _extremes(
    image: Array, hit: _Mask, mask: _Mask, salt: float, scale: Scale, random: "np.random.Generator"
) -> Array:
    """A copy that is white or black under `mask`, with one toss for each place in `hit`."""
    is_salt = np.zeros_like(hit)
    is_salt[hit] = random.random(np.count_nonzero(hit)) < salt
    noisy = image.copy()
    np.copyto(noisy, np.array(scale.white, image.dtype), where=mask & is_salt)
    np.copyto(noisy, np.array(scale.black, image.dtype), where=mask & ~is_salt)
    return noisy


def _add(image: Array, added: Array, bounds: Scale) -> Array:
    """`image + added` in the image's dtype, rounded to nearest and saturating at `bounds`."""
    total: Array
    if image.dtype.kind == "f":
        total = (image + added).clip(float(bounds.black), float(bounds.white))
    else:
        # float64 cannot hold 64-bit samples, so step from the dtype's least value in wrapping uint64.
        least, greatest = map(int, limits(image.dtype))
        origin = np.uint64(least % 2**64)
        height = image.astype(np.uint64) - origin
        step = np.minimum(np.abs(np.rint(added)), math.nextafter(2**64, 0)).astype(np.uint64)
        up = height + np.minimum(step, np.uint64(greatest - least) - height)
        down = height - np.minimum(step, height)
        floor, ceiling = (np.uint64(int(end) - least) for end in bounds)
        total = np.where(added > 0, up, down).clip(floor, ceiling) + origin
    return total.astype(image.dtype)


def _result(noisy: Array, mask: _Mask, return_mask: bool) -> Array | _WithMask:
    return (noisy, np.broadcast_to(mask, noisy.shape).copy()) if return_mask else noisy
