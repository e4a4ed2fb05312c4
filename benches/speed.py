"""Time every filter beside OpenCV and SciPy: python benches/speed.py [--write]"""

import argparse
import os
from functools import partial

import cv2
import numpy as np
import scipy
from scipy.ndimage import median_filter

import unspeck
from report import markdown, publish
from timing import machine, picture, race
from unspeck._core.registry import FILTERS

MEGAPIXELS = 1080 * 1920 / 1e6
ON_GREY = ("remove_outliers", "cpi_median", "cpi_estimate", "fir_pwl", "sigma_filter", "shock_filter")
EXTRA = [
    ("denoise", "rgb", {"effort": "fast"}),
    ("denoise", "grey", {}),
    ("vector_median", "rgb", {"size": 5}),
    ("vector_median", "rgb", {"size": 7}),
    ("peer_group_filter", "rgb", {"size": 5}),
    ("peer_group_average", "grey", {}),
    ("peer_group_average", "grey", {"size": 5}),
    ("peer_group_average", "grey", {"peers": (4, 8)}),
]


def medians() -> str:
    rows = []
    for kind in ("grey uint8", "rgb uint8", "grey uint16", "grey float32"):
        for size in (3, 5, 7, 9, 11, 15, 31, 151):
            image = picture(kind)
            # SciPy is timed on a part, as it is slow, and not at all where it needs gigabytes.
            part, has_opencv = image[:135, :240], image.itemsize == 1 or size <= 5
            ours, opencv, theirs = race(
                partial(unspeck.median, image, size, threads=1),
                partial(cv2.medianBlur, image, size) if has_opencv else int,
                partial(median_filter, part, (size, size, 1)[: image.ndim]) if size <= 31 else int,
            )
            rivals = [
                f"{opencv / ours:.1f}" if has_opencv else "-",
                f"{64 * theirs / ours:.0f}" if size <= 31 else "-",
            ]
            rows.append([kind, str(size), f"{MEGAPIXELS / ours:.0f}", *rivals])
    return markdown(["Image", "Size", "MP/s", "Times OpenCV's speed", "Times SciPy's"], rows)


def disks() -> str:
    radii, rows = (2, 3, 4, 5, 7, 11), []
    for kind in ("grey uint8", "grey uint16", "grey float32"):
        calls = [partial(unspeck.median, picture(kind), footprint=unspeck.disk(r), threads=1) for r in radii]
        rows.append([kind, *(f"{MEGAPIXELS / seconds:.0f}" for seconds in race(*calls))])
    return markdown(["MP/s for a disk of radius", *map(str, radii)], rows)


def filters() -> str:
    rows, usual = (
        [],
        [(name, "grey" if name in ON_GREY else "rgb", {}) for name in FILTERS if name != "median"],
    )
    for name, colours, options in sorted(usual + EXTRA, key=lambda row: row[0]):
        label = " ".join([f"`{name}`", colours, *(f"{key}={value}" for key, value in options.items())])
        if name == "repair":
            options = {"mask": np.random.default_rng(0).random((1080, 1920)) < 0.01}
        calls = [
            partial(
                FILTERS[name].function,
                picture(f"{colours} {dtype}"),
                **options | ({"data_range": top} if "lab" in name else {}),
            )
            for dtype, top in (("uint8", 255), ("uint16", 65535), ("float32", 65535))
        ]
        *times, yardstick = race(
            *(partial(call, threads=1) for call in calls),
            partial(cv2.medianBlur, picture(f"{colours} uint8"), 5),
        )
        speeds = [f"{MEGAPIXELS / seconds:.3g}" for seconds in times]
        rows.append([label, *speeds, f"{times[0] / yardstick:.1f}"])
    return markdown(
        [
            "Filter",
            "MP/s, uint8",
            "uint16",
            "float32",
            "Time over OpenCV's 5x5 median",
        ],
        rows,
    )


def small_images() -> str:
    names = ["median", "vector_median", "peer_group_filter", "peer_group_average"]
    images = [picture(kind)[:32, :32].copy() for kind in ("grey uint8", "rgb uint8")]
    rows = [
        [
            f"`{name}`",
            *(f"{1e6 * t:.1f}" for t in race(*(partial(FILTERS[name].function, image) for image in images))),
        ]
        for name in names
    ]
    return markdown(["3x3 on 32x32", "Microseconds, grey", "RGB"], rows)


def threads_on_4k() -> str:
    one, two = race(
        *(partial(unspeck.vector_median, picture("rgb uint8", (2160, 3840)), threads=n) for n in (1, 2)),
        seconds=3,
    )
    return f"On a 4K image, two threads run `vector_median` {one / two:.2f} times as fast as one."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the tables into docs/performance.md")
    write = parser.parse_args().write
    cv2.setNumThreads(1)
    setting = f"{machine()}, {os.cpu_count()} cores; OpenCV {cv2.__version__}, SciPy {scipy.__version__}."
    publish("performance.md", "machine", setting, write=write)
    for table in (medians, disks, filters, small_images, threads_on_4k):
        publish("performance.md", table.__name__, table(), write=write)


if __name__ == "__main__":
    main()
