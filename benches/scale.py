"""Scratch memory and time on large images, on Linux: python benches/scale.py [--write]

It also filters an array of more than 2^31 samples, which needs 5 GB.
"""

import argparse
import re
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import unspeck
from report import markdown, publish
from timing import picture, race

CALLS = [
    ("denoise", "rgb uint8", {}),
    ("denoise", "rgb uint8", {"effort": "fast"}),
    ("median", "grey uint16", {}),
    ("median", "grey float32", {"size": 151}),
    ("remove_outliers", "grey uint16", {}),
    ("vector_median", "rgb uint8", {}),
    ("peer_group_filter", "rgb uint8", {}),
    ("lab_peer_group_filter", "rgb uint8", {}),
    ("cpi_median", "grey uint8", {}),
]


def kilobytes(field: str) -> int:
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def measured(name: str, kind: str, options: dict) -> list[str]:
    small, function = picture(kind, (1000, 1000), 0.01), partial(getattr(unspeck, name), threads=2, **options)
    large = np.tile(small, (10, 10, 1)[: small.ndim])
    out = large.copy()
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    before = kilobytes("VmRSS")
    function(large, out=out)
    scratch = (kilobytes("VmHWM") - before) / 1000
    parts = [np.ascontiguousarray(large[:rows, :2000]) for rows in (1000, 10000)]
    short, long = race(*(partial(function, part, out=np.empty_like(part)) for part in parts))
    label = " ".join([f"`{name}`", kind, *(f"{key}={value}" for key, value in options.items())])
    return [label, f"{scratch:.0f}", f"{long / short:.1f}"]


def beyond_32_bits() -> str:
    tile = picture("grey uint8", (1000, 1000))
    result = unspeck.median(np.tile(tile, (47, 47)), mode="wrap")
    expected = unspeck.median(tile, mode="wrap")
    right = sum(
        np.array_equal(part, expected) for band in np.split(result, 47) for part in np.split(band, 47, 1)
    )
    return (
        f"The median of one frame of {result.size:,} samples is right in {right:,} of its {47 * 47:,} parts."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the tables into docs/performance.md")
    write = parser.parse_args().write
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = list(pool.map(measured, *zip(*CALLS, strict=True)))
    header = ["Filter", "Scratch on 100 MP, MB", "Time for ten times the pixels"]
    publish("performance.md", "scale", f"{markdown(header, rows)}\n\n{beyond_32_bits()}", write=write)


if __name__ == "__main__":
    main()
