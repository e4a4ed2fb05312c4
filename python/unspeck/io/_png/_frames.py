"""Animated PNG. Patches are laid on the canvas as they are read, and whole frames are written."""

import itertools
import struct
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from unspeck._core.scale import Array
from unspeck.io._picture import Animation, Picture
from unspeck.io._png._chunks import Chunk, decoded, encoded

CHUNKS = {b"acTL", b"fcTL", b"fdAT"}

# Sequence number, width, height, left, top, the delay as a fraction, disposal, blending.
_CONTROL = struct.Struct(">5I2H2B")
_CLEAR, _RESTORE = 1, 2
_LARGEST_TERM = 65535


def count(chunks: Sequence[Chunk]) -> int:
    """How many frames `read` will give."""
    if not any(chunk.kind == b"acTL" for chunk in chunks):
        return 1
    return _has_poster(chunks) + sum(chunk.kind == b"fcTL" for chunk in chunks)


def read(chunks: Sequence[Chunk]) -> Picture:
    first = decoded(chunks)
    if count(chunks) == 1:
        return Picture.of_frames(first[None])
    promised, plays = struct.unpack(">II", next(body for kind, body in chunks if kind == b"acTL"))
    has_poster, seconds = _has_poster(chunks), []
    frames = [_with_alpha(first)] * has_poster
    canvas = np.zeros_like(_with_alpha(first))
    for control, patch in _patches(chunks):
        _, width, height, left, top, delay, per_second, disposal, blends = _CONTROL.unpack(control)
        place = np.s_[top : top + height, left : left + width]
        frames.append(canvas.copy())
        frames[-1][place] = _over(patch, canvas[place]) if blends else patch
        seconds.append(Fraction(delay, per_second or 100))
        if disposal != _RESTORE:
            canvas[place] = 0 if disposal == _CLEAR else frames[-1][place]
    if len(seconds) < promised:
        raise ValueError(f"it holds {len(seconds)} of its {promised} frames")
    pixels = np.stack(frames)
    if first.shape[-1] % 2 and pixels[..., -1].min() == np.iinfo(pixels.dtype).max:
        pixels = pixels[..., :-1]
    return Picture.of_frames(
        pixels, Animation((Fraction(0),) * has_poster + tuple(seconds), plays, has_poster)
    )


def write(frames: Array, animation: Animation) -> Iterator[Chunk]:
    """The header, then all that comes before the end."""
    numbers, (height, width) = itertools.count(), frames.shape[1:3]
    for index, (frame, seconds) in enumerate(zip(frames, animation.seconds, strict=True)):
        header, *data = encoded(frame)
        if index == 0:
            yield header
            yield Chunk(b"acTL", struct.pack(">II", len(frames) - animation.has_poster, animation.plays))
        if index or not animation.has_poster:
            delay = min(seconds, Fraction(_LARGEST_TERM))
            delay = delay.limit_denominator(int(_LARGEST_TERM / max(float(delay), 1)))
            control = _CONTROL.pack(next(numbers), width, height, 0, 0, *delay.as_integer_ratio(), 0, 0)
            yield Chunk(b"fcTL", control)
        for chunk in data:
            yield Chunk(b"fdAT", next(numbers).to_bytes(4) + chunk.body) if index else chunk


def _has_poster(chunks: Sequence[Chunk]) -> bool:
    return next((kind for kind, _ in chunks if kind in (b"IDAT", b"fcTL")), b"") == b"IDAT"


def _patches(chunks: Sequence[Chunk]) -> Iterator[tuple[bytes, Array]]:
    colours = [chunk for chunk in chunks if chunk.kind in (b"PLTE", b"tRNS")]
    starts = [i for i, chunk in enumerate(chunks) if chunk.kind == b"fcTL"]
    for start, end in itertools.pairwise([*starts, len(chunks)]):
        control = chunks[start].body
        header = Chunk(b"IHDR", control[4:12] + chunks[0].body[8:])
        data = [
            Chunk(b"IDAT", body if kind == b"IDAT" else body[4:])
            for kind, body in chunks[start:end]
            if kind in (b"IDAT", b"fdAT")
        ]
        yield control, _with_alpha(decoded([header, *colours, *data, Chunk(b"IEND")]))


def _with_alpha(pixels: Array) -> Array:
    if pixels.shape[-1] % 2 == 0:
        return pixels
    return np.dstack([pixels, np.full_like(pixels[..., 0], np.iinfo(pixels.dtype).max)])


def _over(top: Array, bottom: Array) -> Array:
    white = np.iinfo(top.dtype).max
    above = top[..., -1:] / white
    below = bottom[..., -1:] / white * (1 - above)
    alpha = above + below
    colours = (top[..., :-1] * above + bottom[..., :-1] * below) / np.where(alpha, alpha, 1)
    return np.where(above, np.rint(np.dstack([colours, alpha * white])), bottom).astype(top.dtype)
