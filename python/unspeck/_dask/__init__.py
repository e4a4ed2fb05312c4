"""Filters on Dask arrays: lazy, and equal to the result in memory however the array is chunked."""

from unspeck._dask.graph import lazy

__all__ = ["lazy"]
