"""One pass over a video. Only decoding tells how many frames there are, and whether they are sound."""

import io
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from unspeck._core.scale import Array
from unspeck.io import _stream
from unspeck.io._options import Options
from unspeck.io._picture import UnsupportedError
from unspeck.io._video._planes import Planes
from unspeck.io._video._source import Source, complaints

_COLOUR_TAGS = ("color_range", "colorspace", "color_primaries", "color_trc")
_SIDE_DATA = {
    "MASTERING_DISPLAY_METADATA": "HDR metadata",
    "CONTENT_LIGHT_LEVEL": "HDR metadata",
    "DYNAMIC_HDR_PLUS": "HDR metadata",
    "DOVI_METADATA": "HDR metadata",
    "A53_CC": "closed captions",
    "ICC_PROFILE": "ICC profile",
    "SPHERICAL": "the spherical projection",
    "STEREO3D": "the stereo layout",
}


@dataclass(frozen=True)
class Look:
    """How frames are to be shown. `tags` are attributes of a codec, and `matrix` turns and mirrors."""

    tags: dict[str, int] = field(default_factory=dict)
    matrix: tuple[int, ...] | None = None
    aspect: Fraction | None = None

    @classmethod
    def of(cls, stream: Any, frame: Any) -> "Look":
        tags = {name: int(getattr(frame, name)) for name in _COLOUR_TAGS}
        tags["field_order"] = int(stream.codec_context.field_order)
        turn = frame.side_data.get("DISPLAYMATRIX")
        aspect = stream.sample_aspect_ratio
        matrix = None if turn is None else tuple(np.frombuffer(bytes(turn), np.int32).tolist())
        return cls(
            tags, matrix, Fraction(aspect.numerator, aspect.denominator) if aspect and aspect != 1 else None
        )


class Survey:
    """`stamps` has each frame's time in `ticks`, `sums` its checksum, and `keys` the numbers of key frames.

    `stacks` has the samples of each picture, unless they are to be streamed.
    """

    def __init__(self, source: Source, options: Options) -> None:
        self.stamps: list[int | None] = []
        self.sums: list[int] = []
        self.keys: list[int] = []
        self.stacks: list[Array] = []
        with complaints() as said:
            with source.open() as container:
                most = _count_packets(source, container, options)
            with source.open() as container:
                stream = source.picture_stream(container)
                for frame in container.decode(stream):
                    if not self.stamps:
                        self._begin(stream, frame, most, options)
                    self._add(frame)
        if not self.stamps:
            raise ValueError("no frame can be decoded")
        self.stacks = [stack[: len(self.stamps)] for stack in self.stacks]
        self.remarks = [f"FFmpeg says: {message}" for message in said[:3]]
        if most > len(self.stamps) and not self.is_interlaced:  # There each field may have a packet.
            self.remarks.append(f"only {len(self.stamps):,} of its {most:,} frames can be decoded")

    def _begin(self, stream: Any, frame: Any, most: int, options: Options) -> None:
        self.planes, self.look, self._form = Planes.of(frame), Look.of(stream, frame), _form(frame)
        self.index, self.ticks = stream.index, stream.time_base
        self.rate = stream.guessed_rate or stream.average_rate
        self.first = self.planes.split(frame)
        self.lost = [name for kind, name in _SIDE_DATA.items() if frame.side_data.get(kind) is not None]
        self.is_interlaced = bool(frame.interlaced_frame)
        size = sum(array.nbytes for array in self.first)
        is_streamed = options.stream and _stream.is_worthwhile(most * size)
        samples = most * sum(array.size for array in self.first)
        options.admit(samples, most * size, resident=size if is_streamed else None, advice=_stream.ADVICE)
        if not is_streamed:
            self.stacks = [np.empty((most, *array.shape), array.dtype) for array in self.first]

    def _add(self, frame: Any) -> None:
        number = len(self.stamps)
        if frame.is_corrupt:
            raise ValueError(f"frame {number} is corrupt")
        if _form(frame) != self._form:
            raise UnsupportedError(f"its frames change from {self._form} to {_form(frame)} at frame {number}")
        arrays = self.planes.split(frame)
        if self.stacks and number == len(self.stacks[0]):  # A packet may hold several frames.
            self.stacks = [np.concatenate([stack, np.empty_like(stack)]) for stack in self.stacks]
        for stack, array in zip(self.stacks, arrays, strict=False):
            stack[number] = array
        self.sums += [] if self.stacks else [checksum(arrays)]
        self.keys += [number] * bool(frame.key_frame)
        self.stamps.append(frame.pts)
        self.last_duration = frame.duration


def checksum(arrays: Sequence[Array]) -> int:
    total = 0
    for array in arrays:
        total = zlib.crc32(array.data, total)
    return total


def _form(frame: Any) -> str:
    return f"{frame.width}x{frame.height} {frame.format.name}"


def _count_packets(source: Source, container: Any, options: Options) -> int:
    """Refuse, before decoding, what is too large or cut short."""
    stream = source.picture_stream(container)
    if stream is None or stream.codec_context is None:
        raise UnsupportedError(
            "it holds no video" if stream is None else "FFmpeg has no decoder for its video"
        )
    area, count, last = stream.codec_context.width * stream.codec_context.height, 0, 0
    options.admit(area * max(stream.frames * (source.container != "avi"), 1), area)
    for packet in container.demux(stream):
        if packet.is_corrupt:
            raise ValueError(f"packet {count} is cut short or corrupt")
        count, last = count + bool(packet.size and not packet.is_discard), max(last, packet.dts or 0)
    # An AVI counts the frames that were skipped too.
    if source.container == "avi" and last + 1 < stream.frames and _is_cut(source):
        raise ValueError("the file is cut short")
    options.admit(area * count, area)
    return max(count, 1)


def _is_cut(source: Source) -> bool:
    """Whether the last of an AVI's RIFF chunks claims more bytes than there are."""
    with Path(source.path).open("rb") as file:
        end = 0
        while (header := file.read(8)).startswith(b"RIFF"):
            end = file.seek(int.from_bytes(header[4:], "little"), io.SEEK_CUR)
        return end > file.seek(0, io.SEEK_END)
