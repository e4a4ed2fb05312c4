"""The `unspeck` command."""

import click

import unspeck
from unspeck._core.registry import FILTERS
from unspeck.cli._compare import compare
from unspeck.cli._defects import defect_map_command
from unspeck.cli._demo import demo
from unspeck.cli._filter import filter_command
from unspeck.cli._flags import FORMATS_HELP
from unspeck.cli._group import Commands
from unspeck.cli._noise import add_noise

__all__ = ["main"]


def _show_version(context: click.Context, _option: click.Parameter, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:
        try:
            click.echo(f"unspeck {unspeck.__version__} (SIMD level: {unspeck.simd_level()})")
        except ValueError as error:
            raise click.UsageError(str(error)) from error
        context.exit()


@click.group(
    cls=Commands,
    commands=[
        demo,
        compare,
        add_noise,
        defect_map_command(),
        *(filter_command(*entry) for entry in FILTERS.items()),
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog=f"{FORMATS_HELP}\n\nExit status: 0 if all went well, 1 if a file failed, 2 for wrong usage.",
)
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and the SIMD level in use, and exit.",
)
def main() -> None:
    """Remove impulse noise from images, folders of them, and stacks.

    Try `unspeck demo`. Then `unspeck denoise noisy.png -o clean.png` needs no parameters, and
    `unspeck compare noisy.png` shows what the other filters would do.
    """
