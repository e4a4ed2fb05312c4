"""An image and its metadata, in terms that no format owns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal, NamedTuple, Protocol, TypeAlias

import numpy as np

from unspeck._core.axes import ChannelAxis, channel_axis_of
from unspeck._core.scale import Array, limits
from unspeck.io._origin import Origin
from unspeck.io._stream import loaded

Colour: TypeAlias = Literal["grey", "inverted grey", "RGB", "CMYK"]

# What still describes a picture whose samples have become something else.
_LASTING = ("exif", "xmp", "dpi", "animation", "origin", "left_out", "remarks")
_LETTERS = {"y": "Y", "x": "X", "c": "C", "channel": "C", "z": "Z", "t": "T", "time": "T"}


class UnsupportedError(Exception):
    """A file is sound but cannot be read, or a picture cannot be held by a format."""


class CameraRawError(UnsupportedError):
    """What begins as a TIFF is a camera's raw file."""


class Native(Protocol):
    """What only a picture's own format can hold."""

    def names(self) -> list[str]:
        """What would be lost with it, for a warning."""


class Animation(NamedTuple):
    """How the frames on a picture's first axis are shown. A poster is a first frame that is not played."""

    seconds: tuple[Fraction, ...]
    plays: int = 0  # For ever.
    has_poster: bool = False


