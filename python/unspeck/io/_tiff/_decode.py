"""From pages to arrays, in memory or streamed."""

import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import tifffile

from unspeck._core.scale import Array
from unspeck.io import _stream
from unspeck.io._picture import UnsupportedError
from unspeck.io._tiff import _lerc, _nodata, _vendors
from unspeck.io._tiff._pages import Page

_OLD_JPEG = 6


class Decoder:
    """Reads from `tiff` at once, or from the file at `path` when a stream asks."""

    def __init__(self, tiff: Any, path: str | None, threads: int) -> None:
        self._tiff, self._path, self._threads = tiff, path, threads
        if path:
            self._tiff = tifffile.TiffFile(path, **_vendors.FLAGS)
            weakref.finalize(self, self._tiff.close)
        self._tiff.filehandle.set_lock(True)

    def stack(
        self,
        pages: list[Page],
        convert: Callable[[Page, Array], Array],
        like: Array,
        axes: str,
        page_ndim: int,
    ) -> Any:
        """An array `like` the one given, whose last `page_ndim` axes are each page's samples, converted."""
        workers = self._threads if len(pages) == 1 and not self._path else 1

        def plane(number: int) -> Array:
            return convert(pages[number], self._samples(pages[number], workers))

        if not like.size:
            return np.empty_like(like)
        if self._path:
            return _stream.stack(like.shape, like.dtype, axes, page_ndim, plane)
        if len(pages) == 1:
            return plane(0).reshape(like.shape)
        planes = np.empty((len(pages), like.size // len(pages)), like.dtype)

        def fill(numbers: range) -> None:
            for number in numbers:
                planes[number] = plane(number).reshape(-1)

        # Threads only contend for pages that are small or need no decoding.
        count = self._threads if planes[0].nbytes > 2**14 and pages[0].coding.model.compression != 1 else 1
        with ThreadPoolExecutor(count) as pool:
            shares = [range(i, len(pages), count) for i in range(count)]
            list((pool.map if count > 1 else map)(fill, shares))
        return planes.reshape(like.shape)

    def _samples(self, page: Page, workers: int) -> Array:
        parsed = page.parsed()
        # A sparse file leaves out the tiles that hold no data.
        parsed.parent, parsed.nodata = self._tiff, _nodata.value(page) or 0
        if not any(parsed.dataoffsets):
            return np.full(parsed.shape, parsed.nodata, parsed.dtype)
        try:
            if parsed.compression == _lerc.COMPRESSION and parsed.dtype.kind == "f":
                _lerc.mend(parsed)
            samples: Array = parsed.asarray(maxworkers=workers, squeeze=False)
        except MemoryError:
            raise
        except Exception as error:  # Decoders raise nearly any type on damaged data.
            if isinstance(error, NotImplementedError | ImportError) or parsed.compression == _OLD_JPEG:
                name = parsed.compression.name
                raise UnsupportedError(f"this kind of TIFF compression {name} is not supported") from error
            where = f" of {self._path} is damaged" if self._path else ""
            raise ValueError(f"page {page.number}{where}: {error}") from error
        return samples.reshape(parsed.shape)
