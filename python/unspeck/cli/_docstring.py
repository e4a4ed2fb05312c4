"""Help text taken from numpydoc docstrings."""

import inspect
import re
from typing import NamedTuple

_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_ENTRY = re.compile(r"^(\w[\w, ]*?)(?: :.*)?\n((?:[ ].*\n|\n)*)", re.MULTILINE)
_MARKUP = re.compile(r"(?::\w+:)?`+~?| ?\[\w+\]_")


class Docstring(NamedTuple):
    introduction: str
    parameters: dict[str, str]


def parse_docstring(function: object) -> Docstring:
    introduction, *sections = _HEADING.split(_MARKUP.sub("", inspect.getdoc(function) or "") + "\n")
    parameters = {
        name.strip(): " ".join(text.split())
        for heading, body in zip(sections[::2], sections[1::2], strict=True)
        if heading.endswith("Parameters")
        for names, text in _ENTRY.findall(body)
        for name in names.split(",")
    }
    return Docstring(introduction.strip(), parameters)
