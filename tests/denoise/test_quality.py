"""What `denoise` repairs, what it leaves alone, and what `estimate_noise` finds."""

import dataclasses
import pickle

import numpy as np
import pytest
from PIL import Image, ImageDraw
from skimage import data

import unspeck
from unspeck import noise

GREY = data.camera()[64:320, 128:384]
COLOUR = data.astronaut()[:224, 128:352]
both_efforts = pytest.mark.parametrize("effort", ["best", "fast"])


def psnr(truth, image, peak=255):
    return unspeck.metrics.psnr(truth, image, data_range=peak)


def changed(image, **keywords):
    """The share of pixels that `denoise` changes."""
    return (unspeck.denoise(image, **keywords) != image).reshape(*image.shape[:2], -1).any(-1).mean()


def page(mode="L", paper=255, ink=(0, 40, 90)):
    rng, sheet = np.random.default_rng(0), Image.new(mode, (240, 200), paper)
    pen = ImageDraw.Draw(sheet)
    for top in range(8, 180, 22):
        pen.text((8, top), "Pack my box with five dozen jugs; mix it in.", fill=ink[top % 3])
    for line in range(6):
        pen.line(rng.integers(0, 200, 4).tolist(), fill=ink[line % 3])
    return np.asarray(sheet)


def sky(seed=0):
    """Stars 2.5 pixels wide with shot and read noise, and that noise's deviation."""
    rng, (y, x) = np.random.default_rng(seed), np.indices((192, 192))
    stars = zip(*rng.uniform(5, 187, (2, 30)), np.geomspace(80, 2e4, 30), strict=True)
    light = 300 + sum(peak * np.exp(-((y - v) ** 2 + (x - u) ** 2) / 2.25) for v, u, peak in stars)
    return (rng.poisson(light) + rng.normal(100, 4, light.shape)).astype(np.uint16), np.sqrt(light + 16)


NOISY = {
    "grey random 5%": (GREY, noise.random_valued(GREY, 0.05, rng=0), 7, 4),
    "grey random 50%": (GREY, noise.random_valued(GREY, 0.5, rng=0), 3, 1.5),
    "grey salt and pepper 80%": (GREY, noise.salt_and_pepper(GREY, 0.8, rng=0), 10, 10),
    "grey salt 30%": (GREY, noise.salt_and_pepper(GREY, 0.3, salt=1, rng=0), 8, 6),
    "colour random 10%": (COLOUR, noise.random_valued(COLOUR, 0.1, rng=0), 9, 3),
    "colour random by channel 10%": (
        COLOUR,
        noise.random_valued(COLOUR, 0.1, per_channel=True, rng=0),
        12,
        3,
    ),
    "colour one channel or all 10%": (COLOUR, noise.channel_impulses(COLOUR, 0.1, rng=0), 12, 6),
    "colour hot pixels 1%": (COLOUR, noise.hot_pixels(COLOUR, 0.01, rng=0), 12, 9),
    "page random 5%": (page(), noise.random_valued(page(), 0.05, rng=0), 7, 5),
}


@pytest.mark.parametrize("name", NOISY)
def test_beats_the_best_median(name):
    truth, noisy, best_lead, fast_lead = NOISY[name]
    median = max(psnr(truth, unspeck.median(noisy, size)) for size in (3, 5, 7))
    assert psnr(truth, unspeck.denoise(noisy)) > median + best_lead
    assert psnr(truth, unspeck.denoise(noisy, effort="fast")) > median + fast_lead


def harmless_images():
    rng, grid = np.random.default_rng(0), np.full((90, 90), 255, np.uint8)
    grid[::6] = grid[:, ::6] = 0
    lines = np.full((120, 120), 100.0)
    lines[50] = lines[:, 70] = lines[np.diag_indices(120)] = 700
    odd_row = GREY.copy()
    odd_row[0] = 255 - odd_row[0]
    return {
        "grey photograph": GREY,
        "colour photograph": COLOUR,
        "odd first row": odd_row,
        "blown highlights": (COLOUR * 2.0).clip(0, 255).astype(np.uint8),
        "black border": np.pad(COLOUR, ((30, 30), (1, 1), (0, 0))),
        "page": page(),
        "screenshot": page("RGB", (235, 240, 250), [(200, 0, 0), (0, 90, 30), (20, 20, 160)]),
        "two levels": data.horse(),
        "grid": grid,
        "chequers": (np.indices((40, 40)).sum(0) % 2).astype(np.uint8),
        "flat": np.full((40, 50), 7.5),
        "gaussian noise": rng.normal(0, 1, (150, 150)),
        "noisy signal": rng.normal(0, 1, (1, 20000)),
        "lines in noise": lines + rng.normal(0, 5, lines.shape),
        "stars": sky()[0],
    }


