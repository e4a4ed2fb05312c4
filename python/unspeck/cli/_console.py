"""What the user sees: a line for each file, or on a terminal a progress bar, and a summary."""

import sys
from collections import Counter
from contextlib import ExitStack
from typing import Any, Self

import click

from unspeck.cli._job import Outcome


def printable(text: object) -> str:
    """`text` with escapes for whatever a terminal would obey, which a file's name may hold."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in str(text))


def say(text: object, *, err: bool = False) -> None:
    encoding = getattr(sys.stderr if err else sys.stdout, "encoding", None) or "utf-8"
    click.echo(printable(text).encode(encoding, "backslashreplace").decode(encoding), err=err)


def loss_warning(path: object, dropped: tuple[str, ...] | list[str]) -> str:
    return f"Warning: not carried over to {path}: {', '.join(dropped)}"


class Progress(ExitStack):
    def __init__(self, total: int) -> None:
        super().__init__()
        self.counts: Counter[str] = Counter()
        self._total = total
        self._bar: Any = None

    def __enter__(self) -> Self:
        if self._total > 1 and sys.stderr.isatty():
            self._bar = self.enter_context(
                click.progressbar(length=self._total, show_pos=True, file=sys.stderr)
            )
        return self

    def add(self, outcome: Outcome) -> None:
        self.counts[outcome.status] += 1
        if outcome.error:
            self._alert(f"Error: {outcome.error}")
        if outcome.dropped:
            self._alert(loss_warning(outcome.job.output, outcome.dropped))
        if self._bar:
            self._bar.update(1)
        elif outcome.status == "skipped":
            say(f"{outcome.job.source}: skipped, {outcome.job.output} exists")
        elif outcome.status == "ok":
            changed = f"{outcome.changed:,} of {outcome.pixels:,}" if outcome.changed is not None else None
            say(
                f"{outcome.job.source} -> {outcome.job.output}"
                + f": {changed} pixels changed" * bool(changed)
            )

    def summary(self) -> str:
        parts = {
            "written": self.counts["ok"],
            "skipped": self.counts["skipped"],
            "failed": self.counts["failed"],
        }
        parts["left"] = self._total - self.counts.total()
        return ", ".join(f"{count:,} {word}" for word, count in parts.items() if count or word == "written")

    def _alert(self, text: str) -> None:
        if self._bar:
            click.echo("\r\033[K", nl=False, err=True)  # The next update draws the bar again below.
        say(text, err=True)
