"""Header and data units as bytes. astropy parses and compresses them; left to write, it would rescale too."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from logging import LogRecord
from typing import Any

import numpy as np

from unspeck._core.scale import Array
from unspeck.io._extras import optional
from unspeck.io._fits import _scaling
from unspeck.io._logs import captured_log

BLOCK = 2880
_EXACT = "GZIP_2"  # For any samples.


def astropy() -> Any:
    return optional("astropy.io.fits", "fits", "FITS")


@contextmanager
def opened(source: bytes, *, tables: bool = False) -> Iterator[tuple[Any, list[LogRecord]]]:
    """The units with their stored values, and astropy's complaints, which would not name the file.

    With `tables`, compressed images are the tables that hold them.
    """
    fits = astropy()
    warnings.filterwarnings("ignore", "File may have been truncated|Error validating header")  # We raise.
    warnings.filterwarnings("ignore", "Unexpected extra padding")
    settings = {"do_not_scale_image_data": True, "uint": False, "lazy_load_hdus": False}
    with (
        captured_log("astropy") as log,
        fits.open(io.BytesIO(source), disable_image_compression=tables, **settings) as hdus,
    ):
        yield hdus, log


def extent(hdu: Any) -> tuple[int, int, int]:
    """Where a unit's header begins, where its data begin, and where they end."""
    place = hdu.fileinfo()
    return place["hdrLoc"], place["datLoc"], place["datLoc"] + place["datSpan"]


def encoded(*hdus: Any) -> bytes:
    file = io.BytesIO()
    astropy().HDUList(list(hdus)).writeto(file, output_verify="ignore")
    return file.getvalue()


def padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % BLOCK)


def plain(header: bytes, stored: Array) -> bytes:
    """An uncompressed image, with any checksums of its header renewed."""
    data = padded(stored.astype(stored.dtype.newbyteorder(">")).tobytes())
    cards = astropy().Header.fromstring(header)
    return _summed(cards, data, cards) if "CHECKSUM" in cards or "DATASUM" in cards else header + data


def as_extension(header: Any, table: Any) -> bytes:
    """The header of an image that was compressed in `table`, for storing it plainly at the same place."""
    header = header.copy()
    if "SIMPLE" in header:
        header.remove("EXTEND", ignore_missing=True)
        header.remove("SIMPLE")
        header.insert(0, ("XTENSION", "IMAGE"))
        header.set("PCOUNT", 0, after=f"NAXIS{header['NAXIS']}")
        header.set("GCOUNT", 1, after="PCOUNT")
    header.update({name: table[name] for name in ("CHECKSUM", "DATASUM") if name in table})
    return str(header.tostring()).encode()


def is_lossy(table: Any) -> bool:
    """Whether the header of a compressed image says that it was quantised or smoothed."""
    if table["ZCMPTYPE"] == "HCOMPRESS_1" and table.get("ZVAL1"):  # Its scale.
        return True
    return bool(table["ZBITPIX"] < 0 and ("ZSCALE" in table or "ZSCALE" in table["TTYPE*"].values()))


def compressed(header: Any, stored: Array, table: Any | None) -> tuple[bytes, str]:
    """An image in tiles, and the method. That is the old `table`'s if it loses none of these samples."""
    method = "RICE_1" if table is None else table["ZCMPTYPE"].replace("RICE_ONE", "RICE_1")
    tile = [table.get(f"ZTILE{axis}") for axis in range(stored.ndim, 0, -1)] if table is not None else [None]
    stored = stored.astype(stored.dtype.newbyteorder("="))
    is_narrow = stored.dtype.kind != "f" and stored.itemsize <= 4  # All that the image codecs take.
    if method != _EXACT and (is_narrow or method in ("GZIP_1", "NOCOMPRESS")):
        with suppress(Exception):  # Each method refuses in its own way the samples that it cannot hold.
            unit = _tiled(header, stored, table, method, tile)
            with opened(encoded(astropy().PrimaryHDU()) + unit) as (hdus, _):
                if np.array_equal(hdus[1].data, stored, equal_nan=True):
                    return unit, method
    return _tiled(header, stored, table, _EXACT, tile), _EXACT


def _tiled(header: Any, stored: Array, table: Any | None, method: str, tile: list[Any]) -> bytes:
    fits, bare = astropy(), header.copy()
    for name in (*_scaling.KEYWORDS, "CHECKSUM", "DATASUM"):
        bare.remove(name, ignore_missing=True)
    settings = {"compression_type": method, "tile_shape": tile if all(tile) else None, "quantize_level": 0}
    source = encoded(fits.PrimaryHDU(), fits.CompImageHDU(stored, bare, hcomp_scale=0, **settings))
    with opened(source, tables=True) as (hdus, _):
        cards, (_, start, end) = hdus[1].header.copy(), extent(hdus[1])
    cards.extend([header.cards[name] for name in _scaling.KEYWORDS if name in header], strip=False)
    if "BLANK" in header and stored.dtype.kind != "f":
        cards["ZBLANK"] = header["BLANK"]
    return _summed(cards, source[start:end], header, table or ())


def _summed(header: Any, data: bytes, *earlier: Any) -> bytes:
    """A unit with the checksums that any of its `earlier` headers had."""
    # astropy opens an extension only after a primary header.
    lead = b"" if "SIMPLE" in header else encoded(astropy().PrimaryHDU())
    with opened(lead + header.tostring().encode() + data, tables=True) as (hdus, _):
        if any("CHECKSUM" in each for each in earlier):
            hdus[-1].add_checksum(when="HDU checksum")
        elif any("DATASUM" in each for each in earlier):
            hdus[-1].add_datasum(when="data unit checksum")
        return str(hdus[-1].header.tostring()).encode() + data
