"""Pins every public signature and flag. Run this file before a release, to pin the new ones too."""

import dataclasses
import inspect
import pickle
from pathlib import Path

import click

import unspeck
from unspeck import cli

PINNED = Path(__file__).parents[1] / "interface.txt"


def described(thing):
    if dataclasses.is_dataclass(thing):
        return " ".join(field.name for field in dataclasses.fields(thing) if not field.name.startswith("_"))
    if inspect.isclass(thing):
        return " ".join(getattr(thing, "_fields", [base.__name__ for base in thing.__bases__]))
    signature = inspect.signature(thing)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    return str(inspect.Signature(bare))


def interface():
    for module in (unspeck, unspeck.color, unspeck.io, unspeck.metrics, unspeck.noise):
        for name in sorted(module.__all__):
            if callable(thing := getattr(module, name)):
                yield f"{module.__name__}.{name} {described(thing)}"
    for name, command in sorted(cli.main.commands.items()):
        options = [option for option in command.params if isinstance(option, click.Option)]
        yield f"unspeck {name} {' '.join(sorted(flag for option in options for flag in option.opts))}"


def test_the_interface_is_as_promised():
    assert set(PINNED.read_text(encoding="utf-8").splitlines()) - set(interface()) == set()


def test_only_functions_classes_and_the_four_modules_are_exported():
    things = {name: getattr(unspeck, name) for name in unspeck.__all__}
    assert {name for name, thing in things.items() if not callable(thing)} == {
        "color",
        "metrics",
        "noise",
        "reference",
    }
    for thing in filter(callable, things.values()):
        assert thing.__module__.startswith("unspeck") and pickle.loads(pickle.dumps(thing)) is thing


def test_every_filter_has_a_twin_with_the_same_defaults():
    for name in unspeck.reference.__all__:
        ours, twins = (
            inspect.signature(getattr(module, name)).parameters for module in (unspeck, unspeck.reference)
        )
        assert all(ours[key].default == twin.default for key, twin in twins.items() if key != "shared"), name
    assert set(unspeck._core.registry.FILTERS) <= set(unspeck.reference.__all__)


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in interface()), encoding="utf-8")
