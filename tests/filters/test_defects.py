"""Defect maps."""

import tracemalloc

import dask.array as da
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import ndimage

import unspeck
from commands import run
from table import DTYPES, pick, scene
from unspeck import reference
from unspeck._sensors import history
from unspeck.io import _stream, read

SHAPE = (96, 112)
Y, X = np.indices(SHAPE)
RADIUS = np.hypot(Y - 45, X - 50)
SCENES = {
    "disc": RADIUS <= 30,
    "hole": RADIUS > 6,
    "diamond": abs(Y - 48) + abs(X - 50) < 30,
    "rectangle": (abs(Y - 40) < 20) & (abs(X - 50) < 30),
    "ring": abs(RADIUS - 30) < 0.8,
    "blob": np.exp(-(RADIUS**2) / 18),
    "ridge": np.exp(-((X - 40.3) ** 2) / 3),
    "shading": np.exp(-(RADIUS**2) / 8000),
    "amplifiers": 0.1 * (X > 55) + 0.2 * (Y > 47),
}
SITES = (Y % 12 == 5) & (X % 12 == 7)


def lines():
    bad = np.zeros(SHAPE, bool)
    bad[:, 0] = bad[:, 20:23] = bad[:, 40:46] = bad[35:, 70:73] = bad[10:40, 95:99] = bad[60:63] = True
    return bad


@pytest.mark.parametrize("count", [2, 3, 8])
@pytest.mark.parametrize("mosaic", [None, 2])
def test_lasting_defects_are_mapped_and_passing_hits_are_not(count, mosaic):
    rng = np.random.default_rng(count)
    flats = rng.poisson(
        np.tile([[3000, 900], [900, 300]] if mosaic else np.full((2, 2), 1000), (count, 40, 45))
    )
    hot, dead = rng.random((2, 80, 90)) < 0.004
    dead[:, 33] = True
    flats = np.where(dead, 0, flats + 900 * hot)
    flats += 5000 * (rng.integers(0, 100 * count, (80, 90)) == np.arange(count)[:, None, None]) * ~dead
    defects = unspeck.defect_map(flats.astype(np.uint16), mosaic=mosaic)
    assert defects[hot | dead].all() and defects[~(hot | dead)].sum() <= 3


def test_a_pixel_stuck_at_grey_is_found_in_ordinary_frames():
    rng = np.random.default_rng(0)
    frames = ndimage.gaussian_filter(rng.normal(128, 900, (10, 40, 50)), (0, 5, 5)) + rng.normal(
        0, 3, (10, 40, 50)
    )
    frames = frames.clip(0, 255).astype(np.uint8)
    frames[:, 20, 30] = np.median(frames[:, 20, 30])
    assert np.argwhere(unspeck.defect_map(frames, threshold=60)).tolist() == [[20, 30]]


@given(st.integers(0, 2**32), st.sampled_from(DTYPES))
def test_defect_map_equals_its_twin(seed, dtype):
    rng = np.random.default_rng(seed)
    shape, axis = pick(
        rng, ((9,), None), ((7, 9), None), ((6, 50, 5), None), ((2, 3, 9, 8), None), ((3, 2, 40, 7), 1)
    )
    frames, span = scene(rng, shape, dtype)
    if rng.random() < 0.3:
        frames = np.ma.MaskedArray(frames, rng.random(shape) < 0.3)
    keywords = {"threshold": pick(rng, None, 0.1 * span), "mosaic": pick(rng, None, 2), "channel_axis": axis}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(history, "_BAND", 1)
        assert np.array_equal(
            unspeck.defect_map(frames, **keywords), reference.defect_map(frames, **keywords)
        )


