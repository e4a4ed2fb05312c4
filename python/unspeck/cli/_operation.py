"""What a batch command does to each image."""

from typing import Any, Protocol

from unspeck._core.scale import Array


class Operation(Protocol):
    """It must bear pickling, and Dask arrays."""

    def takes(self, name: str) -> bool:
        """Whether it has such an argument as `missing` or `mosaic`."""

    def given(self, **arguments: Any) -> "Operation":
        """The same, with these for the arguments that the user has left open."""

    def apply(self, image: Array, channel_axis: int | None, threads: int | None) -> Array: ...

    def frames_seen(self, image: Array, channel_axis: int | None) -> int | None:
        """How far along the first axis a result looks; None if a stack cannot be taken in parts."""

    def noise(self, image: Array, channel_axis: int | None, threads: int | None) -> dict[str, Any] | None:
        """The noise that it finds, if it looks for any."""
