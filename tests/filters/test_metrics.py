import doctest
import math

import numpy as np
import pytest
import skimage.color
from skimage.metrics import mean_squared_error, peak_signal_noise_ratio, structural_similarity

from unspeck import metrics, noise

ALL = [metrics.mse, metrics.mae, metrics.psnr, metrics.snr, metrics.ssim, metrics.ncd]
TRUTH = noise.gaussian(np.linspace(0, 255, 20 * 30 * 3).astype(np.uint8).reshape(20, 30, 3), 9, rng=0)
NOISY = noise.random_valued(TRUTH, 0.1, rng=1)


def test_examples_run():
    result = doctest.testmod(metrics)
    assert result.attempted and not result.failed


def test_psnr_does_not_wrap():
    zeros, sixteens = np.zeros((4, 4), np.uint8), np.full((4, 4), 16, np.uint8)
    assert metrics.psnr(zeros, sixteens) == metrics.psnr(sixteens, zeros) == pytest.approx(24.05, abs=0.005)


def test_equal_images():
    for image in (TRUTH, np.zeros_like(TRUTH), TRUTH > 99):
        assert [metric(image, image) for metric in ALL] == pytest.approx([0, 0, math.inf, math.inf, 1, 0])


def test_black_truth():
    assert metrics.snr(TRUTH * 0, TRUTH) == -math.inf
    assert metrics.ncd(TRUTH * 0, TRUTH) == math.inf


@pytest.mark.parametrize(("dtype", "white"), [("u1", 255), ("u2", 65535), ("f8", 1)])
def test_agrees_with_scikit_image(dtype, white):
    truth, noisy = ((image * (white / 255)).astype(dtype) for image in (TRUTH, NOISY))
    assert metrics.mse(truth, noisy) == pytest.approx(mean_squared_error(truth, noisy))
    assert metrics.psnr(truth, noisy) == pytest.approx(peak_signal_noise_ratio(truth, noisy))
    for part, axis in [(np.s_[:], -1), (np.s_[..., 0], None), (np.s_[9, :, 0], None)]:
        for size in (3, 7):
            x, y = truth[part], noisy[part]
            expected = structural_similarity(x, y, win_size=size, channel_axis=axis, data_range=white)
            assert metrics.ssim(x, y, size=size) == pytest.approx(expected)


def test_ncd_follows_its_definition():
    true_lab, lab = skimage.color.rgb2lab(TRUTH), skimage.color.rgb2lab(NOISY)
    expected = skimage.color.deltaE_cie76(true_lab, lab).sum() / np.linalg.norm(true_lab, axis=-1).sum()
    assert metrics.ncd(TRUTH, NOISY) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("metric", [metrics.ssim, metrics.ncd])
def test_channel_axis_and_batch(metric):
    truth, noisy = (np.moveaxis(np.stack(pair), -1, 1) for pair in ([TRUTH, TRUTH], [NOISY, TRUTH]))
    expected = (metric(TRUTH, NOISY) + metric(TRUTH, TRUTH)) / 2
    assert metric(truth, noisy, channel_axis=1) == pytest.approx(expected)


def test_ssim_window_shrinks_to_the_picture():
    truth, noisy = TRUTH[:5, :5], TRUTH[5:10, :5]
    assert metrics.ssim(truth, noisy) == metrics.ssim(truth, noisy, size=5) < 1
    assert metrics.ssim([[0.5]], [[0.25]]) == pytest.approx(0.8, abs=1e-3)


@pytest.mark.parametrize("metric", [metrics.psnr, metrics.ssim, metrics.ncd])
@pytest.mark.parametrize("dtype", [">u2", "i8", "f2", ">f4"])
def test_data_range(metric, dtype):
    truth, noisy = np.asfortranarray(TRUTH, dtype), NOISY.astype(dtype)
    assert metric(truth, noisy, data_range=255) == pytest.approx(metric(TRUTH, NOISY))
    assert metric(TRUTH, noisy) == pytest.approx(metric(TRUTH, NOISY))
    with pytest.raises(ValueError, match=r"truth is float64.*pass data_range"):
        metric(TRUTH * 1.0, noisy)


def test_extreme_integers():
    assert metrics.mae(np.array([2**64 - 1], "u8"), np.array([2**64 - 4], "u8")) == 3
    assert metrics.mae(np.array([-(2**63)], "i8"), np.array([2**63 - 1], "i8")) == 2.0**64
    assert metrics.psnr(np.array([-128], "i1"), np.array([127], "i1")) == 0


@pytest.mark.parametrize("metric", ALL)
def test_empty_images_and_nan_give_nan(metric):
    assert math.isnan(metric(TRUTH[:0], NOISY[:0]))
    assert math.isnan(metric(TRUTH, np.where(NOISY == TRUTH, TRUTH, np.nan)))


@pytest.mark.parametrize("metric", [*ALL, metrics.detection_scores])
def test_shapes_must_match(metric):
    with pytest.raises(ValueError, match=r"one shape, not \(20, 30, 3\) and \(1, 30, 3\)"):
        metric(TRUTH, NOISY[:1])


def test_detection_scores_count_pixels():
    true, found = np.zeros((2, 1, 10, 3), bool)
    true[0, :4, 0] = found[0, 1:6, 2] = True
    assert metrics.detection_scores(true, found)._asdict() == pytest.approx(
        {"recall": 3 / 4, "specificity": 4 / 6, "precision": 3 / 5, "accuracy": 0.7, "f_measure": 2 / 3}
    )
    assert metrics.detection_scores(true, found, channel_axis=None).recall == 0


def test_detection_scores_with_nothing_to_find():
    nothing = np.zeros((4, 4), bool)
    assert metrics.detection_scores(nothing, nothing) == (1, 1, 1, 1, 1)
    assert metrics.detection_scores(nothing, ~nothing) == (1, 0, 0, 0, 0)


def test_bad_arguments():
    with pytest.raises(TypeError, match="found_mask must hold booleans"):
        metrics.detection_scores([True], [0.5])
    with pytest.raises(ValueError, match="size must be at least 2, not 1"):
        metrics.ssim(TRUTH, NOISY, size=1)
