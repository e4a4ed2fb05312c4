"""Faults that add charge to a detector or take it away, in deviations of its noise."""

import numpy as np

from training.dice import Array, Dice, Shape, blur, stamp


def _heights(dice: Dice, count: int, least: float = 3.5) -> Array:
    low = dice.between(least, 30)
    if dice.chance(0.2):
        many_faint: Array = low * np.minimum(1 + dice.pareto(dice.uniform(0.7, 2), count), 3000)
        return many_faint
    heights: Array = dice.between(low, low * dice.between(1.5, 200), count)
    return heights


def _places(dice: Dice, shape: Shape, density: float) -> tuple[Array, Array]:
    count = 1 + dice.poisson(density * shape[0] * shape[1])
    return dice.integers(0, shape[0], count), dice.integers(0, shape[1], count)


def pixels(dice: Dice, shape: Shape) -> Array:
    """Hot pixels, which may leak into their neighbours."""
    rows, columns = _places(
        dice, shape, dice.between(2e-5, 0.02) if dice.chance(0.85) else dice.between(0.02, 0.15)
    )
    spot = np.zeros((3, 3))
    spot[1, 1] = 1
    if dice.chance(0.12):
        spot[1, ::2] = spot[::2, 1] = dice.between(0.003, 0.035)
    elif dice.chance(0.06):
        spot[1, 2] = dice.between(0.03, 0.4)
    return stamp(shape, rows, columns, _heights(dice, len(rows))[:, None, None] * spot)


def lattice(dice: Dice, shape: Shape) -> Array:
    """Blind pixels in a regular pattern, as some sensors keep for reference."""
    y, x = np.ogrid[: shape[0], : shape[1]]
    period = dice.integers(11, 60)
    is_blind = (x + y * dice.integers(3, period - 2)) % period == 0
    heights: Array = is_blind * dice.between(5, 100) * (1 + dice.noise(shape[:2]) * dice.uniform(0, 0.2))
    return heights


def clusters(dice: Dice, shape: Shape) -> Array:
    """A few pixels that touch, with sharp edges."""
    rows, columns = _places(dice, shape, dice.between(3e-5, 3e-3))
    size = (len(rows), 5, 5)
    high, wide = dice.integers(1, dice.pick({3: 3, 4: 4, 5: 1}), (2, len(rows), 1, 1)) + dice.chance(0.3)
    is_hit = (
        (np.arange(5)[:, None] < high) & (np.arange(5) < wide) & (dice.random(size) < dice.uniform(0.5, 1.2))
    )
    levels = dice.uniform(dice.uniform(0.1, 1), 1, size)
    return stamp(shape, rows, columns, _heights(dice, len(rows), 8)[:, None, None] * is_hit * levels)


def tracks(dice: Dice, shape: Shape) -> Array:
    """Cosmic rays: mostly short, uneven, some bent, and a little spread."""
    rows, columns = _places(
        dice, shape, dice.between(2e-5, 2e-3) if dice.chance(0.8) else dice.between(2e-3, 0.012)
    )
    count = len(rows)
    lengths = np.minimum(dice.between(0.7, 5) * (0.3 + dice.pareto(dice.uniform(1.2, 3), count)), 45) * (
        1 + 2 * (count < 60) * dice.random()
    )
    steps = (lengths * 3).astype(int) + 1
    track = np.repeat(np.arange(count), steps)
    along = (np.arange(len(track)) - np.repeat(np.cumsum(steps) - steps, steps)) / 3
    angle = (
        dice.uniform(0, 2 * np.pi, count)[track]
        + along * (dice.normal(0, 0.05, count) * (dice.random(count) < 0.15))[track]
    )
    order = dice.between(0.7, 8)
    charge = (dice.between(2.5, 80) * dice.lognormal(0, dice.uniform(0.3, 1), count))[track] * dice.gamma(
        order, 1 / order, len(track)
    )
    y = (rows + dice.random(count))[track] + along * np.sin(angle)
    x = (columns + dice.random(count))[track] + along * np.cos(angle)
    spread = dice.uniform(0.05, 0.42)
    down, across = (
        np.exp(-np.minimum(((np.arange(-1, 2) + 0.5 - (at % 1)[:, None]) / (spread + 0.12)) ** 2 / 2, 40))
        for at in (y, x)
    )
    spots = down[:, :, None] * across[:, None] * (charge / down.sum(1) / across.sum(1))[:, None, None]
    frame = stamp(shape, y.astype(int) % shape[0], x.astype(int) % shape[1], spots)
    return blur(frame, dice.uniform(0.25, 0.42)) if dice.chance(0.3) else frame


def spots(dice: Dice, shape: Shape, widest: float) -> Array:
    """Gamma rays and zingers: round or ragged, with soft edges, and of many widths up to `widest`."""
    rows, columns = _places(dice, shape, dice.between(5e-5, 3e-3))
    count = len(rows)
    widths = dice.uniform(dice.uniform(0.25, 0.7 * widest), widest, (count, 1, 1))
    y, x = np.arange(-5, 6) - dice.uniform(-0.5, 0.5, (2, count, 1)) * dice.chance(0.7)
    stretch = dice.between(1, dice.uniform(1.01, 1.8), (count, 1, 1)) ** dice.sign()
    stamps = np.exp(
        -np.minimum((y[:, :, None] ** 2 * stretch + x[:, None] ** 2 / stretch) / widths**2 / 2, 40)
    )
    if widest < 0.7 or dice.chance(0.4):
        stamps *= dice.lognormal(0, dice.uniform(0.25, 0.7), stamps.shape)
    return stamp(
        shape,
        rows,
        columns,
        stamps / stamps.max((1, 2), keepdims=True) * _heights(dice, count, 6)[:, None, None],
    )


def lines(dice: Dice, shape: Shape) -> Array:
    """Bad rows and columns: whole, or from some pixel on, and now and then two side by side."""
    frame = np.zeros(shape[:2], np.float32)
    for _ in range(dice.whole(1, 7)):
        turned = np.rot90(frame, dice.pick({0: 2, 1: 1, 2: 2, 3: 1}))
        first, column = dice.integers(len(turned)) * dice.chance(0.4), dice.integers(turned.shape[1])
        line = turned[first:, column : column + 1 + dice.chance(0.12)]
        line[...] = (
            dice.sign()
            * dice.between(4, 40 if dice.chance(0.7) else 600)
            * (1 + dice.noise(line.shape) * 0.3 * dice.chance(0.2))
        )
    return frame


def gaps(dice: Dice, shape: Shape) -> Array:
    """Where a detector has no pixels: between its modules, behind a beam stop, or outside a disc."""
    y, x = np.ogrid[: shape[0], : shape[1]]
    is_gap: Array
    if dice.chance(0.7):
        is_gap = np.zeros(shape[:2], bool)
        for along in (y, x)[:: dice.sign()][: dice.integers(1, 3)]:
            is_gap |= (along + dice.integers(200)) % dice.integers(60, 220) < dice.whole(4, 24)
        return is_gap
    radius = np.hypot(y - dice.uniform(0, shape[0]), x - dice.uniform(0, shape[1]))
    is_gap = (
        radius < dice.between(5, 40) if dice.chance(0.4) else radius > max(shape) * dice.uniform(0.5, 0.9)
    )
    return is_gap
