"""One row for each filter, and the images and keywords that every row is tried on."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st

import unspeck

MODES = ["mirror", "reflect", "nearest", "wrap", "constant"]
DTYPES = ["u1", "u1", "u1", "u2", "f4", "i1", "i2", "u4", "i4", "u8", "i8", "f2", "f8", "?"]
XTRANS = "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG"
# Either side of every number of lanes.
WIDTHS = [1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 31, 32, 33, 63, 64, 65]


@dataclass(frozen=True)
class Row:
    """`options(rng, area, span)` draws a filter's own keywords for a window and a spread of values.

    A filter that `selects` must equal its twin bit for bit. Others may differ by rounding, and by
    `tolerance` of the span.
    """

    name: str
    options: Callable = lambda rng, area, span: {}
    selects: bool = True
    whole_pixels: bool = False
    channels: tuple = (None, 1, 2, 3, 3, 4, 5)
    least_area: int = 1
    tolerance: float = 0
    most_pixels: int = 1000
    judges_by_means: bool = False

    @property
    def function(self):
        return getattr(unspeck, self.name)

    @property
    def twin(self):
        return getattr(unspeck.reference, self.name)

    def takes(self, keyword):
        return keyword in inspect.signature(self.function).parameters

    def __str__(self):
        return self.name


def assert_close(result, expected, span=255):
    """The tolerance of `denoise`: all but one sample in 500 agree to 1% of the range, and no NaN differs."""
    assert (result.dtype, result.shape) == (expected.dtype, expected.shape)
    is_known = ~np.isnan(expected)
    assert is_known.any() and np.array_equal(~np.isnan(result), is_known)
    assert np.mean(abs(result.astype(float) - expected)[is_known] <= span / 100) >= 0.998


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def norm(rng, area, span):
    return {"norm": pick(rng, 1, 2, 2, math.inf)}


def alpha(rng, area, span):
    return norm(rng, area, span) | {"alpha": pick(rng, None, int(rng.integers(1, area + 1)))}


def threshold(rng, area, span):
    return {"threshold": pick(rng, None, 0, 0.05 * span, 0.2 * span, 2 * span)}


def counted(rng, area, span):
    return threshold(rng, area, span) | {"min_peers": int(rng.integers(0, area))}


def peers(rng, area, span):
    low, high = sorted(int(count) for count in rng.integers(1, area + 1, 2))
    return {"peers": pick(rng, None, low, (low, high))}


def averaging(rng, area, span):
    return peers(rng, area, span) | {
        "freeze_after": pick(rng, None, 0, 1, 2),
        "spatial_sigma": pick(rng, None, None, 1.0),
        "gap": pick(rng, None, 0.1003 * span),
    }


def multiscale(rng, area, span):
    settings = {"levels": pick(rng, 0, 1, 3), "cycles": pick(rng, 1, 2), "subsample": pick(rng, False, True)}
    return peers(rng, area, span) | settings


def lab(rng, area, span):
    settings = {"threshold": pick(rng, 5, 15, 40), "gamma": pick(rng, "linear", "srgb")}
    return settings | {"min_peers": pick(rng, None, 2), "data_range": pick(rng, span, 3 * span)}


def cpi(rng, area, span):
    settings = {"spread": pick(rng, None, 0, 0.3 * span, 2 * span), "min_block": pick(rng, 1, 2, 5)}
    return settings | {"polarity": pick(rng, "bright", "dark"), "bias": pick(rng, None, 0, -1.5)}


def learning(rng, area, span):
    block = pick(rng, 1, 4, 6, 16)
    return {
        "block": block,
        "overlap": pick(rng, 0, block // 2),
        "breakpoints": pick(rng, 4, 20),
        "training_scans": pick(rng, 0, 1),
        "fir_step": pick(rng, 1.5e-6, 1e-5),
        "variable_step": pick(rng, False, True),
        "reset": pick(rng, "row", "block", "never"),
        "data_range": 2 * span,
    }


def outliers(rng, area, span):
    settings = {
        "polarity": pick(rng, "both", "bright", "dark"),
        "mosaic": pick(rng, None, None, None, 2, "GRBG", XTRANS),
    }
    return threshold(rng, area, span) | settings


def also(options, **choices):
    return lambda rng, *rest: options(rng, *rest) | {name: pick(rng, *some) for name, some in choices.items()}


TABLE = [
    Row("median"),
    Row("remove_outliers", outliers),
    Row("vector_median", norm, whole_pixels=True),
    Row("generalized_vector_median", alpha, whole_pixels=True),
    Row("sharpening_vector_median", norm, whole_pixels=True),
    Row("adaptive_vector_median", norm, whole_pixels=True),
    Row("vector_range", norm, selects=False),
    Row("vector_directional", whole_pixels=True, channels=(2, 3, 3, 5)),
    Row(
        "directional_distance",
        also(Row.options, angle_weight=(0, 0.3, 0.5)),
        whole_pixels=True,
        channels=(2, 3, 5),
    ),
    Row("peer_group_average", averaging, selects=False),
    Row("multiscale_peer_group_average", multiscale, selects=False, most_pixels=300),
    Row("peer_group_filter", threshold, whole_pixels=True),
    Row("fast_peer_group_filter", counted, whole_pixels=True, least_area=3),
    Row("two_stage_peer_group_filter", counted, selects=False, least_area=3),
    Row("lab_peer_group_filter", lab, selects=False, channels=(3,), least_area=3),
    Row("cpi_median", also(cpi, sound_only=(False, True))),
    Row("cpi_estimate", also(cpi, remove=("all", "centre")), selects=False, judges_by_means=True),
    Row(
        "fir_pwl",
        learning,
        selects=False,
        channels=(None, None, 2),
        least_area=3,
        tolerance=1e-4,
        most_pixels=150,
    ),
    Row(
        "sigma_filter",
        lambda rng, area, span: {"sigma": pick(rng, None, 0, 0.0501 * span)},
        selects=False,
        least_area=3,
    ),
    Row("teager_filter", lambda rng, area, span: {"threshold": pick(rng, None, 0, 0.02 * span**2)}),
    Row("shock_filter", also(Row.options, step=(0.25, 0.5)), selects=False),
]


def scene(rng, shape, dtype, selects=True):
    """An image and the spread of its values: a few levels, which tie, or a slope with noise and impulses."""
    dtype, kind = np.dtype(dtype), rng.integers(3)
    if kind == 0:
        unit = rng.integers(0, 4, shape) / 3
    else:
        slope = sum(np.indices(shape, sparse=True)) / max(sum(shape), 1)
        unit = (0.2 + 0.6 * slope + rng.normal(0, 0.02, shape)).clip(0, 1)
        unit = np.where(rng.random(shape) < pick(rng, 0.03, 0.3), rng.random(shape), unit)
    if dtype.kind == "b":
        return unit > 0.5, 1
    if dtype.kind == "f":
        low, span = pick(rng, (0, 1), (-300, 1020))
        return (low + span * unit).astype(dtype), span
    limits = np.iinfo(dtype)
    span = min(limits.max - limits.min, pick(rng, 255, 4095, 2**32 - 1))
    # Means of 64-bit integers are floats, so only selections are tried where floats have run out of digits.
    ends = (limits.min, limits.max - span) if selects or dtype.itemsize < 8 else (0,)
    return ((unit * span).round().astype(np.int64).astype(object) + pick(rng, *ends)).astype(dtype), span


def laid_out(rng, image):
    """The same values, held in memory in one of many ways."""
    layout = rng.integers(8)
    if layout == 0:
        return np.asfortranarray(image)
    if layout == 1:
        return np.flip(np.flip(image).copy())
    if layout == 2:
        return np.repeat(image, 2, -1)[..., ::2]
    if layout == 3:
        return image.astype(image.dtype.newbyteorder())
    if layout == 4:  # unaligned and read-only
        return np.frombuffer(b"\0" + image.tobytes(), image.dtype, offset=1).reshape(image.shape)
    return image


@dataclass
class Case:
    image: np.ndarray
    span: float
    keywords: dict


def make_case(row, seed, picture, dtype, channels, mode):
    rng = np.random.default_rng(seed)
    shape, keywords = [*pick(rng, (), (), (), (2,)) * (len(picture) == 2), *picture], {"channel_axis": None}
    if channels:
        keywords["channel_axis"] = pick(rng, len(shape), len(shape), 0, 1)
        shape.insert(keywords["channel_axis"], channels)
    image, span = scene(rng, shape, dtype, row.selects and "direction" not in row.name)
    sizes = [1, 3, 3, 5, 7] if len(picture) == 1 else [1, 3, 3, 3, 5, 5, (1, 3), (5, 3), (3, 7), (3, 1)]
    areas = [math.prod(np.broadcast_to(size, len(picture)).tolist()) for size in sizes]
    size, area = pick(rng, *[pair for pair in zip(sizes, areas, strict=True) if pair[1] >= row.least_area])
    if row.takes("size"):
        keywords["size"] = size
    if row.takes("iterations"):
        keywords["iterations"] = pick(rng, 1, 1, 1, 2, 3)
        # Among a few levels an estimate often equals its block's mean, and then rounding gives the verdict.
        if row.judges_by_means and len(np.unique(image)) <= 4:
            keywords["iterations"] = 1
    keywords |= {"mode": mode, "cval": image.flat[rng.integers(image.size)].item()}
    return Case(laid_out(rng, image), span, keywords | row.options(rng, area, span))


@st.composite
def cases(draw, row):
    width = draw(st.sampled_from(WIDTHS))
    height = draw(st.sampled_from([None, 1, 2, 5, 9, 12, 37]))
    picture = (width,) if height is None else (min(height, row.most_pixels // width), width)
    choices = (st.sampled_from(some) for some in (DTYPES, row.channels, MODES))
    return make_case(row, draw(st.integers(0, 2**32)), picture, *map(draw, choices))
