"""What neighbouring frames add to `denoise`, what they cost, and how zinger removers do on the same frames.

python benches/series.py --grey FOLDER [--write]
"""

import argparse
import warnings
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
from algotom.prep.removal import remove_zinger
from scipy import ndimage

import unspeck
from detectors import hot_pixels, rng, sky, tracks
from quality import centres
from report import markdown, publish
from timing import machine, picture, race
from unspeck._core.scale import Array

FRAMES, SERIES = 8, 4
Method = Callable[[Array], Array]


def panned(scene: Array, speed: float, count: int = FRAMES) -> Array:
    steps = [(0.6 * t * speed, 0.8 * t * speed, 0)[: scene.ndim] for t in range(count)]
    return np.stack([ndimage.shift(scene, step, order=3, mode="mirror") for step in steps])


def zingers() -> Array:
    return sum(7 * width**2 * ndimage.gaussian_filter(hot_pixels(2e-4), width) for width in (0.6, 0.8, 1))


def by_algotom(threshold: float) -> Method:
    return lambda frames: np.stack([remove_zinger(frame, threshold) for frame in frames])


def across(threshold: float) -> Method:
    return lambda frames: unspeck.remove_outliers(frames, (3, 1, 1), threshold=threshold, polarity="bright")


# Of several settings, each row gets the best, which a user cannot know.
METHODS: dict[str, list[Method]] = {
    "`series_axis=0`": [lambda frames: unspeck.denoise(frames, series_axis=0)],
    "Frame by frame": [unspeck.denoise],
    "algotom's `remove_zinger`, best threshold": [by_algotom(share) for share in (0.05, 0.1, 0.2, 0.5, 1, 3)],
    "`remove_outliers`, size (3, 1, 1), best threshold": [across(50 * 2**n) for n in range(8)],
}


def row(name: str, lights: list[Array], fault: Callable[[Array], Array]) -> list[str]:
    cases = []
    for light in lights:
        clean = rng.poisson(light.clip(0)).astype(np.float32)
        cases.append((light.clip(1), clean, clean + fault(light).round().astype(np.float32)))

    def gain(method: Method) -> float:
        errors = [
            [np.mean((each - clean) ** 2 / light) for each in (noisy, method(noisy))]
            for light, clean, noisy in cases
        ]
        return np.mean([10 * np.log10(before / after) for before, after in errors])

    return [name, *(f"{max(map(gain, methods)):.1f}" for methods in METHODS.values())]


def quality(folder: Path) -> str:
    photographs = centres(folder, cv2.IMREAD_GRAYSCALE)[:SERIES]
    objects = [400 + 15 * ndimage.gaussian_filter(photograph / 1, 1.3) for photograph in photographs]

    def passing(fault: Callable[[], Array]) -> Callable[[Array], Array]:
        return lambda light: np.stack([fault() for _ in light])

    def warm(light: Array) -> Array:
        return (hot_pixels(0.005) > 0) * rng.uniform(3, 6, light.shape[1:]) * np.sqrt(light.mean())

    rows = [
        row("Zingers, still scene", [panned(each, 0) for each in objects], passing(zingers)),
        row("Zingers, half a pixel a frame", [panned(each, 0.5) for each in objects], passing(zingers)),
        row("Zingers, three pixels a frame", [panned(each, 3) for each in objects], passing(zingers)),
        row("Zingers, two frames", [panned(each, 0, 2) for each in objects], passing(zingers)),
        row("Tracks among stars 1.3 pixels wide", [panned(sky(1.3), 0) for _ in objects], passing(tracks)),
        row("Warm pixels, three pixels a frame", [panned(each, 3, 16) for each in objects], warm),
    ]
    return markdown(["Error removed, in dB", *METHODS], rows)


def speed() -> str:
    light = panned(
        300 + 12 * ndimage.gaussian_filter(picture("grey uint8", (1024, 1024), 0) / 1, 1.3), 0.5, 32
    )
    counts = rng.poisson(light).astype(np.uint16)
    film = panned(picture("rgb uint8", (540, 960), 0) / 1, 1, 16).round().clip(0, 255).astype(np.uint8)
    cases = {
        "32 radiographs of 1024x1024, no faults": counts,
        "The same, hits in 0.1% of pixels": np.where(rng.random(counts.shape) < 1e-3, 9000, counts),
        "The same, hits in 1%": np.where(rng.random(counts.shape) < 1e-2, 9000, counts),
        "16 colour frames of 960x540, random values in 1%": unspeck.noise.random_valued(film, 0.01, rng=0),
        "The same, in 20%": unspeck.noise.random_valued(film, 0.2, rng=0),
    }
    rows = []
    for name, frames in cases.items():
        alone, together = race(
            lambda a=frames: unspeck.denoise(a), lambda a=frames: unspeck.denoise(a, series_axis=0), seconds=3
        )
        rows.append([name, f"{together / alone:.2f}"])
    return f"{markdown(['Series', 'Time over that of frame by frame'], rows)}\n\nMeasured on {machine()}."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--grey", type=Path, required=True, help="a folder of grey PNG files")
    parser.add_argument("--write", action="store_true", help="put the tables into the docs")
    options = parser.parse_args()
    warnings.simplefilter("ignore", unspeck.DoubtWarning)
    publish("sensors.md", "zingers", quality(options.grey), write=options.write)
    publish("series.md", "time", speed(), write=options.write)


if __name__ == "__main__":
    main()
