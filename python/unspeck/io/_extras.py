"""Packages that only an extra installs."""

import importlib
from typing import Any

from unspeck.io._picture import UnsupportedError


def optional(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise UnsupportedError(f"{purpose} needs an extra: pip install 'unspeck[{extra}]'") from error
