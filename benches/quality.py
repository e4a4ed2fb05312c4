"""How well `denoise` cleans photographs, beside the published filters and the medians in common use.

python benches/quality.py --colour FOLDER --grey FOLDER [--write]
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import cv2
import numpy as np

import unspeck
from report import markdown, publish
from unspeck import noise
from unspeck._core.registry import FILTERS
from unspeck._core.scale import Array

SIDE = 256
COLOUR_NOISE = {
    "random 1%": partial(noise.random_valued, density=0.01),
    "random 10%": partial(noise.random_valued, density=0.1),
    "random 40%": partial(noise.random_valued, density=0.4),
    "one channel or all 10%": partial(noise.channel_impulses, density=0.1),
    "salt and pepper 30%": partial(noise.salt_and_pepper, density=0.3, per_channel=True),
}
GREY_NOISE = {
    "random 5%": partial(noise.random_valued, density=0.05),
    "random 20%": partial(noise.random_valued, density=0.2),
    "random 50%": partial(noise.random_valued, density=0.5),
    "salt and pepper 10%": partial(noise.salt_and_pepper, density=0.1),
    "salt and pepper 70%": partial(noise.salt_and_pepper, density=0.7),
    "hot pixels 1%": partial(noise.hot_pixels, density=0.01),
}
COLOUR_FILTERS = [
    "peer_group_filter",
    "fast_peer_group_filter",
    "two_stage_peer_group_filter",
    "lab_peer_group_filter",
    "adaptive_vector_median",
    "vector_median",
]
GREY_FILTERS = ["remove_outliers", "peer_group_filter", "cpi_median", "fir_pwl"]

# From a noisy image to results, of which the best is scored.
Method = Callable[[Array], Iterator[Array]]


def untuned(function: Callable[[Array], Array]) -> Method:
    return lambda noisy: iter([function(noisy)])


def opencv_medians(noisy: Array) -> Iterator[Array]:
    return (cv2.medianBlur(noisy, size) for size in (3, 5, 7))


def switching_medians(noisy: Array) -> Iterator[Array]:
    for median in (unspeck.median(noisy, size) for size in (3, 5, 7)):
        distance = cv2.absdiff(noisy, median)
        for threshold in range(0, 130, 8):
            yield np.where(distance > threshold, median, noisy)


def methods(published: list[str]) -> dict[str, Method]:
    return {
        "`denoise`": untuned(unspeck.denoise),
        '`denoise`, `effort="fast"`': untuned(partial(unspeck.denoise, effort="fast")),
        "Switching median, best size and threshold": switching_medians,
        **{f"`{name}`": untuned(FILTERS[name].function) for name in published},
        "OpenCV's median, best size": opencv_medians,
        "No filter": untuned(np.asarray),
    }


def centres(folder: Path, flag: int) -> list[Array]:
    images = [cv2.imread(str(path), flag) for path in sorted(folder.glob("*.png"))]
    if not images:
        raise SystemExit(f"{folder} holds no PNG file")
    corners = [[max(side - SIDE, 0) // 2 for side in image.shape[:2]] for image in images]
    return [image[y : y + SIDE, x : x + SIDE].copy() for image, (y, x) in zip(images, corners, strict=True)]


def table(
    truths: list[Array], noises: dict[str, Callable[..., Array]], published: list[str], seed: int
) -> str:
    rng = np.random.default_rng(seed)
    columns = [[(truth, add(truth, rng=rng)) for truth in truths] for add in noises.values()]

    def score(method: Method, pairs: list[tuple[Array, Array]]) -> str:
        bests = [
            max(unspeck.metrics.psnr(truth, result) for result in method(noisy)) for truth, noisy in pairs
        ]
        return f"{np.mean(bests):.1f}"

    rows = [
        [name, *(score(method, pairs) for pairs in columns)] for name, method in methods(published).items()
    ]
    return markdown([f"PSNR in dB, mean of {len(truths)} images", *noises], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--colour", type=Path, required=True, help="a folder of colour PNG files")
    parser.add_argument("--grey", type=Path, required=True, help="a folder of grey PNG files")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--write", action="store_true", help="put the tables into docs/denoise.md")
    options = parser.parse_args()
    for name, flag, noises, published in [
        ("colour", cv2.IMREAD_COLOR_RGB, COLOUR_NOISE, COLOUR_FILTERS),
        ("grey", cv2.IMREAD_GRAYSCALE, GREY_NOISE, GREY_FILTERS),
    ]:
        truths = centres(getattr(options, name), flag)
        publish("denoise.md", name, table(truths, noises, published, options.seed), write=options.write)


if __name__ == "__main__":
    main()
