"""Writing video."""

import itertools
import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from fractions import Fraction
from typing import Any, BinaryIO

import av
import numpy as np

from unspeck.io import _stream
from unspeck.io._depth import fitted
from unspeck.io._options import Options
from unspeck.io._origin import real
from unspeck.io._picture import Picture, UnsupportedError
from unspeck.io._video._encoder import TARGETS, Encoder
from unspeck.io._video._planes import Planes
from unspeck.io._video._read import USUAL_RATE, Native
from unspeck.io._video._source import Source
from unspeck.io._video._survey import Look
from unspeck.io._video._tracks import Tracks, describe_like, tags_of

# By default the muxer holds ten seconds of frames while it waits for a subtitle.
_MUXING = {"max_interleave_delta": "200000"}
# Sound may begin a little before zero, and the frames would be put off by as much.
_UNSHIFTED = {"matroska": {"avoid_negative_ts": "disabled"}}
_FULL_RANGE = 2
# The values by which each tag says nothing.
_UNSTATED = {"color_range": (0,), "field_order": (0, 1)}


def write(file: BinaryIO, pictures: Sequence[Picture], options: Options) -> list[str]:
    assert options.target
    target, native, dropped = TARGETS[options.target.suffix.lower()], pictures[0].native, list[str]()
    if not isinstance(native, Native) or not all(picture.native is native for picture in pictures):
        picture, native = _as_video(pictures, options)
        pictures, dropped = [picture], [*picture.dropped, *picture.foreign(), *picture.present()]
    muxing = _MUXING | _UNSHIFTED.get(target.container, {})
    with ExitStack() as stack:
        new = av.open(
            file, "w", target.container, container_options=muxing, metadata_errors="surrogateescape"
        )
        stack.enter_context(new)
        old = stack.enter_context(native.source.open()) if native.source else None
        encoder, tracks = Encoder(new, target, native, options.threads), None
        if old and (origin := pictures[0].origin):
            origin.unchanged()
            tracks = Tracks(old, new)
            for stream in old.streams:
                describe_like(stream, encoder.stream) if stream.index == native.index else tracks.add(stream)
            if tracks.lost and origin.path == real(options.target):
                raise UnsupportedError(f"in place it would lose {', '.join(tracks.lost)}; write it elsewhere")
            dropped += tracks.lost
        stacks = (_frames(picture.pixels) for picture in pictures)
        for number, arrays in enumerate(zip(*stacks, strict=True)):
            if tracks:
                tracks.copy_until(native.times[number])
            encoder.encode(number, arrays)
        encoder.mux(None)
        if tracks:
            tracks.copy_until(math.inf)
        new.close()
        file.flush()
        dropped += encoder.lost + _not_kept(Source(file.name, target.container, 1), native, encoder.tags, old)
    if target.lossy:
        options.warn(f"{target.lossy} is lossy, and alters pixels that the filter left alone; .mkv does not")
    return dropped


def _frames(pixels: Any) -> Any:
    return pixels if isinstance(pixels, np.ndarray) else _stream.pages(pixels, pixels.ndim - 1)


def _as_video(pictures: Sequence[Picture], options: Options) -> tuple[Picture, Native]:
    """An image, a stack or an animation as frames."""
    picture = pictures[0]
    order = sorted(range(len(picture.axes)), key=lambda i: "YXS".find(picture.axes[i]))
    pixels, count = picture.pixels.transpose(order), picture.samples
    lead = pixels.ndim - 2 - ("S" in picture.axes)
    if len(pictures) > 1 or not 0 <= lead <= 1 or "C" in picture.axes or not pixels.size:
        what = (
            f"axes {picture.axes} of shape {picture.pixels.shape}" if len(pictures) == 1 else "several images"
        )
        raise UnsupportedError(f"video cannot hold {what}; use TIFF")
    if picture.colour not in ("grey", "RGB") or picture.premultiplied or count > picture.colours + 1:
        raise UnsupportedError(f"video cannot hold {count} channels of {picture.colour}; use TIFF")
    pixels = pixels if lead else pixels[None]
    pixels = pixels[..., 0] if pixels.ndim == 4 and count == 1 else pixels
    if pixels.dtype.kind not in "bu" or pixels.itemsize > 2:
        pixels = _stream.loaded(pixels) if options.reduce_depth else pixels  # The stretch needs all of it.
    picture = fitted(replace(picture, pixels=pixels), "video", ("uint8", "uint16"), options.reduce_depth)
    depth = "16le" * (picture.pixels.itemsize == 2)
    name = (f"gray{depth}", f"ya{depth or 8}", f"gbrp{depth}", f"gbrap{depth}")[count - 1]
    # Viewers give a time of their own to frames that have none.
    seconds = picture.animation.seconds if picture.animation else [1 / USUAL_RATE] * len(pixels)
    times = [Fraction(0), *itertools.accumulate(each or 1 / USUAL_RATE for each in seconds)]
    rate = 1 / min(end - start for start, end in itertools.pairwise(times))
    look = Look({"color_range": _FULL_RANGE})
    return picture, Native(Planes(name, *pixels.shape[2:0:-1]), look, times, rate)


def _not_kept(written: Source, native: Native, tags: dict[str, int], old: Any) -> list[str]:
    """Muxers leave out in silence what they have no place for, so the new file is asked."""
    with written.open() as new:
        stream = written.picture_stream(new)
        look = Look.of(stream, next(new.decode(stream)))
        held = {key.lower(): value for each in (new, stream) for key, value in tags_of(each).items()}
        has_chapters = bool(new.chapters())
    with written.open() as new:
        stream = written.picture_stream(new)
        times = sorted(
            each.pts * each.time_base for each in new.demux(stream) if each.size and each.pts is not None
        )
    gaps = [end - start for start, end in itertools.pairwise(native.times[:-1])]
    drifts = [time - wanted for time, wanted in zip(times, native.times, strict=False)]
    stated = {name: value for name, value in tags.items() if value not in _UNSTATED.get(name, (2,))}
    if not native.planes.is_yuv:  # Only for Y, Cb and Cr do these decide the colours.
        stated = {name: value for name, value in stated.items() if name not in ("colorspace", "color_range")}
    lost = {
        "the exact times of the frames": gaps and drifts and max(drifts) - min(drifts) > min(gaps) / 8,
        "the colour tags": any(look.tags[name] != stated[name] for name in stated.keys() - {"field_order"}),
        "the order of the fields": "field_order" in stated
        and look.tags["field_order"] != stated["field_order"],
        "the rotation": native.look.matrix and _turn(look.matrix) != _turn(native.look.matrix),
        "the shape of the pixels": look.aspect != native.look.aspect,
        "the chapters": old and old.chapters() and not has_chapters,
    }
    keys = [key for each in (old, old.streams[native.index]) for key in tags_of(each)] if old else []
    return [
        *(name for name in lost if lost[name]),
        *(f"the tag {key}" for key in keys if key.lower() not in held),
    ]


def _turn(matrix: tuple[int, ...] | None) -> list[float]:
    """Its rotation and mirroring, without the shift that only some containers store."""
    return [round(matrix[i] / 2**16, 2) for i in (0, 1, 3, 4)] if matrix else [1, 0, 0, 1]
