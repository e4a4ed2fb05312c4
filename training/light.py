"""What falls on a detector, in photons a pixel, and what the detector makes of it."""

import numpy as np
from scipy import ndimage

from training.dice import Array, Dice, Shape, blur, stamp


def backdrop(dice: Dice, photograph: Array, is_sharp: bool) -> Array:
    """A scene with nothing small in it, from 0 to about 1."""
    shape = photograph.shape
    kind = dice.pick({"photograph": 4, "flat": 2.5, "clouds": 2, "objects": 1.2})
    if kind == "photograph":
        width = dice.between(0.3, 0.7) if is_sharp else dice.between(0.75, 3)
        scene: Array = blur(photograph / 255, width) ** dice.uniform(1, 3)
        return scene
    clouds = dice.clouds(shape[:2], dice.between(5, 150))[..., None]
    if kind == "objects":
        clouds = blur((clouds > dice.uniform(-0.5, 1)) * np.float32(1), dice.between(0.6, 2.5)) * (
            1 + 0.2 * clouds
        )
        scene = np.abs(clouds - 1.3 * dice.chance(0.4))
    else:
        scene = np.exp(clouds * (dice.between(0.002, 0.05) if kind == "flat" else dice.between(0.05, 1))) / 2
    return np.asarray(scene * dice.uniform(0.5, 1, shape[2]), np.float32)


def points(dice: Dice, shape: Shape, width: float, count: int) -> Array:
    """Stars, beads or Bragg spots of peak 1 at most, all of one shape, `width` pixels wide at half height."""
    # Each pixel is sampled at 2x2 places; a wide point needs only one.
    fine, reach = (2 if width < 2.6 else 1), int(min(2 * width + 3, 9))
    steps = (np.arange(fine * (2 * reach + 1), dtype=np.float32) + 0.5) / fine - reach - 0.5
    y, x = (steps + dice.uniform(-0.5, 0.5, (count, 1)).astype(np.float32) for _ in range(2))
    angle = (
        dice.uniform(0, np.pi) if dice.chance(0.6) else dice.integers(2) * np.pi / 2 + dice.normal(0, 0.15)
    )
    along = y[:, :, None] * float(np.sin(angle)) + x[:, None] * float(np.cos(angle))
    across = y[:, :, None] * float(np.cos(angle)) - x[:, None] * float(np.sin(angle))
    if dice.chance(0.25):  # trailed
        along = np.maximum(np.abs(along) - dice.uniform(0.3, 2), 0)
    sizes = np.where(dice.random(count) < 0.05, dice.uniform(1, 2, count), dice.uniform(0.93, 1.1, count))
    stretch = 1 if dice.chance(0.45) else dice.between(1, 2.6)
    square = ((along / float(stretch)) ** 2 + across**2) / (
        width / 2 * sizes[:, None, None].astype(np.float32)
    ) ** 2
    if width > 1.6 and dice.chance(0.3):  # out of focus, with a flat top and a firm edge
        square = square ** float(dice.uniform(1.2, 2.2))
    power = float(dice.between(1.5, 6))
    stamps = (
        (1 + (2 ** (1 / power) - 1) * square) ** -power
        if dice.chance(0.4)
        else np.exp2(-np.minimum(square, 40))
    )
    if dice.chance(0.2):  # a halo, or the dark rim that sharpening leaves
        stamps += dice.uniform(-0.15, 0.1) * np.exp2(-np.minimum(square / 4, 40))
    elif dice.chance(0.25):  # the ring that diffraction draws
        stamps += dice.uniform(0.01, 0.08) * np.exp2(-np.minimum((np.sqrt(square) - 3.3) ** 2, 40))
    stamps = np.mean([stamps[:, i::fine, j::fine] for i, j in np.ndindex(fine, fine)], 0)
    stamps = stamps - stamps[:, :1, reach : reach + 1]
    peaks = (
        dice.between(1e-3, 1, count) ** dice.uniform(0.3, 1.2)
        if dice.chance(0.5)
        else np.minimum(dice.pareto(1, count) / 100, 1)
    )
    rows, columns = (dice.integers(0, side, count) for side in shape[:2])
    frame = stamp(shape, rows, columns, stamps * peaks[:, None, None])
    if dice.chance(0.2):  # poor optics, or a camera's own processing
        kernel = dice.normal(0, dice.between(0.05, 0.3), (3, 3))
        kernel[1, 1] = 1
        frame = ndimage.convolve(frame, kernel).clip(0)
    if dice.chance(0.2):  # seeing, or pixels of unlike sensitivity
        frame = frame * np.exp(dice.noise(frame.shape) * dice.between(0.02, 0.2))
    if dice.chance(0.1):  # smeared by the readout
        frame = (
            frame
            + np.roll(frame, 1, 1) * dice.uniform(0.1, 0.5)
            + np.roll(frame, 2, 1) * dice.uniform(0, 0.1)
        )
    return frame


