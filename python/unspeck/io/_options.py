"""What the caller says about reading and writing files."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from unspeck._core.axes import ChannelAxis
from unspeck.io._atomic import Commit
from unspeck.io._memory import require_memory
from unspeck.io._picture import UnsupportedError

MAX_SAMPLES = 4_000_000_000


class LargeFileError(Exception):
    """A file holds more than `Options.defer_above`, and none of it has been decoded.

    Its arguments are the samples and the bytes that the header claims.
    """


def _ignore(_remark: str) -> None:
    pass


@dataclass(frozen=True)
class Options:
    """`channel_axis` serves files that do not name their axes; `hdus` picks the images of a FITS file,
    and `datasets` those of an HDF5 file, or their paths in a new one.

    With `stream`, large stacks are read as Dask arrays. `target` is the path of the output, if it is known;
    a writer is given only a draft of it. `warn` is told of choices made and of pixels altered.
    `as_stack` says that a file is wanted as a stack or a part of one, even if it was not saved as such.
    """

    max_samples: int = MAX_SAMPLES
    channel_axis: ChannelAxis = "auto"
    hdus: tuple[str, ...] = ()
    datasets: tuple[str, ...] = ()
    stream: bool = False
    defer_above: int | None = None
    overwrite: bool = False
    reduce_depth: bool = False
    threads: int = 1
    target: Path | None = None
    warn: Callable[[str], None] = _ignore
    commit: Commit | None = None
    as_stack: Literal["whole", "part"] | None = None

    def admit(self, samples: int, size: int, *, resident: int | None = None, advice: str = "") -> None:
        """Judge a header that claims `samples` in `size` bytes, of which `resident` are loaded at once."""
        if samples > self.max_samples:
            raise UnsupportedError(
                f"its header claims {samples:,} samples, and the limit (max-pixels) is {self.max_samples:,}"
            )
        require_memory(size if resident is None else resident, advice)
        if self.defer_above is not None and size > self.defer_above:
            raise LargeFileError(samples, size)
