"""`unspeck add-noise`."""

import inspect
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import click
import numpy as np

from unspeck import noise
from unspeck._core.scale import Array
from unspeck.cli._batch import run_batch
from unspeck.cli._flags import BATCH_EPILOG, Batch, Command, batch_flags
from unspeck.cli._operation import ALL_FRAMES, Measured
from unspeck.cli._options import numbers
from unspeck.cli._trial import refuse_if_hopeless

_DENSITY = 0.1
_KINDS = {name.replace("_", "-"): getattr(noise, name) for name in noise.__all__}


@dataclass(frozen=True)
class AddNoise:
    kind: str
    arguments: Mapping[str, Any]
    seed: int | None

    def takes(self, name: str) -> bool:
        return name == "mosaic"  # Noise mixes no colours.

    def given(self, **arguments: Any) -> "AddNoise":
        return self

    def without_series(self) -> "AddNoise":
        return self

    def needs_stack(self, ndim: int) -> bool:
        return False

    def halo(self, image: Array, channel_axis: int | None) -> None:
        return None  # The seed is mixed with all the pixels.

    def prepared(self, frames: Sequence[Array], channel_axis: int | None, threads: int | None) -> "AddNoise":
        return self

    def apply(
        self, image: Any, channel_axis: int | None, threads: int | None, wanted: slice = ALL_FRAMES
    ) -> Array:
        image = image[wanted]
        if not isinstance(image, np.ndarray):
            image = image.rechunk({-1: -1}) if channel_axis else image
            return image.map_blocks(self.apply, channel_axis, threads, meta=image._meta)  # type: ignore[no-any-return]
        function, arguments = _KINDS[self.kind], dict(self.arguments)
        if "channel_axis" in inspect.signature(function).parameters:
            arguments["channel_axis"] = channel_axis
        # With the seed alone, all images of one size would be hit in the same places.
        seed = None if self.seed is None else [self.seed, zlib.crc32(np.ascontiguousarray(image).data)]
        noisy: Array = function(image, rng=np.random.default_rng(seed), **arguments)
        return noisy

    def measured(self, image: Array, channel_axis: int | None, threads: int | None) -> Measured:
        return Measured(self, None)


@click.command("add-noise", cls=Command, params=batch_flags(), epilog=BATCH_EPILOG)
@click.option(
    "--kind",
    type=click.Choice(list(_KINDS)),
    default="salt-and-pepper",
    show_default=True,
    metavar="KIND",
    help=f"One of {', '.join(_KINDS)}.",
)
@click.option(
    "--density", type=float, help=f"The share of pixels to hit, from 0 to 1.  [default: {_DENSITY}]"
)
@click.option("--salt", type=float, help="The chance that a salt-and-pepper hit is white.  [default: 0.5]")
@click.option(
    "--amplitude", type=numbers(float), metavar="X[,X]", help="What a hot pixel adds, or its range."
)
@click.option("--sigma", type=float, help="The standard deviation of the Gaussian and multiplicative kinds.")
@click.option(
    "--factor", type=float, help="How many times stronger the contaminating noise is.  [default: 5]"
)
@click.option("--per-channel", is_flag=True, default=None, help="Hit each channel on its own.")
@click.option("--data-range", type=float, help="The value of white. By default, the type's full scale.")
@click.option("--seed", type=click.IntRange(0), metavar="N", help="Give the same image the same noise again.")
def add_noise(kind: str, seed: int | None, **values: Any) -> None:
    """Add noise to images, for trying filters out."""
    batch = Batch.take_from(values)
    parameters = inspect.signature(_KINDS[kind]).parameters
    arguments = {name: value for name, value in values.items() if value is not None}
    for name in arguments.keys() - parameters.keys():
        raise click.UsageError(f"--{name.replace('_', '-')} does not apply to --kind {kind}")
    if "sigma" in parameters and "sigma" not in arguments:
        raise click.UsageError(f"--kind {kind} needs --sigma")
    if "density" in parameters:
        arguments.setdefault("density", _DENSITY)
    operation = AddNoise(kind, arguments, seed)
    refuse_if_hopeless(operation)
    run_batch(operation, batch)
