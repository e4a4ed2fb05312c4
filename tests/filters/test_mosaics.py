"""Mosaics that are given by their pattern, X-Trans above all."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import unspeck
from commands import run
from table import DTYPES, MODES, XTRANS, laid_out, pick, scene
from unspeck import reference

COLOURS = np.array(["RGB".index(letter) for letter in XTRANS]).reshape(6, 6)
QUAD = np.kron([[0, 1], [1, 2]], np.ones((2, 2), int))
PATTERNS = [XTRANS, COLOURS, QUAD, "RGGB", [[0, 1, 2]], [[0, 0, 1], [2, 0, 0]]]
CALLS = {
    "remove_outliers": lambda raw, mosaic: unspeck.remove_outliers(raw, mosaic=mosaic),
    "repair": lambda raw, mosaic: unspeck.repair(raw, raw > 16000, mosaic=mosaic),
    "defect_map": lambda raw, mosaic: unspeck.defect_map(raw, mosaic=mosaic),
}


def behind_filters(light):
    y, x = np.indices(light.shape[:2])
    return light[y, x, COLOURS[y % 6, x % 6]]


def gradients(height=101, width=94):
    y, x = np.indices((height, width))
    return behind_filters(np.stack([500 + 30 * x, 6000 - 25 * y, 300 + 12 * (x + y)], -1))


def squares():
    colours = np.random.default_rng(0).choice([250, 900, 5000], (5, 5, 3))
    return behind_filters(colours.repeat(23, 0).repeat(23, 1))


def spotted(light, count=None):
    clean = (
        np.random.default_rng(0).poisson(light, (count, *light.shape) if count else None).astype(np.uint16)
    )
    is_hot = np.zeros(light.shape, bool)
    is_hot[::11, ::13] = is_hot[-1, -1] = True
    return np.where(is_hot, 16383, clean).astype(np.uint16), is_hot


@pytest.mark.parametrize("name", CALLS)
def test_ways_to_say_one_pattern_agree(name):
    raw, call = spotted(gradients(41, 39))[0], CALLS[name]
    for bayer in ("RGGB", "gbrg", [[0, 1], [1, 2]], np.tile([[7, 1], [1, 2]], (2, 3))):
        assert_array_equal(call(raw, bayer), call(raw, 2))
    assert_array_equal(call(raw, XTRANS), call(raw, COLOURS))
    assert_array_equal(call(raw, "GGGG"), call(raw, None))
    assert not np.array_equal(call(raw, XTRANS), call(raw, None))


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    "mosaic",
    ["RGB", "", "R", "RG1B", "ßßßß", [0, 1], [[0, 1], [2]], [[0.5, 1]], np.eye(17, dtype=int), 0, 2.0, True],
    ids=str,
)
def test_errors_name_the_argument(name, mosaic):
    with pytest.raises((ValueError, TypeError), match="mosaic must be"):
        CALLS[name](np.zeros((8, 8)), mosaic)


@pytest.mark.parametrize("light", [gradients(), squares()], ids=["gradients", "squares"])
def test_hot_pixels_are_found(light):
    raw, is_hot = spotted(light)
    result, mask = unspeck.remove_outliers(raw, threshold=6000, mosaic=XTRANS, return_mask=True)
    assert_array_equal(mask, is_hot)
    assert np.median(abs(result - light)[is_hot]) < 60
    assert unspeck.remove_outliers(raw, mosaic=XTRANS, return_mask=True)[1][is_hot].all()


def test_a_defect_map_holds_the_hot_pixels():
    raw, is_hot = spotted(gradients(), 3)
    defects = unspeck.defect_map(raw, mosaic=XTRANS)
    # At the edge of so steep a slope a sound sample may stand out from its mirrored window.
    assert defects[is_hot].all() and not (defects & ~is_hot)[2:-2, 2:-2].any()


def test_repair_keeps_gradients_straight():
    light = gradients().astype(np.uint16)
    is_bad = np.zeros(light.shape, bool)
    is_bad[5:-5:7, 5:-5:5] = is_bad[5:-5, 40] = True
    assert_array_equal(unspeck.repair(light * ~is_bad, is_bad, mosaic=XTRANS), light)


def test_repair_fills_wide_holes_within_each_colour():
    flat = behind_filters(np.broadcast_to([200.0, 5000, 900], (50, 47, 3)))
    holed = flat.copy()
    holed[9:41, 20:] = np.nan
    assert unspeck.repair(holed, np.zeros(flat.shape, bool), mosaic=XTRANS, out=holed) is holed
    assert np.allclose(holed, flat)


@pytest.mark.parametrize("seed", range(36))
def test_each_equals_its_twin(seed):
    rng = np.random.default_rng(seed)
    shape, axis = pick(
        rng,
        ((20,), None),
        ((1, 1), None),
        ((4, 9), None),
        ((19, 14), None),
        ((3, 13, 8), None),
        ((2, 9, 11), 0),
    )
    image, span = scene(rng, shape, pick(rng, *DTYPES), selects=False)
    image = pick(rng, laid_out(rng, image), np.ma.MaskedArray(image, rng.random(shape) < 0.2))
    shared = {"mosaic": PATTERNS[seed % len(PATTERNS)], "channel_axis": axis}
    assert_array_equal(unspeck.defect_map(image, **shared), reference.defect_map(image, **shared))

    shared |= {"mode": pick(rng, *MODES), "missing": pick(rng, "fill", "keep")}
    size = (3, 1, 3) if len(shape) == 3 and axis is None else 3
    own = {"size": size, "threshold": pick(rng, None, 0.1 * span), "iterations": 2, "return_mask": True}
    expected, work = reference.remove_outliers(image, **own, **shared), image.copy()
    for ours, theirs in zip(unspeck.remove_outliers(work, out=work, **own, **shared), expected, strict=True):
        assert ours.tolist() == theirs.tolist()

    marks, work = rng.random(shape) < 0.15, image.copy()
    ours, theirs = unspeck.repair(work, marks, out=work, **shared), reference.repair(image, marks, **shared)
    assert_array_equal(np.ma.getmaskarray(ours), np.ma.getmaskarray(theirs))
    ours, theirs = (np.ma.filled(result, 0).astype(float) for result in (ours, theirs))
    assert np.isclose(ours, theirs, 0, span / 500, equal_nan=True).mean() > 0.97


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("shape", "chunks", "keywords"),
    [
        ((61, 48), (7, 11), {"size": 7, "threshold": 20, "iterations": 2}),
        ((3, 31, 25), (1, 6, 6), {"size": (3, 1, 1), "threshold": 20}),
        ((247, 20), (120, 20), {}),
        ((500,), 100, {}),
    ],
)
def test_chunks_equal_memory(shape, chunks, keywords, mode):
    image = np.random.default_rng(0).standard_t(2, shape).astype(np.float32) * 10
    keywords = keywords | {"mosaic": COLOURS, "mode": mode}
    lazy = unspeck.remove_outliers(da.from_array(image, chunks), **keywords)
    assert_array_equal(lazy.compute(scheduler="synchronous"), unspeck.remove_outliers(image, **keywords))


@pytest.mark.usefixtures("in_tmp_path")
def test_the_flag_takes_letters():
    raw, is_hot = spotted(gradients(41, 39))
    np.save("raw.npy", raw)
    run(f"remove-outliers raw.npy -o clean.npy --mosaic {XTRANS}")
    assert_array_equal(np.load("clean.npy"), unspeck.remove_outliers(raw, mosaic=COLOURS))
    run(f"defect-map raw.npy -o map.npy --threshold 6000 --mosaic {XTRANS}")
    assert_array_equal(np.load("map.npy") > 0, is_hot)
    run(f"repair raw.npy -o filled.npy --mask map.npy --mosaic {XTRANS}")
    assert_array_equal(np.load("filled.npy"), unspeck.repair(raw, is_hot, mosaic=COLOURS))
    assert "mosaic must be" in run("remove-outliers raw.npy -o other.npy --mosaic RGB", 2)
