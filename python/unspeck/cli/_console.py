"""What the user sees: a line for each file, or on a terminal a progress bar, and a summary."""

import sys
import time
from collections import Counter
from contextlib import ExitStack
from typing import Any, Self

import click

from unspeck.cli._job import Job, Outcome

# The bar counts thousandths of a file.
_STEPS = 1000
# Without a terminal, a long file gets a line at each tenth, but no more often than this.
_QUIET_SECONDS = 2


def printable(text: object) -> str:
    """`text` with escapes for whatever a terminal would obey, which a file's name may hold."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in str(text))


def say(text: object, *, err: bool = False) -> None:
    encoding = getattr(sys.stderr if err else sys.stdout, "encoding", None) or "utf-8"
    click.echo(printable(text).encode(encoding, "backslashreplace").decode(encoding), err=err)


def passed_over_text(counts: Counter[str]) -> str:
    return "passed over " + ", ".join(f"{count:,} {kind}" for kind, count in counts.most_common())


class Progress(ExitStack):
    def __init__(self, total: int, passed_over: Counter[str]) -> None:
        super().__init__()
        self.counts: Counter[str] = Counter()
        self._total, self._passed_over = total, passed_over
        self._bar: Any = None
        self._told = 0, time.monotonic()

    def __enter__(self) -> Self:
        if self._total > 1:
            self._draw(0)
        return self

    @property
    def left(self) -> int:
        return self._total - self.counts.total()

    def advance(self, job: Job, share: float) -> None:
        """Show how far a file has come that runs by itself."""
        if share < 1 and not self._draw(share):
            tenth, now = int(10 * share), time.monotonic()
            if tenth > self._told[0] and now - self._told[1] >= _QUIET_SECONDS:
                say(f"{job.source}: {share:.0%}", err=True)
                self._told = tenth, now

    def add(self, outcome: Outcome) -> None:
        job = outcome.job
        self.counts[outcome.status] += 1
        self._told = 0, time.monotonic()
        if outcome.error:
            self._alert(f"Error: {outcome.error}")
        if outcome.dropped:
            self._alert(f"Warning: not carried over to {job.output}: {', '.join(outcome.dropped)}")
        for warning in outcome.warnings:
            self._alert(f"Warning: {job.source}: {warning}")
        if self._bar:
            self._draw(0)
            if self._total > 1:
                return
            self.close()
        if outcome.status == "skipped":
            say(f"{job.source}: skipped, " + ("it is done" if job.is_in_place else f"{job.output} exists"))
        elif outcome.status == "ok":
            changed = f"{outcome.changed:,} of {outcome.pixels:,}" if outcome.changed is not None else None
            say(f"{job.source} -> {job.output}" + f": {changed} pixels changed" * bool(changed))

    def summary(self) -> str:
        parts = {
            "written": self.counts["ok"],
            "skipped": self.counts["skipped"],
            "failed": self.counts["failed"],
            "left": self.left,
        }
        text = ", ".join(f"{count:,} {word}" for word, count in parts.items() if count or word == "written")
        return f"{text}; {passed_over_text(self._passed_over)}" if self._passed_over else text

    def _draw(self, share: float) -> bool:
        """Move the bar to this share of the next file, if there is a terminal."""
        if not sys.stderr.isatty():
            return False
        if not self._bar:
            bar = click.progressbar(
                length=self._total * _STEPS, item_show_func=self._files_done, file=sys.stderr
            )
            self._bar = self.enter_context(bar)
        self._bar.update(int((self.counts.total() + share) * _STEPS) - self._bar.pos)
        return True

    def _files_done(self, _item: object) -> str | None:
        return f"{self.counts.total()}/{self._total}" if self._total > 1 else None

    def _alert(self, text: str) -> None:
        if self._bar:
            click.echo("\r\033[K", nl=False, err=True)  # The next update draws the bar again below.
        say(text, err=True)
