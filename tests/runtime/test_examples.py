"""The examples in docstrings, the README and the docs all run."""

import doctest
import re
import runpy
from pathlib import Path

import pytest

import unspeck

ROOT = Path(__file__).parents[2]
MODULES = (unspeck, unspeck.color, unspeck.metrics, unspeck.noise)
FUNCTIONS = [getattr(module, name) for module in MODULES for name in module.__all__]
FUNCTIONS = [thing for thing in FUNCTIONS if callable(thing) and ">>>" in (thing.__doc__ or "")]


def test_every_filter_has_an_example():
    assert {getattr(unspeck, name) for name in unspeck._core.registry.FILTERS} <= set(FUNCTIONS)


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_docstring(function):
    test = doctest.DocTestParser().get_doctest(function.__doc__, {}, function.__name__, None, 0)
    assert doctest.DocTestRunner().run(test).failed == 0


@pytest.mark.parametrize(
    "page",
    ["README.md", "docs/index.md", "docs/arrays.md", "docs/choosing.md", "docs/sensors.md", "docs/series.md"],
)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    assert examples
    exec("\n".join(examples), {})


def test_the_readmes_figures_are_those_of_the_tables():
    renewed = runpy.run_path(str(ROOT / "scripts/readme_figures.py"))["renewed"]
    assert (ROOT / "README.md").read_text(encoding="utf-8") == renewed(), "run scripts/readme_figures.py"


def test_the_api_page_lists_every_function():
    expand = runpy.run_path(str(ROOT / "scripts/api_page.py"))["on_page_markdown"]
    page = expand((ROOT / "docs/api.md").read_text(encoding="utf-8"))
    listed = set(re.findall(r"^::: unspeck\.(\w+)$", page, re.MULTILINE))
    assert listed == {*unspeck.__all__, "io"} - {"reference"}
