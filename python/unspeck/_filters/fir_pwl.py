"""The FIR-PWL adaptive line enhancer."""

from functools import partial
from typing import Literal, NamedTuple

from numpy.typing import ArrayLike

from unspeck._core import engine
from unspeck._core.axes import ChannelAxis
from unspeck._core.call import Call, Mode
from unspeck._core.checks import one_of, switch, whole
from unspeck._core.registry import WholeFrames, register
from unspeck._core.scale import Array, Scale, number, positive
from unspeck._core.span import levels_spanning
from unspeck._core.windows import Size, odd_window

__all__ = ["fir_pwl"]


class Learning(NamedTuple):
    block: int
    overlap: int
    breakpoints: int
    training_scans: int
    fir_step: float
    pwl_step: float
    variable_step: bool
    reset: str


@register(
    reach=lambda _: WholeFrames(
        "it carries what it learns from block to block, and clips to the frame's range"
    )
)
def fir_pwl(
    image: ArrayLike,
    size: Size = 5,
    *,
    iterations: int = 2,
    block: int = 16,
    overlap: int = 8,
    breakpoints: int = 20,
    training_scans: int = 2,
    fir_step: float = 1.5e-6,
    pwl_step: float = 0.005,
    variable_step: bool = False,
    reset: Literal["row", "block", "never"] = "row",
    data_range: float | None = None,
    channel_axis: ChannelAxis = "auto",
    mode: Mode = "mirror",
    cval: float = 0,
    out: Array | None = None,
    threads: int | None = None,
) -> Array:
    """Predict every sample from its neighbours by a filter that learns from each block.

    A linear filter that never sees the centre is followed by a piecewise linear function, and both adapt
    by least mean squares as they scan a block. Overlapping blocks are averaged, channels are filtered one
    by one, and results stay within the frame's range. Choose it for strong Gaussian or multiplicative
    noise on texture: it changes every pixel.

    Parameters
    ----------
    iterations : int
        The sweeps over the whole image.
    block : int
        The side of a block, up to 256.
    overlap : int
        The pixels that neighbouring blocks share, up to half a block.
    breakpoints : int
        Of the piecewise linear function, from 4 to 1024.
    training_scans : int
        The scans of a block before the one that filters it.
    fir_step : float
        The linear filter's step on a scale of 0 to 255. It is cut where it would overshoot.
    pwl_step : float
        The piecewise linear function's step, from 0 to 1.
    variable_step : bool
        Multiply pwl_step by the neighbours' variance over a running mean of the squared error, up to 8
        times. That is about 1 in uniform areas, and more at edges.
    reset : {"row", "block", "never"}
        When the linear filter goes back to the mean of the neighbours: at each row of blocks, at each
        block, or never. The last is the paper's; it runs on one thread and one lane, on a copy of the frame.
    {shared}

    References
    ----------
    V. Pahor, G. Ramponi and G. L. Sicuranza, "2-D adaptive piecewise-linear filter for image enhancement".

    Examples
    --------
    >>> import numpy as np, unspeck
    >>> noisy = unspeck.noise.gaussian(np.full((64, 64), 128, np.uint8), 20, rng=0)
    >>> bool(unspeck.fir_pwl(noisy).std() < 5)
    True
    """
    call = Call(image, channel_axis, mode, cval, out, threads)
    window = odd_window(size, call.ndim, least=3)
    learning = Learning(
        whole(block, "block", 1, 256),
        whole(overlap, "overlap", 0, block // 2),
        whole(breakpoints, "breakpoints", 4, 1024),
        whole(training_scans, "training_scans", 0),
        number(fir_step, "fir_step"),
        number(pwl_step, "pwl_step", 0, 1),
        switch(variable_step, "variable_step"),
        one_of(reset, "reset", ("row", "block", "never")),
    )
    scale = partial(
        levels_spanning, data_range=None if data_range is None else positive(data_range, "data_range")
    )
    return call.apply(
        engine.fir_pwl,
        window=window,
        learning=learning,
        levels=scale,
        range=_extremes,
        iterations=iterations,
        averages=True,
    )


def _extremes(frame: Array) -> Scale:
    return Scale(float(frame.min()), float(frame.max()))
