"""Cleans a series: each frame by itself, and then against its neighbours. Only a few are held at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from unspeck._core import engine
from unspeck._core.job import Job, channels_last
from unspeck._core.mosaic import Mosaic, Plane
from unspeck._core.registry import Part
from unspeck._core.scale import Array
from unspeck._denoise.cleaning import Cleaning
from unspeck._denoise.glance import Glance, Kinship, glance, kinship
from unspeck._denoise.lasting import lasting_faults, telling_frames
from unspeck._denoise.stars import with_stars

# A frame's neighbours are the first three of these that exist.
_LAGS = (-1, 1, 2, -2, 3, -3)
_NEIGHBOURS = 3
REACH = max(_LAGS)
# So many soft hits in a frame are doubted if nothing shows that its neighbours have the same scene.
_DOUBTED = 5
# A job has an output, even one that is only read.
_UNUSED = np.empty((1, 1))


class _Frame(NamedTuple):
    """Rows, columns and channels. `single` is the frame as cleaned by itself; `lenient` has its stars back.
    `marks` are the samples that were filled, and `gaps` those of them that the caller lacked."""

    seen: Array
    marks: Array | None
    gaps: Array | None
    single: Array
    lenient: Array
    mosaic: Mosaic
    glance: Glance | None


def arranged(job: Job, axis: int) -> Job:
    """With the series first, then any other batch axes, and then rows, columns and channels."""

    def arrange(array: Array) -> Array:
        array = np.moveaxis(channels_last(array, job.channel_axis), axis, 0)
        return array[:, None] if array.ndim == 3 else array

    return job.view(arrange, max(job.spatial_ndim, 3))


def learn(
    frames: Sequence[Array], *, has_channels: bool, mosaic: Mosaic, threads: int | None
) -> Array | None:
    """The lasting faults of each series in a batch, from its telling frames."""
    if not frames or (first := frames[0]).ndim - has_channels < 2:
        return None
    signs, last = np.zeros(first.shape, np.int8), (...,) if has_channels else (..., None)
    for index in np.ndindex(first.shape[: -2 - has_channels]):
        found = lasting_faults((frame[index][last] for frame in frames), mosaic, threads)
        signs[index][last] = 0 if found is None else found
    return signs if signs.any() else None


def clean(cleaning: Cleaning, job: Job, part: Part | None) -> None:
    """Cleans each series of an `arranged` job."""
    if part is None:
        image = job.image if job.marks is None else np.ma.MaskedArray(job.image, job.marks)
        frames = [image[number] for number in telling_frames(len(image))]
        part = Part(0, learn(frames, has_channels=True, mosaic=cleaning.mosaic, threads=job.threads))
    signs = None if part.learned is None else part.learned.reshape(job.image.shape[1:])
    is_allowed = {"both": np.not_equal, "bright": np.greater, "dark": np.less}[cleaning.polarity]
    for index in np.ndindex(job.image.shape[1:-3]):
        faults = None if signs is None or not signs[index].any() else is_allowed(signs[index], 0)
        one = job.view(itemgetter((slice(None), *index)), 3)
        if one.image.shape[2] == 1 and cleaning.mosaic == Mosaic():  # A column is a signal too.
            one = one.view(lambda array: array.swapaxes(1, 2), 3)
        _Series(cleaning, one, faults).run(range(len(job.image))[part.wanted])


@dataclass(frozen=True)
class _Series:
    """The `job` has frames, rows, columns and channels. `faults` marks the samples that are always bad."""

    cleaning: Cleaning
    job: Job
    faults: Array | None

    def run(self, wanted: range) -> None:
        job, count = self.job, len(self.job.image)
        frames: dict[int, _Frame] = {}
        for number in wanted:
            lags = [lag for lag in _LAGS if 0 <= number + lag < count][:_NEIGHBOURS]
            # The last frames look further back. Keeping theirs is also what lets `out` be the image.
            first = min(number - 1, count - 1 - REACH)
            frames = {at: frame for at, frame in frames.items() if at >= first}
            for at in sorted({number + lag for lag in (0, *lags)} - frames.keys()):
                frames[at] = self._alone(at, is_wanted=at in wanted)
            frame = frames[number]
            self._compare(frame, {lag: frames[number + lag] for lag in lags}, job.out[number])
            if job.mask is not None:
                job.mask[number] = (job.out[number] != frame.seen) & (job.out[number] == job.out[number])

    def _alone(self, number: int, is_wanted: bool) -> _Frame:
        job = self.job
        seen = job.image[number].copy() if np.may_share_memory(job.image, job.out) else job.image[number]
        gaps = None if job.marks is None or not job.marks[number].any() else job.marks[number]
        if seen.dtype.kind == "f" and not (is_finite := np.isfinite(seen)).all():
            gaps = ~is_finite if gaps is None else gaps | ~is_finite
        marks = self.faults if gaps is None else gaps if self.faults is None else gaps | self.faults
        cleaning = self.cleaning if is_wanted else replace(self.cleaning, doubts=set())
        single = np.empty(seen.shape, seen.dtype)
        mosaic = cleaning.run(job._replace(image=seen, out=single, mask=None, marks=marks, channel_axis=2))
        may_have_stars = cleaning.scene != "smooth" and mosaic == Mosaic()
        lenient = with_stars(seen, single, marks) if may_have_stars else single
        look = glance(lenient[..., seen.shape[2] // 2], job.threads) if len(seen) > 1 else None
        return _Frame(seen, marks, gaps, single, lenient, mosaic, look)

    def _compare(self, frame: _Frame, others: dict[int, _Frame], out: Array) -> None:
        kin = _kin(frame, others)
        if not kin:
            out[...] = frame.single
            return
        cleaning, mosaic = self.cleaning, frame.mosaic
        neighbours = [
            (lag, each.gain, _aligned(others[lag], each.shift, mosaic)) for lag, each in kin.items()
        ]
        own = Job(frame.seen, out, None, frame.single, frame.marks, 2, threads=self.job.threads)
        lenient = None if frame.lenient is frame.single else Job(frame.lenient, _UNUSED)
        # In the plane of one colour, everything is half as wide.
        scene = "sharp" if mosaic != Mosaic() and cleaning.scene == "auto" else cleaning.scene
        soft_hits, is_sure = 0, any(each.is_sure for each in kin.values())
        for plane, part in zip(mosaic.layout(out.shape[:2]), mosaic.planes(own), strict=True):
            beside = [(lag, gain, _taken(plane, other)) for lag, gain, other in neighbours]
            for channel in range(out.shape[2] if part.image.size else 0):
                soft_hits += engine.compare(
                    part.view(itemgetter((..., channel)), None),
                    lenient=lenient and _channel(lenient, channel),
                    neighbours=[(lag, gain, _channel(other, channel)) for lag, gain, other in beside],
                    is_sure=is_sure,
                    scene=scene,
                    effort=cleaning.effort,
                    polarity=cleaning.polarity,
                )
        _keep_guided(frame, out)
        if soft_hits >= _DOUBTED and not is_sure and cleaning.scene != "smooth":
            cleaning.doubts.add("strangers")


def _keep_guided(frame: _Frame, out: Array) -> None:
    """Puts back the repairs that a pixel's two sound channels have guided, which no neighbour betters."""
    for first in range(0, out.shape[2] - 2 if len(out) > 1 else 0, 3):
        group = np.s_[..., first : first + 3]
        is_changed = frame.lenient[group] != frame.seen[group]
        if frame.marks is not None:
            is_changed |= frame.marks[group]
        red, green, blue = np.moveaxis(is_changed.view(np.uint8), -1, 0)
        is_guided = red + green + blue == 1
        np.copyto(out[group], frame.single[group], where=is_changed & is_guided[..., None])


