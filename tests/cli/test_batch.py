"""Many files at once: finding them, naming their outputs, and coming through damage, kills and full disks."""

import json
import os
import signal
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_array_equal

import unspeck
from unspeck.cli import _filter, _local, main
from unspeck.io import read, write

COMMAND = [sys.executable, "-m", "unspeck", "median"]
posix = pytest.mark.skipif(os.name != "posix", reason="POSIX signals, limits and names")


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def make(*names, side=16):
    for seed, name in enumerate(names):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        write(name, np.random.default_rng(seed).integers(0, 256, (side, side), "u1"))


def median(line, status=0):
    result = CliRunner().invoke(main, ["median", *line.split()], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def files(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())


def records(path="report.jsonl"):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def assert_filtered(names):
    for name in names:
        assert_array_equal(read(f"out/{name}").pixels, unspeck.median(read(f"in/{name}").pixels))


def test_folders_keep_their_tree_and_their_names():
    top, below = ["A.PNG", "[1] é 山.tif", "b c.npy"], ["deep/er/A.PNG"]
    make(*(f"in/{name}" for name in [*top, *below, "._A.PNG"]))
    Path("in/notes.txt").write_text("not an image")
    median("in -o flat")
    median("in -r -o out --threads 2")
    assert (files("flat"), files("out")) == (top, top + below)
    assert_filtered(top + below)


def test_globs_keep_the_tree_below_their_fixed_part():
    make("in/a/1.png", "in/b/1.png", "in/b/2.tif", "in/[x].png")
    median("in/**/?.png in/a/1.png in/[x].png -o out")
    assert files("out") == ["[x].png", "a/1.png", "b/1.png"]
    assert "no image matches in/*.jpg" in median("in/*.jpg -o out", 1)


def test_results_inside_the_input_folder_are_not_taken_as_inputs():
    make("a.png")
    for inputs in (". -r", ". -r", "**/*.png"):
        median(f"{inputs} -o clean --masks masks --skip-existing")
    assert files(".") == ["a.png", "clean/a.png", "masks/a.png"]


def test_format_and_mask_names():
    make("in/a.jpg", "in/b.npy")
    median("in -o out --masks masks")
    median("in -o pngs --format PNG")
    assert (files("masks"), files("pngs")) == (["a.jpg.png", "b.npy.tif"], ["a.png", "b.png"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x y -o out", "would both be written to"),
        ("x -o out --format png", "would both be written to"),
        ("x -o x", "is an input"),
        ("x -o x --skip-existing", "is an input"),
        ("x/a.png -o y --masks x --overwrite", "would alter an input"),
        ("x -o x --overwrite --scheduler tcp://127.0.0.1:1", "cannot replace the input"),
        ("x -o out.png", "must be a folder"),
        (". -o out", "--recursive"),
        ("x -o out --report y/a.png", "is not a report"),
    ],
)
def test_a_plan_that_could_lose_a_file_is_refused_before_work(line, message):
    make("x/a.png", "x/a.tif", "y/a.png")
    before = {name: Path(name).read_bytes() for name in files(".")}
    assert message in median(line, 2)
    assert {name: Path(name).read_bytes() for name in files(".")} == before


@posix
def test_links_are_followed_but_not_round_a_loop():
    make("in/a.png", "elsewhere/b.png")
    Path("in/loop").symlink_to(".")
    Path("in/more").symlink_to("../elsewhere")
    Path("alias").symlink_to("in")
    median("in -r -o out")
    assert files("out") == ["a.png", "more/b.png"]
    assert "is an input" in median("in -o alias", 2)


@pytest.mark.parametrize("threads", [1, 3])
def test_damaged_files_are_named_and_the_rest_go_on(threads):
    sound = [f"{index}.png" for index in range(9)]
    make(*(f"in/{name}" for name in sound))
    damaged = {"cut.png": Path("in/0.png").read_bytes()[:99], "empty.tif": b"", "text.jpg": b"hello"}
    for name, data in damaged.items():
        Path("in", name).write_bytes(data)
    output = median(f"in -o out --report report.jsonl --threads {threads}", 1)
    assert files("out") == sound and "9 written, 3 failed" in output
    assert_filtered(sound)
    failed = {
        Path(record["input"]).name: record["error"] for record in records() if record["status"] == "failed"
    }
    assert failed.keys() == damaged.keys() and all(error in output for error in failed.values())


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_names_stay_text_on_the_terminal_and_in_the_report():
    names = ["in/\x1b[2Jred\n.png", os.fsdecode(b"in/\xff.png")]
    make(*names)
    output = median("in -o out --report report.jsonl")
    assert r"in/\x1b[2Jred\n.png" in output and r"in/\udcff.png" in output and "\x1b" not in output
    assert sorted(record["input"] for record in records()) == names


def test_resuming_adds_to_a_torn_report():
    make("in/a.png", "in/b.png", "out/a.png")
    Path("report.jsonl").write_text('{"schema": 1, "inp')
    assert "1 written, 1 skipped" in median("in -o out --skip-existing --report report.jsonl")
    _, *lines = Path("report.jsonl").read_text().splitlines()
    assert [json.loads(line)["status"] for line in lines] == ["skipped", "ok"]
    median("in -o out --overwrite --report report.jsonl")
    assert len(records()) == 2


def test_small_files_share_the_threads_and_large_ones_take_them_all(monkeypatch):
    make(*(f"in/{index}.png" for index in range(4)))
    make("in/large.png", side=64)
    seen, all_in_flight = [], threading.Barrier(4, timeout=60)

    def spy(image, threads, **_):
        if len(image) == 16:
            all_in_flight.wait()
        seen.append((len(image), threads))
        return image

    monkeypatch.setitem(_filter.FILTERS, "median", replace(_filter.FILTERS["median"], function=spy))
    monkeypatch.setattr(_local, "_LARGEST_SMALL", 1000)
    median("in -o out --threads 4")
    assert seen[-5:] == [(16, 1)] * 4 + [(64, 4)]


@posix
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT", "SIGTERM"])
@pytest.mark.slow
def test_a_kill_in_mid_write_leaves_no_partial_output_and_resumes(name):
    names = [f"{index}.png" for index in range(6)]
    make(*(f"in/{each}" for each in names))
    script = f"""
import itertools, os, runpy, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
calls = itertools.count()
def fsync(descriptor):
    if next(calls) == 3:
        os.ftruncate(descriptor, 20)
        signal.raise_signal(signal.{name})
os.fsync = fsync
runpy.run_module("unspeck", run_name="__main__")
"""
    line = [sys.executable, "-c", script, "median", "in", "-o", "out", "--threads", "1"]
    stopped = subprocess.run(line, capture_output=True, text=True)
    is_hard = name == "SIGKILL"
    assert stopped.returncode == (-signal.SIGKILL if is_hard else 130) and "Traceback" not in stopped.stderr
    assert files("out")[is_hard:] == names[:3]
    assert "3 written, 3 skipped" in median("in -o out --skip-existing")
    assert files("out") == names
    assert_filtered(names)


@posix
def test_a_full_disk_fails_the_file_and_leaves_nothing():
    import resource

    suffixes = ["bmp", "jpg", "npy", "pgm", "png", "tif", "webp"]
    make(*(f"in/large.{suffix}" for suffix in suffixes[:-1]), side=128)
    write("in/large.webp", np.dstack([read("in/large.png").pixels] * 3))
    make("in/small.png")
    result = subprocess.run(
        [*COMMAND, "in", "-o", "out", "--size", "1"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
    )
    assert result.returncode == 1 and files("out") == ["small.png"]
    assert result.stderr.count("cannot write") == len(suffixes) and "Traceback" not in result.stderr


@posix
def test_a_terminal_gets_a_progress_bar():
    make("in/a.png", "in/b.png")
    ours, theirs = os.openpty()
    result = subprocess.run([*COMMAND, "in", "-o", "out"], stdout=subprocess.PIPE, stderr=theirs, check=True)
    shown = os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
    assert b"####" in shown and b"2/2" in shown and result.stdout == b""
