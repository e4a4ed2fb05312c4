"""The median against the tools that it replaces, and on missing samples."""

import tracemalloc

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import unspeck
from table import DTYPES, MODES, laid_out, pick, scene
from unspeck import reference

seeds = st.integers(0, 2**32)
many = settings(max_examples=4 * settings().max_examples)
SIDES = [1, 2, 3, 4, 5, 7, 8, 11, 15, 20, 23, 33]


def window(rng, ndim):
    sides = [pick(rng, 1, 2, 3) for _ in range(ndim - 2)] + [pick(rng, *SIDES) for _ in range(min(ndim, 2))]
    if rng.random() < 0.6:
        return {"size": tuple(sides)}
    footprint = rng.random(sides) < pick(rng, 0.2, 0.8)
    footprint.flat[rng.integers(footprint.size)] = True
    return {"footprint": footprint}


@many
@given(seeds, st.sampled_from(["u1", "i1", "u2", "i2", "u4", "i4", "f4", "f8"]), st.sampled_from(MODES))
def test_equals_scipy(seed, dtype, mode):
    rng = np.random.default_rng(seed)
    # SciPy's borders are exact only while a window reaches less than one period beyond the image.
    shape = pick(rng, (301,), (20, 70), (67, 18), (3, 18, 19))
    image, keywords = scene(rng, shape, dtype)[0], window(rng, len(shape)) | {"mode": mode, "cval": 1}
    ours = unspeck.median(laid_out(rng, image), channel_axis=None, **keywords)
    if image.ndim == 1:  # its 1-D code is another, with faults of its own in some releases
        image, keywords = (
            image[None],
            {"footprint": keywords.pop("footprint", np.ones(keywords.pop("size", 1)))[None]} | keywords,
        )
    assert np.array_equal(ours, ndimage.median_filter(image, **keywords).reshape(shape))


@pytest.mark.parametrize("channels", [(), (3,), (4,)])
@pytest.mark.parametrize(
    ("dtype", "size"),
    [*((dtype, size) for dtype in ("u1", "u2", "f4") for size in (3, 5)), ("u1", 7), ("u1", 31), ("u1", 101)],
)
def test_equals_opencv(dtype, size, channels):
    image = scene(np.random.default_rng(size), (150, 1100, *channels), dtype)[0]
    assert unspeck.median(image, size, mode="nearest").tobytes() == cv2.medianBlur(image, size).tobytes()


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4", "i8"])
@pytest.mark.parametrize("size", [(151, 151), (301, 302), (1, 700), (700, 1), (260, 9)])
def test_huge_windows_are_exact(dtype, size):
    rng = np.random.default_rng(size)
    image = scene(rng, (330, 340), dtype)[0]
    result = unspeck.median(image, size, mode="wrap")
    for y, x in rng.integers(0, 330, (40, 2)):
        rows, columns = (np.arange(side) + at - side // 2 for side, at in zip(size, (y, x), strict=True))
        samples = np.sort(image.take(rows, 0, mode="wrap").take(columns, 1, mode="wrap"), None)
        assert result[y, x] == samples[samples.size // 2]


@many
@given(seeds, st.sampled_from(DTYPES), st.sampled_from(MODES), st.sampled_from(["median", "remove_outliers"]))
def test_any_window_with_missing_samples_equals_the_twin(seed, dtype, mode, name):
    rng = np.random.default_rng(seed)
    shape, axis = pick(
        rng, ((70,), None), ((9, 35), None), ((4, 7, 6), None), ((6, 9, 3), -1), ((3, 2, 5, 9), 1)
    )
    image, span = scene(rng, shape, dtype)
    keywords = window(rng, len(shape) - (axis is not None)) | {"mode": mode, "channel_axis": axis}
    keywords["iterations"] = pick(rng, 1, 1, 2)
    if image.dtype.kind == "f":
        for value in (np.nan, np.inf, -np.inf):
            image[rng.random(shape) < pick(rng, 0, 0.05, 0.5)] = value
        keywords["cval"] = pick(rng, 0, np.nan)
    if rng.random() < 0.5:
        image = np.ma.MaskedArray(image, rng.random(shape) < pick(rng, 0.05, 0.9))
    if name == "remove_outliers":
        keywords |= {
            "threshold": pick(rng, None, 0.1 * span),
            "polarity": pick(rng, "both", "bright", "dark"),
        }
    ours, theirs = getattr(unspeck, name)(image, **keywords), getattr(reference, name)(image, **keywords)
    assert type(ours) is type(image)
    assert np.array_equal(np.ma.getmaskarray(ours), np.ma.getmaskarray(theirs))
    assert np.array_equal(np.ma.filled(ours, 0), np.ma.filled(theirs, 0), equal_nan=True)


def test_skips_nan_as_silx_does():
    medianfilter = pytest.importorskip("silx.math.medianfilter")
    rng = np.random.default_rng(0)
    image = rng.random((40, 50), np.float32)
    image[rng.random(image.shape) < 0.3] = np.nan
    for size in (3, 9):
        expected = medianfilter.medfilt2d(image, size)
        assert np.array_equal(unspeck.median(image, size, mode="nearest"), expected, equal_nan=True)


def test_64_bit_integers_keep_every_bit():
    for base in (np.int64(-(2**63)), np.int64(2**62), np.uint64(2**64 - 40)):
        offsets = np.random.default_rng(0).integers(0, 32, (30, 30), np.uint8)
        for size in (3, 5, 7, 21):
            assert np.array_equal(unspeck.median(base + offsets, size), base + unspeck.median(offsets, size))


def test_long_doubles_keep_every_bit():
    offsets = np.random.default_rng(0).integers(0, 32, (9, 9))
    step = np.finfo(np.longdouble).eps
    assert np.array_equal(unspeck.median(1 + offsets * step), 1 + unspeck.median(offsets) * step)


def test_a_foreign_layout_is_not_copied_whole():
    image = np.zeros((1500, 1500), ">i4").T
    tracemalloc.start()
    unspeck.median(image)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.1 * image.nbytes


@pytest.mark.parametrize("size", [3, 5])
@pytest.mark.parametrize(
    ("dtype", "shape"), [("u1", (2, 101, 1507)), ("u2", (107, 259, 3)), ("f4", (130, 381))]
)
def test_wide_rows_that_are_filtered_where_they_lie(dtype, shape, size):
    image, span = scene(np.random.default_rng(size), shape, dtype)
    if dtype == "f4":
        image[[33, 95], [0, 200]] = np.nan, np.inf
    for name, keywords in (("median", {}), ("remove_outliers", {"threshold": 0.1 * span})):
        ours, theirs = (getattr(module, name)(image, size, **keywords) for module in (unspeck, reference))
        assert np.array_equal(ours, theirs)


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4", "f8"])
@pytest.mark.parametrize("radius", range(1, 9))
def test_the_windows_that_may_be_unrolled(dtype, radius):
    image = np.random.default_rng(radius).integers(0, 250, (2, 21, 75)).astype(dtype)
    for footprint in (unspeck.disk(radius), np.ones((2 * radius + 1,) * 2, bool)):
        expected = ndimage.median_filter(image, footprint=footprint[None], mode="mirror")
        assert np.array_equal(unspeck.median(image, footprint=footprint), expected)
        colour = unspeck.median(image.transpose(1, 2, 0).copy(), footprint=footprint)
        assert np.array_equal(colour, expected.transpose(1, 2, 0))
