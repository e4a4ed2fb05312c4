"""`unspeck defect-map`."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from unspeck._core.axes import ChannelAxis
from unspeck._core.scale import Array
from unspeck.cli._changes import mask_picture
from unspeck.cli._console import passed_over_text, say
from unspeck.cli._docstring import parse_docstring
from unspeck.cli._flags import Command, input_flags, picture_flags, reading_flags
from unspeck.cli._options import options_for
from unspeck.cli._single import check_output, read_aloud, save
from unspeck.cli._sources import Source, find_sources
from unspeck.io._formats import TIFF, sniff
from unspeck.io._memory import require_memory
from unspeck.io._options import Options

_HELP = """Map the pixels that are hot, dead or stuck throughout a series of frames.

IN is several files of one size, or one stack. The map is white at each defect; give it to
`unspeck repair --mask`.
"""


def defect_map_command(function: Callable[..., Array]) -> click.Command:
    def run(
        inputs: tuple[str, ...],
        recursive: bool,
        output: Path,
        overwrite: bool,
        max_pixels: int,
        channel_axis: ChannelAxis,
        hdu: tuple[str, ...],
        dataset: tuple[str, ...],
        **arguments: Any,
    ) -> None:
        sources, passed_over = find_sources(inputs, recursive, [output])
        if passed_over:
            say(f"Warning: {passed_over_text(passed_over)}", err=True)
        if not sources:
            raise click.UsageError(f"there is no image in {', '.join(inputs)}")
        check_output(output, overwrite, [source.path for source in sources])
        frames, mosaic = _frames(sources, Options(max_pixels, channel_axis, hdu, dataset))
        arguments["mosaic"] = mosaic if arguments["mosaic"] is None else arguments["mosaic"]
        try:
            defects = function(frames, channel_axis=-1 if frames.ndim == 4 else None, **arguments)
        except (TypeError, ValueError) as error:
            raise click.UsageError(str(error)) from error
        defects = np.asarray(defects.any(axis=-1)) if defects.ndim == 3 else defects
        say(f"{defects.sum():,} of {defects.size:,} pixels are defective in {len(frames):,} frames")
        save(output, mask_picture(defects, "YX"), overwrite)

    flags = [*input_flags(), *picture_flags("The map to write.", required=True), *reading_flags()]
    options = options_for(function, parse_docstring(function).parameters)
    return Command("defect-map", callback=run, params=[*options, *flags], help=_HELP)


def _frames(sources: Sequence[Source], options: Options) -> tuple[Array, int | str | None]:
    """All the frames of all the files along one axis, and any mosaic that they declare."""
    stacks: list[Array] = []
    mosaic = None
    for source in sources:
        if source.error:
            raise click.ClickException(source.error)
        picture, *others = read_aloud(source.path, options)
        # The images of a FITS file are different detectors, those of a TIFF may be frames.
        if others and sniff(source.path) is not TIFF:
            raise click.ClickException(
                f"{source.path} holds {1 + len(others)} images; choose one, as with --hdu"
            )
        for each in (picture, *others):
            if "Y" not in each.axes:
                raise click.ClickException(f"{source.path} is a signal, not an image")
            image = each.image if each.missing is None else np.ma.masked_array(each.image, each.missing)
            mosaic = mosaic or each.mosaic
            stacks.append(image.reshape(-1, *image.shape[-3 if each.channel_axis else -2 :]))
            if stacks[-1].shape[1:] != stacks[0].shape[1:]:
                shapes = f"{stacks[-1].shape[1:]}, but those of {sources[0].path} are {stacks[0].shape[1:]}"
                raise click.ClickException(f"the frames of {source.path} are {shapes}")
        require_memory(sum(stack.nbytes for stack in stacks))
    join = np.ma.concatenate if any(map(np.ma.isMaskedArray, stacks)) else np.concatenate
    return stacks[0] if len(stacks) == 1 else join(stacks), mosaic