@pytest.mark.parametrize("seed", range(4))
def test_lines_flicker_and_detail_equal_the_twin(seed, monkeypatch):
    monkeypatch.setattr(history, "_BAND", 1)
    rng, crop = np.random.default_rng(seed), np.s_[:, 20:76, 15:80]
    shape = ((7, 17, 25, 16)[seed], *SHAPE)
    light = 200 + 900 * SCENES[("disc", "ring")[seed % 2]] + (15, 400)[seed // 2] * lines()
    frames = rng.poisson(light + 300 * SITES * (rng.random(shape) < 0.3))[crop]
    frames = np.ma.MaskedArray(frames, rng.random(frames.shape) < 0.05 * (seed == 1))
    threshold = 100 if seed == 3 else None
    assert_array_equal(
        unspeck.defect_map(frames, threshold=threshold), reference.defect_map(frames, threshold=threshold)
    )


@pytest.mark.parametrize(("offset", "shading"), [(300, 0), (-30, 0), (100, 3000)])
def test_columns_and_rows_are_mapped_side_by_side_and_in_part(offset, shading):
    light = 1000 + shading * SCENES["shading"] + offset * lines()
    found = unspeck.defect_map(np.random.default_rng(0).normal(light, 10, (10, *SHAPE)).astype("u2"))
    assert (found != lines()).sum() <= 6


@pytest.mark.parametrize("is_slow", [False, True])
def test_flicker_is_mapped_and_hits_are_not(is_slow):
    rng = np.random.default_rng(0)
    times = np.arange(60)[:, None, None] - rng.integers(0, 48, SHAPE)
    is_high = (times >= 0) & (times < 12) if is_slow else rng.random(times.shape) < 0.2
    darks = rng.normal(100, 2, times.shape) + 40 * SITES * is_high + 900 * (rng.random(times.shape) < 0.002)
    darks[[3, 40], 20, 20] += 900
    assert_array_equal(unspeck.defect_map(darks.round()), SITES)


@pytest.mark.parametrize("name", SCENES)
def test_lasting_detail_is_spared_and_hot_pixels_on_it_are_not(name):
    frames = np.random.default_rng(0).poisson(100 + 3000 * SCENES[name] + 9000 * SITES, (10, *SHAPE))
    found = unspeck.defect_map(frames)
    assert found[SITES].all() and found[~SITES].sum() <= 5


def test_an_edge_that_trembles_does_not_flicker():
    rng = np.random.default_rng(0)
    discs = [np.hypot(Y - y, X - x) < 30 for y, x in rng.normal(48, 0.5, (24, 2))]
    assert not unspeck.defect_map(rng.poisson(100 + 3000 * np.array(discs))).any()


@pytest.mark.parametrize("count", [2, 9, 40])
def test_noise_alone_is_not_mapped(count):
    rng, shape = np.random.default_rng(count), (count, *SHAPE)
    noises = [
        rng.normal(size=shape),
        16 * rng.normal(50.3, 0.4, shape).round(),
        0.37 * rng.poisson(0.3, shape),
    ]
    noises += [rng.poisson(mean, shape) for mean in (0.05, 0.6, 1.5, 10)]
    assert sum(unspeck.defect_map(noise).sum() for noise in noises) <= 2


class Dataset:
    """As h5py's: it takes slices, and cannot be had whole."""

    def __init__(self, array):
        self.shape, self._array = array.shape, array

    def __getitem__(self, index):
        return self._array[index].copy()


def darks(count):
    return np.random.default_rng(0).poisson(50 + 500 * SITES, (count, *SHAPE)).astype("u2")


@pytest.mark.parametrize("kind", ["dataset", "dask", "memmap"])
def test_memory_does_not_grow_with_the_frames(kind, tmp_path):
    peaks = []
    for count in (24, 160):
        np.save(tmp_path / f"{count}.npy", darks(count))
        stack = np.load(tmp_path / f"{count}.npy", mmap_mode="r")
        stack = {"dataset": Dataset(stack), "dask": da.from_array(stack, (5, -1, -1)), "memmap": stack}[kind]
        tracemalloc.start()
        found = unspeck.defect_map(stack)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert found[SITES].all() and found[~SITES].sum() <= 1
    assert peaks[1] < 1.3 * peaks[0]


@pytest.mark.usefixtures("in_tmp_path")
def test_the_command_streams_several_stacks(monkeypatch):
    monkeypatch.setattr(_stream, "STREAM_ABOVE", 1000)
    frames = darks(30)
    tifffile.imwrite("a9.tif", frames[:11])
    tifffile.imwrite("a10.tif", frames[11:])
    assert "in 30 frames" in run("defect-map a9.tif a10.tif -o map.png")
    assert_array_equal(read("map.png").pixels > 0, unspeck.defect_map(frames))
