"""The picture that is timed, and how."""

import platform
import re
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from skimage import data

import unspeck


@cache
def picture(kind: str, shape: tuple[int, int] = (1080, 1920), density: float = 0.1) -> np.ndarray:
    """scikit-image's photographs side by side, with random-valued noise: "rgb" or "grey", then the dtype."""
    strip = np.hstack([photo[:400] for photo in (data.astronaut(), data.coffee(), data.rocket())])
    clean = np.tile(strip, (-(-shape[0] // 400), -(-shape[1] // strip.shape[1]), 1))[: shape[0], : shape[1]]
    colours, dtype = kind.split()
    image = unspeck.noise.random_valued(clean, density, rng=0)
    image = np.ascontiguousarray(image if colours == "rgb" else image[..., 1])
    if dtype == "uint8":
        return image
    deep = (image + np.random.default_rng(0).random(image.shape, np.float32)) * 255.99
    return deep.astype(dtype)


def race(*calls: Callable[[], object], seconds: float = 0.4) -> list[float]:
    """The best time of each call. They take turns, so that a busy machine slows them alike."""
    best, deadline, turns = [np.inf] * len(calls), time.perf_counter() + seconds, 0
    while turns < 2 or time.perf_counter() < deadline:
        for index, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[index] = min(best[index], time.perf_counter() - start)
        turns += 1
    return best


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{model[1] if model else platform.processor()}, level `{unspeck.simd_level()}`"
