"""A real cluster of worker processes on loopback."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pytest
from click.testing import CliRunner
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

import unspeck
from commands import run
from unspeck.cli import _stack, main
from unspeck.io import read, write

IMAGES = np.random.default_rng(0).integers(0, 256, (24, 32, 32), "u1")


@pytest.fixture(scope="module")
def client():
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(processes=True, **settings) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


def test_a_lazy_filter_runs_on_workers(client):
    result = client.compute(unspeck.median(da.from_array(IMAGES, (12, 16, 16)), 5)).result()
    assert_array_equal(result, unspeck.median(IMAGES, 5))


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
@pytest.mark.parametrize("moment", ["in mid-write", "after writing"])
@pytest.mark.slow
def test_a_batch_survives_a_killed_worker(client, tmp_path, monkeypatch, moment):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for index, image in enumerate(IMAGES):
        write(f"in/{index:02}.png", image)
    Path("in/damaged.png").write_bytes(b"")
    fuse = tmp_path / "fuse"
    fuse.touch()

    def arm():
        """Whichever worker comes first to file 12 dies."""
        from unspeck.cli import _job

        def die(*_):
            fuse.unlink()
            os.kill(os.getpid(), signal.SIGKILL)

        def write_or_die(path, pictures, options):
            assert options.threads == 1, "each worker thread is one core's worth"
            is_doomed = path.name == "12.png" and fuse.exists()
            if is_doomed and moment == "in mid-write":
                os.fsync = die
            dropped = unspeck.io._files.write(path, pictures, options)
            return die() if is_doomed else dropped

        _job.write = write_or_die

    client.wait_for_workers(2)
    client.run(arm)
    line = f"median in -o out --report report.jsonl --scheduler {client.scheduler.address}"
    result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert not fuse.exists()
    assert result.exit_code == 1 and "24 written, 1 failed" in result.output
    assert "damaged.png: the file is empty" in result.output
    assert_array_equal([read(path).pixels for path in sorted(Path("out").iterdir())], unspeck.median(IMAGES))
    inputs = [json.loads(line)["input"] for line in Path("report.jsonl").read_text().splitlines()]
    assert sorted(inputs) == sorted(map(str, Path("in").iterdir()))


@pytest.mark.skipif(os.name != "posix", reason="needs SIGTERM")
@pytest.mark.slow
def test_a_stopped_batch_reports_what_the_workers_wrote(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for index in range(600):
        np.save(f"in/{index}.npy", IMAGES[0])
    line = f"-m unspeck median in -o out --report report.jsonl --scheduler {client.scheduler.address}"
    with subprocess.Popen([sys.executable, *line.split()], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.terminate()
        process.communicate()
    assert process.returncode == 130
    assert len(Path("report.jsonl").read_text().splitlines()) == len(list(Path("out").iterdir())) < 600


def test_a_scheduler_that_has_gone_is_named(tmp_path):
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        address = cluster.scheduler_address
    write(tmp_path / "in.png", IMAGES[0])
    line = ["median", str(tmp_path / "in.png"), "-o", str(tmp_path / "out.png"), "--scheduler", address]
    with dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        result = CliRunner().invoke(main, line, catch_exceptions=False)
    assert result.exit_code == 1 and f"cannot reach the scheduler at {address}" in result.output


def test_a_stack_runs_on_workers_in_parts(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_stack, "PART_SIZE", IMAGES[:5].nbytes)
    Path("in").mkdir()
    for index, image in enumerate(IMAGES):
        np.save(f"in/{index}.npy", image)
    run(f"median in -o out --stack --size 5,1,1 --review sheet.png --scheduler {client.scheduler.address}")
    assert len(read("sheet.png").pixels) > 1000  # Four rows of crops.
    assert_array_equal(
        [np.load(f"out/{index}.npy") for index in range(24)], unspeck.median(IMAGES, (5, 1, 1))
    )
