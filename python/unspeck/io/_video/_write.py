"""Writing video."""

import itertools
import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from fractions import Fraction
from typing import Any, BinaryIO

import numpy as np

from unspeck.io import _stream
from unspeck.io._depth import fitted
from unspeck.io._options import Options
from unspeck.io._origin import real
from unspeck.io._picture import Picture, UnsupportedError
from unspeck.io._video._encoder import TARGETS, Encoder
from unspeck.io._video._planes import Planes
from unspeck.io._video._read import USUAL_RATE, Native
from unspeck.io._video._readback import not_kept
from unspeck.io._video._source import Source
from unspeck.io._video._survey import Look
from unspeck.io._video._tracks import Tracks, describe_like

# By default the muxer holds ten seconds of frames while it waits for a subtitle.
_MUXING = {"max_interleave_delta": "200000"}
# Sound may begin a little before zero, and the frames would be put off by as much.
_UNSHIFTED = {"matroska": {"avoid_negative_ts": "disabled"}}
_FULL_RANGE = 2


def write(file: BinaryIO, pictures: Sequence[Picture], options: Options) -> list[str]:
    assert options.target
    target, native, dropped = TARGETS[options.target.suffix.lower()], pictures[0].native, list[str]()
    if not isinstance(native, Native) or not all(picture.native is native for picture in pictures):
        picture, native = _as_video(pictures, options)
        pictures, dropped = [picture], [*picture.dropped, *picture.foreign(), *picture.present()]
    muxing = _MUXING | _UNSHIFTED.get(target.container, {})
    # By name, since PyAV would swallow a Ctrl-C that strikes in a Python file's write, and the bytes too.
    draft = Source(file.name, target.container, 1)
    with ExitStack() as stack:
        new = stack.enter_context(draft.open("w", container_options=muxing))
        old = stack.enter_context(native.source.open()) if native.source else None
        encoder, tracks = Encoder(new, target, native, options), None
        if old and (origin := pictures[0].origin):
            origin.unchanged()
            describe_like(old.streams[native.index], encoder.stream)
            tracks = Tracks(old, new)
            for stream in old.streams:
                if stream.index != native.index:
                    tracks.add(stream)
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
        dropped += encoder.lost + not_kept(draft, native, encoder.tags, old)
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
