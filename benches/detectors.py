"""How well `denoise` cleans drawn detector frames, beside astroscrappy (L.A.Cosmic) and `remove_outliers`.

python benches/detectors.py --grey FOLDER [--write]

The frames are drawn here, by other code than that of the training.
"""

import argparse
import warnings
from collections.abc import Callable
from pathlib import Path

import astroscrappy
import cv2
import numpy as np
from scipy import ndimage

import unspeck
from quality import SIDE, centres
from report import markdown, publish
from unspeck._core.scale import Array

READ_NOISE = 6.0
FRAMES = 6
Y, X = np.indices((SIDE, SIDE))
rng = np.random.default_rng(0)


def sky(width: float) -> Array:
    stars = zip(*rng.uniform(0, SIDE, (2, 80)), np.geomspace(60, 4e4, 80), strict=True)
    return 300 + sum(top * 2 ** (-4 * ((Y - y) ** 2 + (X - x) ** 2) / width**2) for y, x, top in stars)


def rings() -> Array:
    radius = np.hypot(Y - rng.uniform(-80, 0), X - rng.uniform(0, SIDE))
    profile = sum(
        top * np.exp(-((radius - rng.uniform(60, 330)) ** 2) / 1.6) for top in np.geomspace(300, 2e4, 8)
    )
    return 40 + profile * ndimage.gaussian_filter(rng.exponential(1, Y.shape), 0.7)


def hot_pixels(density: float = 0.003) -> Array:
    return (rng.random(Y.shape) < density) * 10 ** rng.uniform(2.3, 4, Y.shape)


def tracks() -> Array:
    frame = np.zeros(Y.shape)
    for start in rng.integers(0, SIDE, (25, 2)):
        cv2.line(
            frame, start.tolist(), (start + rng.integers(-8, 9, 2)).tolist(), 10 ** rng.uniform(2.5, 3.7)
        )
    return frame * rng.uniform(0.4, 1.6, Y.shape)


def columns() -> Array:
    return np.isin(X, rng.integers(2, SIDE - 2, 4)) * rng.choice([-300, 900], SIDE)


def cosmics(frame: Array, _scene: str) -> Array:
    """It is told the true gain and read noise."""
    return astroscrappy.detect_cosmics(frame, gain=1, readnoise=READ_NOISE, satlevel=np.inf)[1]


METHODS: dict[str, Callable[[Array, str], Array]] = {
    "`denoise`": lambda frame, scene: unspeck.denoise(frame, scene=scene),
    '`effort="fast"`': lambda frame, scene: unspeck.denoise(frame, scene=scene, effort="fast"),
    "astroscrappy": cosmics,
    "`remove_outliers`": lambda frame, _: unspeck.remove_outliers(frame),
}


def row(name: str, lights: list[Array], fault: Callable[[], Array] | None, scene: str = "auto") -> list[str]:
    scores = []
    for light in lights:
        clean = (rng.poisson(light) + rng.normal(0, READ_NOISE, light.shape)).round().astype(np.float32)
        noisy = clean + (fault() if fault else 0 * clean).round().astype(np.float32)
        results = [method(noisy, scene) for method in METHODS.values()]
        errors = [np.mean((frame - clean) ** 2 / (light + READ_NOISE**2)) for frame in (noisy, *results)]
        if fault:
            scores.append([min(40, 10 * np.log10(errors[0] / error)) for error in errors[1:]])
        else:
            scores.append([1e4 * np.mean(result != clean) for result in results])
    return [name, *(f"{score:.1f}" for score in np.mean(scores, 0))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--grey", type=Path, required=True, help="a folder of grey PNG files")
    parser.add_argument("--write", action="store_true", help="put the tables into docs/denoise.md")
    options = parser.parse_args()
    warnings.simplefilter("ignore", unspeck.DoubtWarning)
    photographs = centres(options.grey, cv2.IMREAD_GRAYSCALE)[:FRAMES]
    objects = [400 + 15 * ndimage.gaussian_filter(photograph / 1, 1.3) for photograph in photographs]
    wide, narrow = ([sky(width) for _ in range(FRAMES)] for width in (3, 1.7))
    powder = [rings() for _ in range(FRAMES)]
    fixed = [
        row("Hot pixels on a radiograph", objects, hot_pixels),
        row("Clusters on a radiograph", objects, lambda: ndimage.maximum_filter(hot_pixels(5e-4), (2, 3))),
        row("Bad columns on a radiograph", objects, columns),
        row(
            'Soft spots, `scene="smooth"`',
            objects,
            lambda: 4 * ndimage.gaussian_filter(hot_pixels(5e-4), 0.8),
            "smooth",
        ),
        row("Hot pixels among stars 3 pixels wide", wide, hot_pixels),
        row("Tracks among stars 3 pixels wide", wide, tracks),
        row("Tracks among stars 1.7 pixels wide", narrow, tracks),
        row('Hot pixels among rings, `scene="sharp"`', powder, hot_pixels, "sharp"),
    ]
    spared = [
        row(name, lights, None)
        for name, lights in [
            ("Radiograph", objects),
            ("Stars 3 pixels wide", wide),
            ("Stars 1.7 pixels wide", narrow),
            ("Rings", powder),
        ]
    ]
    publish("denoise.md", "faults", markdown(["Error removed, in dB", *METHODS], fixed), write=options.write)
    publish(
        "denoise.md",
        "harm",
        markdown(["No fault: pixels changed in 10,000", *METHODS], spared),
        write=options.write,
    )


if __name__ == "__main__":
    main()
