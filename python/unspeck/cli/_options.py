"""Flags made from a filter's parameters."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import click
import numpy as np

import unspeck
from unspeck._core.scale import Array
from unspeck.cli._flags import PATH
from unspeck.cli._single import read_aloud
from unspeck.io._options import Options

# The file or the batch supplies these, or they have no form on a command line.
_WITHOUT_FLAG = {"image", "frames", "out", "channel_axis", "return_mask", "threads", "noise", "missing"}


def options_for(function: Callable[..., object], helps: Mapping[str, str]) -> list[click.Option]:
    annotations = get_type_hints(function)
    return [
        _ARRAY_FLAGS[name]()
        if name in _ARRAY_FLAGS
        else _option(parameter, annotations[name], helps.get(name))
        for name, parameter in inspect.signature(function).parameters.items()
        if name not in _WITHOUT_FLAG
    ]


def _option(parameter: inspect.Parameter, annotation: object, help_text: str | None) -> click.Option:
    flag = parameter.name.replace("_", "-")
    settings: dict[str, Any] = {"help": help_text, "show_default": True}
    if parameter.default is parameter.empty:
        settings["required"] = True
    else:
        settings["default"] = parameter.default
    is_union = get_origin(annotation) in (Union, UnionType)
    kinds = [kind for kind in (get_args(annotation) if is_union else [annotation]) if kind is not NoneType]
    if kinds == [bool]:
        return click.Option([f"--{flag}/--no-{flag}"], **settings)
    if all(get_origin(kind) is Literal for kind in kinds):
        settings["type"] = click.Choice([choice for kind in kinds for choice in get_args(kind)])
    elif set(kinds) <= {int, float}:
        settings["type"] = float if float in kinds else int
    elif all(kind in (int, tuple[int, int], tuple[int, ...], Sequence[int]) for kind in kinds):
        is_pair = set(kinds) <= {int, tuple[int, int]}
        settings |= {"type": numbers(int), "metavar": "N[,N]" if is_pair else "N[,N...]"}
    else:
        raise TypeError(f"no flag can be made for {parameter.name}: {annotation}")
    return click.Option([f"--{flag}"], **settings)


def numbers(kind: type[float]) -> Callable[[object], object]:
    """A parser of one number, or of a tuple of several; the function itself judges how many it takes."""

    def parse(text: object) -> object:
        if not isinstance(text, str):
            return text
        try:
            values = tuple(kind(part) for part in text.split(","))
        except ValueError:
            noun = "an integer" if kind is int else "a number"
            raise click.BadParameter(
                f"{text!r} is not {noun}, or several with commas between, such as 3,5."
            ) from None
        return values[0] if len(values) == 1 else values

    return parse


def _disk(_context: click.Context, _option: click.Parameter, radius: float | None) -> Array | None:
    try:
        return None if radius is None else unspeck.disk(radius)
    except (ValueError, MemoryError) as error:
        raise click.BadParameter(str(error)) from error


def _mosaic(text: str) -> int | str:
    return int(text) if text.lstrip("+-").isdecimal() else text


def _mask(_context: click.Context, _option: click.Parameter, path: Path) -> Array:
    picture = read_aloud(path, Options())[0]
    marked: Array = picture.image != 0
    return np.asarray(marked.any(axis=-1)) if picture.channel_axis else marked


_ARRAY_FLAGS: dict[str, Callable[[], click.Option]] = {
    "footprint": lambda: click.Option(
        ["footprint", "--radius"],
        type=float,
        metavar="R",
        callback=_disk,
        help="Use ImageJ's disk of this radius as the window, in place of --size.",
    ),
    "mosaic": lambda: click.Option(
        ["--mosaic"],
        type=_mosaic,
        metavar="PATTERN",
        help="A colour mosaic: its period, or its square pattern in letters, such as RGGB, row after row.",
    ),
    "mask": lambda: click.Option(
        ["--mask"],
        type=PATH,
        metavar="FILE",
        required=True,
        callback=_mask,
        help="An image that is not zero at the pixels to fill, such as defect-map writes.",
    ),
}
