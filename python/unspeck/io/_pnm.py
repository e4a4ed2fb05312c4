"""PBM, PGM, PPM and PAM, through netpbmfile, as Pillow cuts 16-bit colour to 8 and rescales other depths."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from netpbmfile import NetpbmFile

from unspeck.io._depth import fitted
from unspeck.io._options import Options
from unspeck.io._picture import Picture, UnsupportedError

SIGNATURE = rb"P[1-7]\s"

_BITS = ("P1", "P4")
_KINDS = {".pbm": "P4", ".pgm": "P5", ".ppm": "P6", ".pam": "P7"}


@dataclass(frozen=True)
class _Native:
    white: int
    comments: Sequence[str]

    def names(self) -> list[str]:
        is_odd = self.white not in (1, 255, 65535)
        return ["PNM comments"] * bool(self.comments) + [f"the white level of {self.white}"] * is_odd


def read(file: BinaryIO, options: Options) -> list[Picture]:
    data = file.read()
    pnm = NetpbmFile(io.BytesIO(data))
    samples = pnm.height * pnm.width * pnm.depth
    options.admit(samples, samples * pnm.dtype.itemsize)
    pixels = pnm.asarray()
    if pixels.size < samples:
        raise ValueError("the file is cut short")
    pixels = pixels.reshape(
        -1, pnm.height, pnm.width, pixels.shape[-1] if pnm.tupltype == "RGB" else pnm.depth
    )
    pixels = pixels[0].astype(pixels.dtype.type)
    if pnm.maxval == 1:
        pixels = pixels == (0 if pnm.magicnumber in _BITS else 1)
    depth = pixels.shape[-1]
    picture = Picture(
        pixels if depth > 1 else pixels[..., 0],
        "YXS" if depth > 1 else "YX",
        "RGB" if pnm.tupltype.startswith("RGB") else "grey",
        alpha=(depth - 1,) if pnm.tupltype.endswith("ALPHA") else (),
        native=_Native(pnm.maxval, re.findall(r"#[^\r\n]*", pnm.header)),
        left_out=("further images in the PNM",) * _has_more(pnm, data),
    )
    return [picture]


def write(file: BinaryIO, pictures: Sequence[Picture], options: Options) -> list[str]:
    picture = pictures[0].plain("PNM", ("grey", "inverted grey", "RGB"))
    is_bits = picture.pixels.dtype.kind == "b" and picture.samples == 1
    if not is_bits:
        picture = fitted(picture, "PNM", ("uint8", "uint16"), options.reduce_depth)
    pixels = ~picture.pixels if is_bits else picture.pixels
    white, comments = 1 if is_bits else int(np.iinfo(pixels.dtype).max), ""
    if isinstance(picture.native, _Native):
        comments = "".join(f"{comment}\n" for comment in picture.native.comments)
        if 1 < picture.native.white < white:
            white = picture.native.white
            if pixels.max() > white:
                raise UnsupportedError(f"samples exceed the PNM's white level of {white}; use PNG")
    kind = "P4" if is_bits else {1: "P5", 3: "P6"}.get(picture.samples, "P7")
    suffix = options.target.suffix.lower() if options.target else ""
    if suffix == ".pam" and kind != "P7":
        kind, pixels = "P7", picture.pixels
    elif kind > _KINDS.get(suffix, "P7"):  # A reader of one kind takes the simpler kinds too.
        held = next(name for name, each in _KINDS.items() if each == kind)
        options.warn(f"a {suffix} file cannot hold these samples, so its content is that of a {held} file")
    encoded = io.BytesIO()
    data = pixels[..., 0] if picture.samples == 1 else pixels
    NetpbmFile.fromdata(data, magicnumber=kind, maxval=white).write(encoded)
    # netpbmfile would keep one comment, and only its start.
    file.writelines([f"{kind}\n{comments}".encode(), encoded.getbuffer()[3:]])
    return [*picture.dropped, *picture.foreign(_Native), *picture.present()]


def _has_more(pnm: Any, data: bytes) -> bool:
    """Whether anything follows the first image, which in the plain kinds can only be another header."""
    if pnm.magicnumber < "P4":
        return bool(re.search(rb"^[^#\n]*P[1-7]\s", data[pnm.dataoffset :], re.MULTILINE))
    row = -(-pnm.width // 8) if pnm.magicnumber == "P4" else pnm.width * pnm.depth * pnm.dtype.itemsize
    return bool(data[pnm.dataoffset + pnm.height * row :].strip(b"\0 \t\r\n"))
