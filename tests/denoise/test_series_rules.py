"""A series against its twin, and the same however it is laid out or cut."""

import dask.array as da
import h5py
import numpy as np
import pytest
import tifffile
from drawn_series import RADIOGRAPH, SIDE, detected, moving, spectra, spots, stars, struck
from hypothesis import given
from hypothesis import strategies as st
from skimage import data

import unspeck
from commands import run
from table import DTYPES, assert_close
from unspeck import _unspeck_engine as engine
from unspeck import noise, reference

pytestmark = pytest.mark.filterwarnings("ignore::unspeck.DoubtWarning")


def projections(count=12):
    """With soft spots and warm pixels."""
    rng, electrons = np.random.default_rng(0), moving(RADIOGRAPH, 3, count)
    return struck(detected(electrons + 5 * np.sqrt(electrons) * (rng.random((SIDE, SIDE)) < 0.003), rng), rng)


def twins():
    rng = np.random.default_rng(1)
    places, heights = stars(rng, 40, beyond=30)
    video = moving(data.astronaut()[40:200, 150:310].astype(float), 1, 3, 64).round().clip(0, 255)
    sky = struck(detected([200 + spots(places + 5 * t, heights, 0.6) for t in range(4)], rng), rng)
    still = struck(detected(moving(RADIOGRAPH, 0, 3), rng), rng)
    yield "projections", (projections(8), {})
    yield "video", (noise.random_valued(video.astype(np.uint8), 0.15, rng=rng), {})
    yield "drifting stars", (sky, {"polarity": "bright"})
    yield "spectra", (spectra(rng)[1], {"scene": "sharp", "effort": "fast"})
    yield "gaps", (np.where(rng.random(still.shape) < 0.02, np.nan, still), {})
    yield "mosaic", (still, {"mosaic": "RGGB"})


TWINS, FRAMES = dict(twins()), projections()
EXPECTED = unspeck.denoise(FRAMES, series_axis=0)


@pytest.mark.parametrize("name", TWINS)
def test_the_twin_agrees(name):
    frames, arguments = TWINS[name]
    ours, twin = (each.denoise(frames, series_axis=0, **arguments) for each in (unspeck, reference))
    alone = unspeck.denoise(frames[:, None] if frames.ndim == 2 else frames, **arguments).reshape(
        frames.shape
    )
    added, apart = (((ours - other.astype(float)) ** 2).sum() for other in (alone, twin))
    assert apart <= 0.1 * added
    assert added > 0 or name == "spectra"


@pytest.mark.parametrize("level", ["scalar", "sse4.2", "avx2"])
def test_cpu_levels_agree(level):
    widest = unspeck.simd_level()
    try:
        engine.cap_simd(level)
        assert_close(unspeck.denoise(FRAMES, series_axis=0), EXPECTED)
    finally:
        engine.cap_simd(widest)


def test_threads_change_nothing():
    large = np.tile(FRAMES[:3], (1, 4, 5))
    assert np.array_equal(*(unspeck.denoise(large, series_axis=0, threads=count) for count in (1, 3)))


def test_axes_may_lie_anywhere():
    assert np.array_equal(
        unspeck.denoise(FRAMES.transpose(1, 2, 0), series_axis=-1), EXPECTED.transpose(1, 2, 0)
    )
    both = np.stack([FRAMES, FRAMES[:, ::-1]])
    result = unspeck.denoise(both, series_axis=1)
    assert np.array_equal(result, [EXPECTED, unspeck.denoise(both[1], series_axis=0)])
    assert np.array_equal(unspeck.denoise(FRAMES[None], series_axis=1, channel_axis=0)[0], EXPECTED)


def test_what_lies_under_a_mask_does_not_matter():
    mask = np.random.default_rng(0).random(FRAMES.shape) < 0.08
    low, high = (np.ma.masked_array(np.where(mask, value, FRAMES), mask) for value in (0, 65535))
    assert np.array_equal(unspeck.denoise(low, series_axis=0), unspeck.denoise(high, series_axis=0))


def test_a_lost_frame_stays_lost_and_harms_no_other():
    frames = FRAMES[:5].astype(np.float32)
    frames[2] = np.nan
    result = unspeck.denoise(frames, series_axis=0)
    assert np.isnan(result[2]).all()
    assert np.isfinite(result[[0, 1, 3, 4]]).all()
    assert (result != frames)[[0, 1, 3, 4]].mean() < 0.02


def test_in_place_with_a_mask():
    frames = FRAMES.astype(">u2")
    _, mask = unspeck.denoise(frames, series_axis=0, out=frames, return_mask=True)
    assert np.array_equal(frames, EXPECTED)
    assert np.array_equal(mask, EXPECTED != FRAMES)


