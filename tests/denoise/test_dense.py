"""The dense path by itself, told the true rates."""

import numpy as np
import pytest
from skimage import data

from table import MODES, assert_close
from unspeck import _unspeck_engine as engine
from unspeck import metrics
from unspeck._core.job import Job
from unspeck.reference._dense import clean

pytestmark = pytest.mark.slow

GREY = data.camera()[100:164, 200:279, None]
COLOUR = data.astronaut()[60:115, 180:244]
# The rates of random values, pepper and salt, and whether whole pixels are hit.
NOISES = {
    "random": ((0.1, 0, 0), True),
    "much random": ((0.4, 0, 0), True),
    "salt and pepper": ((0, 0.25, 0.25), False),
    "mixed": ((0.04, 0.01, 0.05), False),
}


def damaged(image, name="random"):
    """With it comes what the kernel is to be told."""
    (rates, is_whole), rng = NOISES[name], np.random.default_rng(0)
    kind = np.searchsorted(np.cumsum(rates), rng.random((*image.shape[:2], 1) if is_whole else image.shape))
    noisy = np.choose(kind, [rng.integers(0, 256, image.shape), 0, 255, image]).astype(np.uint8)
    hits = np.bincount((noisy != image).sum(-1).ravel(), minlength=4)[1:].tolist()
    return noisy, {"rates": rates, "hits": hits, "is_thorough": True}


def run(image, told, **fields):
    job = Job(image, np.empty_like(image), np.zeros(image.shape, bool), channel_axis=2, **fields)
    engine.dense(job, levels=engine.dense_levels(job), **told)
    return job


def twin(job, told):
    levels = engine.dense_levels(job)
    values = (job.image - levels["origin"]) / levels["unit"]
    new = clean(
        values, np.isnan(values), levels, **told, mode=job.mode, cval=-levels["origin"] / levels["unit"]
    )
    new = np.where(np.isnan(new), job.image, new * levels["unit"] + levels["origin"])
    return new if job.image.dtype.kind == "f" else new.round().clip(0, 255).astype(np.uint8)


@pytest.mark.parametrize("image", [GREY, COLOUR], ids=["grey", "colour"])
@pytest.mark.parametrize("name", NOISES)
@pytest.mark.parametrize("is_thorough", [True, False])
def test_equals_its_twin_and_flags_what_it_changed(image, name, is_thorough):
    noisy, told = damaged(image, name)
    told["is_thorough"] = is_thorough
    job = run(noisy, told)
    assert_close(job.out, twin(job, told))
    assert np.array_equal(job.mask, job.out != noisy)
    assert metrics.psnr(image, job.out) > metrics.psnr(image, noisy) + 10


@pytest.mark.parametrize("image", [GREY, COLOUR], ids=["grey", "colour"])
@pytest.mark.parametrize("mode", MODES)
def test_gaps_and_borders_are_as_in_the_twin(image, mode):
    noisy, told = damaged(image)
    gaps = np.random.default_rng(1).random(image.shape) < 0.03
    gaps[20:27, 30:40] = True
    job = run(np.where(gaps, np.nan, noisy), told, mode=mode)
    assert_close(job.out, twin(job, told))
    assert np.array_equal(run(np.where(gaps, 1e9, noisy), told, mode=mode, marks=gaps).out, job.out)


def test_tiles_leave_no_seam_on_any_threads():
    noisy, told = damaged(data.camera()[:200, :300, None])
    job = run(noisy, told, threads=1)
    assert_close(job.out, twin(job, told))
    assert np.array_equal(run(noisy, told, threads=3).out, job.out)


@pytest.mark.parametrize(
    ("dtype", "scale", "offset"), [("u2", 257, 0), ("f4", 1e-9, -1e-7), ("i8", 3, 2**40)]
)
def test_scale_and_offset_do_not_matter(dtype, scale, offset):
    noisy, told = damaged(COLOUR, "mixed")
    result = run((noisy * float(scale) + offset).astype(dtype), told).out
    assert_close((result.astype(float) - offset) / scale, run(noisy, told).out.astype(float))


def test_salt_may_lie_far_above_the_scene():
    noisy, told = damaged(GREY, "salt and pepper")
    deep = GREY.astype(np.uint16) * 16 + np.random.default_rng(0).integers(0, 16, GREY.shape, np.uint16)
    result = run(np.select([noisy == 255, noisy == 0], [np.uint16(65535), np.uint16(0)], deep), told).out
    assert metrics.mse(deep / 16, result / 16) < 1.2 * metrics.mse(GREY, run(noisy, told).out)


@pytest.mark.parametrize(("barred", "sign"), [("dark", -1), ("bright", 1)])
def test_one_polarity_is_left_alone(barred, sign):
    noisy, told = damaged(GREY)
    change = sign * (run(noisy, told | {barred: False}).out.astype(int) - noisy)
    assert change.min() == 0 < change.max()