def _kin(frame: _Frame, others: dict[int, _Frame]) -> dict[int, Kinship]:
    """The neighbours that show the frame's scene, by their lags. Signals are taken at their word."""
    if frame.glance is None:
        return dict.fromkeys(others, Kinship((0, 0), 1))
    glances = {lag: other.glance for lag, other in others.items() if other.glance}
    kin = {lag: found for lag, other in glances.items() if (found := kinship(frame.glance, other))}
    sure = [each.likeness for each in kin.values() if each.is_sure]
    if kin and not sure:
        # If the neighbours surely match each other, this frame is the odd one.
        pairs = (kinship(*pair) for pair in combinations(glances.values(), 2))
        sure = [each.likeness for each in pairs if each and each.is_sure]
    return {
        lag: each for lag, each in kin.items() if not sure or 2 * each.likeness > max(sure) or each.is_sure
    }


def _aligned(frame: _Frame, shift: tuple[int, int], mosaic: Mosaic) -> Job:
    """The frame moved back by `shift`, and marked where it has no samples of its own."""
    steps = [round(by / period) * period for by, period in zip(shift, mosaic.period, strict=True)]
    if not any(steps):
        return Job(frame.lenient, _UNUSED, marks=frame.gaps)
    source, target = (
        tuple(
            slice(max(way * by, 0), max(side + min(way * by, 0), 0))
            for by, side in zip(steps, frame.seen.shape, strict=False)
        )
        for way in (1, -1)
    )
    image, marks = frame.lenient.copy(), np.ones(frame.seen.shape, bool)
    image[target] = frame.lenient[source]
    marks[target] = False if frame.gaps is None else frame.gaps[source]
    return Job(image, _UNUSED, marks=marks)


def _taken(plane: Plane, job: Job) -> Job:
    return Job(plane.taken(job.image), _UNUSED, marks=None if job.marks is None else plane.taken(job.marks))


def _channel(job: Job, channel: int) -> Job:
    return Job(job.image[..., channel], _UNUSED, marks=None if job.marks is None else job.marks[..., channel])
