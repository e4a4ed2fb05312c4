"""The group of commands: their listing, and errors that end with a message and no traceback."""

import signal
import threading
import warnings
from typing import Any, NoReturn

import click

from unspeck._core.registry import FILTERS
from unspeck.cli._console import printable, say
from unspeck.cli._stop import INTERRUPTED
from unspeck.io._files import cause


class Commands(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Whole summaries, which Click would cut short, with the filters apart."""
        for title, is_filter in (("Filters", True), ("Other commands", False)):
            names = [
                name for name in self.list_commands(ctx) if (name.replace("-", "_") in FILTERS) == is_filter
            ]
            with formatter.section(title):
                formatter.write_dl([(name, self.commands[name].get_short_help_str(200)) for name in names])

    def invoke(self, ctx: click.Context) -> Any:
        if threading.current_thread() is threading.main_thread():
            # A scheduler's polite kill is cleaned up after like Ctrl-C.
            before = signal.signal(signal.SIGTERM, signal.default_int_handler)
            ctx.call_on_close(lambda: signal.signal(signal.SIGTERM, before))
        ctx.with_resource(warnings.catch_warnings())
        warnings.showwarning = _show_warning
        try:
            return super().invoke(ctx)
        except click.ClickException as error:
            error.message = printable(error.message)  # type: ignore[misc]
            raise
        except KeyboardInterrupt as advice:
            say(f"Interrupted. No partial file was left. {advice}".strip(), err=True)
            ctx.exit(INTERRUPTED)
        except BrokenPipeError:
            raise  # Click ends quietly.
        except (OSError, MemoryError) as error:
            _fail(error)


def _fail(error: OSError | MemoryError) -> NoReturn:
    path = getattr(error, "filename", None)
    raise click.ClickException(printable(f"{path}: {cause(error)}" if path else cause(error))) from error


def _show_warning(message: Warning | str, *_where: Any, **_more: Any) -> None:
    say(f"Warning: {message}", err=True)
