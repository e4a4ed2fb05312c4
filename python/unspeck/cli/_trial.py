"""Telling wrong flags from unsuitable files, before any file is read."""

import click
import numpy as np

from unspeck.cli._operation import Operation


def refuse_if_hopeless(operation: Operation) -> None:
    """Raise a usage error if the operation rejects tiny images of every kind: then its flags are at fault."""
    errors = []
    for ndim in (2, 3, 4, 5, 1):
        for shape, channel_axis in (((4,) * ndim + (3,), -1), ((4,) * ndim, None)):
            for dtype in (np.uint8, np.float64):
                try:
                    operation.apply(np.zeros(shape, dtype), channel_axis, 1)
                except (TypeError, ValueError, OverflowError, MemoryError) as error:
                    errors.append(error)
                else:
                    return
    raise click.UsageError(str(errors[0]))
