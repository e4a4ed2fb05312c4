"""`python -m training PHOTOGRAPHS` makes the weights and the constants that `denoise` ships with."""

import os

# The matrices are too small to gain from threads. Each model can have a process of its own instead.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("XLA_FLAGS", "--xla_cpu_multi_thread_eigen=false")

import shutil
from pathlib import Path

import click

from training import dense
from training.studio import Studio
from training.train import train

_SOURCES = Path(__file__).parents[1] / "src/denoise"
_STEPS = {"grey": 65_000, "colour": 28_000, "signal": 12_000}
_FOLDER = click.Path(file_okay=False, path_type=Path)


@click.command(context_settings={"show_default": True})
@click.argument("photographs", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--only", multiple=True, type=click.Choice([*_STEPS, "dense"]), help="Make just this; repeatable."
)
@click.option("--seed", default=0, type=click.IntRange(0))
@click.option("--effort", default=1.0, type=click.FloatRange(0, min_open=True), help="Multiplies the steps.")
@click.option(
    "--checkpoints", default="checkpoints", type=_FOLDER, help="A run carries on from what is here."
)
@click.option("--output", default=_SOURCES, type=_FOLDER, show_default="src/denoise")
def main(
    photographs: Path, only: tuple[str, ...], seed: int, effort: float, checkpoints: Path, output: Path
) -> None:
    """Train on the PNG files under PHOTOGRAPHS. Build the package again afterwards."""
    studio = Studio(photographs, seed)
    for folder in (checkpoints, output / "weights", output / "dense"):
        folder.mkdir(parents=True, exist_ok=True)
    for name in only or [*_STEPS, "dense"]:
        if name == "dense":
            shutil.copy(dense.fit(studio.album, seed, effort, checkpoints), output / "dense")
            continue
        steps = max(1, round(_STEPS[name] * effort))
        weights = train(studio, name, steps, seed, checkpoints / f"{name}-{seed}-{steps}.pickle")
        (output / "weights" / f"{name}.bin").write_bytes(weights)


main()
