"""The codec of each container, and frames on their way into it."""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import av

from unspeck._core.scale import Array
from unspeck.io._options import Options
from unspeck.io._picture import UnsupportedError
from unspeck.io._video._planes import Planes
from unspeck.io._video._read import Native, converted

_BT709, _LIMITED = 1, 1
_FINEST = 1_000_000
# FFV1 takes 8-bit RGB only packed.
_PACKED = {"gbrp": "bgr0", "gbrap": "bgra"}


class Target(NamedTuple):
    """`lossy` has the name of a codec that alters the samples."""

    container: str
    codec: str
    settings: dict[str, str]
    lossy: str | None = None


# Each frame stands alone and has checksums, as archives want it.
_FFV1 = "ffv1", {"level": "3", "g": "1", "slicecrc": "1"}
_H264 = "libx264", {"crf": "14", "preset": "veryfast"}, "H.264"
TARGETS = {
    ".mkv": Target("matroska", *_FFV1),
    ".nut": Target("nut", *_FFV1),
    ".avi": Target("avi", *_FFV1),
    ".mp4": Target("mp4", *_H264),
    ".mov": Target("mov", *_H264),
    ".webm": Target("webm", "libvpx-vp9", {"crf": "16", "cpu-used": "4", "lag-in-frames": "0"}, "VP9"),
}


class Encoder:
    """Adds a video stream to `container`. `tags` are the colour tags that the output should have."""

    def __init__(self, container: Any, target: Target, native: Native, options: Options) -> None:
        self._container, self._native, self._name = container, native, _pixel_format(target, native)
        planes, look, self.tags = native.planes, native.look, dict(native.look.tags)
        if av.VideoFormat(self._name).components[0].bits < planes.bits and not options.reduce_depth:
            raise UnsupportedError(
                f"{target.lossy} cannot hold these samples of {planes.bits} bits; use .mkv, or allow the "
                "loss with --reduce-depth (in Python, reduce_depth=True)"
            )
        is_exact = self._name in (planes.name, _PACKED.get(planes.name))
        self.lost = [] if is_exact else [f"the pixel format {planes.name} (now {self._name})"]
        self._settings: dict[str, int] = {}
        if not is_exact and not planes.is_yuv:
            self.tags |= {"colorspace": _BT709, "color_range": _LIMITED}
            self._settings = {"dst_colorspace": _BT709, "dst_color_range": _LIMITED}
        self._ticks = _ticks(target, native)
        self._stamps = [round(time / self._ticks) for time in native.times]
        if len(set(self._stamps[:-1])) < len(self._stamps) - 1:
            raise UnsupportedError("its frames are closer in time than this container can tell; use .nut")
        self._durations = {start: max(end - start, 1) for start, end in itertools.pairwise(self._stamps)}
        self.stream = container.add_stream(
            target.codec,
            native.rate,
            dict(target.settings),
            time_base=self._ticks,
            width=planes.width,
            height=planes.height,
        )
        codec = self.stream.codec_context
        codec.pix_fmt, codec.thread_count = self._name, options.threads
        if not target.lossy and not _suits_slices(planes):
            codec.options |= {"level": "1", "slicecrc": "0"}
        for name, value in self.tags.items():
            setattr(codec, name, value)
        if look.aspect:
            codec.sample_aspect_ratio = look.aspect
        self.stream.set_display_matrix(look.matrix)

    def encode(self, number: int, arrays: Sequence[Array]) -> None:
        frame = self._native.planes.join(arrays)
        if frame.format.name != self._name:
            frame = converted(frame, self._native.look, self._name, **self._settings)
        for name in self.tags.keys() - {"field_order"}:
            setattr(frame, name, self.tags[name])
        frame.pts, frame.time_base = self._stamps[number], self._ticks
        self.mux(frame)

    def mux(self, frame: Any) -> None:
        """None stands for the end."""
        for packet in self.stream.encode(frame):
            packet.duration = self._durations.get(packet.pts, 0)
            self._container.mux(packet)


def _suits_slices(planes: Planes) -> bool:
    """Version 3 of FFV1 refuses tiny frames, and may lose the last row or column of chroma at odd sizes."""
    stored = av.VideoFormat(planes.name)
    across, down = 4 // stored.chroma_width(4), 4 // stored.chroma_height(4)
    return min(planes.width, planes.height) >= 16 and not (planes.width % across or planes.height % down)


def _pixel_format(target: Target, native: Native) -> str:
    planes = native.planes
    known = {each.name for each in av.Codec(target.codec, "w").video_formats}
    if not target.lossy:
        if (name := _PACKED.get(planes.name, planes.name)) not in known:
            raise UnsupportedError(f"FFV1 cannot hold the pixel format {name}; use TIFF")
        return name
    if planes.width % 2 or planes.height % 2:
        return "yuv444p"  # H.264 subsamples only even sizes.
    return planes.name if planes.name in known and planes.is_yuv else "yuv420p"


def _ticks(target: Target, native: Native) -> Fraction:
    """The unit of time. Matroska's is fixed, and an AVI has a frame, or a gap, at every tick."""
    if target.container == "avi":
        return 1 / native.rate
    if target.container in ("matroska", "webm"):
        return Fraction(1, 1000)
    return Fraction(1, min(math.lcm(*{time.denominator for time in native.times}), _FINEST))
