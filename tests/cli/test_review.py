"""`--review`."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from commands import files, run, samples
from unspeck.cli import _review, _review_sheet
from unspeck.io import _stream, write

pytestmark = pytest.mark.usefixtures("in_tmp_path")

LINE = "median in -o out --review sheet.png"


@pytest.fixture
def drawn(monkeypatch):
    """What the last sheet was drawn from."""
    seen = {}

    def review_sheet(title, shares, ends, entries):
        seen.update(title=title, shares=shares, entries=entries)
        return _review_sheet.review_sheet(title, shares, ends, entries)

    monkeypatch.setattr(_review, "review_sheet", review_sheet)
    return seen


def make(count=15):
    """File n has n hot pixels, and the hottest is in row 70, column 3 + 3n."""
    Path("in").mkdir()
    for number in range(count):
        image = np.full((80, 60), 100, "u2")
        image[5, 3 : 3 * number : 3] = 150
        image[70, 3 + 3 * number] += 900 * (number > 0)
        np.save(f"in/{number:02}.npy", image)


@pytest.mark.parametrize("flags", ["", "--stack --size 1,3,3"])
def test_the_dozen_most_changed_files_are_shown_where_they_changed_most(flags, drawn):
    make()
    run(f"{LINE} {flags}")
    assert (drawn["shares"].most * 4800).round().tolist() == list(range(15))
    assert [entry.source.stem for entry in drawn["entries"]] == [f"{n:02}" for n in range(14, 2, -1)]
    glimpse = drawn["entries"][0].glimpse
    assert (glimpse.place, glimpse.largest) == ((70, 45), 900)
    before, after, difference = (np.asarray(view).any(-1) for view in glimpse.views)
    assert np.argwhere(before).tolist() == np.argwhere(difference).tolist() == [[38, 33]] and not after.any()
    assert (np.asarray(Image.open("sheet.png")) == (255, 150, 40)).all(-1).sum() == 12 * 16


def test_a_long_batch_shares_the_columns_of_the_plot(drawn, monkeypatch):
    monkeypatch.setattr(_review, "COLUMNS", 5)
    make()
    Path("in/04.npy").write_bytes(b"")
    Path("out").mkdir()
    Path("out/14.npy").touch()
    run(f"{LINE} --skip-existing", 1)
    _, least, most, failed, skipped = drawn["shares"]
    assert (np.array([least, most]) * 4800).round().tolist() == [[0, 3, 6, 9, 12], [2, 5, 8, 11, 13]]
    assert (failed.argmax(), skipped.argmax(), failed.sum() + skipped.sum()) == (1, 4, 2)


def test_the_place_is_found_in_a_streamed_stack(drawn, monkeypatch):
    monkeypatch.setattr(_stream, "STREAM_ABOVE", 1000)
    monkeypatch.setattr(_stream, "SLAB", 8000)
    stack = samples(9, 30, 40, 3, top=9)
    stack[7, 20, 31, 1] = 255
    np.save("a.npy", stack)
    run("median a.npy -o b.npy --review sheet.png --masks masks")
    assert drawn["entries"][0].glimpse.place == (7, 20, 31)


def test_odd_images_and_names_are_shown(drawn):
    Path("in").mkdir()
    np.save("in/signal.npy", samples(100))
    np.save("in/holes.npy", np.where(np.eye(9), np.nan, np.where(np.eye(9, k=4), np.inf, 1)))
    write(f"in/{'é' * 100}.png", samples(5, 7) > 128)
    run(LINE)
    assert len(drawn["entries"]) == 3


def test_a_stopped_batch_is_reviewed_and_an_idle_one_keeps_the_sheet(drawn, monkeypatch):
    def link(path, draft, claim=Path.hardlink_to):
        if path.name == "05.npy":
            raise KeyboardInterrupt
        claim(path, draft)

    make()
    with monkeypatch.context() as patch:
        patch.setattr(Path, "hardlink_to", link)
        run(f"{LINE} --threads 1", 130)
    assert "5 written, 10 left" in drawn["title"] and Path("sheet.png").exists()
    run(f"{LINE} --skip-existing")
    sheet = Path("sheet.png").read_bytes()
    run(f"{LINE} --skip-existing")
    assert "10 written, 5 skipped" in drawn["title"] and Path("sheet.png").read_bytes() == sheet


def test_the_sheet_takes_no_other_files_place_and_is_no_input():
    make(2)
    write("in/photo.png", samples(8, 8))
    assert "is not a review" in run("median in -o out --review in/photo.png", 2)
    assert "one of the inputs" in run("median in -o out --review in/photo.png --overwrite", 2)
    assert "would both be written" in run("median in -o out --review out/photo.png", 2)
    for _ in range(2):
        run("median in -o out --review in/sheet.png --overwrite")
    assert files("out") == ["00.npy", "01.npy", "photo.png"]
