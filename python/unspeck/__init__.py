"""Fast removal of impulse noise from images: salt and pepper, transmission errors, hot pixels, zingers."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from unspeck import _unspeck_engine, color, metrics, noise, reference
from unspeck._core import threads as _threads
from unspeck._denoise.denoise import denoise
from unspeck._denoise.estimate import NoiseEstimate, estimate_noise
from unspeck._filters.cpi import cpi_estimate, cpi_median
from unspeck._filters.fir_pwl import fir_pwl
from unspeck._filters.median import median
from unspeck._filters.peer_average import multiscale_peer_group_average, peer_group_average
from unspeck._filters.peer_filters import (
    fast_peer_group_filter,
    lab_peer_group_filter,
    peer_group_filter,
    two_stage_peer_group_filter,
)
from unspeck._filters.rivals import shock_filter, sigma_filter, teager_filter
from unspeck._filters.vector import (
    adaptive_vector_median,
    directional_distance,
    generalized_vector_median,
    sharpening_vector_median,
    vector_directional,
    vector_median,
    vector_range,
)
from unspeck._sensors.defects import defect_map
from unspeck._sensors.outliers import disk, remove_outliers
from unspeck._sensors.repair import repair

__all__ = [
    "NoiseEstimate",
    "adaptive_vector_median",
    "color",
    "cpi_estimate",
    "cpi_median",
    "defect_map",
    "denoise",
    "directional_distance",
    "disk",
    "estimate_noise",
    "fast_peer_group_filter",
    "fir_pwl",
    "generalized_vector_median",
    "lab_peer_group_filter",
    "median",
    "metrics",
    "multiscale_peer_group_average",
    "noise",
    "peer_group_average",
    "peer_group_filter",
    "reference",
    "remove_outliers",
    "repair",
    "sharpening_vector_median",
    "shock_filter",
    "sigma_filter",
    "simd_level",
    "teager_filter",
    "two_stage_peer_group_filter",
    "vector_directional",
    "vector_median",
    "vector_range",
]
__version__: str = _unspeck_engine.VERSION


def simd_level() -> str:
    """The CPU level in use: "scalar", "sse4.2", "avx2", "avx512" or "neon".

    It is the widest that the machine has, unless ``UNSPECK_SIMD`` names a narrower one.
    That variable is read once, by the first call.
    """
    return _unspeck_engine.simd_level()


def __getattr__(name: str) -> _ModuleType:
    # The codecs are slow to import, so `unspeck.io` waits until it is asked for.
    if name == "io":
        return _import_module("unspeck.io")
    raise AttributeError(f"module 'unspeck' has no attribute {name!r}")


_threads.register()
