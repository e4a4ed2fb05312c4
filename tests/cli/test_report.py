"""The noise in a report."""

import numpy as np
import pytest

import unspeck
from commands import hills, records, run

pytestmark = pytest.mark.usefixtures("in_tmp_path")


@pytest.mark.filterwarnings("ignore::unspeck.DoubtWarning")
@pytest.mark.parametrize("flags", ["", "--mosaic RGGB", "--nodata 0", "--mode wrap"])
@pytest.mark.parametrize("gains", [[[1]], [[1, 2], [2, 3]]], ids=["plain", "mosaic"])
def test_a_report_does_not_change_the_result(flags, gains):
    frame = hills(96, 96) * np.tile(gains, (96 // len(gains),) * 2)
    np.save("a.npy", unspeck.noise.salt_and_pepper(frame.astype(np.uint16), 0.01, rng=0))
    run(f"denoise a.npy -o b.npy {flags}")
    run(f"denoise a.npy -o c.npy --report report.jsonl {flags}")
    assert np.array_equal(np.load("b.npy"), np.load("c.npy"))
    assert records()[0]["noise"]["density"] > 0
