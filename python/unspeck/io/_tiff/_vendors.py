"""The axes that other instruments give their pages. tifffile proposes them, and the pages decide."""

import struct

from unspeck.io._tiff._pages import Chain, Page
from unspeck.io._tiff._stacks import DisagreementError, Stack, pages_in, require_alike, require_whole

# tifffile is to leave these kinds to us: for some it would open other files, or make up pages.
FLAGS = {f"is_{kind}": False for kind in ("shaped", "ome", "imagej", "mmstack", "ndtiff", "scanimage")}

_KINDS = {"lsm": "LSM", "fluoview": "FluoView", "stk": "MetaMorph", "sis": "Olympus SIS"}
_KINDS |= {"qpi": "QPTIFF", "scn": "Leica SCN"}
_SCANIMAGE_MARK = 117637889


def kind(chain: Chain) -> str | None:
    if scanimage_header(chain):
        return "ScanImage"
    return next((name for flag, name in _KINDS.items() if getattr(chain.tiff, f"is_{flag}")), None)


def scanimage_header(chain: Chain) -> bytes:
    """The settings that follow its BigTIFF header. They hold no offsets."""
    mark, _, frames, regions = struct.unpack("<4I", chain.read(16, 16).ljust(16))
    return chain.read(16, 16 + frames + regions) if chain.layout.big and mark == _SCANIMAGE_MARK else b""


def stacks(chain: Chain, pages: list[Page]) -> list[Stack]:
    chain.tiff.is_scanimage = bool(scanimage_header(chain))
    try:
        claims = [
            ([page.offset for page in each[: 1 if each.is_truncated else None]], each.shape, each.axes)
            for each in chain.tiff.series
        ]
    except Exception as error:  # tifffile raises nearly any type on metadata that it does not expect.
        raise DisagreementError(f"cannot be understood ({error})") from error
    index, found, end = {page.offset: i for i, page in enumerate(pages)}, [], 0
    for offsets, shape, axes in claims:
        if offsets[0] not in index:  # Thumbnails.
            continue
        start = index[offsets[0]]
        own, count = pages[start : start + len(offsets)], pages_in(shape, pages[start])
        planes = chain.extended(own, count)
        if start < end or len(planes) != count or [page.offset for page in own] != offsets:
            raise DisagreementError(f"gives the shape {shape}, which is not that of the pages")
        require_alike(own)
        found.append(Stack(planes, shape, axes, "I" not in axes))
        end = start + len(own)
    require_whole(found, pages)
    return found
