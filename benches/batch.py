"""Batches at full size: damaged files, a kill and a resume, flat memory, and stacks of 4 GB.

    python benches/batch.py [files] [stack] [series] [hdf5] [mrc] [video]

It needs Linux or macOS, the `all` extra and 9 GB of temporary disk, and exits 1 if a check fails.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import av
import h5py
import hdf5plugin
import mrcfile
import numpy as np
import tifffile

import unspeck
from unspeck.io import read, write

FILES, DAMAGED = 2000, 10
STACK = (520, 2048, 2048)  # of uint16: just over 4 GiB
VIDEO = (1400, 1080, 1920)  # in 4:2:0, as much
COMMAND = [sys.executable, "-m", "unspeck"]
# A child's peak starts from its parent's size, so a small process of its own has to be the parent.
MEASURE = """import resource, subprocess, sys
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(status, peak * (1 if sys.platform == "darwin" else 1024))
"""


class Run(NamedTuple):
    status: int
    megabytes: float
    seconds: float
    errors: str

    def __str__(self) -> str:
        return f"exit {self.status}, {self.megabytes:.0f} MB resident, {self.seconds:.1f} s"


def run(*arguments: object, command: str = "median") -> Run:
    start = time.perf_counter()
    line = [sys.executable, "-c", MEASURE, *COMMAND, command, *map(str, arguments)]
    result = subprocess.run(line, capture_output=True, text=True, check=True)
    status, peak = map(int, result.stdout.split())
    return Run(status, peak / 1e6, time.perf_counter() - start, result.stderr)


def verdict(claim: str, holds: bool) -> bool:
    print(f"{'ok  ' if holds else 'FAIL'} {claim}", flush=True)
    return holds


def small_image(index: int) -> np.ndarray:
    return np.random.default_rng(index).integers(0, 256, (96, 128, 3), np.uint8)


def make_files(folder: Path, count: int) -> tuple[dict[str, int], list[str]]:
    """The seed of each sound file, and the names of the damaged ones."""
    folder.mkdir()
    sound = {f"{index:04}.{('png', 'tif')[index % 2]}": index for index in range(count)}
    for name, index in sound.items():
        write(folder / name, small_image(index))
    damaged = list(sound)[:: count // DAMAGED + 1]
    for name in damaged:
        (folder / name).write_bytes((folder / name).read_bytes()[:5000])
        del sound[name]
    return sound, damaged


def is_right(result: Run, output: Path, sound: dict[str, int], damaged: list[str]) -> bool:
    return (
        result.status == 1
        and result.errors.count("Error:") == DAMAGED
        and all(f"{name}: damaged" in result.errors for name in damaged)
        and {path.name for path in output.iterdir()} == sound.keys()
        and all(
            np.array_equal(read(output / name).pixels, unspeck.median(small_image(index)))
            for name, index in sound.items()
        )
    )


def files(folder: Path) -> list[bool]:
    make_files(folder / "few", FILES // 10)
    sound, damaged = make_files(folder / "many", FILES)
    few, many = (run(folder / name, "-o", folder / f"{name}-out") for name in ("few", "many"))

    output, report = folder / "resumed", folder / "report.jsonl"
    line = [*COMMAND, "median", folder / "many", "-o", output, "--report", report]
    with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and len(list(output.glob("[0-9]*"))) < FILES // 2:
            time.sleep(0.05)
        process.kill()
    before = len(list(output.glob("[0-9]*")))
    resumed = run(folder / "many", "-o", output, "--skip-existing", "--report", report)
    last = {record["input"]: record["status"] for record in map(json.loads, report.read_text().splitlines())}
    return [
        verdict(
            f"{len(sound):,} right outputs and {DAMAGED} named failures",
            is_right(many, folder / "many-out", sound, damaged),
        ),
        verdict(
            f"the same when killed after {before:,} and resumed",
            before < len(sound)
            and is_right(resumed, output, sound, damaged)
            and list(last.values()).count("failed") == DAMAGED,
        ),
        verdict(
            f"flat memory: {FILES // 10} files {few}; {FILES:,} files {many}",
            many.megabytes < 1.2 * few.megabytes,
        ),
        verdict("time in step with the number of files", many.seconds < 12 * few.seconds),
    ]


def frame(index: int) -> np.ndarray:
    return np.random.default_rng(index).integers(0, 4096, STACK[1:], np.uint16)


def stack(folder: Path) -> list[bool]:
    source, verdicts = folder / "stack.tif", []
    tifffile.imwrite(source, map(frame, range(STACK[0])), shape=STACK, dtype=np.uint16, bigtiff=True)
    # Each step reads what the one before wrote; the last two copy, so one comparison checks them all.
    for name, size in (("median.tif", "3"), ("copy.zarr", "1"), ("copy.tif", "1")):
        result = run(source, "-o", folder / name, "--size", size)
        claim = f"{2 * np.prod(STACK) / 1e9:.1f} GB from {source.suffix} to {Path(name).suffix}: {result}"
        verdicts.append(verdict(claim, result.status == 0 and result.megabytes < 1000))
        (shutil.rmtree if source.is_dir() else Path.unlink)(source)
        source = folder / name
    with tifffile.TiffFile(source) as tiff:
        frames = zip(tiff.pages, map(frame, range(STACK[0])), strict=True)
        is_equal = all(np.array_equal(page.asarray(), unspeck.median(old)) for page, old in frames)
    return [*verdicts, verdict("every frame is right", is_equal)]


def specked(index: int, shape: tuple[int, ...], dtype: str) -> np.ndarray:
    """Even, so that it packs quickly, and with specks that a median removes."""
    pixels = np.full(shape, index % 200, dtype)
    pixels[4::64, 4::64] = 255
    return pixels


def streamed(source: Path, output: Path, size: float) -> bool:
    result = run(source, "-o", output, "--max-pixels", 10**10)
    source.unlink()
    claim = f"{size / 1e9:.1f} GB from {source.suffix} to {output.suffix}: {result}"
    return verdict(claim, result.status == 0 and result.megabytes < 500)


def are_clean(frames: Iterable[np.ndarray], count: int) -> bool:
    levels = [(each.min(), each.max()) for each in frames]
    return verdict("every frame is right", levels == [(index % 200,) * 2 for index in range(count)])


def hdf5(folder: Path) -> list[bool]:
    source, output = folder / "stack.h5", folder / "clean.h5"
    with h5py.File(source, "w") as file:
        storage = {"chunks": (1, *STACK[1:]), **hdf5plugin.Bitshuffle()}
        data = file.create_dataset("exchange/data", STACK, "u2", **storage)
        for index in range(STACK[0]):
            data[index] = specked(index, STACK[1:], "u2")
    is_lean = streamed(source, output, 2 * np.prod(STACK))
    with h5py.File(output) as file:
        return [is_lean, are_clean(file["exchange/data"], STACK[0])]


def mrc(folder: Path) -> list[bool]:
    source, output = folder / "stack.mrc", folder / "clean.mrc"
    with mrcfile.new_mmap(source, STACK, mrc_mode=6) as file:
        for index in range(STACK[0]):
            file.data[index] = specked(index, STACK[1:], "u2")
    is_lean = streamed(source, output, 2 * np.prod(STACK))
    with mrcfile.mmap(output) as file:
        return [is_lean, are_clean(file.data, STACK[0])]


def video(folder: Path) -> list[bool]:
    source, output, (count, height, width) = folder / "film.avi", folder / "clean.mkv", VIDEO
    with av.open(source, "w") as file:
        stream = file.add_stream("rawvideo", 25, width=width, height=height)
        for index in range(count):
            planes = specked(index, (height * 3 // 2, width), "u1")
            file.mux(stream.encode(av.VideoFrame.from_ndarray(planes, "yuv420p")))
    is_lean = streamed(source, output, 1.5 * np.prod(VIDEO))
    with av.open(output) as file:
        return [is_lean, are_clean((each.to_ndarray() for each in file.decode()), count)]


def series(folder: Path) -> list[bool]:
    """`denoise` along a folder of frames, and along one file of them. Each has a soft spot of its own."""
    y, x = np.indices(STACK[1:])
    light, rng = 2000 + 900 * np.sin(y / 40) * np.cos(x / 55), np.random.default_rng(0)
    noises = [rng.poisson(light).astype(np.uint16) for _ in range(7)]

    def exposure(index: int) -> np.ndarray:
        pixels = noises[index % 7].copy()
        pixels[spot(index)] += np.outer([30, 100, 30], [30, 100, 30]).astype(np.uint16)
        return pixels

    def spot(index: int) -> tuple[slice, slice]:
        return np.s_[100:103, 20 + 40 * (index % 20) : 23 + 40 * (index % 20)]

    def check(name: str, result: Run, frames: Iterable[np.ndarray]) -> list[bool]:
        left = [(each - light)[spot(index)].max() for index, each in enumerate(frames)]
        claim = f"a series of {2 * np.prod(STACK) / 1e9:.1f} GB in {name}: {result}"
        is_clean = len(left) == STACK[0] and max(left) < 400
        return [
            verdict(claim, result.status == 0 and result.megabytes < 500),
            verdict("every spot is gone", is_clean),
        ]

    (folder / "frames").mkdir()
    for index in range(STACK[0]):
        tifffile.imwrite(folder / f"frames/{index}.tif", exposure(index))
    result = run(folder / "frames", "-o", folder / "clean", "--stack", command="denoise")
    verdicts = check(
        "a folder", result, (tifffile.imread(folder / f"clean/{n}.tif") for n in range(STACK[0]))
    )
    for name in ("frames", "clean"):
        shutil.rmtree(folder / name)
    tifffile.imwrite(
        folder / "a.tif", map(exposure, range(STACK[0])), shape=STACK, dtype=np.uint16, bigtiff=True
    )
    result = run(folder / "a.tif", "-o", folder / "b.tif", "--series-axis", 0, command="denoise")
    with tifffile.TiffFile(folder / "b.tif") as tiff:
        return verdicts + check("one TIFF", result, (page.asarray() for page in tiff.pages))


def main() -> int:
    checks, verdicts = (
        {"files": files, "stack": stack, "series": series, "hdf5": hdf5, "mrc": mrc, "video": video},
        [],
    )
    for name in sys.argv[1:] or checks:
        with tempfile.TemporaryDirectory() as folder:
            verdicts += checks[name](Path(folder))
    return not all(verdicts)


if __name__ == "__main__":
    sys.exit(main())
