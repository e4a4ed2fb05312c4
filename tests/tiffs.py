"""What the TIFF tests share: files made page by page, and a copy that tells all that it noticed."""

import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from unspeck.io import _files, _stream
from unspeck.io._options import Options

GREY = {"photometric": "minisblack"}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_stream, "STREAM_ABOVE", 0)
    Path("out").mkdir()


def samples(*shape, dtype="u1", seed=0):
    values = np.random.default_rng(seed).integers(0, 256 if np.dtype(dtype).itemsize == 1 else 30000, shape)
    return values > 127 if dtype == "?" else values.astype(dtype)


def save(path, pages, first=None, **every):
    """One page after another, each an array or an array with its options, under no description of theirs."""
    with tifffile.TiffWriter(path, ome=False) as writer:
        for number, page in enumerate(pages):
            pixels, options = page if isinstance(page, tuple) else (page, {})
            options = every | options | (first if first and not number else {})
            writer.write(pixels, **{"metadata": None} | options)


def pages_of(path, what=lambda page: page.asarray()):
    with tifffile.TiffFile(path, is_scanimage=False) as tiff:
        return [what(page) for page in tiff.pages]


def descriptions(path):
    return pages_of(path, lambda page: [tag.value for tag in page.tags if tag.code == 270])[0]


def assert_pages(path, expected):
    for found, page in zip(pages_of(path), expected, strict=True):
        assert_array_equal(found, page, strict=True)


def set_tag(path, code, value, page=0):
    with tifffile.TiffFile(path, mode="r+") as tiff:
        tiff.pages[page].tags[code].overwrite(value)


def set_link(path, page, target):
    """Make the chain go on at the offset `target` after `page`."""
    link = pages_of(path, lambda each: each.offset + 2 + 12 * len(each.tags))[page]
    data = bytearray(Path(path).read_bytes())
    struct.pack_into("<I", data, link, target)
    Path(path).write_bytes(data)


class Copy(NamedTuple):
    pictures: list
    lost: list[str]

    @property
    def shapes(self):
        return [picture.image.shape for picture in self.pictures]

    @property
    def remarks(self):
        return " ".join(remark for picture in self.pictures for remark in picture.remarks)


def copy(source, target, function=np.invert, **options):
    pictures = _files.read(Path(source), Options(**options))
    results = [picture.with_image(function(picture.image)) for picture in pictures]
    return Copy(pictures, _files.write(Path(target), results, Options(overwrite=True, **options)))


def same(image):
    return image
