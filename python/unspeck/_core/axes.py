"""Which axes of an array are the batch, the picture and the channels."""

from collections.abc import Sequence
from numbers import Integral
from typing import Literal, TypeAlias

ChannelAxis: TypeAlias = int | Literal["auto"] | None

_MOST_GUESSED_CHANNELS = 4


def channel_axis_of(shape: Sequence[int], channel_axis: ChannelAxis) -> int | None:
    """The channel axis counted from the front, or None if there is none."""
    ndim = len(shape)
    if channel_axis is None:
        return None
    if isinstance(channel_axis, str) and channel_axis == "auto":
        return ndim - 1 if ndim >= 3 and shape[-1] <= _MOST_GUESSED_CHANNELS else None
    if isinstance(channel_axis, bool) or not isinstance(channel_axis, Integral):
        raise TypeError(f"channel_axis must be an integer, 'auto' or None, not {channel_axis!r}")
    if ndim < 2 or not -ndim <= channel_axis < ndim:
        fitting = "None" if ndim < 2 else f"None or an axis from {-ndim} to {ndim - 1}"
        raise ValueError(f"channel_axis={channel_axis} does not fit shape {tuple(shape)}; use {fitting}")
    return int(channel_axis) % ndim


def series_axis_of(shape: Sequence[int], series_axis: int, channel_axis: int | None) -> int:
    """The series axis counted from the front, without the channel axis."""
    if isinstance(series_axis, bool) or not isinstance(series_axis, Integral):
        raise TypeError(f"series_axis must be an integer or None, not {series_axis!r}")
    others = [axis for axis in range(len(shape)) if axis != channel_axis]
    if len(others) < 2 or not -len(shape) <= series_axis < len(shape):
        fitting = (
            "None, since it holds one signal" if len(others) < 2 else f"None or one of the axes {others}"
        )
        raise ValueError(f"series_axis={series_axis} does not fit shape {tuple(shape)}; use {fitting}")
    if series_axis % len(shape) not in others:
        raise ValueError(
            f"series_axis={series_axis} is the channel axis of shape {tuple(shape)}; "
            "if it has no channels, pass channel_axis=None"
        )
    return others.index(series_axis % len(shape))


def spreading(
    given: tuple[int, ...], name: str, shape: tuple[int, ...], channel_axis: int | None
) -> tuple[slice | None, ...]:
    """The index that gives an array of the picture's shape all the axes of the image."""
    picture = [axis for axis in range(len(shape)) if axis != channel_axis][-2:]
    sides = tuple(shape[axis] for axis in picture)
    if given != sides:
        raise ValueError(f"{name} must have the image's shape {shape} or its picture's {sides}, not {given}")
    return tuple(slice(None) if axis in picture else None for axis in range(len(shape)))
