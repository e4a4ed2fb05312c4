"""Maps of the pixels that fail in frame after frame."""

import math
import mmap
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unspeck._core.axes import ChannelAxis, channel_axis_of
from unspeck._core.call import Call
from unspeck._core.counts import holds_counts
from unspeck._core.job import channels_last
from unspeck._core.mosaic import Mosaic, MosaicLike, mosaic_of
from unspeck._core.scale import Array, number
from unspeck._sensors.history import History
from unspeck._sensors.verdict import defects_of

__all__ = ["defect_map"]

# The frames whose median is taken together. The last group also takes those that are left over.
_GROUP = 8


def defect_map(
    frames: ArrayLike,
    *,
    threshold: float | None = None,
    mosaic: MosaicLike = None,
    channel_axis: ChannelAxis = "auto",
    threads: int | None = None,
) -> Array:
    """Find the defective pixels, columns and rows in a stack of darks, flats or ordinary frames.

    A pixel is hot or dead if in most frames it stands above, or in most below, its 5x5 median by more than
    the threshold, or is missing. It is stuck if it never changes while its neighbours change too much for
    that to be chance, and flickers if it leaps too often for that. Up to eight columns or rows side by side
    are found, also over a part of their length. What hits a pixel once or twice does not count, given enough
    frames, nor do the edges and corners of the scene.

    Parameters
    ----------
    frames : array_like
        Frames of one detector, along any axes before the picture's. They are read a few at a time, so a
        memory map, a Dask array or an HDF5 dataset may be of any length.
    threshold : float, optional
        In the frames' units. By default five times the local scatter of the pixels' lasting heights.
    mosaic : int, str or array_like, optional
        A colour mosaic, as for `remove_outliers`: samples are compared only with those of their own colour.
    channel_axis : int, "auto" or None
        The axis of the channels. A pixel is defective if any of its channels is.
    threads : int, optional
        The most threads to use.

    Returns
    -------
    ndarray of bool
        Of the picture's shape, ready for `repair`.

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> darks = np.full((4, 5, 5), 10, np.uint16)
    >>> darks[:, 2, 2] = darks[1, 0, 3] = 4000
    >>> np.argwhere(unspeck.defect_map(darks)).tolist()
    [[2, 2]]
    """
    stack: Any = frames if hasattr(frames, "shape") else np.asanyarray(frames)
    shape = tuple(stack.shape)
    axis = channel_axis_of(shape, channel_axis)
    others = [each for each in range(len(shape)) if each != axis]
    if not math.prod(shape[each] for each in others[:-2]):
        if all(picture := [shape[each] for each in others[-2:]]):
            raise ValueError(f"frames of shape {shape} holds no frame; pass at least one")
        return np.zeros(picture, bool)
    defects = map_of(_frames(stack, others[:-2], axis, threads), threshold, mosaic, threads)
    return defects if len(others) > 1 else defects[0]


def map_of(
    frames: Iterable[Array], threshold: float | None, mosaic: MosaicLike, threads: int | None
) -> Array:
    """As `defect_map`, for one or more frames of rows, columns and channels."""
    threshold = None if threshold is None else number(threshold, "threshold")
    pattern, is_counts = mosaic_of(mosaic), True
    histories: dict[tuple[int, int], History] = {}
    with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        for group in _groups(frames):
            height, width, channels = group[0].shape
            if pattern.colours is None:  # A period may be far longer than the picture.
                pattern = Mosaic((min(pattern.period[0], height), min(pattern.period[1], width)))
            planes = list(pattern.layout((height, width)))
            is_counts = is_counts and all(map(holds_counts, group))
            for index, plane in enumerate(planes):
                samples = [plane.taken(frame) for frame in group]
                for channel in range(channels if samples[0].size else 0):
                    if (index, channel) not in histories:
                        dtype = np.promote_types(samples[0].dtype, np.float32)
                        histories[index, channel] = History(samples[0].shape[:2], dtype, threshold, threads)
                    histories[index, channel].add([each[..., channel] for each in samples])
                del samples
            group.clear()
        defects = np.zeros((height, width, channels), bool)
        for (index, channel), history in histories.items():
            planes[index].put(defects[..., channel, None], defects_of(history, is_counts)[..., None])
    return np.asarray(defects.any(-1))


def _groups(frames: Iterable[Array]) -> Iterator[list[Array]]:
    held: list[Array] = []
    for frame in frames:
        held.append(frame)
        if len(held) == 2 * _GROUP:
            group, held = held[:_GROUP], held[_GROUP:]
            yield group
    yield held


def _frames(stack: Any, batch: list[int], axis: int | None, threads: int | None) -> Iterator[Array]:
    """They are fetched a few at a time, by slices, which every kind of array takes."""
    steps = {each: _GROUP if each == batch[-1] else 1 for each in batch}
    for place in np.ndindex(*(-(-stack.shape[each] // step) for each, step in steps.items())):
        cuts = {
            each: slice(at * step, (at + 1) * step)
            for at, (each, step) in zip(place, steps.items(), strict=True)
        }
        part = (
            stack[tuple(cuts.get(each, slice(None)) for each in range(len(stack.shape)))] if cuts else stack
        )
        part = part.compute() if hasattr(part, "__dask_graph__") else part
        call = Call(part, axis, "mirror", 0, None, threads, accepts_missing=True)
        frames = channels_last(call.masked_image, axis)
        yield from (frames[index] for index in np.ndindex(frames.shape[:-3]))
        _release_pages(stack)


def _release_pages(stack: Any) -> None:
    """What has been read of a memory map would otherwise count as the process's memory."""
    if isinstance(stack, np.memmap) and stack.mode in ("r", "r+", "w+") and hasattr(mmap, "MADV_DONTNEED"):
        while isinstance(stack, np.ndarray):
            stack = stack.base
        if isinstance(stack, mmap.mmap):
            stack.madvise(mmap.MADV_DONTNEED)
