"""OME-XML, whose map from planes to TIFF pages must follow the pages to their new places."""

import re
from collections.abc import Sequence

_PIXELS = re.compile(rb"<((?:\w+:)?)Pixels\b.*?</\1Pixels>", re.DOTALL)
_TIFF_DATA = re.compile(rb"<((?:\w+:)?)TiffData\b[^>]*?(?:/>|>.*?</\1TiffData>)", re.DOTALL)


def remapped(xml: bytes, planes: Sequence[int]) -> bytes | None:
    """`xml` for one file that holds each image's `planes` in turn, or None if it describes other images.

    The old map may name the source file, which would send readers back to the unfiltered pixels.
    """
    images = list(_PIXELS.finditer(xml))
    if len(images) != len(planes):
        return None
    result, end, page = b"", 0, 0
    for image, count in zip(images, planes, strict=True):
        old = _TIFF_DATA.search(image[0])
        if old is None:
            return None
        new = b'<%bTiffData IFD="%d" PlaneCount="%d"/>' % (old[1], page, count)
        result += xml[end : image.start() + old.start()] + new + _TIFF_DATA.sub(b"", image[0][old.end() :])
        end, page = image.end(), page + count
    return result + xml[end:]
