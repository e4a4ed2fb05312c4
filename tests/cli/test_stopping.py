"""Stopping a batch and resuming it, and what a batch says of itself."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import unspeck
from commands import files, records, run, samples
from unspeck.cli import _blocks, _console
from unspeck.io import read, write

pytestmark = [
    pytest.mark.usefixtures("in_tmp_path"),
    pytest.mark.skipif(os.name != "posix", reason="signals"),
]

NAMES = [f"{index}.npy" for index in range(8)]
# The signal comes just before or just after the fourth file takes its name.
STOPPED = """
import itertools, os, pathlib, runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
number, is_after, calls = int(sys.argv.pop(1)), int(sys.argv.pop(1)), itertools.count()
def stopping(rename):
    def renamed(*paths):
        is_due = next(calls) == 3
        if is_due and not is_after:
            os.kill(os.getpid(), number)
        rename(*paths)
        if is_due and is_after:
            os.kill(os.getpid(), number)
    return renamed
pathlib.Path.replace = stopping(pathlib.Path.replace)
pathlib.Path.hardlink_to = stopping(pathlib.Path.hardlink_to)
runpy.run_module("unspeck", run_name="__main__")
"""


def image(name):
    return samples(16, 16, seed=int(name[0]))


def make(folder="in"):
    Path(folder).mkdir()
    for name in NAMES:
        np.save(Path(folder, name), image(name))


def stop(line, number=signal.SIGTERM, is_after=True):
    command = [sys.executable, "-c", STOPPED, str(int(number)), str(int(is_after)), *line.split()]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == (-number if number == signal.SIGKILL else 130), result.stderr
    return result.stderr


def filtered_once(folder):
    return [
        name for name in NAMES if np.array_equal(np.load(Path(folder, name)), unspeck.median(image(name)))
    ]


@pytest.mark.parametrize(("threads", "is_after"), [(1, False), (1, True), (2, True)])
@pytest.mark.slow
def test_every_file_written_is_in_the_report(threads, is_after):
    make()
    for index in range(8, 200):
        np.save(f"in/{index}.npy", image("0"))
    line = f"median in -o out --report report.jsonl --threads {threads}"
    assert "--skip-existing" in stop(line, signal.SIGINT, is_after)
    assert sorted(Path(record["output"]).name for record in records()) == files("out")
    run(f"{line} --skip-existing")
    assert filtered_once("out") == NAMES


@pytest.mark.parametrize(
    ("number", "is_after", "flags"),
    [
        (signal.SIGKILL, False, "--overwrite"),
        (signal.SIGKILL, True, "--overwrite --skip-existing"),
        (signal.SIGTERM, True, "--skip-existing"),
    ],
)
@pytest.mark.slow
def test_a_batch_in_place_resumes_and_filters_nothing_twice(number, is_after, flags):
    make()
    stop("median in -o in --overwrite --threads 1 --report report.jsonl", number, is_after)
    assert len(filtered_once("in")) == 3 + is_after
    shutil.copytree("in", "moved", copy_function=shutil.copy)  # Which loses the times.
    for folder in ("in", "moved"):
        assert f"{3 + is_after} skipped" in run(f"median {folder} -o {folder} {flags} --report report.jsonl")
        assert filtered_once(folder) == files(folder) == NAMES
    assert records()[0]["status"] == "ok"
    assert "is an input" in run("median in -o in --skip-existing", 2)


@pytest.mark.slow
def test_a_restored_original_is_filtered_again():
    make()
    assert "same command again" in stop("median in -o in --overwrite --threads 1")
    np.save("in/0.npy", image("0"))
    assert "5 written, 3 skipped" in run("median in -o in --overwrite")
    assert filtered_once("in") == NAMES


def test_after_failures_in_place_only_those_are_taken_again():
    make()
    Path("in/3.npy").write_bytes(b"")
    assert "only the files that failed" in run("median in -o in --overwrite", 1)
    np.save("in/3.npy", image("3"))
    run("median in -o in --overwrite")
    assert filtered_once("in") == files("in") == NAMES


def test_another_filter_does_not_take_a_journal_for_its_own():
    make()
    Path("in/bad.npy").write_bytes(b"")
    run("median in -o in --overwrite", 1)
    assert "8 written" in run("median in -o in --overwrite --size 5", 1)


@pytest.mark.slow
def test_resuming_does_not_take_old_outputs_for_new():
    make()
    make("out")
    assert "--skip-existing in place of --overwrite" in stop("median in -o out --overwrite --threads 1")
    assert "4 written, 4 skipped" in run("median in -o out --skip-existing")
    assert filtered_once("out") == files("out") == NAMES


def test_what_a_folder_holds_besides_is_counted():
    Path("in/below").mkdir(parents=True)
    write("in/a.png", samples(8, 8))
    for name in ("b.psd", "c.PSD", "notes.txt", "README", ".hidden.png", "below/d.png", "e.tar.gz"):
        Path("in", name).write_text("text")
    summary = run("median in -o in/clean --report in/report.jsonl").splitlines()[-1]
    assert summary.startswith("1 written; passed over 2 .psd")
    assert set(summary.split(", ")[1:]) == {
        "1 .txt",
        "1 without a suffix",
        "1 hidden",
        "1 folders (-r takes them)",
        "1 .tar.gz",
    }
    assert run("median in/[ab].* -o out").endswith("1 written; passed over 1 .psd\n")


def test_names_for_files_that_cannot_keep_their_own():
    Path("in").mkdir()
    picture = Image.fromarray(samples(8, 8, 3))
    for name, kind in {"a.png": "PNG", "a.gif": "GIF", "b.gif": "GIF", "c": "TIFF", "d.jfif": "JPEG"}.items():
        picture.save(f"in/{name}", kind)
    write("in/e.fits.gz", samples(8, 8))
    output = run("median in -o out")
    assert files("out") == ["a.gif.png", "a.png", "b.png", "c.tif", "d.jfif", "e.fits.gz"]
    assert "so it goes to out/a.gif.png" in output and "so it goes to out/c.tif" in output
    run("median in -o pngs --format png")
    assert files("pngs") == ["a.gif.png", "a.png", "b.png", "c.png", "d.png", "e.png"]


@pytest.mark.parametrize("flags", ["", "--size 3,3,3 --iterations 2", "--size 4,1,1 --mode wrap"])
@pytest.mark.parametrize("suffix", ["npy", "zarr"])
def test_a_stack_shows_progress_and_comes_out_the_same(suffix, flags, monkeypatch):
    monkeypatch.setattr(_console, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(_blocks, "_LEAST_SAMPLES", 1)
    monkeypatch.setattr(unspeck.io._stream, "SLAB", 2000)
    stack = samples(101, 8, 9)
    write(f"a.{suffix}", stack)
    output = run(f"median a.{suffix} -o b.npy {flags}")
    size = tuple(map(int, flags.split()[1].split(","))) if flags else 3
    options = {"iterations": 1 + ("iterations" in flags), "mode": "wrap" if "wrap" in flags else "mirror"}
    assert_array_equal(read("b.npy").pixels, unspeck.median(stack, size, **options))
    assert output.count("%") >= 2 or "wrap" in flags


@pytest.mark.slow
def test_a_terminal_gets_a_bar_for_one_stack():
    np.save("a.npy", np.zeros((8, 512, 512), "u1"))
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "unspeck", "median", "a.npy", "-o", "b.npy"]
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=theirs, check=True)
    shown = os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
    assert b"50%" in shown and b"100%" in shown and b"pixels changed" in result.stdout


@pytest.mark.parametrize("line", ["--help", "denoise --help"])
def test_help_lists_the_formats(line):
    text = " ".join(run(line).split())
    assert all(name in text for name in ("TIFF", "FITS", "Zarr", "JPEG XL"))
