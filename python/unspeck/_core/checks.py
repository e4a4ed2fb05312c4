"""Checks of single arguments. Each error names the argument, its value and what would do."""

import operator
from collections.abc import Collection
from typing import Any, TypeVar

import numpy as np

Choice = TypeVar("Choice")

_LARGEST = 2**31 - 1


def whole(value: Any, name: str, low: int = 1, high: int = _LARGEST) -> int:
    if type(value) is not int:
        if isinstance(value, bool | np.bool_) or not hasattr(value, "__index__") or np.ndim(value):
            raise TypeError(f"{name} must be an integer, not {value!r}")
        value = operator.index(value)
    if not low <= value <= high:
        wanted = f"at least {low}" if value < low and high == _LARGEST else f"from {low} to {high}"
        raise ValueError(f"{name} must be {wanted}, not {value}")
    result: int = value
    return result


def wholes(value: Any, name: str) -> tuple[int, ...]:
    """One positive integer or a sequence of them, as a tuple."""
    is_sequence = isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim > 0)
    return tuple(whole(entry, name) for entry in value) if is_sequence else (whole(value, name),)


def one_of(value: Choice, name: str, choices: Collection[Choice]) -> Choice:
    if not (isinstance(value, str) and value in choices):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def switch(value: object, name: str) -> bool:
    if not (isinstance(value, int | np.bool_) and value in (0, 1)):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)
