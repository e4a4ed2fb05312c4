"""Threads, processes, signals and the environment."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import threadpoolctl

import unspeck

# A signal could not end a test that hangs inside the extension.
pytestmark = pytest.mark.timeout(method="thread")

IMAGE = np.random.default_rng(0).integers(0, 256, (300, 400, 3), np.uint8)


def python(script, **environment):
    clean = {name: value for name, value in os.environ.items() if "THREADS" not in name}
    return subprocess.run(
        [sys.executable, "-c", script], env=clean | environment, capture_output=True, text=True
    )


def test_eight_threads_at_once():
    calls = [
        partial(function, threads=threads)
        for function in (unspeck.vector_median, unspeck.median)
        for threads in (1, 2, 3, 5)
    ]
    expected = [call(IMAGE) for call in calls]
    with ThreadPoolExecutor(8) as pool:
        assert all(map(np.array_equal, pool.map(lambda call: call(IMAGE), calls * 4), expected * 4))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
@pytest.mark.slow
def test_a_pool_of_processes_after_the_parent_has_filtered(method):
    call = partial(unspeck.vector_median, threads=3)
    expected = call(IMAGE)
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert all(np.array_equal(result, expected) for result in pool.map_async(call, [IMAGE] * 4).get(120))


def test_a_short_call_finishes_before_a_long_one_that_began_first():
    script = """if True:
        import os, threading, time, numpy, unspeck
        image = numpy.random.default_rng(0).integers(1, 256, (2000, 400, 3), "u1")
        out = numpy.zeros_like(image)
        long = lambda: unspeck.vector_median(image, 25, out=out, threads=2)
        threading.Thread(target=long).start()
        while not out[0].any():
            time.sleep(0.01)
        unspeck.vector_median(image[:300], threads=2)
        print("long" if out[-1].any() else "short", flush=True)
        os._exit(0)
    """
    assert python(script).stdout.strip() == "short"


@pytest.fixture
def ctrl_c():
    """Presses it soon. A job in the background inherits an ignored SIGINT, so it needs its own handler."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer's thread can only run if the call has let go of the GIL.
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    yield timer.start
    timer.cancel()
    signal.signal(signal.SIGINT, before)


@pytest.mark.skipif(os.name != "posix", reason="sends itself a signal")
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    "call", [partial(unspeck.adaptive_vector_median, size=25), partial(unspeck.fir_pwl, training_scans=10**6)]
)
def test_ctrl_c_stops_a_call_that_would_take_hours(call, threads, ctrl_c):
    image = np.broadcast_to(IMAGE, (20, *IMAGE.shape))
    out = np.zeros_like(image)
    with pytest.raises(KeyboardInterrupt):
        ctrl_c()
        call(image, out=out, threads=threads)
    # Python would raise it after a call that ran to its end, too.
    assert not out[-1].any()


@pytest.mark.skipif(sys.platform != "linux", reason="reads the threads from /proc")
@pytest.mark.parametrize(
    ("environment", "call", "helpers"),
    [
        ({"UNSPECK_THREADS": "3", "OMP_NUM_THREADS": "5"}, "run(large)", 2),
        ({"OMP_NUM_THREADS": "4,2"}, "run(large)", 3),
        ({"UNSPECK_THREADS": "3"}, "run(large, threads=1)", 0),
        ({"UNSPECK_THREADS": "3"}, "run(large[:32, :32])", 0),
        ({"UNSPECK_THREADS": "5"}, "threadpoolctl.threadpool_limits(2); run(large)", 1),
        ({}, "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); run(large)", 0),
    ],
)
@pytest.mark.slow
def test_who_sets_the_threads(environment, call, helpers):
    script = f"""if True:
        import os, numpy, threadpoolctl, unspeck
        run, large = unspeck.vector_median, numpy.zeros((900, 900, 3), "u1")
        before = len(os.listdir("/proc/self/task"))
        {call}
        print(len(os.listdir("/proc/self/task")) - before)
    """
    assert python(script, **environment).stdout.strip() == str(helpers)


def test_threadpoolctl_sees_the_pool_and_gives_it_back():
    def threads():
        return [
            entry["num_threads"]
            for entry in threadpoolctl.threadpool_info()
            if entry["user_api"] == "unspeck"
        ]

    before = threads()
    with threadpoolctl.threadpool_limits(1):
        assert threads() == [1]
    assert threads() == before


def test_the_cpu_level_can_be_capped():
    assert (
        python("import unspeck; print(unspeck.simd_level())", UNSPECK_SIMD="scalar").stdout.strip()
        == "scalar"
    )


@pytest.mark.parametrize("name", ["UNSPECK_SIMD", "UNSPECK_THREADS"])
def test_a_wrong_setting_is_named(name):
    assert (
        f'ValueError: {name}="many"' in python("import unspeck; unspeck.median([1])", **{name: "many"}).stderr
    )


def test_import_loads_nothing_heavy():
    loaded = python("import sys, unspeck; print(*sys.modules)").stdout.split()
    assert "numpy" in loaded and not {"scipy", "PIL", "click", "tifffile", "dask", "astropy"} & set(loaded)


def test_a_memory_mapped_array_is_read_and_written(tmp_path):
    np.save(tmp_path / "in.npy", IMAGE)
    out = np.lib.format.open_memmap(tmp_path / "out.npy", "w+", IMAGE.dtype, IMAGE.shape)
    assert unspeck.median(np.load(tmp_path / "in.npy", "r"), out=out) is out
    assert np.array_equal(out, unspeck.median(IMAGE))
