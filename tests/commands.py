"""Running the command in a test, and small scenes to run it on."""

import json
from pathlib import Path

import numpy as np
from click.testing import CliRunner

from unspeck.cli import main


def run(line, status=0):
    result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def records(path="report.jsonl"):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def files(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())


def samples(*shape, dtype="u1", top=None, seed=0):
    top = top or (255 if np.dtype(dtype).itemsize == 1 else 30000)
    return np.random.default_rng(seed).integers(0, top, shape, endpoint=True).astype(dtype)


def hills(height=48, width=56, dtype="f4"):
    """Smooth, from about 800 to 1200."""
    y, x = np.indices((height, width))
    return (1000 + 120 * np.sin(x / 7) + 80 * np.cos(y / 5) + samples(height, width, top=4)).astype(dtype)
