"""Writing FITS."""

import gzip
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, BinaryIO

import numpy as np

from unspeck._core.scale import Array
from unspeck.io._fits import _units
from unspeck.io._fits._read import CHANNELS, RGB, Native
from unspeck.io._fits._scaling import restored
from unspeck.io._options import Options
from unspeck.io._picture import Picture
from unspeck.io._stream import loaded


def write(file: BinaryIO, pictures: Sequence[Picture], options: Options) -> list[str]:
    suffix = options.target.suffix.lower() if options.target else ""
    dropped = [name for picture in pictures for name in picture.as_bare_array(Native)]
    natives = [picture.native for picture in pictures if isinstance(picture.native, Native)]
    if len(natives) == len(pictures):
        source, was_packed = natives[0].source, natives[0].is_packed
        values = {native.index: picture.pixels for native, picture in zip(natives, pictures, strict=True)}
    else:
        source, was_packed, values = _fresh(pictures), False, {}
    # Some archives keep tiles in files named .fits, so only the loss of .fz from the name unpacks them.
    packs = True if suffix == ".fz" else False if was_packed else None
    units = _renewed(source, values, packs, dropped)
    if suffix == ".gz":
        with gzip.GzipFile("", "wb", 6, file, mtime=0) as stream:
            stream.writelines(units)
    else:
        file.writelines(units)
    return dropped


def _fresh(pictures: Sequence[Picture]) -> bytes:
    fits = _units.astropy()
    hdus: list[Any] = []
    for picture in pictures:
        pixels, cards = loaded(picture.pixels), {}
        pixels = pixels.astype({"bool": "u1", "float16": "f4"}.get(pixels.dtype.name, pixels.dtype.name))
        if "S" in picture.axes and "Y" in picture.axes:
            pixels = np.moveaxis(pixels, picture.axes.index("S"), -3)
            cards["CTYPE3"] = RGB if picture.colour == "RGB" and picture.samples == 3 else CHANNELS
        hdus.append((fits.ImageHDU if hdus else fits.PrimaryHDU)(pixels, fits.Header(cards)))
    return _units.encoded(*hdus)


def _renewed(
    source: bytes, values: Mapping[int, Array], packs: bool | None, dropped: list[str]
) -> Iterator[bytes]:
    """The units of `source`, with other `values` in some. `packs` says whether images are to be in tiles."""
    fits = _units.astropy()
    with _units.opened(source) as (hdus, _), _units.opened(source, tables=True) as (tables, _):
        for index, hdu in enumerate(hdus):
            start, middle, end = _units.extent(tables[index])
            table = tables[index].header if isinstance(hdu, fits.CompImageHDU) else None
            is_image = hdu.is_image and bool(hdu.shape) and all(hdu.shape)
            in_tiles = table is not None if packs is None or not is_image else packs
            if index not in values and in_tiles == (table is not None):
                yield _units.padded(source[start:end])
                continue
            header = hdu.header.copy()
            stored = restored(values[index], hdu.data, header) if index in values else hdu.data
            if not in_tiles:
                yield _units.plain(
                    source[start:middle] if table is None else _units.as_extension(header, table), stored
                )
                continue
            unit, method = _units.compressed(header, stored, table)
            dropped += _change_of_method(table, method)
            # A primary unit cannot hold tiles.
            yield from (unit,) if index else (_units.encoded(fits.PrimaryHDU()), unit)
        yield source[end:]  # The standard allows records of any kind after the last unit.


def _change_of_method(table: Any | None, method: str) -> list[str]:
    if table is None:
        return []
    if _units.is_lossy(table):  # Quantising once more would alter samples that the filter left alone.
        return [f"lossy tile compression (now lossless {method})"]
    return [f"{table['ZCMPTYPE']} compression (now {method})"] * (table["ZCMPTYPE"][:4] != method[:4])
