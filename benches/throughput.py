"""A batch beside a plain read and write of the same files: python benches/throughput.py [--write]"""

import argparse
import os
import tempfile
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile
from click.testing import CliRunner

import unspeck
from report import markdown, publish
from timing import picture, race
from unspeck.cli import main as command

FILES = 12
CODECS = {"tif": (tifffile.imread, tifffile.imwrite), "png": (imagecodecs.imread, imagecodecs.imwrite)}


def plain(folder: Path, suffix: str, function: object = None) -> None:
    """It waits for the disk, as the command does."""
    read, write = CODECS[suffix]
    for path in (folder / "in").iterdir():
        image = read(path)
        write(folder / path.name, function(image, threads=1) if callable(function) else image)
        with (folder / path.name).open("rb") as file:
            os.fsync(file.fileno())


def batch(folder: Path, *flags: object) -> None:
    line = [*flags, folder / "in", "-o", folder / "out", "--overwrite", "--threads", 1]
    result = CliRunner().invoke(command, list(map(str, line)), catch_exceptions=False)
    assert result.exit_code == 0, result.output


def row(name: str, suffix: str, image: np.ndarray) -> list[str]:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        (folder / "in").mkdir()
        for number in range(FILES):
            CODECS[suffix][1](folder / f"in/{number}.{suffix}", image)
        copy, by_hand, median, denoise, reported = race(
            partial(plain, folder, suffix),
            partial(plain, folder, suffix, unspeck.denoise),
            partial(batch, folder, "median"),
            partial(batch, folder, "denoise"),
            partial(batch, folder, "denoise", "--report", folder / "report.jsonl"),
            seconds=6,
        )
    return [name, f"{median / copy:.2f}", f"{denoise / by_hand:.2f}", f"{reported / denoise:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the table into docs/performance.md")
    rows = [
        row("16-bit TIFF, 1920x1080", "tif", picture("grey uint16", density=0.001)),
        row("16-bit TIFF, 512x512", "tif", picture("grey uint16", (512, 512), 0.001)),
        row("RGB PNG, 960x540", "png", picture("rgb uint8", (540, 960), 0.001)),
    ]
    header = [
        "Files",
        "`median` over a plain copy",
        "`denoise` over a plain loop with it",
        "With `--report` over without",
    ]
    publish("performance.md", "throughput", markdown(header, rows), write=parser.parse_args().write)


if __name__ == "__main__":
    main()
