"""Blind removal of impulses, on a whole frame at once. It takes only the product's weights.

`_survey` measures a frame and `_network` reads that. `_screen` finds suspects, and `_rounds` has them judged
by their `_features` and a `_fit`. Frames that are full of noise go to the dense path instead.
"""

import pickle
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unspeck.reference import _dense
from unspeck.reference._arguments import Array, ChannelAxis, channel_axis_of
from unspeck.reference._denoise._network import Network
from unspeck.reference._denoise._points import edges, points
from unspeck.reference._denoise._rounds import repairs
from unspeck.reference._denoise._sheet import Group, Levels
from unspeck.reference._denoise._survey import Survey, survey_of
from unspeck.reference._frames import as_frames, delivered
from unspeck.reference._mosaic import pattern_of, period_of, planes
from unspeck.reference._series import series

__all__ = ["denoise"]

_NOTICED = "ABCD"
# The dense path fits on blocks, and so needs some room.
_LEAST_DENSE_SIDE = 16


def denoise(
    image: ArrayLike,
    *,
    effort: str = "best",
    polarity: str = "both",
    scene: str = "auto",
    series_axis: int | None = None,
    mosaic: Any = None,
    noise: Any = None,
    missing: str = "fill",
    return_mask: bool = False,
    channel_axis: ChannelAxis = "auto",
    mode: str = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Any:
    given, masked = np.asarray(image), np.ma.getmaskarray(np.ma.asarray(image))
    result, voids = given.copy(), np.zeros(given.shape, bool)
    axis = channel_axis_of(given.shape, channel_axis)
    arrays = [as_frames(array, axis) for array in (given.copy(), masked.copy(), result, voids)]
    if noise is not None and period_of(mosaic) == (1, 1):
        mosaic = noise._mosaic.colours or noise._mosaic.period[0]

    def clean(seen: Array, marks: Array) -> tuple[Array, Any]:
        new = seen.copy()
        pattern = _NOTICED if mosaic is None and _is_mosaic(Group(seen, marks, mode, cval)) else mosaic
        for number, plane in enumerate(planes(pattern, seen, marks, new)):
            # A column is a signal too.
            samples, is_marked, target = (
                part.swapaxes(0, 1) if part.shape[1] == 1 else part for part in plane
            )
            for channels in _groups(samples.shape):
                group = Group(samples[..., channels], is_marked[..., channels], mode, cval)
                if not group.is_gap.all():
                    survey = _estimated(noise, number, channels.start, group) or survey_of(group)
                    target[..., channels] = _cleaned(group, survey, scene, effort, polarity)
        if (colours := pattern_of(pattern)) is not None and scene != "smooth":
            is_scene = points(seen, marks, new, period_of(pattern)) | edges(seen, marks, new, colours)
            np.copyto(new, seen, where=is_scene)
        return new, pattern

    if series_axis is not None and given.size:
        position = [other for other in range(given.ndim) if other != axis].index(series_axis % given.ndim)
        arrays = [np.moveaxis(array, position, 0) for array in arrays]
        arrays = [np.moveaxis(array[:, None] if array.ndim == 3 else array, 0, -4) for array in arrays]
        if arrays[0].shape[-2] == 1 and period_of(mosaic) == (1, 1):
            arrays = [array.swapaxes(-3, -2) for array in arrays]
        for index in np.ndindex(arrays[0].shape[:-4]):
            arrays[2][index] = series(
                arrays[0][index], arrays[1][index], clean, mosaic, scene, effort, polarity
            )
    for index in np.ndindex(arrays[0].shape[:-3] if given.size else (0,)):
        seen, marks, new, is_void = (array[index] for array in arrays)
        if series_axis is None:
            new[...] = clean(seen, marks)[0]
        for samples, is_marked, target in planes(mosaic, seen, marks, is_void):
            target[...] = is_marked & (is_marked | ~np.isfinite(samples)).all((0, 1))
    flags = ((result != given) & ~np.isnan(result)) | (masked & ~voids)
    if missing == "keep":
        is_kept = masked | np.isnan(given)
        result[is_kept], flags[is_kept], voids[is_kept] = given[is_kept], False, masked[is_kept]
    if isinstance(image, np.ma.MaskedArray):
        result = np.ma.MaskedArray(result, voids)
    return delivered(result, flags, out, return_mask)


def _is_mosaic(frame: Group) -> bool:
    is_grey_picture = min(frame.samples.shape[:2]) > 1 and frame.samples.shape[2] == 1
    return is_grey_picture and not frame.is_gap.all() and survey_of(frame).is_mosaic


def _groups(shape: tuple[int, ...]) -> list[slice]:
    """A picture's channels go by threes and the rest singly, as all of a signal's do."""
    threes = 0 if shape[0] == 1 else shape[2] - shape[2] % 3
    return [slice(c, c + 3) for c in range(0, threes, 3)] + [slice(c, c + 1) for c in range(threes, shape[2])]


def _estimated(noise: Any, plane: int, first: int, group: Group) -> Survey | None:
    """The survey that a noise estimate holds for this group, if any."""
    for channel, found in [] if noise is None else pickle.loads(noise._surveys)[plane]:
        if (channel, found["channels"], found["is_signal"]) == (
            first,
            group.samples.shape[-1],
            group.is_signal,
        ):
            levels = Levels.named(found["levels"])
            ends, clues, tail = (np.array(found[name]) for name in ("ends", "clues", "tail"))
            return Survey(levels, found["is_mosaic"], found["stuck"], ends, clues, tail, found["byte_clues"])
    return None


def _cleaned(group: Group, survey: Survey, scene: str, effort: str, polarity: str) -> Array:
    levels, network = survey.levels, Network(group, survey.clues, scene)
    seen, expected = levels.working(group.samples), network.expectations(survey.ends)
    if survey.byte_clues is not None:  # Dense noise was learned on 8 bits.
        in_bytes = Network(group, survey.byte_clues, scene).expectations(survey.ends)
        expected = in_bytes if in_bytes.dense > 0.5 else expected
    if expected.dense > 0.5 and min(seen.shape[:2]) >= _LEAST_DENSE_SIDE:
        border = (
            levels.working(np.array([group.cval], group.samples.dtype))[0]
            if np.isfinite(group.cval)
            else np.nan
        )
        told = expected.rates.tolist(), expected.hits.tolist(), effort == "best"
        new = _dense.clean(seen, group.is_gap, levels._asdict(), *told, group.mode, border)
    else:
        new = repairs(group.sheet(levels), survey, network, effort)
        if levels.distinct == 2:  # A frame of two levels gets no third.
            nearer = np.where(2 * new > levels.low + levels.high, levels.high, levels.low)
            new = np.where((levels.low <= new) & (new <= levels.high), nearer, new)
    is_allowed = np.where(new < seen, polarity != "dark", polarity != "bright")
    is_changed = ~np.isnan(new) & (is_allowed | group.is_gap)
    result = group.samples.copy()
    result[is_changed] = levels.samples(new[is_changed], result.dtype)
    return result
