"""Whole frames of detectors and renderers, with their faults."""

import numpy as np

from training import hits, light
from training.dice import Array, Dice, Shape
from training.example import Example


def _scene(dice: Dice, photograph: Array, scene: str, subject: str) -> Array:
    shape = photograph.shape
    is_empty = subject in ("stars", "rings", "lines")
    top = (
        dice.between(0.1, 30)
        if dice.chance(0.18)
        else dice.between(10, 3000)
        if is_empty
        else dice.between(100, 5e4)
    )
    backdrop = light.backdrop(dice, photograph, scene != "smooth" and dice.chance(0.25))
    if is_empty and dice.chance(0.75):
        backdrop = 1 + backdrop * dice.between(0.003, 1)
    photons: Array = top * (backdrop + dice.between(0.003, 0.5) * dice.chance(0.8))
    peak = np.sqrt(top + 10) * dice.between(20, 8000)
    tint = dice.uniform(0.4, 1, shape[2])
    if subject == "stars" or (subject in ("rings", "lines") and dice.chance(0.25)):
        is_small = scene == "sharp" or subject == "rings"
        width = (
            dice.between(0.85, 2.2)
            if is_small
            else dice.between(1.2, 1.6)
            if dice.chance(0.22)
            else dice.between(1.6, 5)
        )
        count = 1 + min(500, int(shape[0] * shape[1] * dice.between(1.5e-4, 1.2e-2)))
        photons = photons + peak * light.points(dice, shape, width, count)[..., None] * tint
    elif scene == "auto" and dice.chance(0.3):  # any frame may hold a star or two
        few = light.points(dice, shape, dice.between(1.25, 3), dice.whole(2, 12))
        photons = photons + peak * few[..., None] * tint
    if subject == "rings":
        photons = photons + peak * light.rings(dice, shape)[..., None] * tint
    elif subject == "lines":
        lines = light.lines(dice, shape) if dice.chance(0.5) else light.lines(dice, (shape[1], shape[0])).T
        photons = photons + peak / 8 * lines[..., None] * tint
    elif subject == "fibres":
        fibres = light.fibres(dice, shape)[..., None]
        photons = (
            photons + peak / 10 * fibres * tint
            if dice.chance(0.6)
            else photons * (1 - dice.random() * fibres)
        )
    if subject == "plain" and scene != "smooth" and dice.chance(0.3):  # pores and dust
        pores = light.points(dice, shape, dice.between(2.3, 5), dice.whole(3, 100))[..., None]
        photons = photons * np.exp(-pores * dice.between(0.3, 3))
    return photons.clip(0, 1e7).astype(np.float32)


def _fault(dice: Dice, shape: Shape, scene: str, subject: str) -> Array:
    """In deviations of the noise."""
    can_be_wide = scene != "sharp" and subject != "rings"
    faults = [np.zeros(shape[:2], np.float32)]
    if dice.chance(0.55):
        faults.append(hits.pixels(dice, shape))
    if dice.chance(0.15):
        faults.append(-np.minimum(hits.pixels(dice, shape), dice.between(10, 200)))
    if dice.chance(0.02):
        faults.append(hits.lattice(dice, shape) * dice.sign())
    if dice.chance(0.18 if can_be_wide else 0.04):
        faults.append(hits.clusters(dice, shape) * (1 if can_be_wide and dice.chance(0.75) else -1))
    if can_be_wide and dice.chance(0.45 if subject in ("stars", "lines") else 0.2):
        faults.append(hits.tracks(dice, shape))
    if scene == "smooth" and dice.chance(0.7):
        faults.append(hits.spots(dice, shape, dice.uniform(0.7, 1.3)) * (1 if dice.chance(0.92) else -1))
    elif can_be_wide and subject == "plain" and dice.chance(0.07):
        faults.append(hits.spots(dice, shape, dice.uniform(0.45, 0.62)))
    if min(shape[:2]) > 24 and dice.chance(0.16):
        faults.append(hits.lines(dice, shape))
    if shape[2] == 1 or dice.chance(0.3):
        return np.atleast_3d(np.asarray(sum(faults)))
    return np.stack(
        [
            np.roll(np.sum(faults, 0), dice.integers(0, shape[:2]), (0, 1)) * dice.chance(0.8)
            for _ in range(3)
        ],
        -1,
    )


