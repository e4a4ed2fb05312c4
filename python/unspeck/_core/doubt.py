"""Tells the caller that a result may have lost a part of the scene."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

__all__ = ["DoubtWarning"]

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


class DoubtWarning(UserWarning):
    """`denoise` may have removed a part of the scene. The text says what was seen and what to try."""


def doubt(text: str, stacklevel: int) -> None:
    listener = _listener.get()
    if listener is None:
        warnings.warn(text, DoubtWarning, stacklevel=stacklevel + 1)
    else:
        listener(text)


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    """Sends doubts to `listener`. Unlike a filter of warnings, it holds for this thread's work alone."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
