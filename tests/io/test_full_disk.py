"""A write is whole or it fails, wherever the disk fills up."""

import errno
import os
import signal
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py
import numpy as np
import pytest

from commands import samples
from unspeck.io import FileError, _atomic, read, write

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.usefixtures("in_tmp_path")

STILLS = ["png", "tif", "ome.tif", "btf", "jpg", "webp", "bmp", "ppm", "npy", "fits", "fz", "fits.gz"]


@contextmanager
def room_for(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize("suffix", [*STILLS, "zarr", "ome.zarr", "h5"])
@pytest.mark.slow
def test_the_old_file_stays_wherever_the_disk_fills(suffix):
    name, pixels = f"a.{suffix}", samples(90, 101, 3)
    write(name, pixels)
    before = contents()
    size = max(map(len, before.values()))
    last_block = [size - back for back in (4097, 4096, 1000, 2, 1) if back < size]
    for room in [0, 1, 100, *range(777, size, size // 7), *last_block]:
        with pytest.raises(FileError, match="the disk is full"), room_for(room):
            write(name, pixels, overwrite=True)
        assert contents() == before and os.listdir() == [name], room  # noqa: PTH208
    with room_for(size):
        write(name, pixels, overwrite=True)
    assert read(name).pixels.shape == pixels.shape


@pytest.mark.parametrize("suffix", ["h5", "mrc", "mkv"])
def test_a_copy_with_new_samples_fails_cleanly(suffix):
    """HDF5 crashes the process if it ever learns of a failed write."""
    name, pixels = f"a.{suffix}", samples(4, 40, 50, dtype="u2")
    if suffix == "h5":
        with h5py.File(name, "w") as file:
            file.create_dataset("d", data=0 * pixels, chunks=(1, 9, 50), compression="gzip")
    else:
        write(name, 0 * pixels)
    before, like = contents(), read(name)
    write(other := Path(f"b.{suffix}"), pixels, like=like)
    size = other.stat().st_size
    other.unlink()
    for room in [*range(0, size, size // 8), size - 1]:
        with pytest.raises(FileError, match="the disk is full"), room_for(room):
            write(name, pixels, like=like, overwrite=True)
        assert contents() == before


@pytest.mark.parametrize("stop", [FileError, KeyboardInterrupt])
def test_no_chunk_is_written_after_a_zarr_write_has_stopped(stop, monkeypatch):
    local = pytest.importorskip("zarr.storage._local")
    put, begun, ended, first = local._put, [], [], threading.Lock()

    def slow_put(path, *arguments, **keywords):
        if path.name != "zarr.json" and first.acquire(blocking=False):
            time.sleep(0.1)
            if stop is FileError:
                raise OSError(errno.ENOSPC, "No space left on device")
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        begun.append(path)
        time.sleep(0 if path.name == "zarr.json" else 0.3)
        put(path, *arguments, **keywords)
        ended.append(path)

    monkeypatch.setattr(local, "_put", slow_put)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(stop):
            write("a.ome.zarr", samples(40, 9, 9))
    finally:
        signal.signal(signal.SIGINT, before)
    written = len(ended)
    time.sleep(0.5)
    assert len(begun) == written < 40 and not os.listdir()  # noqa: PTH208


def test_a_writer_that_swallows_the_error_is_found_out():
    with pytest.raises(OSError, match="too large"), _atomic.atomic_write(Path("a"), overwrite=False) as file:
        with room_for(10), suppress(OSError):
            file.write(bytes(100_000))
        file.write(b"the rest")
    assert not contents()


def test_a_writer_cannot_get_past_the_checks():
    with pytest.raises(OSError), _atomic.atomic_write(Path("a"), overwrite=False) as file:
        np.zeros(9).tofile(file)


@pytest.mark.parametrize("name", ["a.png", "a.zarr"])
def test_a_disk_that_tells_only_at_the_end(name, monkeypatch):
    def fsync(_descriptor):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(FileError, match="the disk is full"):
        write(name, samples(9, 9))
    assert not contents()
