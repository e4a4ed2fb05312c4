"""Opening a video, and hearing what FFmpeg says of it."""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import av

# FFmpeg logs these, conceals the damage and carries on.
_DAMAGE = re.compile(
    r"CRC mismatch|ended prematurely|partial file|EBML|exceeds containing|Truncating|error while decoding"
)


@dataclass(frozen=True)
class Source:
    path: str
    container: str
    threads: int

    def open(self, mode: str = "r", **settings: Any) -> Any:
        # A bare name with a colon would be taken for a protocol.
        url = f"file:{os.path.abspath(self.path)}"  # noqa: PTH100 (it must not follow links)
        return av.open(url, mode, self.container, metadata_errors="surrogateescape", **settings)

    def picture_stream(self, container: Any) -> Any:
        """The first video stream that is no cover picture, ready to be decoded, or None."""
        stream = next((each for each in container.streams.video if not is_cover(each)), None)
        if stream is not None and stream.codec_context is not None:
            stream.codec_context.thread_type, stream.codec_context.thread_count = "SLICE", self.threads
        return stream


def is_cover(stream: Any) -> bool:
    return bool(stream.disposition & av.stream.Disposition.attached_pic)


class _Listeners:
    """PyAV's logging is one switch for the process, so the last to leave puts it back."""

    def __init__(self) -> None:
        self._lock, self._count, self._before = threading.Lock(), 0, (None, True)

    def __enter__(self) -> None:
        with self._lock:
            if not self._count:
                self._before = av.logging.get_level(), av.logging.get_skip_repeated()
                av.logging.set_level(av.logging.ERROR)
                av.logging.set_skip_repeated(False)
            self._count += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._count -= 1
            if not self._count:
                av.logging.set_level(self._before[0])
                av.logging.set_skip_repeated(self._before[1])


_LISTENERS = _Listeners()


@contextmanager
def complaints() -> Iterator[list[str]]:
    """Raise if FFmpeg tells of damage on this thread. The list receives its other errors at the end."""
    messages: list[str] = []
    with _LISTENERS, av.logging.Capture() as log:
        yield messages
    messages += dict.fromkeys(message.strip() for _, _, message in log)
    if damage := next(filter(_DAMAGE.search, messages), None):
        raise ValueError(damage)
