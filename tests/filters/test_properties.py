"""What every filter must do: equal its twin, and keep the laws that need none."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import unspeck
from table import MODES, TABLE, cases, make_case
from unspeck import _unspeck_engine as engine
from unspeck._core.registry import FILTERS

every_filter = pytest.mark.parametrize("row", TABLE, ids=str)


def some_filters(test):
    return pytest.mark.parametrize("row", [row for row in TABLE if test(row)], ids=str)


def assert_as_twin(row, case):
    keywords = case.keywords | ({"return_mask": True} if row.takes("return_mask") else {})
    before = case.image.copy()
    ours, theirs = row.function(case.image, **keywords), row.twin(case.image, **keywords)
    assert np.array_equal(case.image, before)
    if row.takes("return_mask"):
        (ours, our_mask), (theirs, their_mask) = ours, theirs
        assert our_mask.dtype == bool and np.array_equal(our_mask, their_mask)
        assert ours[~our_mask].tobytes() == case.image[~our_mask].tobytes()
    assert (ours.dtype, ours.shape) == (theirs.dtype, theirs.shape)
    if row.selects:
        assert np.array_equal(ours, theirs)
        return
    errors = abs(ours.astype(float) - theirs.astype(float))
    if ours.dtype.kind == "f":
        allowed = max(8 * np.finfo(ours.dtype).eps, 1e-12) * max(case.span, float(abs(theirs).max()))
    else:
        allowed = 1
        # Only a mean that lies next to a half may round the other way.
        assert row.tolerance or (errors > 0).sum() <= 3 + 0.05 * errors.size
    assert errors.max() <= allowed + row.tolerance * case.span


def test_every_filter_has_a_row_or_a_suite_of_its_own():
    assert set(FILTERS) - {row.name for row in TABLE} <= {"denoise", "repair"}


@every_filter
@given(data=st.data())
def test_equals_its_twin(row, data):
    assert_as_twin(row, data.draw(cases(row)))


@every_filter
@pytest.mark.parametrize("picture", [(131, 7), (3, 1100), (290, 3)])
def test_equals_its_twin_across_seams(row, picture):
    for seed, dtype in enumerate(["u1", "f4"][: 1 if row.most_pixels < 1000 else 2]):
        case = make_case(
            row, seed + picture[0], picture, dtype, row.channels[-1], MODES[seed + picture[0] % 4]
        )
        assert_as_twin(row, case)


@some_filters(lambda row: row.takes("size"))
@pytest.mark.parametrize(("shape", "size"), [((4, 5), 21), ((60,), 101)])
@pytest.mark.slow
def test_large_windows_equal_the_twin(row, shape, size):
    case = make_case(row, 1, shape, "u1", row.channels[-1], "reflect")
    case.keywords |= {"size": size} | ({"iterations": 1} if row.takes("iterations") else {})
    assert_as_twin(row, case)


@pytest.fixture
def cpu_levels():
    """Sets each level that the machine has in turn."""
    widest = unspeck.simd_level()

    def levels():
        for level in ["scalar", "sse4.2", "neon", "avx2", "avx512"]:
            engine.cap_simd(level)
            if unspeck.simd_level() == level:
                yield level

    yield levels
    engine.cap_simd(widest)


@every_filter
def test_same_bytes_at_every_cpu_level(row, cpu_levels):
    for seed, dtype in enumerate(["u1", "u1", "u1", "u2", "f4", "f8", "i8"] * 2):
        case = make_case(row, seed, (19, 70), dtype, row.channels[seed % len(row.channels)], MODES[seed % 5])
        results = {level: row.function(case.image, **case.keywords) for level in cpu_levels()}
        for level, result in results.items():
            if row.tolerance:
                allowed = row.tolerance * case.span + (result.dtype.kind != "f")
                assert abs(result.astype(float) - results["scalar"]).max() <= allowed, (seed, level)
            else:
                assert result.tobytes() == results["scalar"].tobytes(), (seed, level)


@every_filter
@pytest.mark.slow
def test_same_bytes_for_any_threads_and_in_place(row):
    case = make_case(row, 3, (640, 520), "u1", row.channels[-1] and min(row.channels[-1], 3), "wrap")
    image, keywords = case.image.copy(), {name: case.keywords[name] for name in ("channel_axis", "mode")}
    keywords |= {"cycles": 1} if row.takes("cycles") else {}
    expected = row.function(image, threads=1, **keywords)
    for threads in (2, 7):
        assert np.array_equal(row.function(image, threads=threads, **keywords), expected)
    if expected.shape == image.shape:
        assert row.function(image, out=image, threads=1, **keywords) is image
        assert np.array_equal(image, expected)


@pytest.mark.parametrize("mode", ["mirror", "wrap"])
@pytest.mark.parametrize(
    ("name", "keywords", "channels", "order"),
    [
        ("median", {}, (), "C"),
        ("median", {"size": (41, 3)}, (2,), "F"),
        ("remove_outliers", {}, (), "F"),
        ("vector_median", {}, (3,), "C"),
        ("peer_group_filter", {}, (2,), "F"),
        ("cpi_median", {}, (), "C"),
        ("denoise", {"effort": "fast"}, (), "C"),
    ],
)
@pytest.mark.slow
def test_in_place_on_frames_of_many_bands(name, keywords, channels, order, mode):
    """The driver holds back bands of 2^18 pixels for each thread, and writes early only from the third on."""
    image = np.random.default_rng(0).integers(0, 40, (2, 3700, 500, *channels), np.uint8)
    image[image == 0] = 255
    call = partial(FILTERS[name].function, mode=mode, **keywords)
    expected = call(image, threads=1)
    for threads in (1, 2):
        work = image.copy(order)
        assert np.array_equal(call(work, out=work, threads=threads), expected)


@some_filters(lambda row: row.name != "vector_range")
@given(data=st.data())
def test_out_may_overlap_the_image(row, data):
    case = data.draw(cases(row))
    expected, shared = (
        row.function(case.image, **case.keywords),
        np.empty(case.image.size + 1, case.image.dtype),
    )
    image = shared[:-1].reshape(case.image.shape)
    out = data.draw(st.sampled_from([image, np.flip(image), shared[1:].reshape(image.shape)]))
    image[...] = case.image
    assert row.function(image, out=out, **case.keywords) is out
    assert np.array_equal(out, expected)


@some_filters(lambda row: row.name != "vector_range")
@given(data=st.data())
def test_a_flat_image_is_a_fixed_point(row, data):
    case = data.draw(cases(row))
    flat = np.full_like(case.image, case.keywords["cval"])
    if row.name == "lab_peer_group_filter":
        case.keywords["min_peers"] = 1
    assert np.array_equal(row.function(flat, **case.keywords), flat)


@some_filters(lambda row: row.whole_pixels)
@given(seed=st.integers(0, 2**32), size=st.sampled_from([3, 5]))
def test_a_vector_filter_returns_a_pixel_of_its_window(row, seed, size):
    image = np.random.default_rng(seed).integers(0, 256, (9, 21, 3), np.uint8)
    padded = np.pad(image, [(size // 2,) * 2] * 2 + [(0, 0)], "reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, (size, size), (0, 1))
    assert (windows == row.function(image, size)[..., None, None]).all(2).any((2, 3)).all()


@every_filter
@pytest.mark.parametrize("shape", [(0, 5, 3), (5, 0, 3), (0, 4, 4, 3)])
def test_an_empty_image_gives_an_empty_result(row, shape):
    result = row.function(np.zeros(shape, np.uint16))
    assert result.shape == shape[: result.ndim] and result.ndim >= len(shape) - 1


@some_filters(lambda row: row.name not in ("median", "remove_outliers"))
@pytest.mark.parametrize("bad", [np.nan, np.inf, np.ma.masked], ids=["nan", "inf", "masked"])
def test_missing_samples_are_refused_with_the_remedy(row, bad):
    for channels in {3, row.channels[0] or 1}:
        image = np.full((40, 40, channels), 0.5, np.float32)
        image = np.ma.MaskedArray(image) if bad is np.ma.masked else image
        image[17, 39, -1] = bad
        with pytest.raises(ValueError, match="repair"):
            row.function(image)
