"""The flags that commands share."""

from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal

import click

from unspeck._core.axes import ChannelAxis
from unspeck.io._formats import FORMATS, WRITTEN_SUFFIXES, suffix_of
from unspeck.io._options import MAX_SAMPLES

# Whether a file can be opened is found out by trying, and is a failure of that file, not of usage.
PATH = click.Path(path_type=Path, readable=False)


@dataclass(frozen=True)
class Batch:
    """The values of `batch_flags`."""

    inputs: tuple[str, ...]
    output: str
    recursive: bool
    stack: bool
    format: str | None
    overwrite: bool
    skip_existing: bool
    reduce_depth: bool
    missing: Literal["fill", "keep"] | None
    nodata: float | None
    report: Path | None
    masks: Path | None
    review: Path | None
    threads: int | None
    scheduler: str | None
    max_pixels: int
    channel_axis: ChannelAxis
    hdu: tuple[str, ...]
    dataset: tuple[str, ...]

    @classmethod
    def take_from(cls, values: dict[str, Any]) -> "Batch":
        return cls(**{field.name: values.pop(field.name) for field in fields(cls)})


class FileOption(click.Option):
    """An option about files and not about the filter, which the help lists apart."""


class Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        flags = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        for title, is_about_files in (("Options", False), ("Files", True)):
            options = [each for each in flags if isinstance(each, FileOption) == is_about_files]
            with formatter.section(title):
                formatter.write_dl([row for each in options if (row := each.get_help_record(ctx))])


FORMATS_HELP = (
    f"Formats read and written: {', '.join(each.name for each in FORMATS if each.write)}, Zarr. "
    f"Read, and written as PNG or TIFF: {', '.join(each.name for each in FORMATS if not each.write)}."
)
BATCH_EPILOG = f"IN is any number of files, folders and quoted globs.\n\n{FORMATS_HELP}"


def batch_flags() -> list[click.Parameter]:
    return [
        *input_flags(),
        _flag(
            "-o --output", "A file, whose suffix names its format, or a folder.", metavar="OUT", required=True
        ),
        _flag(
            "--stack",
            "Take the files, in natural order, as the frames of one stack. Each gets its own output.",
            is_flag=True,
        ),
        _flag(
            "--format",
            "The suffix of the files written to a folder, such as png. By default, each input's own.",
            type=click.Choice(
                [suffix[1:] for suffix in (*WRITTEN_SUFFIXES, ".ome.tif", ".ome.zarr")], case_sensitive=False
            ),
            metavar="SUFFIX",
        ),
        _flag("--overwrite", "Replace outputs that exist, even if they are the inputs.", is_flag=True),
        _flag("--skip-existing", "Resume: pass over inputs that are done.", is_flag=True),
        _flag("--reduce-depth", "Allow scaling samples down to the depth that a format holds.", is_flag=True),
        _flag(
            "--missing",
            "What becomes of samples without data. By default nodata is kept, and other NaN are filled.",
            type=click.Choice(["fill", "keep"]),
        ),
        _flag(
            "--nodata",
            "A value that means no data, besides any that the file declares.",
            type=_nodata,
            metavar="VALUE",
        ),
        _flag("--report", "Add a line of JSON for each input to this file.", type=PATH, metavar="FILE"),
        _flag("--masks", "Save here images that are white where a pixel changed.", type=PATH, metavar="DIR"),
        _flag(
            "--review",
            "Save a sheet that shows how much each file changed, and the largest changes.",
            type=PATH,
            metavar="SHEET",
            callback=_known_format,
        ),
        _flag("--threads", "Threads in all. By default, one a CPU.", type=click.IntRange(1), metavar="N"),
        _flag("--scheduler", "Send the files to this dask.distributed cluster.", metavar="ADDRESS"),
        *reading_flags(),
    ]


def input_flags() -> list[click.Parameter]:
    return [
        click.Argument(["inputs"], nargs=-1, required=True, metavar="IN..."),
        _flag("-r --recursive", "Take the folders within folders too.", is_flag=True),
    ]


def reading_flags() -> list[click.Parameter]:
    return [
        _flag(
            "--max-pixels",
            "Refuse a file whose header claims more samples.",
            type=click.IntRange(1),
            default=MAX_SAMPLES,
            show_default=True,
            metavar="N",
        ),
        _flag(
            "--channel-axis",
            "The channels of a file that does not name its axes: a number, none or auto.",
            type=_channel_axis,
            default="auto",
            metavar="AXIS",
        ),
        _flag(
            "--hdu", "The FITS image to take, by name or number; repeatable.", multiple=True, metavar="NAME"
        ),
        _flag("--dataset", "The HDF5 dataset to take; repeatable.", multiple=True, metavar="PATH"),
    ]


def picture_flags(help_text: str, **settings: Any) -> list[click.Parameter]:
    """For a command that writes one picture."""
    return [
        _flag("-o --output", help_text, type=PATH, metavar="FILE", callback=_known_format, **settings),
        _flag("--overwrite", "Replace the output if it exists.", is_flag=True),
    ]


def _flag(names: str, help_text: str, **settings: Any) -> click.Option:
    return FileOption(names.split(), help=help_text, **settings)


def _channel_axis(text: str) -> ChannelAxis:
    words: dict[str, ChannelAxis] = {"auto": "auto", "none": None}
    try:
        return words[text.lower()] if text.lower() in words else int(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number, none or auto.") from None


def _nodata(text: str) -> float:
    for kind in (int, float):  # A float would round a 64-bit integer.
        with suppress(ValueError):
            return kind(text)
    raise click.BadParameter(f"{text!r} is not a number or nan.")


def _known_format(_context: click.Context, _option: click.Parameter, path: Path | None) -> Path | None:
    if path and suffix_of(path) not in WRITTEN_SUFFIXES:
        raise click.BadParameter(f"{path} must end in one of {', '.join(WRITTEN_SUFFIXES)}")
    return path
