"""Reproduce the papers' tables: python benches/papers.py FOLDER [--write]

FOLDER holds the classic test images as PNG files: baboon, peppers and lena in colour, and grey-boat,
grey-peppers, grey-airfield, grey-lena256 and grey-barbara. Most lines have bars for our figures.
Exits 1 on a new difference: ours is worse than its bar by more than the tolerance, or a known difference,
which docs/papers.md explains, has moved or gone.
"""

import argparse
import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

import unspeck
from report import markdown, publish
from unspeck import metrics, noise

Load = Callable[[str], np.ndarray]
Figures = Sequence[float] | None
DRAWS = 3
# A few failed blocks make most of the error under heavy noise, so single draws differ by more than 5%.
CPI_DRAWS = 100


class Line(NamedTuple):
    label: str
    ours: Sequence[float]
    bars: Figures
    paper: Figures = None
    # By column, our figures that are known to be short of the bar.
    known: Mapping[str, float] = {}


class Table(NamedTuple):
    title: str
    columns: Sequence[str]
    lines: Sequence[Line]
    # Whether one of our figures is as good as the bar, within the tolerance.
    passes: Callable[[float, float], bool]


def decibels(ours: float, bar: float) -> bool:
    return ours >= bar - 0.3


def points(ours: float, bar: float) -> bool:
    return ours >= bar - 1


def squared_error(ours: float, bar: float) -> bool:
    return ours <= bar * 1.05


def on_average(
    measure: Callable[[float, int], float], densities: Sequence[float], draws: int = DRAWS
) -> list[float]:
    return [float(np.mean([measure(density, seed) for seed in range(draws)])) for density in densities]


def percents(densities: Sequence[float]) -> list[str]:
    return [f"{density:.0%}" for density in densities]


def peer_groups(load: Load) -> Iterator[Table]:
    densities, inside = (0.01, 0.05, 0.1, 0.2), np.s_[2:-2, 2:-2]
    candidates = {
        "peer_group_filter": [partial(unspeck.peer_group_filter, threshold=t) for t in range(15, 100, 5)],
        "vector_median": [unspeck.vector_median],
        "teager_filter": [partial(unspeck.teager_filter, threshold=t) for t in np.geomspace(100, 12800, 15)],
    }
    known = {
        "baboon": [
            ((8.7, 9.7, 9.5, 9.2), (8.4, 9.4, 9.6, 9.6)),
            ((-6.0, 0.9, 3.8, 6.1), (-6.0, 0.9, 3.6, 6.1)),
            ((5.4, 6.3, 6.9, 7.2), (6.1, 7.4, 7.8, 7.7)),
        ],
        "peppers": [
            ((18.1, 18.8, 18.5, 17.5), (17.8, 18.3, 17.9, 17.1)),
            ((4.4, 11.0, 13.5, 14.9), (7.5, 12.5, 13.7, 14.4)),
            ((11.8, 14.6, 15.4, 15.0), (15.5, 15.5, 14.7, 13.9)),
        ],
    }

    def gain(clean: np.ndarray, filters: Sequence[Callable], density: float, seed: int) -> float:
        noisy = noise.random_valued(clean, density, rng=seed)
        best = max(metrics.psnr(clean[inside], function(noisy)[inside]) for function in filters)
        return best - metrics.psnr(clean[inside], noisy[inside])

    for name, figures in known.items():
        lines = [
            Line(f"`{label}`", on_average(partial(gain, load(name), filters), densities), *others)
            for (label, filters), others in zip(candidates.items(), figures, strict=True)
        ]
        yield Table(
            f"Peer groups: dB gained on {name.title()}, random noise", percents(densities), lines, decibels
        )