def rings(dice: Dice, shape: Shape) -> Array:
    """Powder rings, from even to a string of spots, with a peak of about 1."""
    y, x = np.ogrid[: shape[0], : shape[1]]
    centre = np.array(shape[:2]) / 2 + dice.normal(0, dice.between(40, 500), 2)
    radius = np.hypot((y - centre[0]) * dice.uniform(0.85, 1.15), x - centre[1]).astype(np.float32)
    radii = np.arange(radius.min(), radius.max() + 0.2, 0.1)
    count = max(1, int(np.ptp(radii) / dice.between(10, 90)))
    widths = dice.between(0.35, 1.8) * dice.uniform(0.85, 1.3, (count, 1))
    distance = ((radii - dice.uniform(radii[0], radii[-1], (count, 1))) / widths) ** 2
    profiles = (
        np.exp(-np.minimum(distance / 2, 40))
        if dice.chance(0.5)
        else (1 + distance / 3) ** -dice.uniform(1.5, 3)
    )
    profile = dice.between(0.02, 1, count) @ (profiles + dice.between(1e-3, 0.05) / (1 + distance / 9))
    grains = dice.pick({"even": 1, "grainy": 3, "spotty": 3})
    frame: Array = profile[((radius - radii[0]) * 10).astype(int)]
    if grains == "grainy":
        order = dice.between(0.2, 8)
        return frame * blur(dice.gamma(order, 1 / order, shape[:2]), dice.uniform(0.2, 1))
    if grains == "spotty":
        spots = (dice.random(shape[:2]) < dice.between(0.01, 0.3)) * dice.lognormal(
            0, dice.uniform(0.5, 1.8), shape[:2]
        )
        frame = frame * dice.between(0.01, 0.7) + blur(
            frame**2 / frame.max() * spots * 3, dice.uniform(0.35, 0.8)
        )
    return frame


def lines(dice: Dice, shape: Shape) -> Array:
    """The emission lines of a spectrograph, and perhaps the trace of a star across them."""
    y, x = np.ogrid[: shape[0], : shape[1]]
    steps = np.arange(-20, shape[1] + 20, 0.1)
    count, width = dice.whole(1, 2 + shape[1] // 10), dice.between(0.75, 3)
    distance = ((steps - dice.uniform(0, shape[1], (count, 1))) / width) ** 2
    profile = dice.between(0.01, 1, count) @ np.exp(-np.minimum(distance / 2, 40))
    bend = (y / shape[0] - dice.random()) ** 2 * dice.normal(0, 3) * dice.chance(0.7)
    frame: Array = profile[((x + 20 + bend.clip(-19, 19)) * 10).astype(int)]
    trace = np.exp(
        -np.minimum(
            ((y - dice.uniform(0, shape[0]) + x * dice.normal(0, 0.01)) / dice.between(0.9, 4)) ** 2 / 2, 40
        )
    )
    frame += trace * dice.random() * dice.chance(0.5)
    return frame


def fibres(dice: Dice, shape: Shape) -> Array:
    """Thin winding lines, as of vessels, cracks or filaments."""
    field = dice.clouds(shape[:2], dice.between(12, 60))
    slope = np.hypot(*np.gradient(field)) + 1e-3
    fibre: Array = np.exp(-np.minimum((field / slope / dice.between(0.7, 2)) ** 2 / 2, 40))
    fibre *= dice.clouds(shape[:2], 30).clip(0, 1)
    return fibre


def detect(dice: Dice, photons: Array, is_counting: bool) -> tuple[Array, Array]:
    """The frame and the deviation of its noise, in electrons."""
    shape = photons.shape
    if photons.min() > 30:
        noise = dice.noise(shape) * np.sqrt(photons)
    else:
        noise = (dice.poisson(photons) - photons).astype(np.float32)
    if is_counting:
        return (photons + noise).round().clip(0), np.sqrt(photons + 0.7)
    read, variance = dice.between(0.7, 20), photons
    if dice.chance(0.25):  # a scintillator or resampling spreads each photon
        width = dice.between(0.35, 1.1)
        noise, variance = blur(noise, width), photons * min(1, 1 / (4 * np.pi * width**2))
    noise = noise + read * dice.noise(shape)
    variance = variance + read**2
    if dice.chance(0.1):  # a slow amplifier
        noise = 0.9 * noise + np.roll(noise, 1, dice.integers(2)) * dice.uniform(0.2, 0.6)
    if dice.chance(0.25):  # uneven gain
        unevenness = dice.between(0.002, 0.04) * photons
        noise, variance = noise + unevenness * dice.noise(shape), variance + unevenness**2
    for stripes in ((shape[0], 1, 1), (1, shape[1], 1)):
        if dice.chance(0.12):
            noise = noise + dice.noise(stripes) * np.sqrt(variance.mean()) * dice.between(0.1, 0.7)
    return photons + noise, np.sqrt(variance)


def bloom(dice: Dice, frame: Array, ceiling: float) -> Array:
    """Where charge over the ceiling has spilled along the columns."""
    spill = ndimage.uniform_filter1d((frame - ceiling).clip(0), 15, 0, origin=int(dice.integers(-7, 8)))
    is_full: Array = spill > ceiling * dice.between(0.1, 1)
    return is_full


def speckle(dice: Dice, scene: Array) -> Array:
    """Coherent light, radar or ultrasound, perhaps on a logarithmic scale."""
    width, looks = dice.uniform(0.3, 1.5, 2) * dice.chance(0.5), dice.whole(1, 4)
    waves = (blur(dice.noise(scene.shape), tuple(width)) for _ in range(2 * looks))
    power: Array = sum(wave**2 for wave in waves) * (scene + dice.between(0.003, 0.3))
    power = power / power.mean()
    if dice.chance(0.6):
        return np.asarray(power * 1000)
    return np.asarray(40 * (np.sqrt(power) if dice.chance(0.5) else np.log(power + 0.02)))
