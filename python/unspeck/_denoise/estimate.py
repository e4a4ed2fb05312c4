"""What `denoise` finds out about a frame before it cleans it."""

from dataclasses import dataclass, field
from itertools import islice
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from unspeck._core.axes import ChannelAxis
from unspeck._core.call import Call
from unspeck._core.checks import period_of
from unspeck._core.job import Job
from unspeck._denoise.fit import fitted_model, unhit
from unspeck._denoise.model import Model, Shares, channel_groups, groups

__all__ = ["NoiseEstimate", "estimate_noise"]

Kind = Literal["none", "random", "salt-and-pepper", "added", "mixed"]
Polarity = Literal["both", "bright", "dark"]

# A kind or a polarity names the noise if it has this share of the impulses.
_MOST = 0.8
# A clean photograph has up to this density of outliers.
_GLINTS = 3e-4
_MOST_FRAMES = 8
LONGEST_PERIOD = 16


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
    _period: int = field(repr=False)
    _models: tuple[Model, ...] = field(repr=False)

    def __repr__(self) -> str:
        return (
            f"NoiseEstimate(density={self.density:.3g}, kind={self.kind!r}, "
            f"polarity={self.polarity!r}, sigma={self.sigma:.3g})"
        )

    def __str__(self) -> str:
        sides = "" if self.polarity == "both" else f"{self.polarity} "
        found = f"{sides}{self.kind} impulses in {100 * self.density:.3g}% of pixels"
        return f"{'no impulses' if self.kind == 'none' else found}, background sigma {self.sigma:.3g}"


def models_of(noise: object, channels: int, period: int) -> tuple[Model, ...]:
    """The model of each group, if `noise` is an estimate that fits the image."""
    if not isinstance(noise, NoiseEstimate):
        raise TypeError(f"noise must be None or what estimate_noise returned, not {noise!r}")
    if (noise._channels, noise._period) != (channels, period):
        raise ValueError(
            f"noise was estimated for {noise._channels} channels and mosaic={noise._period}, not {channels} "
            f"and mosaic={period}; give estimate_noise the same channel_axis and mosaic"
        )
    return noise._models


def estimate_noise(
    image: ArrayLike,
    *,
    mosaic: int | None = None,
    channel_axis: ChannelAxis = "auto",
    threads: int | None = None,
) -> NoiseEstimate:
    """Find the density, kind and polarity of an image's impulses, and the level of its ordinary noise.

    It looks at at most 350,000 pixels from all over the frame, so its time does not grow with the image.
    Pass the result to `denoise` as ``noise=`` to have tiles or a series of frames treated alike.

    Parameters
    ----------
    image : array_like
        A signal, an image or a batch. Up to eight frames of a batch, evenly spaced, make one estimate.
    mosaic : int, optional
        2 for a Bayer mosaic, whose planes are measured one by one.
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
    period, parts = period_of(mosaic, LONGEST_PERIOD), channel_groups(call.channels)
    members: list[list[Job]] = [[] for _ in range(period**2 * len(parts))]
    if call.image.size:
        job = call.job(call.image, call.image)
        count = int(np.prod(job.channels_last().image.shape[:-3]))
        for frame in islice(job.frames(), 0, None, -(-count // _MOST_FRAMES)):
            for number, group in groups(frame, period):
                members[number].append(group)
    models = tuple(
        fitted_model(jobs) if jobs else unhit(Model(part.stop - part.start))
        for jobs, part in zip(members, parts * period**2, strict=True)
    )
    return _summary(models, call.channels, period)


def _is_telling(model: Model) -> bool:
    return model.density > _GLINTS or model.shares.hot > _MOST


def _summary(models: tuple[Model, ...], channels: int, period: int) -> NoiseEstimate:
    varied = [model for model in models if model.high > model.low]
    sigma = float(np.median([model.sigma * model.unit for model in varied])) if varied else 0.0
    densities = np.array([model.density * _is_telling(model) for model in models])
    if not densities.any():
        return NoiseEstimate(0.0, "none", "both", sigma, channels, period, models)
    shares = Shares(*np.average([model.shares for model in models], 0, densities))
    kinds: dict[Kind, float] = {
        "random": shares.random,
        "salt-and-pepper": shares.salt + shares.pepper,
        "added": shares.hot + shares.dead,
    }
    sides: dict[Polarity, float] = {"bright": shares.salt + shares.hot, "dark": shares.pepper + shares.dead}
    kind: Kind = next((name for name, share in kinds.items() if share >= _MOST), "mixed")
    polarity: Polarity = next((name for name, share in sides.items() if share >= _MOST), "both")
    # How the groups' hits coincide is not measured; the densest group stands for the pixel.
    density = float(densities.reshape(period**2, -1).max(1).mean())
    return NoiseEstimate(density, kind, polarity, sigma, channels, period, models)
