"""Peer group filters that replace only impulses."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from unspeck.reference._arguments import Array, limits
from unspeck.reference._frames import Frame, Offset, distance, members, rounded, run
from unspeck.reference._lab import to_lab, to_rgb
from unspeck.reference._vector import vector_medians

__all__ = [
    "fast_peer_group_filter",
    "lab_peer_group_filter",
    "peer_group_filter",
    "two_stage_peer_group_filter",
]


def _switched(windows: Array, flags: Any) -> tuple[Array, Array]:
    return np.where(flags[..., None], vector_medians(windows), windows[0]), flags[..., None]


def peer_group_filter(
    image: ArrayLike, size: Any = 3, *, threshold: float | None = None, **shared: Any
) -> Any:
    def step(frame: Frame) -> tuple[Array, Array]:
        windows = frame.windows(size)
        steps = np.diff(np.sort(distance(windows[0], windows), 0), axis=0)[: max(frame.reach(size))]
        return _switched(windows, (steps > frame.scaled(threshold, 45)).any(0))

    return run(step, image, **shared)


def fast_peer_group_filter(
    image: ArrayLike, size: Any = 3, *, threshold: float | None = None, min_peers: int = 2, **shared: Any
) -> Any:
    def step(frame: Frame) -> tuple[Array, Array]:
        windows = frame.windows(size)
        return _switched(
            windows, (distance(windows[0], windows[1:]) <= frame.scaled(threshold, 45)).sum(0) < min_peers
        )

    return run(step, image, **shared)


class _Peers:
    """Who is whose peer, on a frame extended so far that its own edge never matters."""

    def __init__(
        self, frame: Frame, size: Any, threshold: float, least: int | None, convert: Callable[[Array], Array]
    ):
        self.frame, self.size, self.reach = frame, size, frame.reach(size)
        self.margin = [3 * reach + 4 for reach in self.reach]
        self.colours = convert(frame.extended(self.margin))
        self.neighbours = members(*self.reach)[1:]
        self.least = len(self.neighbours) // 2 if least is None else least
        self.links = {
            at: distance(self.colours, _seen(self.colours, at)) <= threshold for at in self.neighbours
        }
        self.has_enough: Array = np.sum(list(self.links.values()), 0) >= self.least

    def close(self, radius: int) -> list[Offset]:
        return members(*(radius * (reach > 0) for reach in self.reach))[1:]

    def with_their_peers(self, chosen: Array) -> Array:
        vouched: Array = chosen | np.any([link & _seen(chosen, at) for at, link in self.links.items()], 0)
        return vouched

    def sound_in_blocks(self) -> Array:
        rows, columns = (
            (np.arange(length) - margin) % (2 * reach + 1) == reach
            for length, margin, reach in zip(self.colours.shape, self.margin, self.reach, strict=False)
        )
        return self.with_their_peers(self.has_enough & rows[:, None] & columns)

    def repaired(self, sound: Array, restore: Callable[[Array], Array]) -> tuple[Array, Array]:
        inside = tuple(slice(margin, -margin) for margin in self.margin)
        result = vector_medians(self.frame.windows(self.size))
        for radius in (3, 2, 1):
            weights = np.array([_seen(sound, at)[inside] for at in self.close(radius)])[..., None]
            total = (
                weights * np.array([_seen(self.colours, at)[inside] for at in self.close(radius)], float)
            ).sum(0)
            mean = rounded(restore(total / np.maximum(weights.sum(0), 1)), result.dtype)
            result = np.where(weights.any(0), mean, result)
        flags = ~sound[inside][..., None]
        return np.where(flags, result, self.frame.values), flags


def _seen(plane: Array, at: Offset) -> Array:
    """What each pixel has at an offset."""
    return np.roll(plane, (-at[0], -at[1]), (0, 1))


def two_stage_peer_group_filter(
    image: ArrayLike,
    size: Any = 5,
    *,
    threshold: float | None = None,
    min_peers: int | None = None,
    **shared: Any,
) -> Any:
    def step(frame: Frame) -> tuple[Array, Array]:
        peers = _Peers(frame, size, frame.scaled(threshold, 30), min_peers, np.asarray)
        return peers.repaired(peers.with_their_peers(peers.has_enough | peers.sound_in_blocks()), np.asarray)

    return run(step, image, **shared)


def lab_peer_group_filter(
    image: ArrayLike,
    size: Any = 5,
    *,
    threshold: float = 15.0,
    min_peers: int | None = None,
    gamma: Literal["linear", "srgb"] = "linear",
    **shared: Any,
) -> Any:
    def step(frame: Frame) -> tuple[Array, Array]:
        black, white = map(float, (0, 1) if frame.given.dtype.kind == "f" else limits(frame.given.dtype))
        span = frame.data_range or white - black
        black = black if span == white - black else 0
        peers = _Peers(
            frame, size, threshold, min_peers, lambda rgb: to_lab((rgb.astype(float) - black) / span, gamma)
        )
        group = dict(peers.links)
        for (y, x), is_peer in peers.links.items():
            for dy, dx in peers.close(1):
                is_bridged = is_peer & _seen(peers.links[dy, dx], (y, x))
                group[y + dy, x + dx] = group.get((y + dy, x + dx), False) | is_bridged
        del group[0, 0]
        sound = (np.sum(list(group.values()), 0) >= peers.least) | peers.sound_in_blocks()
        return peers.repaired(sound, lambda lab: black + span * to_rgb(lab, gamma))

    return run(step, image, **shared)