def frame(dice: Dice, photograph: Array) -> Example:
    shape, scene = photograph.shape, dice.pick({"auto": 7, "smooth": 1.7, "sharp": 1.3})
    subjects = {"auto": (4.2, 4, 1.2, 0.5, 0.5), "smooth": (9, 0, 0, 0.3, 0.5), "sharp": (1, 3, 5, 0.3, 0.5)}[
        scene
    ]
    subject = dice.pick(dict(zip(("plain", "stars", "rings", "lines", "fibres"), subjects, strict=True)))
    is_counting = dice.chance(0.6 if subject == "rings" else 0.25)
    clean, sigma = light.detect(dice, _scene(dice, photograph, scene, subject), is_counting)
    fault = np.zeros(shape, np.float32) if dice.chance(0.15) else _fault(dice, shape, scene, subject)
    if subject != "plain" and fault.any() and dice.chance(0.5):
        # Hits on a star or a ring are rare, but hard and costly, so there are more than by chance.
        is_bright = clean > np.median(clean[::4, ::4]) + 20 * np.median(sigma[::4, ::4])
        density = min(2 * np.count_nonzero(fault > 3) / fault.size, 0.01)
        fault = fault + is_bright * (dice.random(shape, np.float32) < density) * dice.between(15, 400)
    # A hit knows nothing of the light under it, unless it is one of gain.
    seen = clean + fault * (sigma if dice.chance(0.5) else np.median(sigma[::4, ::4]))
    if dice.chance(0.1):  # stuck at the ends of the range
        top = clean.max() * dice.between(1, 30) + 50
        seen = np.where(np.abs(fault) > dice.between(4, 20), top * (fault > 0), seen)
    gain = 1 if is_counting or dice.chance(0.4) else max(dice.between(0.03, 4), 0.4 / sigma.min())
    clean, seen, sigma = clean * gain, seen * gain, np.sqrt((sigma * gain) ** 2 + 0.2)
    if is_counting or dice.chance(0.75):
        clean, seen = clean.round(), seen.round()
    floor = 0 if is_counting or dice.chance(0.1) else -500 * gain if dice.chance(0.7) else -np.inf
    ceiling = np.inf
    if dice.chance(0.2):  # saturation
        ceiling = np.round(
            max(
                dice.between(0.03, 1) * seen.max(),
                np.median(clean[::4, ::4]) + 40 * sigma.min(),
                1.2 * clean[::4, ::4].max() * (subject == "plain"),
            )
        )
        if subject == "stars" and dice.chance(0.5):
            is_full = light.bloom(dice, clean, ceiling)
            clean, seen = np.where(is_full, ceiling, clean), np.where(is_full, ceiling, seen)
    clean, seen = clean.clip(np.round(floor), ceiling), seen.clip(np.round(floor), ceiling)
    if dice.chance(0.35 if subject == "rings" else 0.06):
        is_gap, flag = (
            hits.gaps(dice, shape)[..., None],
            dice.pick({-1: 3, 0: 3, -9999: 0.5, 65535: 0.5, 2.0**32: 1}),
        )
        clean, seen = np.where(is_gap, flag, clean), np.where(is_gap, flag, seen)
    if dice.chance(0.08):  # the outermost row is often unlike the rest
        turn, change = (
            dice.integers(4),
            dice.sign() * dice.between(3, 100) * np.median(sigma[::4, ::4]).round(),
        )
        for array in (clean, seen):
            np.rot90(array, int(turn))[0] += np.round(change)
    if subject == "plain" and dice.chance(0.07):  # a negative, or absorption
        clean, seen = -clean, -seen
    care = 2.5 if subject == "plain" else 4
    return Example(clean, seen, unit=sigma, slack=1.3 * sigma, care=care, scene=scene)


def speckled(dice: Dice, photograph: Array) -> Example:
    clean = light.speckle(dice, light.backdrop(dice, photograph, False))
    clean = clean.round() if dice.chance(0.4) else clean
    is_hit = (dice.random(clean.shape) < dice.between(2e-4, 5e-3)) & dice.chance(0.15)
    seen = clean + is_hit * np.ptp(clean) * dice.between(2, 30, clean.shape)
    return Example(clean, seen, unit=float(clean.std()) + 1, care=3)


def render(dice: Dice, photograph: Array) -> Example:
    """Linear light over many octaves, with noise in proportion, lamps and fireflies."""
    shape = photograph.shape
    octaves = dice.clouds(shape[:2], dice.between(12, 100))[..., None] * dice.between(0.2, 3)
    scene = (light.backdrop(dice, photograph, dice.chance(0.5)) + 0.01) * np.exp2(octaves)
    for _ in range(dice.integers(0, 4)):
        y, x = dice.integers(0, shape[:2])
        scene[y : y + dice.whole(4, 30), x : x + dice.whole(4, 40)] = scene.mean() * dice.between(10, 2000)
    roughness = dice.between(0.005, 0.3)
    clean = scene * np.exp(roughness * dice.noise((*shape[:2], 1) if dice.chance(0.6) else shape))
    is_hit = (dice.random((*shape[:2], 1)) < dice.between(1e-4, 0.02)) & dice.chance(0.8)
    tint = dice.uniform(0.3, 1, shape) if dice.chance(0.5) else 1
    seen = clean * (1 + is_hit * dice.between(8 * roughness + 1, dice.between(20, 5000), is_hit.shape) * tint)
    return Example(clean, seen, unit=scene * (roughness + 0.02), care=2)


def mosaic_plane(dice: Dice, photograph: Array) -> Example:
    """One colour of a camera's raw frame: every other pixel of a sharp picture, in linear light."""
    photons = dice.between(5, 200) + dice.between(300, 2e4) * (photograph / 255) ** dice.uniform(1.8, 2.4)
    clean, sigma = light.detect(dice, photons.astype(np.float32), False)
    fault = hits.pixels(dice, clean.shape)[..., None] * dice.chance(0.7) * (1 if dice.chance(0.85) else -1)
    return Example(
        clean.round(), (clean + fault * sigma).clip(-300).round(), unit=2 * sigma, slack=sigma, care=2
    )
