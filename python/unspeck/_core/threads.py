"""Lets threadpoolctl, where it is installed, see and limit our threads."""

from contextlib import suppress

from unspeck._core import engine

# Stands in for `threads=None` while threadpoolctl holds a limit.
limit: int | None = None


def register() -> None:
    with suppress(ImportError):
        from threadpoolctl import LibController, register

        class Controller(LibController):  # type: ignore[misc]
            user_api = internal_api = "unspeck"
            filename_prefixes = ("_unspeck_engine",)

            def get_num_threads(self) -> int:
                return limit or engine.default_threads()

            def set_num_threads(self, count: int) -> None:
                global limit
                limit = None if count == engine.default_threads() else max(count, 1)

            def get_version(self) -> str:
                return engine.VERSION

        register(Controller)
