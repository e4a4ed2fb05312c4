"""Fast removal of impulse noise from images: salt and pepper, transmission errors, hot pixels, zingers."""

import typing as _typing
from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from unspeck import _core, _dask
from unspeck import color as color
from unspeck import metrics as metrics
from unspeck import noise as noise
from unspeck import reference as reference
from unspeck._core import registry as _registry
from unspeck._core import threads as _threads
from unspeck._core.doubt import *
from unspeck._denoise.denoise import *
from unspeck._denoise.estimate import *
from unspeck._filters.cpi import *
from unspeck._filters.fir_pwl import *
from unspeck._filters.median import *
from unspeck._filters.peer_average import *
from unspeck._filters.peer_filters import *
from unspeck._filters.rivals import *
from unspeck._filters.vector import *
from unspeck._sensors.defects import *
from unspeck._sensors.outliers import *
from unspeck._sensors.repair import *

__version__: str = _core.engine.VERSION


def simd_level() -> str:
    """The CPU level in use: "scalar", "sse4.2", "avx2", "avx512" or "neon".

    It is the widest that the machine has, unless ``UNSPECK_SIMD`` names a narrower one.
    That variable is read once, by the first call.
    """
    return _core.engine.simd_level()


def __getattr__(name: str) -> _ModuleType:
    # The codecs are slow to import, so `unspeck.io` waits until it is asked for.
    if name == "io":
        return _import_module("unspeck.io")
    raise AttributeError(f"module 'unspeck' has no attribute {name!r}")


# Type checkers follow the imports above, and cannot read a computed list.
if not _typing.TYPE_CHECKING:
    __all__ = [name for name in dir() if not name.startswith("_")]

_registry.filter_lazily = _dask.lazy
_threads.register()
