"""Reading and saving for `demo`, `compare` and `defect-map`, which each make one picture."""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
from PIL import Image

from unspeck.cli._console import say
from unspeck.io._files import read, write
from unspeck.io._options import Options
from unspeck.io._origin import real
from unspeck.io._picture import Picture


def check_output(path: Path, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    if real(path) in map(real, inputs):
        raise click.UsageError(f"{path} is one of the inputs; write elsewhere")
    if os.path.lexists(path) and not overwrite:
        raise click.ClickException(f"{path} exists already; pass --overwrite to replace it")


def read_aloud(path: Path, options: Options) -> list[Picture]:
    """Read a file outside a batch, printing what there is to say about it."""
    remarks: list[str] = []
    pictures = read(path, replace(options, warn=remarks.append))
    for remark in dict.fromkeys([*remarks, *(remark for picture in pictures for remark in picture.remarks)]):
        say(f"Warning: {path}: {remark}", err=True)
    return pictures


def save(path: Path, picture: Picture, overwrite: bool) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write(path, [picture], Options(overwrite=overwrite))
    say(f"Wrote {path}")


def sheet_picture(sheet: Image.Image, command: str) -> Picture:
    return replace(Picture.of_array(np.asarray(sheet), -1), xmp=_stamp(command))


def is_sheet_of(command: str, path: Path) -> bool:
    """Whether `path` is an earlier run's picture, which may be replaced unasked, and not a user's file."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return _stamp(command) in file.read(4096)
    return False


def _stamp(command: str) -> bytes:
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        '<rdf:Description rdf:about="" xmlns:xmp="http://ns.adobe.com/xap/1.0/" '
        f'xmp:CreatorTool="unspeck {command}"/></rdf:RDF></x:xmpmeta>'
    ).encode()
