"""A MkDocs hook: `::: module.*` stands for each public name of that family, under its public path."""

import re
from importlib import import_module


def on_page_markdown(markdown: str, **_: object) -> str:
    def entries(family: re.Match[str]) -> str:
        module = import_module(family[1])
        in_order_of_source = (name for name in vars(module) if name in module.__all__)
        return "\n".join(f"::: unspeck.{name}" for name in in_order_of_source)

    return re.sub(r"^::: (\S+)\.\*$", entries, markdown, flags=re.MULTILINE)
