"""Series that the tests draw, in electrons, and their faults."""

import numpy as np
from scipy import ndimage
from skimage import data

SIDE = 96
RADIOGRAPH = 200 + 12 * ndimage.gaussian_filter(data.camera()[90:250, 180:340].astype(float), 1.2)


def moving(scene, speed, count=6, side=SIDE):
    shifts = [(-0.6 * t * speed, -0.8 * t * speed, 0)[: scene.ndim] for t in range(count)]
    return np.stack([ndimage.shift(scene, by, order=3, mode="mirror")[:side, :side] for by in shifts])


def spots(places, heights, sigma):
    y, x = np.indices((SIDE, SIDE))[..., None]
    return (heights * np.exp(-((y - places[:, 0]) ** 2 + (x - places[:, 1]) ** 2) / (2 * sigma**2))).sum(-1)


def stars(rng, count=20, beyond=0):
    return rng.uniform(-beyond, SIDE, (count, 2)), np.geomspace(300, 2e4, count)


def detected(electrons, rng):
    return (rng.poisson(np.clip(electrons, 0, None)) + 500).astype(np.uint16)


def struck(frames, rng, count=4):
    """With soft spots of several widths, which one frame cannot tell from stars."""
    hits = [
        spots(rng.uniform(0, SIDE, (count, 2)), rng.uniform(2e3, 2e4, count), rng.uniform(0.55, 0.95, count))
        for _ in frames
    ]
    return (frames + np.reshape(hits, frames.shape).round()).astype(frames.dtype)


def spectra(rng, count=6, length=700):
    bands = 300 + 4000 / (1 + ((np.arange(length) % 140 - 70) / 3) ** 2)
    truth = detected(bands * np.linspace(1, 0.6, count)[:, None], rng)
    noisy = truth.copy()
    for signal in noisy:
        start = rng.integers(10, length - 10)
        signal[start : start + 4] += np.array([2500, 6000, 5000, 1500], np.uint16)
    return truth, noisy


def gain(truth, noisy, result):
    before, after = (((image - truth.astype(float)) ** 2).mean() for image in (noisy, result))
    return 10 * np.log10(before / after)
