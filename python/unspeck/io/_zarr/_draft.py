"""Stores that fall still when a write fails or is interrupted.

Zarr writes chunks side by side on threads of its own. It reports the first failure, or lets Ctrl-C through,
while the other writes go on, and each of them would make anew the folders of a draft that was just removed.
"""

import threading
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path
from typing import Any

from zarr.storage import LocalStore


class Draft:
    """Once its block is left, no write to one of its stores is under way, and none will begin."""

    def __init__(self) -> None:
        self._changed, self._under_way, self._is_shut = threading.Condition(), 0, False
        self._failure: BaseException | None = None

    def __enter__(self) -> "Draft":
        return self

    def __exit__(self, raised: object, *_: object) -> None:
        with self._changed:
            self._is_shut = True
            self._changed.wait_for(lambda: not self._under_way)
        # Writes were skipped after a failure, so it must not get lost.
        if self._failure and not raised:
            raise self._failure

    def store(self, path: Path) -> LocalStore:
        store = _Store(path)
        store.draft = self
        return store

    async def admit(self, write: Callable[[], Awaitable[None]]) -> None:
        with self._changed:
            if self._is_shut or self._failure:
                return
            self._under_way += 1
        try:
            await write()
        except BaseException as error:
            self._failure = error
            raise
        finally:
            with self._changed:
                self._under_way -= 1
                self._changed.notify()


class _Store(LocalStore):
    draft: Draft

    async def _open(self, **keywords: Any) -> None:
        # Opening makes the folder.
        await self.draft.admit(partial(super()._open, **keywords))

    async def set(self, key: str, value: Any) -> None:
        await self.draft.admit(partial(super().set, key, value))

    async def set_if_not_exists(self, key: str, value: Any) -> None:
        await self.draft.admit(partial(super().set_if_not_exists, key, value))
