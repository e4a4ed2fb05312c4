"""What the files of a stack hold, learnt from their headers and a few of their number."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from unspeck._core.scale import Array
from unspeck.io._files import FileError, read
from unspeck.io._options import LargeFileError, Options
from unspeck.io._picture import Picture


class Kind(NamedTuple):
    """What the frames of one stack have in common."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    channel_axis: int | None
    mosaic: int | str | None

    @classmethod
    def of(cls, picture: Picture) -> "Kind":
        shape = picture.image.shape[holds_frames(picture) :]
        return cls(shape, picture.pixels.dtype.newbyteorder("="), picture.channel_axis, picture.mosaic)

    def blank(self) -> Array:
        """A stack of one such frame, which takes no memory."""
        return np.broadcast_to(np.zeros((), self.dtype), (1, *self.shape))

    def __str__(self) -> str:
        notes = " with channels" * bool(self.channel_axis) + f" in the mosaic {self.mosaic}" * bool(
            self.mosaic
        )
        return f"{self.dtype.name} {self.shape}{notes}"


class Contents(NamedTuple):
    """For each picture of a file, the kind of its frames and their number; and the bytes held of it."""

    kinds: tuple[Kind, ...]
    lengths: tuple[int, ...]
    size: int

    @classmethod
    def of(cls, pictures: Sequence[Picture]) -> "Contents":
        lengths = tuple(len(picture.image) if holds_frames(picture) else 1 for picture in pictures)
        source = getattr(pictures[0].native, "source", None)  # FITS keeps the whole file for its writer.
        size = sum(each.pixels.nbytes for each in pictures) + (
            len(source) if isinstance(source, bytes) else 0
        )
        return cls(tuple(map(Kind.of, pictures)), lengths, size)


class Survey(NamedTuple):
    """`contents` is what each file is expected to hold, or None. All must be like the file `model`."""

    contents: list[Contents | None]
    model: Path
    kinds: tuple[Kind, ...]

    def misfit(self, path: Path, contents: Contents) -> str | None:
        """Why a file cannot be in the stack, if it cannot."""
        if contents.kinds == self.kinds:
            return None
        its, theirs = (" and ".join(map(str, kinds)) for kinds in (contents.kinds, self.kinds))
        return f"the frames of {path} are {its}, but those of {self.model} are {theirs}"


def holds_frames(picture: Picture) -> bool:
    """Whether it has an axis before its rows, and so is a run of frames and not one."""
    return len(picture.image.shape[: picture.channel_axis]) > 2


def survey(files: Sequence[tuple[Path, Options]]) -> Survey | None:
    """Of the files whose headers claim one size, only the first is read. None if none can be."""
    known: dict[object, Contents] = {}
    found: list[Contents | None] = []
    for path, options in files:
        try:
            claim = _claim(path, options)
            if claim not in known:
                known[claim] = Contents.of(read(path, options))
            found.append(known[claim])
        except FileError:
            found.append(None)
    if not known:
        return None
    # The odd file is to be named, even if it comes first.
    kinds = Counter(each.kinds for each in found if each).most_common(1)[0][0]
    model = next(path for (path, _), each in zip(files, found, strict=True) if each and each.kinds == kinds)
    return Survey(found, model, kinds)


def _claim(path: Path, options: Options) -> object:
    try:
        read(path, replace(options, defer_above=-1))
    except LargeFileError as error:
        return error.args
    return path
