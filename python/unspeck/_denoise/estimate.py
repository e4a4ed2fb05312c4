"""What `denoise` finds out about a frame before it cleans it."""

import math
import pickle
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from unspeck._core import engine
from unspeck._core.axes import ChannelAxis
from unspeck._core.call import Call
from unspeck._core.job import Job
from unspeck._core.mosaic import LONGEST_PERIOD, NOTICED, Mosaic, MosaicLike, mosaic_of

__all__ = ["NoiseEstimate", "estimate_noise"]

# For each group of channels: its first channel, and what the engine found there.
Findings: TypeAlias = list[tuple[int, dict[str, Any]]]
Kind = Literal["none", "random", "salt-and-pepper", "added", "mixed"]
Polarity = Literal["both", "bright", "dark"]

# A kind or a polarity names the noise if it has this share of the impulses.
_MOST = 0.8
# A clean photograph has up to this density of outliers.
_GLINTS = 3e-4
_MOST_FRAMES = 8


@dataclass(frozen=True)
class NoiseEstimate:
    """The impulse noise in an image, as `estimate_noise` found it.

    Attributes
    ----------
    density : float
        The share of pixels with an impulse in any channel.
    kind : {"none", "random", "salt-and-pepper", "added", "mixed"}
        Random values and salt and pepper replace the scene; hot and dead pixels are added to it.
    polarity : {"both", "bright", "dark"}
        The side of the scene on which the impulses lie.
    sigma : float
        The deviation of the ordinary noise where the picture is calm, in the image's units.
    """

    density: float
    kind: Kind
    polarity: Polarity
    sigma: float
    _channels: int = field(repr=False)
    _declared: Mosaic = field(repr=False)
    _mosaic: Mosaic = field(repr=False)
    # The surveys of each plane, pickled so that the record stays frozen and hashable.
    _surveys: bytes = field(repr=False)

    def __repr__(self) -> str:
        return (
            f"NoiseEstimate(density={self.density:.3g}, kind={self.kind!r}, "
            f"polarity={self.polarity!r}, sigma={self.sigma:.3g})"
        )

    def __str__(self) -> str:
        sides = "" if self.polarity == "both" else f"{self.polarity} "
        found = f"{sides}{self.kind} impulses in {100 * self.density:.3g}% of pixels"
        return f"{'no impulses' if self.kind == 'none' else found}, background sigma {self.sigma:.3g}"


def surveys_of(noise: object, channels: int, mosaic: Mosaic) -> tuple[Mosaic, list[Findings]]:
    """The mosaic that was declared or noticed and the surveys of its planes, if `noise` fits the image."""
    if not isinstance(noise, NoiseEstimate):
        raise TypeError(f"noise must be None or what estimate_noise returned, not {noise!r}")
    if noise._channels != channels or not (
        noise._declared.splits_like(mosaic) or noise._mosaic.splits_like(mosaic)
    ):
        raise ValueError(
            f"noise was estimated for {noise._channels} channels and mosaic={noise._declared}, "
            f"not {channels} and mosaic={mosaic}; give estimate_noise the same channel_axis and mosaic"
        )
    return noise._mosaic if mosaic == Mosaic() else mosaic, pickle.loads(noise._surveys)


def estimate_noise(
    image: ArrayLike,
    *,
    mosaic: MosaicLike = None,
    channel_axis: ChannelAxis = "auto",
    threads: int | None = None,
) -> NoiseEstimate:
    """Find the density, kind and polarity of an image's impulses, and the level of its ordinary noise.

    It looks at about 130,000 pixels from all over the frame, so its time does not grow with the image.
    Pass the result to `denoise` as ``noise=`` to have tiles or a series of frames treated alike.

    Parameters
    ----------
    image : array_like
        A signal, an image or a batch. Up to eight frames of a batch, evenly spaced, make one estimate.
    mosaic : int, str or array_like, optional
        A colour mosaic, as for `denoise`. Its planes are measured one by one.
    channel_axis : int, "auto" or None
        The axis of the channels, as for `denoise`.
    threads : int, optional
        The most threads to use.

    Returns
    -------
    NoiseEstimate

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> grey = np.full((200, 200), 90, np.uint8)
    >>> found = unspeck.estimate_noise(unspeck.noise.salt_and_pepper(grey, 0.2, rng=0))
    >>> found.kind, round(found.density, 1)
    ('salt-and-pepper', 0.2)
    """
    call = Call(image, channel_axis, "mirror", 0, None, threads, accepts_missing=True)
    declared = found = mosaic_of(mosaic, LONGEST_PERIOD)
    job = Job(call.image, call.image, None, None, call.missing, call.axis, "mirror", None, call.threads)
    planes = _census(job, declared)
    if (
        mosaic is None
        and call.channels == 1
        and any(census["survey"]["is_mosaic"] for _, census in planes[0])
    ):
        found, planes = NOTICED, _census(job, NOTICED)
    surveys = [[(first, census["survey"]) for first, census in plane] for plane in planes]
    return NoiseEstimate(*_summary(planes), call.channels, declared, found, pickle.dumps(surveys))


def _census(job: Job, mosaic: Mosaic) -> list[Findings]:
    job = job.channels_last()
    count = math.prod(job.image.shape[:-3])
    frames = list(range(0, count, -(-count // _MOST_FRAMES) or 1))
    planes = mosaic.planes(job, writes=False)
    unused = np.empty((1,) * job.image.ndim)  # A job has an output, and the image may be read-only.
    return [
        engine.census(plane._replace(out=unused), frames=frames) if plane.image.size else []
        for plane in planes
    ]


def _is_telling(census: dict[str, Any]) -> bool:
    return bool(census["density"] > _GLINTS or census["kinds"][2] > _MOST)


def _summary(planes: list[Findings]) -> tuple[float, Kind, Polarity, float]:
    found = [census for plane in planes for _, census in plane]
    sigmas = [census["sigma"] for census in found if census["survey"]["levels"]["count"] > 1]
    sigma = float(np.median(sigmas)) if sigmas else 0.0
    densities = [census["density"] * _is_telling(census) for census in found]
    if not any(densities):
        return 0.0, "none", "both", sigma
    shares = np.average([census["kinds"] for census in found], 0, densities)
    names: tuple[Kind, ...] = ("random", "salt-and-pepper", "added")
    kind = names[shares.argmax()] if shares.max() >= _MOST else "mixed"
    # Random values lie on both sides, however dark or bright the scene is.
    bright = (
        np.average([census["brightness"] for census in found], 0, densities) * (1 - shares[0]) + shares[0] / 2
    )
    polarity: Polarity = "bright" if bright >= _MOST else "dark" if 1 - bright >= _MOST else "both"
    # How the hits of the groups coincide is not measured; the densest stands for the pixel.
    by_plane = [
        max(census["density"] * _is_telling(census) for _, census in plane) for plane in planes if plane
    ]
    return float(np.mean(by_plane)), kind, polarity, sigma
