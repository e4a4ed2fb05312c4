"""Fast removal of impulse noise from images: salt and pepper, transmission errors, hot pixels, zingers."""

import os as _os

from unspeck import _threads, _unspeck_engine, color, metrics, noise
from unspeck._median import median

__all__ = [
    "color",
    "median",
    "metrics",
    "noise",
    "simd_level",
]
__version__: str = _unspeck_engine.VERSION


def simd_level() -> str:
    """The CPU level in use: "scalar", "sse4.2", "avx2", "avx512" or "neon".

    It is the widest that the machine has, unless ``UNSPECK_SIMD`` named a narrower one at import.
    """
    return _unspeck_engine.simd_level()


if _cap := _os.environ.get("UNSPECK_SIMD"):
    _unspeck_engine.cap_simd(_cap)
_threads.register()