@both_efforts
@pytest.mark.parametrize(("name", "image"), harmless_images().items(), ids=harmless_images())
def test_does_no_harm(name, image, effort):
    assert changed(image, effort=effort) < 5e-4


@both_efforts
def test_hot_pixels_go_and_stars_stay(effort):
    (frame, sigma), rng = sky(), np.random.default_rng(1)
    is_hot = rng.random(frame.shape) < 0.005
    hot = (frame + is_hot * sigma * np.exp(rng.uniform(np.log(8), np.log(200), frame.shape))).astype(
        np.uint16
    )
    result, mask = unspeck.denoise(hot, effort=effort, return_mask=True)
    assert mask[is_hot].mean() > 0.95
    assert np.sqrt(np.mean(((result - frame.astype(float)) / sigma) ** 2)) < 0.25


@both_efforts
def test_a_particle_track_goes(effort):
    (frame, sigma), rng = sky(), np.random.default_rng(2)
    struck, steps = frame.copy(), np.arange(20)
    for side in (0, 1):
        struck[20 + steps, 60 + steps // 2 + side] += rng.integers(500, 5000, 20).astype(np.uint16)
    left = (unspeck.denoise(struck, effort=effort) - frame.astype(float)) / sigma
    assert left.max() < 8


@pytest.mark.parametrize("shape", [(8,), (5, 5), (40, 40), (700, 700)])
def test_a_lone_impulse_goes(shape):
    image = np.full(shape, 40, np.uint8)
    image[tuple(side // 2 for side in shape)] = 250
    assert (unspeck.denoise(image) == 40).all()


@both_efforts
def test_impulses_that_the_sample_missed_still_go(effort):
    frame = np.random.default_rng(0).normal(1000, 20, (200, 200)).astype(np.uint16)
    struck = frame.copy()
    struck[[30, 90, 150], [40, 100, 170]] = 0, 65535, 1500
    result = unspeck.denoise(struck, effort=effort, noise=unspeck.estimate_noise(frame))
    assert abs(result - frame.astype(int)).max() < 80


def test_a_signal_is_cleaned_as_a_row_or_a_column():
    rng = np.random.default_rng(0)
    wave = np.sin(np.arange(1500) / 40) + rng.normal(0, 0.01, 1500)
    spiky = np.where(rng.random(1500) < 0.03, rng.uniform(-3, 3, 1500), wave)
    result = unspeck.denoise(spiky)
    assert np.std(result - wave) < np.std(spiky - wave) / 10
    assert np.array_equal(unspeck.denoise(spiky[:, None])[:, 0], result)


@pytest.mark.parametrize(
    ("gain", "offset", "dtype"),
    [
        (257, 0, "u2"),
        (16, 900, "u2"),
        (1, -128, "i1"),
        (1 / 255, 0, "f4"),
        (1e-9, 5, "f8"),
        (1e30, -1e32, "f4"),
    ],
)
def test_scale_and_offset_do_not_matter(gain, offset, dtype):
    truth, noisy = NOISY["colour random 10%"][:2]
    result = unspeck.denoise((noisy * float(gain) + offset).astype(dtype))
    assert result.dtype == dtype
    restored = (result.astype(float) - offset) / gain
    assert psnr(truth, restored) == pytest.approx(psnr(truth, unspeck.denoise(noisy)), abs=0.3)


@pytest.mark.parametrize("offset", [np.uint64(2**64 - 256), np.int64(-(2**63)), np.int64(2**62 + 1)])
def test_64_bit_integers_keep_their_last_digits(offset):
    truth, noisy = NOISY["grey random 5%"][:2]
    result = unspeck.denoise(noisy.astype(offset.dtype) + offset) - offset
    assert psnr(truth, result) == pytest.approx(psnr(truth, unspeck.denoise(noisy)), abs=0.3)


@pytest.mark.parametrize("truth", [data.camera(), data.coffee()], ids=["grey", "colour"])
def test_dense_noise_is_known_in_a_deep_photograph(truth):
    deep = (noise.random_valued(truth, 0.1, rng=0) + np.random.default_rng(0).random(truth.shape)) * 255
    found = unspeck.estimate_noise(deep.astype(np.uint16))
    assert (found.kind, found.density) == ("random", pytest.approx(0.1, rel=0.15))


def test_twelve_bits_in_sixteen():
    truth = GREY.astype(np.uint16) * 16 + 100
    assert psnr(truth, unspeck.denoise(noise.salt_and_pepper(truth, 0.1, rng=0)), 4095) > 36


@pytest.mark.parametrize("channels", [2, 4, 7])
def test_any_number_of_channels(channels):
    truth = np.dstack([COLOUR[:128, :128]] * 3)[..., :channels]
    noisy = noise.random_valued(truth, 0.1, channel_axis=-1, rng=0)
    assert psnr(truth, unspeck.denoise(noisy, channel_axis=-1)) > 36


def test_constant_alpha_changes_nothing():
    noisy = NOISY["colour random 10%"][1]
    rgba = np.dstack([noisy, np.full(noisy.shape[:2], 255, np.uint8)])
    assert np.array_equal(unspeck.denoise(rgba), np.dstack([unspeck.denoise(noisy), rgba[..., 3]]))
    assert unspeck.estimate_noise(rgba).density == unspeck.estimate_noise(noisy).density


@pytest.mark.parametrize(("polarity", "sign"), [("bright", -1), ("dark", 1)])
def test_polarity_moves_samples_one_way(polarity, sign):
    noisy = noise.salt_and_pepper(GREY, 0.05, rng=0)
    moves = sign * (unspeck.denoise(noisy, polarity=polarity) - noisy.astype(int))
    assert moves.min() == 0
    assert (moves[sign * (GREY - noisy.astype(int)) > 60] > 0).mean() > 0.98


def test_a_mosaic_is_cleaned_plane_by_plane():
    raw = COLOUR[:201, :203, 1] * np.tile([[1, 4], [4, 2]], (101, 102))[:201, :203].astype(np.uint16)
    noisy = noise.random_valued(raw, 0.05, data_range=1023, rng=0)
    result = unspeck.denoise(noisy, mosaic=2)
    for y, x in np.ndindex(2, 2):
        assert np.array_equal(result[y::2, x::2], unspeck.denoise(noisy[y::2, x::2]))
    assert np.array_equal(
        unspeck.denoise(noisy, mosaic=2, noise=unspeck.estimate_noise(noisy, mosaic=2)), result
    )


@both_efforts
@pytest.mark.parametrize("gap", [np.nan, np.inf, -np.inf, np.ma.masked], ids=str)
@pytest.mark.parametrize("truth", [GREY, COLOUR], ids=["grey", "colour"])
def test_missing_samples_are_filled(truth, gap, effort):
    is_gap = np.random.default_rng(0).random(truth.shape) < 0.05
    is_gap[30:38, 150:160] = True
    image = np.ma.MaskedArray(np.where(is_gap, 1e20, truth), is_gap)
    result, mask = unspeck.denoise(
        image if gap is np.ma.masked else image.filled(gap), effort=effort, return_mask=True
    )
    assert not np.ma.is_masked(result)
    assert mask[is_gap].all() and mask[~is_gap].mean() < 1e-3
    assert psnr(truth, np.asarray(result)) > 37


def test_a_frame_with_nothing_in_it_stays_missing():
    frames = np.ones((2, 9, 9))
    frames[0], frames[1, 4, 4] = np.nan, np.nan
    assert np.array_equal(np.isnan(unspeck.denoise(frames)).mean((1, 2)), [1, 0])
    assert np.array_equal(unspeck.denoise(np.ma.masked_invalid(frames)).mask.mean((1, 2)), [1, 0])


@pytest.mark.parametrize("density", [0.01, 0.1, 0.5])
@pytest.mark.parametrize(
    ("add", "kind"), [(noise.random_valued, "random"), (noise.salt_and_pepper, "salt-and-pepper")]
)
@pytest.mark.parametrize("photograph", [data.camera, data.coffee])
def test_the_density_is_found_to_a_tenth(photograph, add, kind, density):
    found = unspeck.estimate_noise(add(photograph(), density, rng=0))
    assert found.density == pytest.approx(density, rel=0.1)
    assert (found.kind, found.polarity) == (kind, "both")


@pytest.mark.parametrize(("sign", "polarity"), [(1, "bright"), (-1, "dark")])
def test_added_impulses_and_sigma_are_found(sign, polarity):
    rng = np.random.default_rng(0)
    heights = (rng.random((300, 300)) < 0.01) * np.exp(rng.uniform(np.log(30), np.log(3000), (300, 300)))
    found = unspeck.estimate_noise(rng.normal(5000, 3, heights.shape) + sign * heights)
    assert (found.kind, found.polarity) == ("added", polarity)
    assert (found.density, found.sigma) == pytest.approx((0.01, 3), rel=0.1)


@pytest.mark.parametrize("image", [COLOUR, page(), np.zeros((0, 4))], ids=["photograph", "page", "empty"])
def test_no_impulses_are_found_in_a_clean_image(image):
    found = unspeck.estimate_noise(image)
    assert (found.kind, found.density) == ("none", 0)
    assert str(found).startswith("no impulses")


def test_an_estimate_is_a_frozen_record_that_prints_well():
    found = unspeck.estimate_noise(NOISY["grey salt 30%"][1])
    assert pickle.loads(pickle.dumps(found)) == found
    assert hash(found) == hash(unspeck.estimate_noise(NOISY["grey salt 30%"][1]))
    assert "kind='salt-and-pepper', polarity='bright'" in repr(found) and len(repr(found)) < 90
    assert str(found).startswith("bright salt-and-pepper impulses in ")
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.density = 0


def test_a_batch_makes_one_estimate():
    frames = np.array([noise.random_valued(GREY, 0.1, rng=seed) for seed in range(11)])
    assert unspeck.estimate_noise(frames).density == pytest.approx(0.1, rel=0.1)


def test_an_estimate_serves_a_brighter_frame():
    (frame, sigma), is_hot = sky(), np.random.default_rng(1).random((192, 192)) < 0.005
    dim = np.minimum(frame, 600) + is_hot * np.uint16(400)
    result = unspeck.denoise(frame + is_hot * np.uint16(400), noise=unspeck.estimate_noise(dim))
    assert np.sqrt(np.mean(((result - frame.astype(float)) / sigma) ** 2)) < 0.3


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"effort": "most"}, ValueError, "effort must be one of"),
        ({"polarity": "hot"}, ValueError, "polarity must be one of"),
        ({"mosaic": 0}, ValueError, "mosaic must be"),
        ({"noise": 0.1}, TypeError, "noise must be"),
        ({"noise": unspeck.estimate_noise(COLOUR[:9, :9])}, ValueError, "estimated for 3 channels"),
        (
            {"noise": unspeck.estimate_noise(GREY[:9, :9]), "mosaic": 2},
            ValueError,
            "same channel_axis and mosaic",
        ),
    ],
)
def test_wrong_arguments_are_named(keywords, error, message):
    with pytest.raises(error, match=message):
        unspeck.denoise(GREY, **keywords)


@pytest.mark.parametrize("size", [8, 9, 11, 14])
def test_type_without_blank_space_keeps_its_dots_and_its_paper(size):
    sheet = Image.new("L", (300, 200), 255)
    pen, rng = ImageDraw.Draw(sheet), np.random.default_rng(size)
    pen.fontmode = "1"
    for top in range(0, 200, size + 2):
        words = rng.choice(["minimum", "visibility.", "i.e.", "brown", "fox:", "jumps", "over"], 30)
        pen.text((0, top), " ".join(words), fill=0, font_size=size)
    truth = np.asarray(sheet)
    assert np.array_equal(unspeck.denoise(truth), truth)
    for density in (0.01, 0.03, 0.1):
        noisy = unspeck.noise.random_valued(truth, density, rng=0)
        assert psnr(truth, unspeck.denoise(noisy)) >= psnr(truth, noisy) + (density == 0.1)