def lab_peer_groups(load: Load) -> Iterator[Table]:
    densities, clean = (0.05, 0.1, 0.2, 0.3), load("lena")

    def f_measure(function: Callable, density: float, seed: int) -> float:
        noisy, hit = noise.random_valued(clean, density, rng=seed, return_mask=True)
        return 100 * metrics.detection_scores(hit, function(noisy, return_mask=True)[1]).f_measure

    tuned = partial(unspeck.lab_peer_group_filter, min_peers=2, gamma="srgb")
    lines = [
        Line(label, on_average(partial(f_measure, function), densities), *others)
        for label, function, *others in [
            (
                "`lab_peer_group_filter`",
                unspeck.lab_peer_group_filter,
                (94.7, 96.0, 96.6, 96.8),
                (95.2, 96.8, 97.4, 97.9),
            ),
            ('with `min_peers=2, gamma="srgb"`', tuned, None),
            (
                "`two_stage_peer_group_filter`",
                unspeck.two_stage_peer_group_filter,
                (75.4, 85.0, 90.3, 92.0),
                (85.8, 87.4, 89.1, 90.4),
            ),
        ]
    ]
    yield Table("CIELab peer groups: F-measure on Lena, random noise", percents(densities), lines, points)


def vector_medians(load: Load) -> Iterator[Table]:
    densities, clean = (0.05, 0.1, 0.2, 0.4), load("lena")

    def psnr(name: str, density: float, seed: int) -> float:
        return metrics.psnr(clean, getattr(unspeck, name)(noise.channel_impulses(clean, density, rng=seed)))

    bars = {
        "vector_median": (33.2, 32.7, 31.9, 28.4),
        "adaptive_vector_median": (32.0, 32.0, 31.4, 25.7),
        "generalized_vector_median": (31.1, 31.0, 30.6, 26.1),
        "sharpening_vector_median": (30.5, 30.0, 27.9, 21.5),
    }
    lines = [Line(f"`{name}`", on_average(partial(psnr, name), densities), bar) for name, bar in bars.items()]
    yield Table("Vector medians: PSNR on Lena, channel impulses", percents(densities), lines, decibels)


def corrupted_pixels(load: Load) -> Iterator[Table]:
    densities, clean = (0.05, 0.2, 0.35, 0.45), load("grey-boat")
    corrupt = partial(noise.salt_and_pepper, clean, salt=1.0)

    def success(density: float, seed: int) -> float:
        noisy, hit = corrupt(density, rng=seed, return_mask=True)
        return 100 * metrics.detection_scores(hit, unspeck.cpi_median(noisy, return_mask=True)[1]).accuracy

    def errors(function: Callable, **settings: object) -> list[float]:
        def error(density: float, seed: int) -> float:
            return metrics.mse(clean, function(corrupt(density, rng=seed), 5, **settings))

        return on_average(error, densities, CPI_DRAWS)

    line = Line("Success rate", on_average(success, densities), (73, 93, 97, 96))
    yield Table("Corrupted pixel identification: Boat, white impulses", percents(densities), [line], points)
    lines = [
        Line("`median`", errors(unspeck.median), (130, 216, 1508, 5675)),
        Line("`cpi_median`", errors(unspeck.cpi_median), (100, 127, 848, 3359)),
        Line("`cpi_estimate`", errors(unspeck.cpi_estimate), (775, 444, 320, 558), known={"45%": 589.5}),
        Line('with `remove="centre"`', errors(unspeck.cpi_estimate, remove="centre"), None),
        Line("with `min_block=3`", errors(unspeck.cpi_estimate, min_block=3), None),
    ]
    yield Table("The same: MSE at 5x5", percents(densities), lines, squared_error)


