"""Animations, as Pillow shows them before and after."""

import os
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

import unspeck
from commands import run, samples
from unspeck.io import read, write

pytestmark = pytest.mark.usefixtures("in_tmp_path")

TIMES = [40, 120, 70, 500]


def film(name, channels=3, **options):
    """Later frames differ only in a patch, which is all that the encoders store of them."""
    frames = np.stack([samples(20, 24, channels, top=3) * 85] * len(TIMES))
    for index, frame in enumerate(frames):
        frame[index : index + 6, 5:12] = samples(6, 7, channels, top=3, seed=index) * 85
    first, *rest = (Image.fromarray(frame.squeeze()) for frame in frames)
    first.save(name, save_all=True, append_images=rest, **{"duration": TIMES, "loop": 3} | options)


def shown(name, mode="RGB"):
    frames, times = [], []
    with Image.open(name) as image:
        for index in range(image.n_frames):
            image.seek(index)
            frames.append(np.asarray(image.convert(mode)))
            times.append(image.info.get("duration"))
        return np.stack(frames), times, image.info.get("loop")


@pytest.mark.parametrize("target", ["png", "webp"])
@pytest.mark.parametrize("source", ["png", "webp", "gif", "avif"])
def test_every_frame_is_filtered_and_keeps_its_time(source, target):
    film(f"a.{source}")
    assert "Warning" not in run(f"median a.{source} -o b.{target} --masks masks")
    before, after = shown(f"a.{source}"), shown(f"b.{target}")
    # Two AVIF decoders may round colours differently.
    assert abs(after[0].astype(int) - unspeck.median(before[0])).mean() <= (3 if source == "avif" else 0)
    assert after[1] == TIMES and (source == "avif" or after[2] == 3)
    assert len(shown(next(Path("masks").iterdir()))[0]) == len(TIMES)


@pytest.mark.parametrize("disposal", [0, 1, 2])
@pytest.mark.parametrize("channels", [2, 4])
def test_png_patches_are_laid_as_a_viewer_would(disposal, channels):
    film("a.png", channels, disposal=disposal)
    run("median a.png -o b.png --size 1")
    assert_array_equal(shown("b.png", "RGBA")[0], shown("a.png", "RGBA")[0])


def test_a_transparent_patch_lets_the_frame_below_through():
    below, above = np.full((2, 4, 4, 4), (200, 0, 0, 255), "u1")
    above[:2], above[2:] = (0, 0, 100, 0), (0, 0, 100, 51)
    Image.fromarray(below).save("a.png", save_all=True, append_images=[Image.fromarray(above)], blend=1)
    assert read("a.png", index=1).pixels[:, 0].tolist() == [[200, 0, 0]] * 2 + [[160, 0, 20]] * 2


def test_a_poster_stays_out_of_the_animation():
    film("a.png", default_image=True, duration=TIMES[1:])
    run("median a.png -o a.png --overwrite --size 1")
    with Image.open("a.png") as image:
        assert image.default_image and image.n_frames == len(TIMES)


def test_deep_frames_stay_deep():
    frames = samples(3, 8, 9, 3, dtype="u2")
    Path("a.png").write_bytes(imagecodecs.apng_encode(frames))
    run("median a.png -o b.png")
    assert_array_equal(
        imagecodecs.apng_decode(Path("b.png").read_bytes()), unspeck.median(frames), strict=True
    )


def test_frames_that_come_out_equal_are_all_kept():
    first, second = np.zeros((2, 8, 8, 3), "u1")
    second[4, 4] = 255
    Image.fromarray(first).save(
        "a.webp", save_all=True, append_images=[Image.fromarray(second)], lossless=True
    )
    run("median a.webp -o a.webp --overwrite")
    assert shown("a.webp")[0].shape == (2, 8, 8, 3)


def test_other_formats_take_a_stack_or_say_what_they_lose():
    film("a.png")
    assert "the timing of the frames" in run("median a.png -o b.tif --size 3,1,1")
    assert_array_equal(tifffile.imread("b.tif"), unspeck.median(shown("a.png")[0], (3, 1, 1)))
    assert "frames after the first" in run("median a.png -o b.bmp")
    os.replace("a.png", "a.bmp")  # noqa: PTH105
    assert "in place it would lose" in run("median a.bmp -o a.bmp --overwrite", 1)


@pytest.mark.parametrize("suffix", ["png", "webp", "gif"])
def test_python_reads_one_frame_and_writes_it_among_the_others(suffix):
    film(f"a.{suffix}", lossless=True)
    frames, file = shown(f"a.{suffix}")[0], read(f"a.{suffix}", index=2)
    assert_array_equal(read(f"a.{suffix}").pixels, frames[0])
    write("b.png", ~file.pixels, like=file)
    frames[2] = ~frames[2]
    assert_array_equal(shown("b.png")[0], frames)
    with pytest.raises(ValueError, match="from 0 to 3"):
        read(f"a.{suffix}", index=4)
