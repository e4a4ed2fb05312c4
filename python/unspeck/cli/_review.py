"""`--review`: what a batch did, gathered as its files finish, for one sheet."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from unspeck.cli._console import say
from unspeck.cli._job import Job, Outcome
from unspeck.cli._review_sheet import COLUMNS, Entry, Shares, review_sheet
from unspeck.cli._single import is_sheet_of, sheet_picture
from unspeck.io._files import FileError, write
from unspeck.io._options import Options

STAMP = "review"
_SHOWN = 12


class Review:
    """It keeps the crops of a dozen files, and a few numbers for each column of the plot."""

    def __init__(self, path: Path, jobs: Sequence[Job], title: str) -> None:
        self._path, self._title = path, title
        self._numbers = {job.source: number for number, job in enumerate(jobs)}
        self._ends = jobs[0].source, jobs[-1].source
        columns = min(len(jobs), COLUMNS)
        least, most = np.full((2, columns), np.nan)
        self._shares = Shares(len(jobs), least, most, *np.zeros((2, columns), bool))
        self._entries: list[Entry] = []
        self._has_news = False
        path.parent.mkdir(parents=True, exist_ok=True)

    def add(self, outcome: Outcome) -> None:
        shares, number = self._shares, self._numbers[outcome.job.source]
        column = shares.column(number)
        shares.failed[column] |= outcome.status == "failed"
        shares.skipped[column] |= outcome.status == "skipped"
        self._has_news |= outcome.status == "ok"
        if outcome.changed is None or not outcome.pixels:
            return
        share = outcome.changed / outcome.pixels
        shares.least[column] = np.fmin(shares.least[column], share)
        shares.most[column] = np.fmax(shares.most[column], share)
        if outcome.glimpse:
            self._entries.append(Entry(share, number, outcome.job.source, outcome.glimpse))
            self._entries.sort(key=lambda entry: (-entry.share, entry.number))
            del self._entries[_SHOWN:]

    def save(self, summary: str) -> bool:
        """Whether it went well. A run that wrote nothing leaves an earlier sheet as it is."""
        if not self._has_news and is_sheet_of(STAMP, self._path):
            return True
        sheet = review_sheet(f"{self._title}: {summary}", self._shares, self._ends, self._entries)
        try:
            write(self._path, [sheet_picture(sheet, STAMP)], Options(overwrite=True))
        except FileError as error:
            say(f"Error: {error}", err=True)
            return False
        say(f"Wrote {self._path}", err=True)
        return True
