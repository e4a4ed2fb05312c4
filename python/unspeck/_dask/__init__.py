"""Filters on Dask arrays: lazy, and equal to the result in memory however the array is chunked."""

from typing import Any

from unspeck._core.registry import Declaration


def lazy(declaration: Declaration, image: Any, /, *args: Any, **kwargs: Any) -> Any:
    from unspeck._dask.graph import filtered  # Dask is optional, and slow to import.

    return filtered(declaration, image, declaration.bound(*args, **kwargs))
