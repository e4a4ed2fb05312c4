"""Signals: spectra, traces and waves, with their spikes."""

import numpy as np
from scipy import ndimage

from training.dice import Array, Dice
from training.example import Example
from training.photographs import Album


def _bands(dice: Dice, length: int, narrowest: float) -> Array:
    """Peaks of height 1 at most, whose half width at half height is at least `narrowest`."""
    count = 1 + min(60, int(length * dice.between(1e-3, 0.03)))
    least = narrowest * dice.between(1, 4)
    widths = dice.between(least, least * dice.between(1.05, 12), (count, 1)).astype(np.float32)
    square = (
        (np.arange(length, dtype=np.float32) - dice.uniform(0, length, (count, 1)).astype(np.float32))
        / widths
    ) ** 2
    lorentzian = dice.pick({0: 1, 1: 1, dice.random(): 1})
    bands: Array = dice.between(dice.between(0.002, 0.3), 1, count) @ (
        lorentzian / (1 + square) + (1 - lorentzian) * np.exp2(-np.minimum(square, 40))
    )
    return bands


def _curve(dice: Dice, album: Album, length: int, scene: str) -> Array:
    """From 0 to about 1."""
    kind = dice.pick({"spectrum": 7, "wave": 1, "walk": 0.7, "steps": 0.7, "row": 0.7, "flat": 0.6})
    x = np.arange(length)
    if kind == "spectrum":
        baseline = np.exp(
            dice.clouds((length,), dice.between(40, 2000)) * dice.between(0.03, 1)
        ) * dice.between(0.003, 3)
        bands = _bands(dice, length, {"auto": 1.15, "smooth": 3, "sharp": 0.6}[scene])
        curve = baseline + bands if dice.chance(0.85) else (baseline + 0.3) * np.exp(-2 * bands)
        if dice.chance(0.15):  # the edge of a filter
            curve = curve * (0.55 + 0.45 * np.tanh((x - dice.uniform(0, length / 4)) / dice.between(1.5, 20)))
    elif kind == "wave":
        curve = sum(
            np.sin(x / dice.between(1.2, 100) + dice.uniform(0, 7)) * dice.random()
            for _ in range(dice.whole(1, 4))
        )
        curve = curve * (np.exp(dice.clouds((length,), 100)) if dice.chance(0.4) else 1)
    elif kind == "walk":
        curve = np.cumsum(dice.noise((length,)))
    elif kind == "steps":
        curve = dice.random(length)[
            np.cumsum((dice.random(length) < dice.between(0.003, 0.1)) & (x % 8 == 0)).clip(0, length - 1)
        ]
    elif kind == "row":
        curve = ndimage.gaussian_filter1d(
            album.crop(dice, (length // 256 + 1, 256, 1)).ravel()[:length], dice.between(0.9, 3)
        )
    else:
        curve = np.ones(length)
    curve = curve - min(curve.min(), 0)
    return np.asarray(curve / (curve.max() + 1e-9))


def _spikes(dice: Dice, length: int, widest: int) -> Array:
    count = 1 + dice.poisson(length * dice.between(2e-4, 0.02 if widest > 1 else 0.1))
    widths = 1 + dice.binomial(widest - 1, dice.uniform(0.05, 0.6), (count, 1))
    shapes = dice.between(dice.between(0.08, 0.7), 1, (count, widest)) * (np.arange(widest) < widths)
    low = dice.between(4, 60)
    heights = (
        dice.between(low, low * dice.between(1.5, 60), (count, 1)) * shapes / shapes.max(1, keepdims=True)
    )
    signs = dice.pick({"up": 7, "down": 1, "both": 2})
    heights *= dice.choice([-1, 1], (count, 1)) if signs == "both" else 1 if signs == "up" else -1
    places = dice.integers(0, length, (count, 1)) + np.arange(widest)
    return np.bincount(places.ravel(), heights.ravel(), length + widest)[:length]


def signal(dice: Dice, album: Album) -> Example:
    length = dice.whole(5, 200) if dice.chance(0.07) else dice.whole(200, 6000)
    scene = dice.pick({"auto": 8, "smooth": 1, "sharp": 1})
    photons = _curve(dice, album, length, scene) * (
        dice.between(0.3, 100) if dice.chance(0.1) else dice.between(100, 3e5)
    )
    noise, variance = dice.poisson(photons) - photons, photons + 0.5
    if dice.chance(0.3):
        noise, variance = dice.noise((length,)) * np.sqrt(variance.mean()), np.full(length, variance.mean())
    if dice.chance(0.5):  # read noise, and uneven gain
        more = dice.between(1, 20) ** 2 + (photons * dice.between(1e-3, 0.02) * dice.chance(0.3)) ** 2
        noise, variance = noise + dice.noise((length,)) * np.sqrt(more), variance + more
    if dice.chance(0.2):
        noise = ndimage.gaussian_filter1d(noise, dice.between(0.4, 2))
    clean, sigma = photons + noise * dice.chance(0.95), np.sqrt(variance)
    fault = dice.pick({"none": 2, "spikes": 6, "random": 1, "ends": 0.6})
    seen, kinds = clean, (0.0, 0.0, 1.0)
    if fault == "spikes":
        widest = 1 if scene == "sharp" else dice.pick({1: 2, 2: 2, 3: 2, 4: 3})
        seen = clean + _spikes(dice, length, widest) * (sigma if dice.chance(0.5) else sigma.mean())
    elif fault != "none":
        values = dice.random(length) if fault == "random" else dice.integers(0, 2, length)
        values = clean.mean() + (values - 0.5) * (np.ptp(clean) + 30 * sigma.mean()) * dice.between(1, 6)
        seen = np.where(dice.random(length) < dice.between(0.002, 0.25), values, clean)
        kinds = (1, 0, 0) if fault == "random" else (0, 1, 0)
    if dice.chance(0.6):
        clean, seen = clean.round(), seen.round()
    clean, seen, sigma = (array.reshape(1, -1, 1) for array in (clean, seen, sigma))
    return Example(clean, seen, unit=sigma, slack=1.3 * sigma, care=3, scene=scene, kinds=kinds)
