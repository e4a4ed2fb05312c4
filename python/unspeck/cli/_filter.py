"""The command for one filter, made from its signature and docstring."""

import inspect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import click
import numpy as np
from click.core import ParameterSource

from unspeck._core.job import channels_last
from unspeck._core.registry import FILTERS, Along, Declaration, Part, Request, WholeFrames
from unspeck._core.scale import Array
from unspeck.cli._batch import run_batch
from unspeck.cli._blocks import Frames
from unspeck.cli._docstring import parse_docstring
from unspeck.cli._flags import BATCH_EPILOG, Batch, Command, batch_flags
from unspeck.cli._operation import ALL_FRAMES, Halo, Measured
from unspeck.cli._options import options_for
from unspeck.cli._trial import refuse_if_hopeless
from unspeck.io._stream import loaded


@dataclass(frozen=True)
class Filter:
    name: str
    arguments: Mapping[str, Any]

    def takes(self, name: str) -> bool:
        return name in inspect.signature(FILTERS[self.name].function).parameters

    def given(self, **arguments: Any) -> "Filter":
        open_ones = {name: value for name, value in arguments.items() if self.arguments.get(name) is None}
        return replace(self, arguments={**self.arguments, **open_ones})

    def without_series(self) -> "Filter":
        is_series = self.arguments.get("series_axis") is not None
        return replace(self, arguments={**self.arguments, "series_axis": None}) if is_series else self

    def needs_stack(self, ndim: int) -> bool:
        ranks = [np.ndim(self.arguments[name]) for name in FILTERS[self.name].arrays]
        ranks.append(np.size(self.arguments.get("size", 1)))
        # A stack of signals is a picture.
        return ndim < 2 or max(ranks) > ndim or self.arguments.get("series_axis") is not None

    def halo(self, image: Array, channel_axis: int | None) -> Halo | None:
        declaration, request = FILTERS[self.name], self._request(image, channel_axis, None)
        if any(np.ndim(request[name]) > 2 for name in declaration.arrays):
            return None
        if along := declaration.along(request):
            return Halo(along.reach) if along.axis == 0 else Halo(0) if request.ndim > 3 else None
        if request.ndim < 3:
            return None
        halo = declaration.halo(request)
        far = 0 if isinstance(halo, WholeFrames) else halo[0]
        return Halo(far, wraps=far > 0 and request["mode"] == "wrap")

    def prepared(self, frames: Sequence[Array], channel_axis: int | None, threads: int | None) -> "Filter":
        if self.arguments.get("series_axis") is None or not frames:
            return self
        along = FILTERS[self.name].along(self._request(frames[0][None], channel_axis, threads))
        return self._having_learned(along, frames) if along and along.axis == 0 else self

    def apply(
        self, image: Array, channel_axis: int | None, threads: int | None, wanted: slice = ALL_FRAMES
    ) -> Array:
        declaration, arguments = FILTERS[self.name], dict(self.arguments)
        if isinstance(part := arguments.get("series_axis"), Part):
            arguments["series_axis"] = part._replace(wanted=wanted)
        elif not isinstance(image, np.ndarray) and (
            along := declaration.along(self._request(image, channel_axis, threads))
        ):
            # Else every slab would learn it again.
            frames = Frames(
                image.shape[along.axis], lambda number: loaded(image[(slice(None),) * along.axis + (number,)])
            )
            arguments = dict(self._having_learned(along, frames).arguments)
        result: Array = declaration.function(image, channel_axis=channel_axis, threads=threads, **arguments)
        return result[wanted]

    def _having_learned(self, along: Along, frames: Sequence[Array]) -> "Filter":
        numbers = along.telling(len(frames))
        learned = along.learn(Frames(len(numbers), lambda index: frames[numbers[index]]))
        return replace(self, arguments={**self.arguments, "series_axis": Part(along.axis, learned)})

    def measured(self, image: Array, channel_axis: int | None, threads: int | None) -> Measured:
        request = self._request(image, channel_axis, threads)
        measure = FILTERS[self.name].measure(request)
        if measure is None or not measure.is_noise:
            return Measured(self, None)
        found = measure.of(channels_last(loaded(image[(0,) * (request.ndim - 2)]), channel_axis))
        # The estimate is of the first frame, under the default border.
        is_same = (
            request.ndim <= 2 and request["mode"] == "mirror" and request.arguments.get("series_axis") is None
        )
        noise = {name: _for_json(getattr(found, name)) for name in ("density", "kind", "polarity", "sigma")}
        return Measured(self.given(**{measure.argument: found}) if is_same else self, noise)

    def _request(self, image: Array, channel_axis: int | None, threads: int | None) -> Request:
        arguments = FILTERS[self.name].bound(channel_axis=channel_axis, threads=threads, **self.arguments)
        return Request(arguments, image.dtype, len(image.shape[:channel_axis]))


def filter_command(name: str, declaration: Declaration) -> click.Command:
    docstring = parse_docstring(declaration.function)

    def run(**arguments: Any) -> None:
        batch = Batch.take_from(arguments)
        is_sized = click.get_current_context().get_parameter_source("size") is ParameterSource.COMMANDLINE
        if is_sized and arguments.get("footprint") is not None:
            raise click.UsageError("--size and --radius both set the window; pass one")
        if not declaration.arrays:  # No trial image would fit them.
            refuse_if_hopeless(Filter(name, arguments))
        run_batch(Filter(name, arguments), batch)

    return Command(
        name.replace("_", "-"),
        callback=run,
        params=[*options_for(declaration.function, docstring.parameters), *batch_flags()],
        help=docstring.introduction,
        epilog=BATCH_EPILOG,
    )


def _for_json(value: Any) -> Any:
    value = np.asarray(value).tolist()
    return None if isinstance(value, float) and not math.isfinite(value) else value
