"""The extension is sound by itself: it refuses overlapping arrays, and raises where memory runs out."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.lib.stride_tricks import as_strided

import unspeck
from unspeck import _unspeck_engine as engine
from unspeck._core.job import Job
from unspeck._core.windows import Footprint, Window

STACK = np.random.default_rng(0).integers(0, 256, (3, 8, 8), np.uint8)
FLAT, DEEP = Footprint((), 3, 3), Footprint((3,), 1, 1)


def median(footprint=FLAT, *, image=STACK, out=None, **arrays):
    out = np.empty_like(image) if out is None else out
    engine.median(Job(image, out, mode="constant", threads=1, **arrays), footprint=footprint)
    return out


def strided(strides, shape=STACK.shape, dtype=np.uint8):
    return as_strided(np.zeros(1000, dtype), shape, strides)


@pytest.mark.parametrize("strides", [(64, 8, 0), (64, 1, 1), (64, 7, 1), (63, 8, 1), (200, 4, 3)], ids=str)
def test_an_out_that_overlaps_itself_is_refused(strides):
    for call in (
        lambda out: median(out=out),
        lambda out: median(mask=out),
        # These give the extension a frame or a plane at a time, or write by themselves.
        lambda out: unspeck.denoise(STACK, out=out),
        lambda out: unspeck.repair(STACK, STACK < 0, out=out),
        lambda out: unspeck.remove_outliers(STACK, mosaic=2, out=out),
    ):
        out = strided(strides)
        with pytest.raises(ValueError, match="overlap each other"):
            call(out)
        assert not out.any()


def test_samples_that_share_one_byte_overlap():
    with pytest.raises(ValueError, match="overlap each other"):
        unspeck.median(np.zeros(8), out=strided((7,), (8,), float))


def test_axes_may_interleave_if_samples_do_not():
    assert np.array_equal(unspeck.median(STACK, out=strided((200, 9, 8))), unspeck.median(STACK))


PAIRS = [(written, read) for written in ("out", "mask") for read in ("image", "guide", "marks")]
PAIRS += [("mask", "out")]


@pytest.mark.parametrize(("written", "other"), PAIRS)
@pytest.mark.parametrize("view", [np.asarray, np.flip])
def test_arrays_may_touch_but_not_share_a_byte(written, other, view):
    size = STACK.size
    memory = np.zeros(3 * size, np.uint8)

    def call(start):
        first, second = (view(memory[at : at + size].reshape(STACK.shape)) for at in (start, size))
        median(**{written: first, other: second})

    call(0)
    call(2 * size)
    for start in (1, size + 1, 2 * size - 1):
        with pytest.raises(ValueError, match=f"{written} overlaps {other}"):
            call(start)


def test_only_out_may_be_an_input_and_only_sample_for_sample_within_a_frame():
    image, wide = STACK.copy(), np.zeros(STACK.shape, np.uint16)
    for footprint, arrays in [
        (FLAT, {"image": image, "mask": image}),
        (FLAT, {"image": image, "out": image.swapaxes(1, 2)}),
        (FLAT, {"image": wide, "out": wide.view(np.uint8)[..., ::2]}),
        (FLAT, {"out": image, "constant": image[1, 1, :1]}),
        (DEEP, {"image": image, "out": image}),
        (DEEP, {"guide": image, "out": image}),
        (DEEP, {"marks": image, "out": image}),
    ]:
        with pytest.raises(ValueError, match="overlaps"):
            median(footprint, **arrays)
    assert np.array_equal(median(image=image, out=image[...]), median())


def test_a_read_only_out_is_refused():
    with pytest.raises(ValueError, match="read-only"):
        median(out=np.frombuffer(STACK.tobytes(), np.uint8).reshape(STACK.shape))


def test_a_window_too_large_for_the_kernels_is_refused():
    with pytest.raises(ValueError, match="at most 625"):
        engine.sigma_filter(Job(STACK, STACK.copy()), window=Window(2**31, 2**31), sigma=1)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the size of the process from /proc")
@pytest.mark.parametrize(
    "call",
    [
        "median(zeros((4, 4)), (2**24, 1))",
        "median(zeros(4), 2**24)",
        "median(zeros((4, 4)), footprint=eye(2, dtype=bool)[[0, 1] * 1000][:, [0, 1] * 1000])",
        "remove_outliers(zeros((4, 4)), (2**24, 1))",
        "fir_pwl(zeros((256, 256), 'u1'), block=256)",
        "peer_group_filter(zeros((1, 1, 10**4), 'u1'), 25, channel_axis=-1)",
        "cpi_median(zeros((1, 1, 10**5), 'u1'), channel_axis=-1)",
    ],
)
@pytest.mark.slow
def test_memory_that_cannot_be_had_raises_and_never_aborts(call):
    script = f"""if True:
        import resource
        from numpy import eye, zeros
        import unspeck
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        refusals = []
        for megabytes in (4, 8, 16, 40, 64):
            resource.setrlimit(resource.RLIMIT_AS, (used + (megabytes << 20), resource.RLIM_INFINITY))
            try:
                unspeck.{call[:-1]}, threads=1)
            except MemoryError as error:
                refusals.append(str(error))
        assert any("scratch memory" in text for text in refusals), refusals
        assert unspeck.median([1, 9, 1, 1])[1] == 1
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
