"""The papers' lemmas, examples and claims, on data made here."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import unspeck
from unspeck import metrics, noise


@pytest.fixture(scope="module")
def photo():
    return data.astronaut()[:256, 100:356]


@pytest.fixture(scope="module")
def grey():
    return data.camera()[100:356, 150:406]


def test_lemma_1_a_monotone_signal_breaks_where_its_convexity_changes():
    signal = np.tanh((np.arange(21) - 8.3) / 4)
    result = unspeck.peer_group_average(signal, peers=2, iterations=400)
    k = 1 + np.argmax(np.diff(signal, 2) < 0)
    assert np.allclose(result[:k], signal[:2].mean()) and np.allclose(result[k:], signal[-2:].mean())


def test_lemma_2_frozen_groups_converge():
    image = np.random.default_rng(0).random((12, 12))
    early, late, later = (
        unspeck.peer_group_average(image, freeze_after=2, iterations=n) for n in (3, 4000, 4001)
    )
    assert abs(late - early).max() > 0.01 and abs(later - late).max() < 1e-9


def test_frozen_groups_are_those_of_the_iteration_named():
    image = np.random.default_rng(0).random((12, 12))
    free, last, earlier = (
        unspeck.peer_group_average(image, freeze_after=k, iterations=3) for k in (None, 3, 2)
    )
    assert np.array_equal(free, last) and not np.allclose(free, earlier)


def test_groups_of_two_are_a_shock_step_of_a_half():
    signal = np.random.default_rng(0).random(50).cumsum()
    for monotone in (signal, -signal):
        assert np.allclose(
            unspeck.peer_group_average(monotone, peers=2)[1:-1], unspeck.shock_filter(monotone)[1:-1]
        )


def test_a_gaussian_hump_breaks_at_one_sigma():
    x = np.arange(-30, 31)
    steps = abs(np.diff(unspeck.peer_group_average(np.exp(-(x**2) / 200), peers=2, iterations=500)))
    breaks = (x[:-1] + 0.5)[steps > 0.01]
    assert len(breaks) == 2 and np.allclose(breaks, [-10, 10], atol=0.5)


@pytest.mark.parametrize(
    ("size", "peers", "is_kept"), [(17, 9, True), (21, 11, False), (11, (6, 10), True), (21, (11, 20), False)]
)
def test_example_1_a_step_survives_if_it_holds_a_group(size, peers, is_kept):
    clean = np.repeat([0.0, 40, 0, 25, 0], [30, 10, 30, 20, 30])
    result = unspeck.peer_group_average(
        clean + np.random.default_rng(0).normal(0, 3, 120), size, peers=peers, iterations=40
    )
    assert abs(result[70:90] - 25).max() < 4
    assert abs(result[30:40] - 40).max() < 4 if is_kept else result[30:40].max() < 10


def test_example_4_the_fisher_count_keeps_a_corner_and_smooths():
    clean = np.zeros((32, 32))
    clean[16:, 16:] = 100
    noisy = clean + np.random.default_rng(0).normal(0, 3, clean.shape)
    six, three, fisher = (unspeck.peer_group_average(noisy, peers=n, iterations=5) for n in (6, 3, (4, 8)))
    assert six[16, 16] < 70 and abs(fisher - clean).max() < 6
    assert fisher[:14].std() < 0.8 * three[:14].std()


def test_the_gap_test_keeps_impulses_out_of_the_colour_form(photo):
    noisy = noise.random_valued(photo, 0.05, rng=0)
    plain, guarded = (
        unspeck.peer_group_average(noisy, 5, peers=(6, 20), spatial_sigma=1, gap=gap) for gap in (None, 40)
    )
    assert metrics.psnr(photo, guarded) > metrics.psnr(photo, plain) + 3


@pytest.mark.parametrize("subsample", [False, True])
def test_multiscale_averaging_flattens_regions_further(subsample):
    clean = np.repeat([[50.0, 150.0]], 64, 1).repeat(128, 0)
    noisy = clean + np.random.default_rng(0).normal(0, 5, clean.shape)
    wide, plain = (
        unspeck.multiscale_peer_group_average(noisy, subsample=subsample),
        unspeck.peer_group_average(noisy, iterations=3),
    )
    assert metrics.mse(clean, wide) < 0.9 * metrics.mse(clean, plain)


def test_a_top_hat_finds_small_objects_and_no_edges():
    image = np.repeat([[50.0, 150.0]], 64, 1).repeat(128, 0)
    image[40:43, 20:23] += 60
    found = image - unspeck.multiscale_peer_group_average(image) > 30
    assert found[40:43, 20:23].all() and found.sum() == 9


def test_the_peer_group_filter_beats_its_rivals(photo):
    noisy = noise.random_valued(photo, 0.05, rng=0)
    ours, *rivals = (
        metrics.psnr(photo, function(noisy))
        for function in (unspeck.peer_group_filter, unspeck.teager_filter, unspeck.vector_median)
    )
    assert ours > max(rivals)


def test_lab_detects_better_than_its_rival_and_better_still_when_tuned(photo):
    noisy, hit = noise.random_valued(photo, 0.05, rng=0, return_mask=True)
    masks = [
        unspeck.two_stage_peer_group_filter(noisy, return_mask=True)[1],
        unspeck.lab_peer_group_filter(noisy, return_mask=True)[1],
        unspeck.lab_peer_group_filter(noisy, min_peers=2, gamma="srgb", return_mask=True)[1],
    ]
    rival, paper, tuned = (metrics.detection_scores(hit, mask).f_measure for mask in masks)
    assert rival < paper < tuned


def test_the_whole_window_as_alpha_gives_the_vector_median(photo):
    assert np.array_equal(unspeck.generalized_vector_median(photo, alpha=9), unspeck.vector_median(photo))


def test_the_order_of_the_vector_medians(photo):
    noisy = noise.channel_impulses(photo, 0.1, rng=0)
    names = ["sharpening_", "generalized_", "adaptive_", ""]
    scores = [metrics.psnr(photo, getattr(unspeck, f"{name}vector_median")(noisy)) for name in names]
    assert scores == sorted(scores)


def test_a_blurred_edge_gets_steeper_but_not_under_the_vector_median():
    y, x = np.mgrid[:64, :64]
    ramp = ndimage.gaussian_filter((np.hypot(y - 31.3, x - 32.4) < 20).astype(float), 2)
    image = ramp[..., None] * [200, 100, -150] + [20, 60, 200]

    def steepness(function, iterations):
        return np.sort(np.hypot(*np.gradient(function(image, iterations=iterations)[..., 0])), None)[
            -120:
        ].mean()

    plain, adaptive = (
        [steepness(function, count) for count in (1, 2, 3)]
        for function in (unspeck.vector_median, unspeck.adaptive_vector_median)
    )
    assert max(plain) < 1.01 * min(plain) and max(plain) < adaptive[0] < adaptive[1] < adaptive[2]


def test_vector_range_sees_an_edge_of_colour_alone():
    image = np.repeat(np.array([[[100, 0, 0], [0, 100, 0]]], np.uint8), 3, 1).repeat(3, 0)
    assert np.allclose(unspeck.vector_range(image), [0, 0, 100 * 2**0.5, 100 * 2**0.5, 0, 0])


@pytest.mark.parametrize(("density", "winner"), [(0.05, "cpi_median"), (0.45, "cpi_estimate")])
def test_the_median_form_wins_on_light_noise_and_the_estimate_on_heavy(grey, density, winner):
    noisy = noise.salt_and_pepper(grey, density, salt=1.0, rng=0)
    names = ["median", "cpi_median", "cpi_estimate"]
    assert min(names, key=lambda name: metrics.mse(grey, getattr(unspeck, name)(noisy, 5))) == winner


def test_bias_saves_blocks_that_are_mostly_noise(grey):
    for polarity, salt in (("bright", 1.0), ("dark", 0.0)):
        noisy, hit = noise.salt_and_pepper(grey // 2 + 64, 0.45, salt=salt, rng=0, return_mask=True)
        masks = (
            unspeck.cpi_median(noisy, polarity=polarity, bias=bias, return_mask=True)[1] for bias in (0, None)
        )
        unbiased, biased = (metrics.detection_scores(hit, mask).accuracy for mask in masks)
        assert biased > unbiased + 0.1


def test_sound_samples_and_iteration_help_the_cpi_median(grey):
    noisy = noise.salt_and_pepper(grey, 0.35, salt=1.0, rng=0)
    plain, *others = (
        metrics.mse(grey, unspeck.cpi_median(noisy, **more))
        for more in ({}, {"sound_only": True}, {"iterations": 2})
    )
    assert max(others) < plain


def test_cpi_flags_much_of_a_clean_image(grey):
    assert unspeck.cpi_median(grey, return_mask=True)[1].mean() > 0.25


def test_fir_pwl_beats_the_sigma_filter_on_texture():
    y, x = np.mgrid[:128, :128]
    clean = (128 + 60 * np.sin(0.9 * x + 0.5 * y)).astype(np.uint8)
    noisy = noise.gaussian(clean, 25, rng=0)
    rival = min(metrics.mse(clean, unspeck.sigma_filter(noisy, sigma=sigma)) for sigma in (10, 20, 30))
    assert metrics.mse(clean, unspeck.fir_pwl(noisy)) < 0.5 * rival


def test_the_variable_step_helps_and_resetting_each_row_costs_little(grey):
    noisy = noise.gaussian(grey, 30, rng=0)
    row, never, variable = (
        metrics.mse(grey, unspeck.fir_pwl(noisy, **more))
        for more in ({}, {"reset": "never"}, {"variable_step": True})
    )
    assert variable < row < 1.03 * never


@pytest.mark.parametrize(
    "settings", [{}, {"fir_step": 1e3, "pwl_step": 1, "variable_step": True, "reset": "never"}]
)
@pytest.mark.parametrize("shape", [(70, 90), (5, 7), (1, 1), (200,)])
@pytest.mark.parametrize(
    ("dtype", "top"), [("u1", 255), ("u2", 65535), ("f4", 1), ("f4", 3e38), ("f8", 1e-200)]
)
def test_fir_pwl_stays_bounded(dtype, top, shape, settings):
    for unit in (np.indices(shape).sum(0) % 2, np.random.default_rng(0).random(shape)):
        image = (unit * top).astype(dtype)
        result = unspeck.fir_pwl(image, **settings)
        assert image.min() <= result.min() and result.max() <= image.max()


def test_fir_pwl_acts_alike_at_any_depth(grey):
    noisy = noise.gaussian(grey, 20, rng=0)
    expected = unspeck.fir_pwl(noisy)
    assert abs(unspeck.fir_pwl(noisy / 255) * 255 - expected).max() < 0.6
    assert metrics.mse(grey, unspeck.fir_pwl(noisy * np.uint16(16) + 9000) / 16 - 562.5) < 1.05 * metrics.mse(
        grey, expected
    )


def test_the_sigma_filter_finds_its_own_sigma(grey):
    noisy = noise.gaussian(grey, 15, rng=0)
    blind, told = (metrics.mse(grey, unspeck.sigma_filter(noisy, sigma=sigma)) for sigma in (None, 15))
    assert blind < 1.1 * told
