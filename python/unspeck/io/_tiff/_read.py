"""Reading TIFF."""

import math
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import tifffile

from unspeck.io import _stream
from unspeck.io._logs import captured_log
from unspeck.io._options import Options
from unspeck.io._picture import Picture
from unspeck.io._tiff import _codes, _micromanager, _refuse, _vendors
from unspeck.io._tiff._decode import Decoder
from unspeck.io._tiff._describe import Contents
from unspeck.io._tiff._metadata import with_metadata
from unspeck.io._tiff._native import Native, Source
from unspeck.io._tiff._pages import Chain, Page, full_pages
from unspeck.io._tiff._samples import Samples
from unspeck.io._tiff._tags import find, read_directory


def read(file: BinaryIO, options: Options) -> list[Picture]:
    # What tifffile logs is either checked here or concerns metadata that we read ourselves.
    with captured_log("tifffile"), tifffile.TiffFile(file, **_vendors.FLAGS) as tiff:
        chain = Chain(file, tiff)
        pages = full_pages(chain.pages)
        _refuse.refuse_camera_raw(chain, pages)
        if not pages:
            raise ValueError("it holds no image")
        _refuse.check_kinds(pages)
        contents = Contents(chain, pages, Path(file.name).name, joins_pages=bool(options.as_stack))
        taken = [
            each for stack in contents.stacks for page in stack.pages for each in (page, page.mask) if each
        ]
        _refuse.check_kinds(taken)
        if contents.kind != "shaped" and not all(page.form.size for page in taken):
            raise ValueError("a page has no width or no height")
        # Before the samples are outlined, which NumPy refuses for absurd shapes.
        count = sum(math.prod(stack.shape) for stack in contents.stacks)
        if count > options.max_samples:
            options.admit(count, count)
        stacks = [Samples(stack, contents.maker, options) for stack in contents.stacks]
        size = sum(each.outline.pixels.nbytes for each in stacks)
        is_streamed = options.stream and _stream.is_worthwhile(size)
        largest = max(each.form.size * each.outline.pixels.itemsize for each in stacks)
        options.admit(count, size, resident=largest if is_streamed else size, advice=_stream.ADVICE)
        _refuse.check_strips(taken, chain.size)

        decoder = Decoder(tiff, file.name if is_streamed else None, options.threads)
        header = _vendors.scanimage_header(chain)
        source = Source(chain.layout, contents.kind, contents.ome, contents.micromanager, header)
        pictures = []
        for stack, samples in zip(contents.stacks, stacks, strict=True):
            native = Native(form=samples.form, source=source, shaped=contents.shaped(stack))
            native = replace(native, steps=stack.spacing, channels=stack.channels)
            pictures.append(with_metadata(samples.decoded(decoder), stack.pages, native))
        first, *rest = pictures
        dropped = [*first.dropped, *(_codes.tag_name(tag.code) for tag in chain.bare)]
        dropped += [_micromanager.NAME] * (_micromanager.is_stack(chain) and not contents.micromanager)
        remarks = [*contents.remarks, *first.remarks]
        if all(page.flags & _codes.IS_REDUCED for page in pages):
            remarks.append("it is flagged as a reduced copy, and holds no full image that we can find")
        left_out = _left_out(chain, taken)
    return [replace(first, dropped=tuple(dropped), left_out=left_out, remarks=tuple(remarks)), *rest]


def _left_out(chain: Chain, taken: list[Page]) -> tuple[str, ...]:
    names, numbers = [], {page.number for page in taken}
    for page in chain.pages:
        if page.number not in numbers:
            names.append(_name(page.flags, "a mask that fits no page"))
        names += [_child_name(chain, int(offset)) for offset in page.children if offset]
        if find(page.tags, _codes.LAYERS):
            names.append(f"Photoshop's layers ({_codes.tag_name(_codes.LAYERS)})")
    if _micromanager.is_ndtiff(chain):
        names.append("NDTiff's header, and the offsets by which NDTiff.index finds the planes")
    return tuple(dict.fromkeys(names))


def _child_name(chain: Chain, offset: int) -> str:
    try:
        flags = find(read_directory(chain.file, offset, chain.layout).tags, _codes.SUBFILE_TYPE)
    except ValueError:  # Programs that copy pages copy this tag too, without what it points to.
        flags = None
    return _name(int(sum(flags.value[:1])) if flags else 0, "images in SubIFDs")


def _name(flags: int, otherwise: str) -> str:
    return "reduced-resolution copies" if flags & _codes.IS_REDUCED else otherwise
