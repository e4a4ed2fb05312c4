"""Catching what a decoder logs, since it may report damage that way and carry on."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def captured_log(name: str) -> Iterator[list[logging.LogRecord]]:
    """Divert to a list the records that this thread sends to the logger `name`."""
    records: list[logging.LogRecord] = []
    thread = threading.get_ident()

    def divert(record: logging.LogRecord) -> bool:
        if threading.get_ident() == thread:
            records.append(record)
        return threading.get_ident() != thread

    logger = logging.getLogger(name)
    logger.addFilter(divert)
    try:
        yield records
    finally:
        logger.removeFilter(divert)
