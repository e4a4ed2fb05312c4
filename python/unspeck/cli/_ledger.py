"""Where a running batch enters what it has done."""

import threading
from dataclasses import dataclass, field

from unspeck.cli._console import Progress
from unspeck.cli._job import Outcome
from unspeck.cli._journal import Journal
from unspeck.cli._originals import Originals
from unspeck.cli._report import Report
from unspeck.cli._review import Review
from unspeck.cli._stop import Stop


@dataclass(frozen=True)
class Ledger:
    report: Report
    review: Review | None
    progress: Progress
    journal: Journal
    originals: Originals
    stop: Stop
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def add(self, outcome: Outcome) -> None:
        with self._lock:
            self.report.add(outcome)
            if self.review:
                self.review.add(outcome)
            self.progress.add(outcome)
