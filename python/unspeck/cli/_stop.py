"""Ctrl-C and SIGTERM during a batch. They never come between the naming of a file and its report."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Self

INTERRUPTED = 130

# Schedulers and `timeout` may send one stop twice; a user who insists is slower.
_ECHO_SECONDS = 2


class Stop(ExitStack):
    """Within it a signal only sets `is_requested`, except where the work is `interruptible`."""

    def __init__(self) -> None:
        super().__init__()
        self.is_requested = False
        self._raises = False
        self._since = 0.0

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) is not signal.SIG_IGN:
                    self.callback(signal.signal, number, signal.signal(number, self._on_signal))
        return self

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """A signal raises KeyboardInterrupt, until the block ends or `hold` is called."""
        self._raises = True
        try:
            if self.is_requested:
                raise KeyboardInterrupt
            yield
        finally:
            self.hold()

    def hold(self) -> None:
        self._raises = False

    def _on_signal(self, _number: int, _frame: object) -> None:
        if not self.is_requested:
            self.is_requested, self._since = True, time.monotonic()
            if self._raises:
                raise KeyboardInterrupt
        elif time.monotonic() - self._since > _ECHO_SECONDS:
            os._exit(INTERRUPTED)
