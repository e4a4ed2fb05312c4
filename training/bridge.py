"""The product's own survey and rounds, run with weights that are still being trained."""

from typing import Any, NamedTuple

import numpy as np

from training.dice import Array
from unspeck._core import engine
from unspeck._core.job import Job


class Hearing(NamedTuple):
    """How the rounds are to be run, and on which part of the frame."""

    scene: str
    bar: float
    is_thorough: bool
    rounds: int
    rows: tuple[int, int]
    columns: tuple[int, int]


def _job(frame: Array, mode: str = "mirror") -> Job:
    return Job(frame, frame, channel_axis=2, mode=mode, threads=1)


def sizes(channels: int) -> tuple[int, int]:
    """The inputs of the reader, and of the judge."""
    found = survey(np.eye(8, dtype=np.float32)[..., None].repeat(channels, 2))
    assert found is not None
    return len(found["clues"]) + 3, engine.FEATURES[channels // 3]


def parsed(file: bytes) -> object:
    return engine.parsed_weights(file)


def survey(frame: Array) -> dict[str, Any] | None:
    found: dict[str, Any] | None = engine.survey(_job(frame))
    return found


def trace(frame: Array, mode: str, weights: object, survey: dict[str, Any], hearing: Hearing) -> Array:
    """A row for each suspect of each round, as `src/denoise/trace.rs` lays it out."""
    records, width = engine.trace(_job(frame, mode), weights=weights, survey=survey, hearing=hearing)
    return np.frombuffer(records, np.float32).reshape(-1, width or 4)
