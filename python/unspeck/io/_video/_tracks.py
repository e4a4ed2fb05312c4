"""Copying all that a video holds beside its picture: sound, subtitles, chapters and tags."""

import io
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av

from unspeck.io._video._source import is_cover

# What a muxer says of itself, or has measured of the old samples.
_OUTDATED = re.compile(
    r"(encoder|software|duration|bps|number_of_\w+|_statistics_\w+|major_brand|minor_version|compatible_brands)"
    r"(-\w+)?|handler_name|vendor_id",
    re.IGNORECASE,
)


def name_of(stream: Any) -> str:
    codec = f" ({stream.codec_context.name})" if stream.codec_context else ""
    return "the cover picture" if is_cover(stream) else f"the {stream.type} stream {stream.index}{codec}"


def holds_chapters(stream: Any) -> bool:
    """Whether it is the track in which an MP4 keeps the titles that are copied with the chapters."""
    return bool(stream.type == "data" and stream.frames == len(stream.container.chapters()) > 0)


def tags_of(holder: Any) -> dict[str, str]:
    """Those of a stream or a container that stay true."""
    return {
        key: value
        for key, value in holder.metadata.items()
        if not _OUTDATED.fullmatch(key) and value != "und"
    }


def describe_like(old: Any, new: Any) -> None:
    new.metadata.update(tags_of(old))
    new.disposition = old.disposition


class Tracks:
    """Copies from the container `old` into `new`. `lost` names the streams that cannot go there."""

    def __init__(self, old: Any, new: Any) -> None:
        self._old, self._new = old, new
        self._streams: dict[int, Any] = {}
        self._packets = self._demuxed()
        self._waiting: Any = None
        self.lost: list[str] = []
        new.metadata.update(tags_of(old))
        new.set_chapters(old.chapters())

    def add(self, stream: Any) -> None:
        if holds_chapters(stream):
            return
        if is_cover(stream) or not _fits(stream, self._new.format.name):
            self.lost.append(name_of(stream))
        else:
            self._streams[stream.index] = self._new.add_stream_from_template(stream, opaque=True)
            describe_like(stream, self._streams[stream.index])

    def copy_until(self, time: Fraction | float) -> None:
        """The muxer would hold in memory whatever it is given out of turn."""
        while (packet := self._waiting or next(self._packets, None)) is not None:
            stamp = packet.pts if packet.dts is None else packet.dts
            self._waiting = packet if stamp is not None and stamp * packet.time_base > time else None
            if self._waiting:
                return
            packet.stream = self._streams[packet.stream.index]
            self._new.mux(packet)

    def _demuxed(self) -> Iterator[Any]:
        for stream in self._old.streams:
            if stream.index not in self._streams:
                stream.discard = av.stream.Discard.all
        if streams := [self._old.streams[index] for index in self._streams]:
            yield from (packet for packet in self._old.demux(streams) if packet.size)


def _fits(stream: Any, container: str) -> bool:
    """Only writing a header tells whether a container takes a stream."""
    try:
        with av.open(io.BytesIO(), "w", format=container, metadata_errors="surrogateescape") as trial:
            trial.add_stream_from_template(stream, opaque=True)
            if stream.type == "attachment":  # It cannot stand alone.
                trial.add_stream("ffv1")
            trial.start_encoding()
    except (av.FFmpegError, ValueError):
        return False
    return True