def enhancer_errors(
    clean: np.ndarray, power: float, shape: Callable = lambda clean, rng: 1, size: int = 5, reset: str = "row"
) -> np.ndarray:
    """The MSE of `fir_pwl` with a fixed step, with a variable one and never reset, and of the sigma filter.

    The noise is a standard normal draw times `shape`, and `power` is its MSE before clipping.
    """
    errors, inside = [], (slice(size // 2, -(size // 2)),) * 2
    for rng in map(np.random.default_rng, range(DRAWS)):
        added = rng.normal(size=clean.shape) * shape(clean, rng)
        noisy = (clean + added * np.sqrt(power / np.mean(added**2))).round().clip(0, 255).astype(np.uint8)
        rms, start = metrics.mse(clean, noisy) ** 0.5, noisy.astype(np.float32)
        firsts = [unspeck.sigma_filter(start, sigma=share * rms) for share in np.linspace(0.8, 1.3, 6)]
        results = [
            [unspeck.fir_pwl(noisy, size, reset=reset)],
            [unspeck.fir_pwl(noisy, size, reset=reset, variable_step=True)],
            [unspeck.fir_pwl(noisy, size, reset="never")],
            [
                unspeck.sigma_filter(first, sigma=share * rms)
                for first in firsts
                for share in (0.2, 0.3, 0.4, 0.5)
            ],
        ]
        errors.append([min(metrics.mse(clean[inside], one[inside]) for one in some) for some in results])
    return np.mean(errors, 0)


def line_enhancer(load: Load) -> Iterator[Table]:
    def contaminated(clean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return 1 + 4 * (rng.random(clean.shape) < 0.1)

    on_lena = partial(enhancer_errors, power=379, size=7)
    cases = {
        "Peppers": enhancer_errors(load("grey-peppers"), 1000, lambda clean, rng: clean),
        "Airfield": enhancer_errors(load("grey-airfield"), 1791),
        "Lena256": on_lena(load("grey-lena256")),
        "Barbara": enhancer_errors(load("grey-barbara"), 1490, contaminated, size=7, reset="block"),
    }
    fixed, variable, serial, sigma = np.transpose(list(cases.values()))
    lines = [
        Line("`fir_pwl`", fixed, (69, 278, 96, 102), (85.1, 279, 81, 125)),
        Line("with `variable_step=True`", variable, None),
        Line('with `reset="never"`', serial, None),
        Line("`sigma_filter`", sigma, (116, 290, 95, 205), (113, 308, 108, 331)),
    ]
    yield Table("FIR-PWL: MSE", list(cases), lines, squared_error)

    large = np.asarray(Image.fromarray(load("lena")).convert("L"))
    copies = {
        "Every second pixel": large[::2, ::2],
        "Means of 2x2": np.asarray(Image.fromarray(large).reduce(2)),
        "The middle": large[128:384, 128:384],
    }
    fixed, _, _, sigma = np.transpose([on_lena(copy) for copy in copies.values()])
    lines = [Line("`fir_pwl`", fixed, None), Line("`sigma_filter`", sigma, None)]
    yield Table("The same on three ways to take Lena to 256x256", list(copies), lines, squared_error)


def mark(ours: float, is_short: bool, known: float | None) -> str:
    if known is None:
        return " (new: short)" if is_short else ""
    return " (known)" if is_short and math.isclose(ours, known, rel_tol=0.01) else f" (new: was {known})"


def cells(table: Table, line: Line) -> Iterator[str]:
    for column, ours, bar in zip(table.columns, line.ours, line.bars or [None] * len(line.ours), strict=True):
        is_short = bar is not None and not table.passes(ours, bar)
        yield f"{ours:.1f}{mark(ours, is_short, line.known.get(column))}"


def rendered(table: Table) -> str:
    rows = []
    for line in table.lines:
        rows.append([line.label, "ours", *cells(table, line)])
        rows += [["", "paper", *map(str, line.paper)]] if line.paper else []
    return f"### {table.title}\n\n{markdown(['', '', *table.columns], rows)}\n"


def main() -> bool:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--write", action="store_true", help="put the tables into docs/papers.md")
    arguments = parser.parse_args()

    def load(name: str) -> np.ndarray:
        return np.asarray(
            Image.open(arguments.folder / f"{name}.png").convert("L" if "grey" in name else "RGB")
        )

    papers = (peer_groups, lab_peer_groups, vector_medians, corrupted_pixels, line_enhancer)
    text = "\n".join(rendered(table) for paper in papers for table in paper(load))
    publish("papers.md", "papers", text, write=arguments.write)
    new = text.count("(new:")
    print(f"New differences: {new}")
    return new > 0


if __name__ == "__main__":
    sys.exit(main())
