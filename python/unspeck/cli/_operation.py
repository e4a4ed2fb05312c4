"""What a batch command does to each image."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from unspeck._core.scale import Array

ALL_FRAMES = slice(None)


class Halo(NamedTuple):
    """How many frames to either side a result depends on, and whether the last is beside the first."""

    frames: int
    wraps: bool = False


class Measured(NamedTuple):
    """The noise of an image, if an operation looks for any, and the operation that need not look again."""

    operation: "Operation"
    noise: dict[str, Any] | None


class Operation(Protocol):
    """It must bear pickling, and Dask arrays."""

    def takes(self, name: str) -> bool:
        """Whether it has such an argument as `missing` or `mosaic`."""

    def given(self, **arguments: Any) -> "Operation":
        """The same, with these for the arguments that the user has left open."""

    def without_series(self) -> "Operation":
        """The same for a frame that stands alone; itself, if it was given no series."""

    def needs_stack(self, ndim: int) -> bool:
        """Whether a stack of frames that have `ndim` axes, channels aside, is more to it than each frame."""

    def halo(self, image: Array, channel_axis: int | None) -> Halo | None:
        """Along the first axis; None if a stack cannot be taken in parts."""

    def prepared(self, frames: Sequence[Array], channel_axis: int | None, threads: int | None) -> "Operation":
        """The same, knowing what must be found once for a whole stack, which is then taken in parts.

        Each of `frames` is read when it is asked for, and is masked where it is declared missing.
        """

    def apply(
        self, image: Array, channel_axis: int | None, threads: int | None, wanted: slice = ALL_FRAMES
    ) -> Array:
        """The result for the `wanted` frames, to which the others are a halo."""

    def measured(self, image: Array, channel_axis: int | None, threads: int | None) -> Measured: ...
