"""`unspeck compare`: the main filters on one image, as a table and a contact sheet."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np

from unspeck import metrics
from unspeck._core.axes import ChannelAxis
from unspeck._core.registry import FILTERS
from unspeck._core.scale import Array
from unspeck.cli._changes import changed_pixels
from unspeck.cli._console import say
from unspeck.cli._filter import Filter
from unspeck.cli._flags import PATH, Command, picture_flags, reading_flags
from unspeck.cli._nodata import NoData
from unspeck.cli._sheet import Panel, contact_sheet
from unspeck.cli._single import check_output, is_sheet_of, read_aloud, save, sheet_picture
from unspeck.io._options import Options
from unspeck.io._picture import Picture
from unspeck.io._stream import loaded

_CANDIDATES: tuple[tuple[str, dict[str, Any]], ...] = (
    ("denoise", {}),
    ("remove_outliers", {}),
    ("peer_group_filter", {}),
    ("fast_peer_group_filter", {}),
    ("two_stage_peer_group_filter", {}),
    ("median", {}),
    ("median", {"size": 5}),
    ("vector_median", {}),
    ("peer_group_average", {}),
)
_ROW = "{:<30}{:>9}{:>9}{:>9}{:>8}"


@click.command(
    cls=Command,
    params=[
        *picture_flags("The contact sheet.", default="unspeck-compare.png", show_default=True),
        *reading_flags(),
    ],
)
@click.argument("image", type=PATH)
@click.option("--truth", type=PATH, metavar="FILE", help="The clean image, to measure PSNR and SSIM against.")
def compare(
    image: Path,
    truth: Path | None,
    output: Path,
    overwrite: bool,
    max_pixels: int,
    channel_axis: ChannelAxis,
    hdu: tuple[str, ...],
    dataset: tuple[str, ...],
) -> None:
    """Run the main filters on an image, so that you can choose by eye.

    Prints a table and saves a contact sheet with zoomed crops. Of a stack, the first frame is used.
    An earlier sheet is replaced without --overwrite.
    """
    overwrite = overwrite or is_sheet_of("compare", output)
    check_output(output, overwrite, filter(None, [image, truth]))
    options = Options(max_pixels, channel_axis, hdu, dataset, stream=True)
    picture, noisy = _first_frame(image, options)
    clean = _first_frame(truth, options)[1] if truth else None
    if clean is not None and (clean.shape, clean.dtype.name) != (noisy.shape, noisy.dtype.name):
        kinds = f"{clean.dtype.name} {clean.shape}, but {image} is {noisy.dtype.name} {noisy.shape}"
        raise click.UsageError(f"the truth {truth} is {kinds}")

    def row(label: str, result: Array, seconds: float | None = None) -> Panel:
        changed = f"{changed_pixels(noisy, result, picture.channel_axis).mean():.2%}"
        psnr, ssim = ("", "") if clean is None else _scores(clean, result, picture.channel_axis)
        cost = ("", "") if seconds is None else (changed, f"{1000 * seconds:.1f}")
        say(_ROW.format(label, *cost, psnr, ssim).rstrip())
        notes = [f"{changed} changed"] * (seconds is not None) + [f"PSNR {psnr} dB"] * bool(psnr)
        return Panel(label, ", ".join(notes), result)

    say(_ROW.format("command", "changed", "ms", *(("PSNR dB", "SSIM") if truth else ("", ""))).rstrip())
    panels = [row("input", noisy)]
    marks = None if picture.missing is None else _first(picture, picture.missing)
    for name, arguments in _CANDIDATES:
        # Of one channel, the vector median is the median.
        if name not in FILTERS or (name == "vector_median" and picture.channel_axis is None):
            continue
        label = " ".join(
            [name.replace("_", "-"), *(f"--{flag} {value}" for flag, value in arguments.items())]
        )
        operation = Filter(name, arguments)
        operation = operation.given(mosaic=picture.mosaic) if operation.takes("mosaic") else operation
        start = time.perf_counter()
        try:
            result, _ = NoData().apply(operation, noisy, marks, picture.channel_axis, None)
        except (TypeError, ValueError) as error:
            say(f"{label:<30}  cannot run: {error}")
        else:
            panels.append(row(label, result, time.perf_counter() - start))
    if clean is not None:
        panels.append(Panel("truth", "", clean))
    save(output, sheet_picture(contact_sheet(panels, picture), "compare"), overwrite)


def _first_frame(path: Path, options: Options) -> tuple[Picture, Array]:
    picture = read_aloud(path, options)[0]
    if "Y" not in picture.axes or not picture.pixels.size:
        raise click.ClickException(f"{path} holds no picture, only an array of shape {picture.pixels.shape}")
    return picture, _first(picture, picture.image)


def _first(picture: Picture, stack: Array) -> Array:
    return loaded(stack[(0,) * picture.image_axes.index("Y")])


def _scores(clean: Array, result: Array, channel_axis: int | None) -> tuple[str, str]:
    """PSNR and SSIM as text, with a dash for one that this image does not have."""
    values = clean[np.isfinite(clean)]
    # Floats outside 0..1 have no full scale, so the truth's own span stands in.
    is_unscaled = clean.dtype.kind == "f" and values.size and not 0 <= values.min() <= values.max() <= 1
    data_range = float(values.max()) - float(values.min()) if is_unscaled else None

    def text(metric: Callable[..., float], digits: int, **arguments: Any) -> str:
        try:
            return f"{metric(clean, result, data_range=data_range, **arguments):.{digits}f}"
        except ValueError:
            return "-"

    return text(metrics.psnr, 2), text(metrics.ssim, 4, channel_axis=channel_axis)
