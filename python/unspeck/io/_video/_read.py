"""Reading video."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import av
import numpy as np

from unspeck._core.scale import Array
from unspeck.io import _stream
from unspeck.io._depth import shallow_white
from unspeck.io._lazy import Index, lazy_array
from unspeck.io._options import Options
from unspeck.io._origin import Origin
from unspeck.io._picture import Picture
from unspeck.io._video import _tracks
from unspeck.io._video._frames import Frames
from unspeck.io._video._planes import Planes
from unspeck.io._video._source import Source, is_cover
from unspeck.io._video._survey import Look, Survey

USUAL_RATE = Fraction(25)
# No filter of a series looks further than this, so a block needs only the one to either side.
_LEAST_DEPTH = 3


@dataclass(frozen=True)
class Native:
    """`times` has the start of each frame in seconds, and the end of the last. `index` is the stream's."""

    planes: Planes
    look: Look
    times: Sequence[Fraction]
    rate: Fraction
    source: Source | None = None
    index: int = 0
    others: Sequence[str] = ()

    def names(self) -> list[str]:
        shown = {"the rotation": self.look.matrix, "the shape of the pixels": self.look.aspect}
        names = ["the timing of the frames", "the video's tags", *self.others]
        return [*names, *(name for name, value in shown.items() if value), *shallow_white(self.planes.bits)]

    def in_rgb(self, pictures: Sequence[Picture]) -> Picture:
        """The pictures of Y, Cb and Cr as one."""
        luma, blue, red = (picture.pixels for picture in pictures)
        rgb = Planes(
            f"gbr{'a' * self.planes.has_alpha}p{'16le' * (self.planes.bits > 8)}", *luma.shape[2:0:-1]
        )
        count = 3 + rgb.has_alpha

        def shown(*blocks: Array) -> Array:
            frames = (self.planes.join(arrays) for arrays in zip(*blocks, strict=True))
            return np.stack([rgb.split(converted(frame, self.look, rgb.name))[0] for frame in frames])

        if isinstance(luma, np.ndarray):
            pixels = shown(luma, blue, red)
        else:
            import dask.array as da

            planes = luma, "tyxa"[: luma.ndim], blue, "tuv", red, "tuv"
            meta = np.empty((0,) * 4, luma.dtype)
            pixels = da.blockwise(shown, "tyxs", *planes, new_axes={"s": count}, concatenate=True, meta=meta)
        dropped = (*pictures[0].dropped, "the planes Y, Cb and Cr (now RGB)")
        alpha, native = (3,) * rgb.has_alpha, replace(self, planes=rgb)
        return replace(
            pictures[0], pixels=pixels, axes="TYXS", colour="RGB", alpha=alpha, native=native, dropped=dropped
        )


def converted(frame: Any, look: Look, name: str, **settings: Any) -> Any:
    """`frame` in the pixel format `name`, by the matrix and the range that `look` states."""
    frame.colorspace, frame.color_range = look.tags.get("colorspace", 2), look.tags.get("color_range", 0)
    flags = av.video.reformatter.Interpolation
    exactly = flags.BILINEAR | flags.ACCURATE_RND | flags.FULL_CHR_H_INT
    return frame.reformat(format=name, interpolation=exactly, threads=1, **settings)


def read(name: str, container: str, options: Options) -> list[Picture]:
    origin = Origin.of(name)
    source = Source(str(origin.path), container, options.threads)
    survey = Survey(source, options)
    planes, rate = survey.planes, _fraction(survey.rate) if survey.rate else USUAL_RATE
    times, remarks = _times(survey, rate)
    with source.open() as opened:
        streams = (each for each in opened.streams if not _tracks.holds_chapters(each))
        others = [_tracks.name_of(each) for each in streams if each.index != survey.index]
        others += ["the chapters"] * bool(opened.chapters())
        if sum(not is_cover(each) for each in opened.streams.video) > 1:
            remarks.append(f"of its video streams, only number {survey.index} is filtered")
    remarks += ["it is interlaced, and its two fields are filtered as one frame"] * survey.is_interlaced
    native = Native(planes, survey.look, times, rate, source, survey.index, others)
    pictures = [
        Picture(
            pixels,
            "TYXS"[: pixels.ndim],
            "RGB" if planes.is_rgb else "grey",
            alpha=(pixels.shape[-1] - 1,) * (planes.has_alpha and pixels.ndim == 4),
            native=native,
            mosaic=planes.mosaic,
            is_series=True,
            origin=origin,
        )
        for pixels in survey.stacks or _streamed(source, survey, name)
    ]
    dropped = (*survey.lost, *["the Bayer pattern"] * bool(planes.mosaic))
    return [replace(pictures[0], dropped=dropped, remarks=(*survey.remarks, *remarks)), *pictures[1:]]


def _times(survey: Survey, rate: Fraction) -> tuple[list[Fraction], list[str]]:
    ticks, count = _fraction(survey.ticks), len(survey.stamps)
    # An AVI knows only the order in which its frames are decoded.
    stamps = sorted({stamp for stamp in survey.stamps if stamp is not None})
    if len(stamps) < count:
        remark = (
            f"some frames have no time of their own, so all are spaced evenly, at {float(rate):g} a second"
        )
        return [number / rate for number in range(count + 1)], [remark]
    times = [stamp * ticks for stamp in stamps]
    return [*times, times[-1] + (survey.last_duration * ticks or 1 / rate)], []


def _streamed(source: Source, survey: Survey, name: str) -> list[Any]:
    """The blocks of all pictures hold the same frames, so that each frame is decoded once."""
    depth = max(_LEAST_DEPTH, _stream.SLAB // 2 // sum(array.nbytes for array in survey.first))
    frames, count = Frames(source, survey, 3 * depth), len(survey.stamps)

    def block(picture: int, index: Index) -> Array:
        return frames.block(picture, index[0])

    return [
        lazy_array(
            functools.partial(block, i), (count, *each.shape), each.dtype, (depth, *each.shape), name, "video"
        )
        for i, each in enumerate(survey.first)
    ]


def _fraction(ratio: Any) -> Fraction:
    return Fraction(ratio.numerator, ratio.denominator)