@pytest.mark.parametrize(("scale", "offset"), [(1e-30, 0), (1e200, 0), (1, 1e9)])
def test_units_do_not_matter(scale, offset):
    assert_close(
        (unspeck.denoise(FRAMES * float(scale) + offset, series_axis=0) - offset) / scale, EXPECTED * 1.0
    )


@given(
    st.tuples(st.integers(0, 7), st.integers(1, 40), st.integers(1, 40), st.integers(1, 4)),
    st.sampled_from(DTYPES),
    st.sampled_from([None, 2, "RGGB"]),
    st.integers(0, 9),
)
def test_any_shape_and_dtype_changes_only_what_it_flags(shape, dtype, mosaic, seed):
    rng = np.random.default_rng(seed)
    frames = (rng.poisson(20, shape) + 80 * (rng.random(shape) < 0.02)).astype(dtype)
    frames = np.ma.masked_array(frames, rng.random(shape) < 0.1 * (seed % 3) ** 3)
    result, mask = unspeck.denoise(frames, series_axis=0, channel_axis=-1, mosaic=mosaic, return_mask=True)
    assert result.dtype == frames.dtype
    assert np.array_equal(result.data[~mask], frames.data[~mask])
    assert np.isfinite(result.data).all()


@pytest.mark.parametrize("chunks", [1, 3, 5, 12, (4, 40, 50), ((1, 9, 2), -1, -1)])
@pytest.mark.parametrize("mode", ["mirror", "wrap"])
def test_dask_gives_the_same_however_it_is_chunked(chunks, mode):
    lazy = da.from_array(FRAMES, chunks if isinstance(chunks, tuple) else (chunks, -1, -1))
    results = da.compute(*unspeck.denoise(lazy, series_axis=0, mode=mode, return_mask=True))
    expected = unspeck.denoise(FRAMES, series_axis=0, mode=mode, return_mask=True)
    assert all(map(np.array_equal, results, expected))


def test_dask_takes_batches_channels_and_signals():
    frames = np.stack([FRAMES[:7, :48], FRAMES[5:, 48:]])[:, None]
    arguments = {"series_axis": 2, "channel_axis": 1}
    lazy = unspeck.denoise(da.from_array(frames, (1, 1, 3, 20, -1)), **arguments)
    assert np.array_equal(lazy.compute(), unspeck.denoise(frames, **arguments))
    signals = spectra(np.random.default_rng(0), 9)[1].T
    assert np.array_equal(
        unspeck.denoise(da.from_array(signals, (200, 2)), series_axis=1).compute(),
        unspeck.denoise(signals, series_axis=1),
    )


@pytest.mark.parametrize("is_streamed", [False, True])
def test_the_command_gives_the_same_for_a_stack(tmp_path, monkeypatch, is_streamed):
    if is_streamed:
        monkeypatch.setattr("unspeck.io._stream.STREAM_ABOVE", 0)
        monkeypatch.setattr("unspeck.io._stream.SLAB", 2 * FRAMES[0].nbytes)
    tifffile.imwrite(tmp_path / "a.tif", FRAMES)
    run(f"denoise {tmp_path}/a.tif -o {tmp_path}/b.tif --series-axis 0 --report {tmp_path}/r.jsonl")
    assert np.array_equal(tifffile.imread(tmp_path / "b.tif"), EXPECTED)


@pytest.mark.parametrize("flags", ["", "--series-axis 0"])
def test_the_command_gives_the_same_for_a_folder(tmp_path, monkeypatch, flags):
    monkeypatch.setattr("unspeck.cli._stack.PART_SIZE", 3 * FRAMES[0].nbytes)
    (tmp_path / "in").mkdir()
    for number, frame in enumerate(FRAMES):
        tifffile.imwrite(tmp_path / f"in/{number}.tif", frame)
    run(f"denoise {tmp_path}/in -o {tmp_path}/out --stack --report {tmp_path}/r.jsonl {flags}")
    assert np.array_equal([tifffile.imread(tmp_path / f"out/{n}.tif") for n in range(len(FRAMES))], EXPECTED)


def test_a_single_picture_is_no_series_in_silence(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", FRAMES[0])
    assert "pass --stack" in run(f"denoise {tmp_path}/a.tif -o {tmp_path}/b.tif --series-axis 0")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["exchange/data"], file["exchange/data_white"] = FRAMES, FRAMES[0]
    run(f"denoise {tmp_path}/a.h5 -o {tmp_path}/b.h5 --series-axis 0")
    with h5py.File(tmp_path / "b.h5") as file:
        assert np.array_equal(file["exchange/data"], EXPECTED)
        assert np.array_equal(file["exchange/data_white"], unspeck.denoise(FRAMES[0]))