@dataclass(frozen=True, eq=False)
class Picture:
    """One image or stack, whose `pixels` are a Dask array if it is streamed.

    `axes` has a letter for each axis of `pixels`: Y and X for the picture, S for the samples of a pixel,
    C for channels stored as pages, and others for a batch. `alpha` holds indices on the S axis.

    A file may declare where it has no data: by the value `nodata`, or by `voids`, which has the axes
    of `pixels` but S and is true there. `mosaic` is the pattern or period of its colour filter.
    If it `is_series`, as a video is, the frames on its first axis show nearly the same scene.
    It has an `origin` if its file holds more than any picture can, such as sound or other datasets.

    `dropped` names the metadata that the source held and this does not, and `left_out` the frames, pages
    and levels, without which it must not replace the source. `remarks` are warnings of anything else.
    """

    pixels: Array
    axes: str
    colour: Colour
    alpha: tuple[int, ...] = ()
    premultiplied: bool = False
    icc: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None
    native: Native | None = None
    animation: Animation | None = None
    nodata: float | None = None
    voids: Array | None = None
    mosaic: int | str | None = None
    is_series: bool = False
    origin: Origin | None = None
    dropped: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    @classmethod
    def of_array(cls, pixels: Array, channel_axis: ChannelAxis) -> "Picture":
        """A picture for an array that does not name its axes. Three or four channels are RGB."""
        if pixels.dtype.kind not in "biuf" or pixels.ndim == 0:
            raise UnsupportedError(f"an array of {pixels.dtype} and shape {pixels.shape} is not an image")
        try:
            channel = channel_axis_of(pixels.shape, channel_axis)
        except ValueError as error:
            raise UnsupportedError(str(error)) from error
        others = pixels.ndim - (channel is not None)
        axes = ("Q" * others + "YX")[-others:]
        if channel is None:
            return cls(pixels, axes, "grey")
        is_last = channel == others
        is_rgb = is_last and pixels.shape[channel] in (3, 4)
        return cls(pixels, axes[:channel] + "CS"[is_last] + axes[channel:], "RGB" if is_rgb else "grey")

    @classmethod
    def of_frames(cls, frames: Array, animation: Animation | None = None) -> "Picture":
        """A picture of frames, rows, columns and samples, of which a second or a fourth is alpha."""
        count = frames.shape[-1]
        pixels, axes = (frames, "TYXS") if count > 1 else (frames[..., 0], "TYX")
        alpha = (count - 1,) if count in (2, 4) else ()
        picture = cls(pixels, axes, "RGB" if count in (3, 4) else "grey", alpha, animation=animation)
        return picture if len(frames) > 1 else picture.frame(0)

    def with_axis_names(self, names: Sequence[object], is_rgb: bool = False) -> "Picture":
        """With the axes that an array's file gives, if those name its rows and columns."""
        axes = "".join(_LETTERS.get(str(name).lower(), "Q") for name in names)
        if (
            len(axes) != self.pixels.ndim
            or not axes.count("Y") == axes.count("X") == 1
            or axes.count("C") > 1
        ):
            return self
        is_rgb = (is_rgb and "C" in axes) or (axes.endswith("C") and self.pixels.shape[-1] == 3)
        axes = axes.replace("C", "S") if is_rgb or axes.endswith("C") else axes
        return replace(self, axes=axes, colour="RGB" if is_rgb else "grey")

    @property
    def axis_names(self) -> list[str | None]:
        """For an array's file; see `with_axis_names`."""
        names = {"Q": None, "S": "s" if "C" in self.axes else "c"}
        return [names.get(axis, axis.lower()) for axis in self.axes]

    def frame(self, index: int) -> "Picture":
        """One frame of an animation."""
        return replace(self, pixels=self.pixels[index], axes=self.axes[1:], animation=None)

    @property
    def samples(self) -> int:
        return int(self.pixels.shape[self.axes.index("S")]) if "S" in self.axes else 1

    @property
    def colours(self) -> int:
        """How many of the samples, from the first, make up the colour."""
        return {"RGB": 3, "CMYK": 4}.get(self.colour, 1)

    @property
    def channel_axis(self) -> int | None:
        """Where `image` has its channels."""
        return -1 if set(self.axes) & set("SC") else None

    @property
    def image_axes(self) -> str:
        return "".join(self.axes[i] for i in self._order)

    @property
    def image(self) -> Array:
        """What a filter sees: the batch, then rows, columns and channels, without alpha."""
        image = self.pixels.transpose(self._order)
        return image[..., self._opaque] if self.alpha else image

    @property
    def missing(self) -> Array | None:
        """Where `image` has no data, if the file declares any."""
        marks = None if self.nodata is None else equal_to(self.image, self.nodata)
        if self.voids is None:
            return marks
        voids = np.expand_dims(self.voids, self.axes.index("S")) if "S" in self.axes else self.voids
        voids = np.broadcast_to(voids.transpose(self._order), self.image.shape)
        return voids if marks is None else marks | voids

    def with_missing(self, marks: Array) -> "Picture":
        """With `voids` only at the pixels of `image` that still have a sample marked."""
        if self.voids is None:
            return self
        order = self._order
        marks = marks.transpose([order.index(i) for i in range(len(order))])
        return replace(self, voids=self.voids & marks.any(self.axes.index("S") if "S" in self.axes else ()))

    def with_image(self, image: Array) -> "Picture":
        """This picture with other values for `image`. Another shape or dtype sheds what described the old."""
        order = self._order
        if image.ndim < len(order) or image.dtype.type != self.pixels.dtype.type:
            return self._retyped(image, self.image_axes[: image.ndim])
        if self.alpha:
            old, opaque = self.pixels.transpose(order), self._opaque
            planes = [
                image[..., opaque.index(i)] if i in opaque else old[..., i] for i in range(self.samples)
            ]
            image = np.stack(planes, axis=-1)
        return replace(self, pixels=image.transpose([order.index(i) for i in range(len(order))]))

    def foreign(self, own: type | None = None) -> list[str]:
        """What is lost in a format whose native part is of the class `own`."""
        return [] if self.native is None or type(self.native) is own else self.native.names()

    def present(self, *names: str) -> list[str]:
        """Which of the common metadata the picture has, among `names` or else among all."""
        held = {"ICC profile": self.icc, "EXIF": self.exif, "XMP": self.xmp, "resolution": self.dpi}
        return [name for name in names or held if held[name]]

    def declarations(self) -> list[str]:
        """The ways in which it declares that it has no data."""
        names = ["the nodata value"] * (self.nodata is not None)
        return names + ["the mask of pixels without data"] * (self.voids is not None)

    def as_bare_array(self, own: type | None = None) -> list[str]:
        """What is lost in a format that holds only an array and a native part of the class `own`."""
        meaning = [f"the colour model ({self.colour})"] * (self.colour in ("inverted grey", "CMYK"))
        return [*self.foreign(own), *self.present(), *meaning, *["which channel is alpha"] * bool(self.alpha)]

    def plain(self, target: str, colours: tuple[Colour, ...]) -> "Picture":
        """As rows, columns and samples in memory, for a `target` format that holds one simple image.

        An animation keeps its frames before them.
        """
        axes = "TYXS" if self.animation else "YXS"
        kept = [self.axes.index(axis) for axis in axes if axis in self.axes]
        shape = [self.pixels.shape[i] for i in kept]
        if "Y" not in self.axes or np.prod(shape) != self.pixels.size or not self.pixels.size:
            raise UnsupportedError(
                f"{target} cannot hold axes {self.axes} of shape {self.pixels.shape}; use TIFF"
            )
        if self.colour not in colours or self.premultiplied:
            kind = "premultiplied alpha" if self.premultiplied else self.colour
            raise UnsupportedError(f"{target} cannot hold {kind}; use TIFF")
        # Arrays and some TIFFs leave a second or fourth sample unexplained; these formats make it alpha.
        if self.samples > self.colours + (self.colour != "CMYK" or bool(self.alpha)):
            raise UnsupportedError(f"{target} cannot hold {self.samples} such channels; use TIFF")
        pixels = np.moveaxis(loaded(self.pixels), kept, range(len(kept)))
        pixels = pixels.reshape(*shape[: len(axes) - 1], self.samples)
        colour = self.colour
        if colour == "inverted grey":
            black = ~pixels[..., :1] if pixels.dtype.kind in "biu" else 1 - pixels[..., :1]
            pixels, colour = np.concatenate([black, pixels[..., 1:]], axis=-1), "grey"
        pixels = np.ascontiguousarray(pixels, pixels.dtype.type)
        alpha = tuple(range(self.colours, self.samples))
        return replace(self, pixels=pixels, axes=axes, colour=colour, alpha=alpha)

    @property
    def _order(self) -> list[int]:
        channel = next((axis for axis in "SC" if axis in self.axes), None)
        place = {"Y": 1, "X": 2, channel: 3}
        return sorted(range(len(self.axes)), key=lambda i: place.get(self.axes[i], 0))

    @property
    def _opaque(self) -> list[int]:
        return [i for i in range(self.samples) if i not in self.alpha]

    def _retyped(self, values: Array, axes: str) -> "Picture":
        dropped = (
            *self.dropped,
            *self.foreign(),
            *["alpha"] * bool(self.alpha),
            *self.present("ICC profile"),
            *self.declarations(),
        )
        colour = self.colour if values.ndim == self.pixels.ndim else "grey"
        lasting = {name: getattr(self, name) for name in _LASTING}
        return Picture(values, axes, colour, dropped=dropped, **lasting)


def equal_to(samples: Array, value: float) -> Array:
    """Where `samples` hold `value`, as their own type would store it. NaN equals NaN."""
    marks: Array
    if value != value:
        marks = samples != samples
    elif samples.dtype.kind == "f":
        with np.errstate(over="ignore"):
            marks = samples == samples.dtype.type(value)
    elif limits(samples.dtype).black <= value <= limits(samples.dtype).white and value == int(value):
        marks = samples == samples.dtype.type(value)
    else:
        marks = np.zeros_like(samples, bool)
    return marks
