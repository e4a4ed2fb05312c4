"""Filtering a run of a stack's files as one block, with their neighbours' frames as a halo."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unspeck._core.doubt import listening
from unspeck.cli._blocks import Block, joined
from unspeck.cli._job import Ready
from unspeck.cli._members import Member, Members
from unspeck.cli._operation import Halo, Operation
from unspeck.cli._survey import holds_frames
from unspeck.io._files import FileError, cause
from unspeck.io._picture import Picture


class _Placed(NamedTuple):
    """A file's picture, and its place among the frames that are wanted."""

    picture: Picture
    place: int | slice


class _Layer(NamedTuple):
    """One picture of each file."""

    block: Block
    wanted: slice
    files: list[_Placed]


class Parts:
    """It holds the files that one part has read and the next will need. `gaps` could not be read."""

    def __init__(self, members: Members, operations: Sequence[Operation], halo: Halo, threads: int) -> None:
        self._members, self._operations, self._halo, self._threads = members, operations, halo, threads
        self._held: dict[int, Member] = {}
        self.gaps: dict[int, FileError] = {}

    def filtered(self, numbers: range) -> dict[int, Ready]:
        """The results for those of the files that can be read."""
        remarks, layers = self._gathered(numbers)
        ready = {number: Ready([], [], its) for number, its in remarks.items()}
        doubts: list[str] = []
        for operation, (block, wanted, files) in zip(self._operations, layers, strict=False):
            axis = files[0].picture.channel_axis
            with listening(doubts.append):
                result = self._members.nodata.apply(operation, *block, axis, self._threads, wanted)
            for its, (picture, place) in zip(ready.values(), files, strict=True):
                its.pictures.append(picture)
                its.results.append(result.cut(place))
        first, last = (self._members.jobs[numbers[end]].source for end in (0, -1))
        where = f"among the frames from {first} to {last}, " * (len(numbers) > 1)
        for its in ready.values():
            its.remarks.extend(where + doubt for doubt in doubts)
        return ready

    def _gathered(self, numbers: range) -> tuple[dict[int, list[str]], list[_Layer]]:
        # On one thread: the allocator would keep each thread's frames long after they are freed.
        own = {number: member for number in numbers if (member := self._member(number))}
        if not own:
            return {}, []
        before, after = self._beside(numbers[0], -1), self._beside(numbers[-1], 1)
        needed = range(numbers.stop - self._halo.frames, len(self._members.jobs))
        self._held = {number: member for number, member in self._held.items() if number in needed}
        layers = [
            _layer(index, list(own.values()), *edges)
            for index, edges in enumerate(zip(before, after, strict=True))
        ]
        return {number: member.remarks for number, member in own.items()}, layers

    def _member(self, number: int) -> Member | None:
        if number in self._held or number in self.gaps:
            return self._held.get(number)
        try:
            member = self._members.read(number)
        except FileError as error:
            self.gaps[number] = FileError(str(error))  # Without the traceback, which holds the file's bytes.
            return None
        if member.is_worth_holding:
            self._held[number] = member
        return member

    def _beside(self, number: int, step: int) -> list[list[Block]]:
        """For each picture, the halo on one side of a file, in the order of the stack."""
        edges: list[list[Block]] = [[] for _ in self._operations]
        lacking, count = [self._halo.frames] * len(edges), len(self._members.jobs)
        barren = 0
        while any(lacking) and barren < count and (self._halo.wraps or 0 <= number + step < count):
            number, barren = (number + step) % count, barren + 1
            if member := self._member(number):
                ends = (slice(n) if step > 0 else slice(-n, None if n else 0) for n in lacking)
                cuts = [block.cut(end) for block, end in zip(member.blocks, ends, strict=True)]
                try:
                    cuts = cuts if number in self._held else [cut.copied() for cut in cuts]
                except Exception as error:  # A streamed file shows its damage only now.
                    self.gaps[number] = FileError(cause(error))
                    continue
                barren = 0
                for index, cut in enumerate(cuts):
                    edges[index].append(cut)
                    lacking[index] -= len(cut.image)
        return [edge[::step] for edge in edges]


def _layer(index: int, own: Sequence[Member], before: Sequence[Block], after: Sequence[Block]) -> _Layer:
    block = joined([*before, *(member.blocks[index] for member in own), *after])
    if len(own) > 1 and not isinstance(block.image, np.ndarray):
        block = block.copied()  # One file may be replaced before the next is computed.
    first, count, files = sum(len(edge.image) for edge in before), 0, []
    for member in own:
        picture, length = member.pictures[index], len(member.blocks[index].image)
        place = slice(count, count + length) if holds_frames(picture) else count
        if isinstance(block.image, np.ndarray):  # The pixels need not be held twice.
            picture = picture.with_image(block.image[first:][place].astype(picture.pixels.dtype, copy=False))
        files.append(_Placed(picture, place))
        count += length
    return _Layer(block, slice(first, first + count), files)
