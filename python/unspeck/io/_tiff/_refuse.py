"""Naming what is sound but beyond us, and noticing what is not sound, before anything is decoded."""

import math
from contextlib import suppress

import tifffile

from unspeck.io._picture import CameraRawError, UnsupportedError
from unspeck.io._tiff import _codes
from unspeck.io._tiff._pages import Chain, Coding, Page
from unspeck.io._tiff._tags import Tag, find, read_directory

_RAW_MARKS = {b"CR\2": "Canon CR2", b"IIII": "Phase One IIQ", b"MMMM": "Phase One IIQ"}
_RAW_COLOURS = ((32803,), (34892,))
_DNG_VERSION = 50706


def refuse_camera_raw(chain: Chain, full: list[Page]) -> None:
    """Raw files show an ordinary reader only a preview, which must not pass for the image."""
    tags = [*chain.bare, *(tag for coding in {page.coding for page in chain.pages} for tag in coding.tags)]
    children = [offset for page in chain.pages[:1] for offset in page.children]
    children += [offset for tag in chain.bare if tag.code == _codes.SUB_IFDS for offset in tag.value]
    inner: list[list[Tag]] = []
    for offset in children:
        with suppress(ValueError):
            inner.append(read_directory(chain.file, int(offset), chain.layout).tags)
            tags += inner[-1]
    kind = next((name for mark, name in _RAW_MARKS.items() if chain.read(8, 4).startswith(mark)), None)
    # In other files those bytes may be pixels.
    if not (full and find(full[0].tags, 271)):
        kind = None
    if any(tag.code == _codes.PHOTOMETRIC and tag.value in _RAW_COLOURS for tag in tags):
        is_dng = find([*chain.bare, *(tag for page in chain.pages[:1] for tag in page.tags)], _DNG_VERSION)
        kind = "DNG" if is_dng else kind or "sensor data, as in NEF or ARW"
    if kind:
        raise CameraRawError(f"it is a camera raw file ({kind})")
    if inner and all(page.flags & _codes.IS_REDUCED for page in full):
        raise UnsupportedError("its pages are only previews of an image in a SubIFD, as in camera raw files")


def check_kinds(pages: list[Page]) -> None:
    for coding in dict.fromkeys(page.coding for page in pages):
        _check_kind(coding)


def check_strips(pages: list[Page], file_size: int) -> None:
    """tifffile would fill in for strips that are missing, and some decoders for what is cut off."""
    for page in pages:
        count = math.prod(page.coding.model.chunked) if page.form.size else 0
        is_raw = page.coding.model.compression == 1
        if len(page.starts) < count or (len(page.sizes) < count and not page.parsed().is_contiguous):
            raise ValueError(f"page {page.number} lacks some of its strips")
        # Writers overstate the size of raw strips, whose true size the decoder checks.
        ends = page.starts[:count] + (0 if is_raw else page.sizes[:count])
        if count and ends.max() > file_size:
            raise ValueError(f"the file is cut short in page {page.number}")


def _check_kind(coding: Coding) -> None:
    page = coding.model
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise UnsupportedError(f"the TIFF compression {_name(page.compression)} is not supported")
    if page.predictor != 1 and page.predictor not in tifffile.TIFF.UNPREDICTORS:
        raise UnsupportedError(f"the TIFF predictor {_name(page.predictor)} is not supported")
    if page.imagedepth > 1:
        raise UnsupportedError("TIFF pages that are volumes are not supported")
    is_decoded = page.photometric == _codes.YCBCR and page.compression in (6, 7) and page.planarconfig == 1
    is_single = page.photometric in (_codes.PALETTE, _codes.MASK) and page.samplesperpixel == 1
    if not (is_decoded or is_single or page.photometric in _codes.COLOURS.values()):
        name = _name(page.photometric)
        raise UnsupportedError(f"the TIFF colour model {name} is not supported; use grey, RGB or CMYK")
    formats = find(coding.tags, _codes.SAMPLE_FORMAT)
    if page.dtype is None or (formats and len(set(formats.value)) > 1):
        kind = _name(page.sampleformat)
        raise UnsupportedError(
            f"TIFF samples of {page.bitspersample} bits in format {kind} are not supported"
        )


def _name(value: object) -> object:
    return getattr(value, "name", value)
