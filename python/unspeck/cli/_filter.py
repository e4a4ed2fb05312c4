"""The command for one filter, made from its signature and docstring."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import click
import numpy as np
from click.core import ParameterSource

import unspeck
from unspeck._core.registry import FILTERS
from unspeck._core.scale import Array
from unspeck.cli._batch import run_batch
from unspeck.cli._docstring import parse_docstring
from unspeck.cli._flags import BATCH_EPILOG, Batch, Command, batch_flags
from unspeck.cli._options import options_for
from unspeck.cli._trial import refuse_if_hopeless
from unspeck.io._stream import loaded


@dataclass(frozen=True)
class Filter:
    name: str
    arguments: Mapping[str, Any]

    def takes(self, name: str) -> bool:
        return name in inspect.signature(FILTERS[self.name]).parameters

    def given(self, **arguments: Any) -> "Filter":
        open_ones = {name: value for name, value in arguments.items() if self.arguments.get(name) is None}
        return replace(self, arguments={**self.arguments, **open_ones})

    def frames_seen(self, ndim: int) -> int | None:
        size = self.arguments.get("size")
        if np.ndim(self.arguments.get("mask", 0)) > 2:
            return None
        if not isinstance(size, tuple) or len(size) != ndim:
            return 0
        return None if self.arguments["mode"] == "wrap" else int(size[0] // 2 * self.arguments["iterations"])

    def apply(self, image: Array, channel_axis: int | None, threads: int | None) -> Array:
        result: Array = FILTERS[self.name](
            image, channel_axis=channel_axis, threads=threads, **self.arguments
        )
        return result

    def noise(self, image: Array, channel_axis: int | None, threads: int | None) -> dict[str, Any] | None:
        if self.name != "denoise":
            return None
        frame = loaded(image[(0,) * (len(image.shape[:channel_axis]) - 2)])
        found = unspeck.estimate_noise(
            frame, channel_axis=channel_axis, threads=threads, mosaic=self.arguments["mosaic"]
        )
        return {name: _for_json(getattr(found, name)) for name in ("density", "kind", "polarity", "sigma")}


def filter_command(name: str, function: Callable[..., Any]) -> click.Command:
    docstring = parse_docstring(function)

    def run(**arguments: Any) -> None:
        batch = Batch.take_from(arguments)
        is_sized = click.get_current_context().get_parameter_source("size") is ParameterSource.COMMANDLINE
        if is_sized and arguments.get("footprint") is not None:
            raise click.UsageError("--size and --radius both set the window; pass one")
        if "mask" not in arguments:  # No trial image would fit it.
            refuse_if_hopeless(Filter(name, arguments))
        run_batch(Filter(name, arguments), batch)

    return Command(
        name.replace("_", "-"),
        callback=run,
        params=[*options_for(function, docstring.parameters), *batch_flags()],
        help=docstring.introduction,
        epilog=BATCH_EPILOG,
    )


def _for_json(value: Any) -> Any:
    value = np.asarray(value).tolist()
    return None if isinstance(value, float) and not math.isfinite(value) else value
