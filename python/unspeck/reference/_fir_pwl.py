"""The FIR-PWL adaptive line enhancer, one sample at a time."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unspeck.reference._arguments import Array, levels
from unspeck.reference._frames import Frame, run

__all__ = ["fir_pwl"]


def fir_pwl(
    image: ArrayLike,
    size: Any = 5,
    *,
    iterations: int = 2,
    block: int = 16,
    overlap: int = 8,
    breakpoints: int = 20,
    training_scans: int = 2,
    fir_step: float = 1.5e-6,
    pwl_step: float = 0.005,
    variable_step: bool = False,
    reset: str = "row",
    **shared: Any,
) -> Any:
    interval = 255 / (breakpoints - 3)
    knots = (np.arange(breakpoints) - 1) * interval

    def filter_block(windows: Array, weights: Array) -> Array:
        """Trains `weights` in place."""
        heights, power, output = knots.copy(), 0.0, np.empty(windows.shape[:2])
        for _, at in itertools.product(range(training_scans + 1), np.ndindex(output.shape)):
            target, neighbours = windows[at][0], windows[at][1:]
            linear, centred = weights @ neighbours, neighbours - neighbours.mean()
            is_inside = knots[0] <= linear < knots[-1]
            basis = np.maximum(1 - abs(linear - knots) / interval, 0) * is_inside
            output[at] = heights @ basis if is_inside else linear
            error = target - output[at]
            energy = max(centred @ centred, 1)
            factor = min(energy / len(centred) / (power + 1e-6), 8) if variable_step else 1
            heights += min(pwl_step * factor, 1) * error * basis
            weights += min(fir_step, 1 / energy) * error * centred
            power += (error**2 - power) / 8
        return output

    def filter_channel(windows: Array) -> Array:
        tops, lefts = (
            [*range(0, side - block, block - overlap), max(side - block, 0)] for side in windows.shape[:2]
        )
        total, count = np.zeros((2, *windows.shape[:2]))
        for top, left in itertools.product(tops, lefts):
            if reset == "block" or (left == 0 and (reset == "row" or top == 0)):
                weights = np.full(windows.shape[2] - 1, 1 / (windows.shape[2] - 1))
            place = np.s_[top : top + block, left : left + block]
            total[place] += filter_block(windows[place], weights)
            count[place] += 1
        mean: Array = total / count
        return mean

    def sweep(frame: Frame) -> Array:
        black, white = levels(frame.given)
        if frame.data_range is not None:
            black = 0 if 0 <= black < frame.data_range else black
            white = black + frame.data_range
        windows = (frame.windows(size).astype(float) - black) * 255 / (white - black)
        result: Array = np.stack([filter_channel(channel) for channel in windows.transpose(3, 1, 2, 0)], -1)
        result = black + result * (white - black) / 255
        return result.clip(float(frame.given.min()), float(frame.given.max()))

    return run(sweep, image, averages=True, iterations=iterations, **shared)
