"""Packages that only an extra installs."""

import importlib
import importlib.util
from typing import Any

from unspeck.io._picture import UnsupportedError

_LIBRARIES = {"hdf5": "h5py", "mrc": "mrcfile", "raw": "rawpy", "video": "av"}


def is_installed(extra: str) -> bool:
    return importlib.util.find_spec(_LIBRARIES[extra]) is not None


def optional(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise UnsupportedError(f"{purpose} needs an extra: pip install 'unspeck[{extra}]'") from error
