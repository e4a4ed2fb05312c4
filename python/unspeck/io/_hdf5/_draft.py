"""A file that HDF5 can always write to.

The library crashes the process if a write fails while it closes a file. So it is never told of a failure,
and works on a thread of its own, where Ctrl-C cannot strike within a write.
"""

import io
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import h5py

Result = TypeVar("Result")


class Draft:
    """`file` is unbuffered, and either empty or HDF5 already."""

    def __init__(self, file: io.RawIOBase) -> None:
        self._file, self._thread = _Unfailing(file), ThreadPoolExecutor(1)
        self._root: Any = None

    def __enter__(self) -> "Draft":
        return self

    def __exit__(self, raised: object, *_: object) -> None:
        closing = self._thread.submit(lambda: self._root and self._root.close())
        self._thread.shutdown()
        if not raised:
            closing.result()
            self._file.confess()

    def edit(self, action: Callable[..., Result], *arguments: Any) -> Result:
        """Call `action` with the root group and the `arguments`. It must return no object of the file."""

        def act() -> Result:
            if self._root is None:
                self._root = h5py.File(self._file, "r+" if self._file.size else "w")
            return action(self._root, *arguments)

        try:
            return self._thread.submit(act).result()
        finally:
            self._file.confess()


class _Unfailing(io.RawIOBase):
    """From its first failure on, it keeps in memory what is written."""

    def __init__(self, file: io.RawIOBase) -> None:
        self._file, self._place, self.size = file, 0, file.seek(0, io.SEEK_END)
        self._failure: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def confess(self) -> None:
        if self._failure:
            raise self._failure

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        self._place = offset + (0, self._place, self.size)[whence]
        return self._place

    def readinto(self, buffer: Any, /) -> int:
        view, start = memoryview(buffer).cast("B"), self._place
        self._file.seek(start)
        count = self._file.readinto(view) or 0
        view[count:] = bytes(len(view) - count)
        for place, data in self._unwritten:
            low, high = max(place, start), min(place + len(data), start + len(view))
            if low < high:
                view[low - start : high - start] = data[low - place : high - place]
        self._place += len(view)
        return len(view)

    def write(self, data: Any, /) -> int:
        rest = view = memoryview(data).cast("B")
        try:
            self._file.seek(self._place)
            while rest and not self._failure:
                rest = rest[self._file.write(rest) or 0 :]
        except OSError as error:
            self._failure = error.with_traceback(None)  # Its frames would hold on to the library's buffer.
        if self._failure:
            self._unwritten.append((self._place, bytes(view)))
        self._place += len(view)
        self.size = max(self.size, self._place)
        return len(view)

    def truncate(self, size: int | None = None, /) -> int:
        self.size = self._place if size is None else size
        try:
            self._file.truncate(self.size)
        except OSError as error:
            self._failure = self._failure or error
        return self.size
