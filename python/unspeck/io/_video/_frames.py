"""Frames by number, for requests that mostly ascend and overlap a little."""

import bisect
from collections.abc import Iterator

import av
import numpy as np

from unspeck._core.scale import Array
from unspeck.io._video._source import Source
from unspeck.io._video._survey import Survey, checksum


class Frames:
    """One decoder serves all the pictures of a video, and the last `kept` frames stay at hand."""

    def __init__(self, source: Source, survey: Survey, kept: int) -> None:
        self._source, self._survey, self._kept = source, survey, kept
        self._numbers = {stamp: number for number, stamp in enumerate(survey.stamps)}
        self._can_seek = len(self._numbers) == len(survey.stamps) and None not in self._numbers
        self._held: dict[int, list[Array]] = {}
        self._decoded: Iterator[tuple[int, list[Array]]] = iter(())
        self._next: int | None = None

    def block(self, picture: int, frames: slice) -> Array:
        return np.stack([self._frame(number)[picture] for number in range(frames.start, frames.stop)])

    def _frame(self, number: int) -> list[Array]:
        if number in self._held:
            return self._held[number]
        keys = self._survey.keys if self._can_seek else []
        # A little before it, since a block's neighbours are asked for in any order.
        place = bisect.bisect_right(keys, number - self._kept // 2)
        start = keys[place - 1] if place else 0
        if self._next is None or not start <= self._next <= number:
            self._decoded = self._from(start)
        if self._reach(number):
            return self._held[number]
        # Not every container seeks exactly, nor is every key frame a true one.
        self._can_seek, self._decoded = False, self._from(0)
        if self._reach(number):
            return self._held[number]
        raise ValueError(f"frame {number} is not what it was at first")

    def _reach(self, wanted: int) -> bool:
        for number, arrays in self._decoded:
            self._next = number + 1
            if number > wanted - self._kept and checksum(arrays) == self._survey.sums[number]:
                self._held.pop(number, None)
                self._held[number] = arrays
                if len(self._held) > self._kept:
                    del self._held[next(iter(self._held))]
            if number >= wanted:
                break
        return wanted in self._held

    def _from(self, start: int) -> Iterator[tuple[int, list[Array]]]:
        with self._source.open() as container:
            stream = self._source.picture_stream(container)
            try:
                if start:
                    container.seek(self._survey.stamps[start], stream=stream)
                for count, frame in enumerate(container.decode(stream)):
                    if (number := self._numbers.get(frame.pts) if start else count) is not None:
                        yield number, self._survey.planes.split(frame)
            except av.FFmpegError:
                if not start:
                    raise
