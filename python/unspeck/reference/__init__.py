"""Every filter again in plain Python: slow, short, and the definition that the kernels are tested against.

Each takes the arguments of its namesake. None checks them.
"""

from unspeck.reference._cpi import cpi_estimate, cpi_median
from unspeck.reference._defects import defect_map
from unspeck.reference._denoise import denoise
from unspeck.reference._fir_pwl import fir_pwl
from unspeck.reference._median import median, remove_outliers
from unspeck.reference._peer_average import multiscale_peer_group_average, peer_group_average
from unspeck.reference._peer_filters import (
    fast_peer_group_filter,
    lab_peer_group_filter,
    peer_group_filter,
    two_stage_peer_group_filter,
)
from unspeck.reference._repair import repair
from unspeck.reference._rivals import shock_filter, sigma_filter, teager_filter
from unspeck.reference._vector import (
    adaptive_vector_median,
    directional_distance,
    generalized_vector_median,
    sharpening_vector_median,
    vector_directional,
    vector_median,
    vector_range,
)

__all__ = [
    "adaptive_vector_median",
    "cpi_estimate",
    "cpi_median",
    "defect_map",
    "denoise",
    "directional_distance",
    "fast_peer_group_filter",
    "fir_pwl",
    "generalized_vector_median",
    "lab_peer_group_filter",
    "median",
    "multiscale_peer_group_average",
    "peer_group_average",
    "peer_group_filter",
    "remove_outliers",
    "repair",
    "sharpening_vector_median",
    "shock_filter",
    "sigma_filter",
    "teager_filter",
    "two_stage_peer_group_filter",
    "vector_directional",
    "vector_median",
    "vector_range",
]
