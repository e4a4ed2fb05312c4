"""`unspeck defect-map`."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from unspeck._core.axes import ChannelAxis
from unspeck._core.scale import Array
from unspeck._sensors.defects import defect_map, map_of
from unspeck.cli._blocks import masked
from unspeck.cli._changes import mask_picture
from unspeck.cli._console import passed_over_text, say
from unspeck.cli._docstring import parse_docstring
from unspeck.cli._flags import Command, input_flags, picture_flags, reading_flags
from unspeck.cli._options import options_for
from unspeck.cli._single import check_output, read_aloud, save
from unspeck.cli._sources import Source, find_sources, natural_order
from unspeck.io._files import _blame
from unspeck.io._formats import TIFF, sniff
from unspeck.io._options import Options
from unspeck.io._picture import Picture
from unspeck.io._stream import pages

_HELP = """Map the hot, dead, stuck and flickering pixels, and the bad columns and rows, of a detector.

IN is several files of one size, or one stack. The map is white at each defect; give it to
`unspeck repair --mask`.
"""


def defect_map_command() -> click.Command:
    def run(
        inputs: tuple[str, ...],
        recursive: bool,
        output: Path,
        overwrite: bool,
        max_pixels: int,
        channel_axis: ChannelAxis,
        hdu: tuple[str, ...],
        dataset: tuple[str, ...],
        threshold: float | None,
        mosaic: int | str | None,
    ) -> None:
        sources, passed_over = find_sources(inputs, recursive, [output])
        sources.sort(key=natural_order)
        if passed_over:
            say(f"Warning: {passed_over_text(passed_over)}", err=True)
        if not sources:
            raise click.UsageError(f"there is no image in {', '.join(inputs)}")
        check_output(output, overwrite, [source.path for source in sources])
        frames = _Series(
            sources, Options(max_pixels, channel_axis, hdu, dataset, stream=True, as_stack="part")
        )
        try:
            defects = map_of(frames, threshold, frames.mosaic if mosaic is None else mosaic, None)
        except (TypeError, ValueError) as error:
            raise click.UsageError(str(error)) from error
        say(f"{defects.sum():,} of {defects.size:,} pixels are defective in {frames.count:,} frames")
        save(output, mask_picture(defects, "YX"), overwrite)

    flags = [*input_flags(), *picture_flags("The map to write.", required=True), *reading_flags()]
    options = options_for(defect_map, parse_docstring(defect_map).parameters)
    return Command("defect-map", callback=run, params=[*options, *flags], help=_HELP)


class _Series:
    """All the frames of all the files, read as they are needed. `mosaic` is the first file's."""

    def __init__(self, sources: Sequence[Source], options: Options) -> None:
        self._sources, self._options = sources, options
        self._first = self._pictures(sources[0])
        self._shape = _frame_shape(self._first[0])
        self.mosaic = self._first[0].mosaic
        self.count = 0

    def __iter__(self) -> Iterator[Array]:
        for source in self._sources:
            pictures, self._first = self._first or self._pictures(source), []
            for picture in pictures:
                if (shape := _frame_shape(picture)) != self._shape:
                    shapes = f"{shape}, but those of {self._sources[0].path} are {self._shape}"
                    raise click.ClickException(f"the frames of {source.path} are {shapes}")
                image = picture.image if picture.missing is None else masked(picture.image, picture.missing)
                with _blame(f"cannot read {source.path}"):  # A streamed file shows its damage only now.
                    for frame in pages(image, len(shape)):
                        self.count += 1
                        yield frame if picture.channel_axis else frame[..., None]

    def _pictures(self, source: Source) -> list[Picture]:
        if source.error:
            raise click.ClickException(source.error)
        pictures = read_aloud(source.path, self._options)
        # The images of a FITS file are different detectors, those of a TIFF may be frames.
        if len(pictures) > 1 and sniff(source.path) is not TIFF:
            raise click.ClickException(
                f"{source.path} holds {len(pictures)} images; choose one, as with --hdu or --dataset"
            )
        if any("Y" not in picture.axes for picture in pictures):
            raise click.ClickException(f"{source.path} is a signal, not an image")
        if not all(picture.pixels.size for picture in pictures):
            raise click.ClickException(f"{source.path} holds no frame")
        return pictures


def _frame_shape(picture: Picture) -> tuple[int, ...]:
    return picture.image.shape[-3 if picture.channel_axis else -2 :]
