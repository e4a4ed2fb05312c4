"""The files of a stack, read when their frames are wanted."""

import bisect
import itertools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unspeck._core.scale import Array
from unspeck.cli._blocks import Block, Frames
from unspeck.cli._job import Job
from unspeck.cli._nodata import NoData
from unspeck.cli._originals import Originals
from unspeck.cli._survey import Contents, Survey, holds_frames
from unspeck.io._files import FileError, _blame, read
from unspeck.io._options import Options
from unspeck.io._picture import Picture
from unspeck.io._stream import loaded

# The bytes of the frames that are filtered at once, besides their halo.
PART_SIZE = 2**26


class Member(NamedTuple):
    """A file's pictures, the frames of each along a first axis, and what there is to say about it."""

    pictures: list[Picture]
    blocks: list[Block]
    remarks: list[str]

    @property
    def is_worth_holding(self) -> bool:
        """Whether to keep it for its neighbours, rather than read it again."""
        contents = Contents.of(self.pictures)
        is_loaded = all(isinstance(picture.pixels, np.ndarray) for picture in self.pictures)
        return is_loaded and (max(contents.lengths) == 1 or contents.size <= PART_SIZE // 4)


class Members:
    """`sampled` has the numbers of the files that have been read through `frames`."""

    def __init__(
        self, jobs: Sequence[Job], found: Survey, options: Options, nodata: NoData, originals: Originals
    ) -> None:
        self.jobs, self.survey, self.nodata, self.originals = jobs, found, nodata, originals
        self._options = options
        self.sampled: set[int] = set()

    def read(self, number: int) -> Member:
        job, remarks = self.jobs[number], list[str]()
        options = replace(self._options, target=job.output, warn=remarks.append)
        pictures = read(self.originals.path(job), options)
        contents = Contents.of(pictures)
        if misfit := self.survey.misfit(job.source, contents):
            raise FileError(misfit)
        if not all(contents.lengths):
            raise FileError("it holds no frame")
        if contents.size <= PART_SIZE:
            with _blame(f"cannot read {job.source}"):
                pictures = [replace(picture, pixels=loaded(picture.pixels)) for picture in pictures]
        return Member(pictures, [self._block(picture, remarks) for picture in pictures], remarks)

    def frames(self, picture: int) -> Frames:
        """Those of one picture of every file. The nearest sound file stands in for a damaged one."""
        lengths = (each.lengths[picture] if each else 0 for each in self.survey.contents)
        starts = [0, *itertools.accumulate(lengths)]

        def frame(index: int) -> Array:
            due = bisect.bisect(starts, index) - 1
            for number in sorted(range(len(self.jobs)), key=lambda number: abs(number - due)):
                with suppress(Exception):  # It fails in its own turn.
                    block = self.read(number).blocks[picture]
                    self.sampled.add(number)
                    return block.frame(min(index - starts[due], len(block.image) - 1))
            raise FileError("no file of the stack can be read")

        return Frames(starts[-1], frame)

    def _block(self, picture: Picture, remarks: list[str]) -> Block:
        image = picture.image
        marks = self.nodata.marks(picture, image)
        block = Block(self.nodata.with_warning(image, marks, picture.channel_axis, remarks.append), marks)
        return block if holds_frames(picture) else block.cut(None)
