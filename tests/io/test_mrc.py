"""MRC files that mrcfile wrote, opened afterwards by mrcfile."""

import io
import struct
from pathlib import Path

import mrcfile
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

import unspeck
from commands import run, samples
from unspeck.io import FileError, LossWarning, _stream, read, write

pytestmark = pytest.mark.usefixtures("in_tmp_path")

STACK = samples(5, 12, 4, dtype="i2")


def save(name, data=STACK):
    with mrcfile.new(name, data, compression="gzip" if name.endswith(".gz") else None) as file:
        file.voxel_size, file.header.origin = (1.5, 2.5, 4), (1, 2, 3)
        file.set_extended_header(np.frombuffer(b"tilt angles ...!", "V1"))
        file.header.exttyp = b"SERI"


def patch(name, offset, data):
    with Path(name).open("r+b") as file:
        file.seek(offset)
        file.write(data)


def load_valid(name):
    said = io.StringIO()
    assert mrcfile.validate(name, said), said.getvalue()
    return mrcfile.read(name)


@pytest.mark.parametrize("is_streamed", [False, True])
@pytest.mark.parametrize(
    ("name", "dtype", "shape"),
    [
        ("a.mrc", "i1", (12, 14)),
        ("a.mrcs", ">i2", (5, 12, 4)),
        ("a.st", "u2", (1, 12, 14)),
        ("a.rec", "f2", (5, 12, 14)),
        ("a.map.gz", ">f4", (2, 3, 12, 14)),
    ],
)
def test_the_header_is_kept_and_its_statistics_renewed(name, dtype, shape, is_streamed, monkeypatch):
    monkeypatch.setattr(_stream, "STREAM_ABOVE", 0 if is_streamed else 2**28)
    monkeypatch.setattr(_stream, "SLAB", 1000)
    data = samples(*shape, dtype=dtype, top=100)
    save(name, data)
    assert "Warning" not in run(f"median {name} -o out/")
    expected = unspeck.median(data, channel_axis=None)
    assert_array_equal(load_valid(f"out/{name}"), expected, strict=True)
    with mrcfile.open(name) as old, mrcfile.open(f"out/{name}") as new:
        changed = {
            key for key in old.header.dtype.names if old.header[key].tobytes() != new.header[key].tobytes()
        }
        assert changed <= {"dmin", "dmax", "dmean", "rms"}
        assert new.extended_header.tobytes() == b"tilt angles ...!"
        assert (new.header.dmin, new.header.dmax) == (expected.min(), expected.max())
        assert_allclose(new.header.dmean, expected.mean(dtype=float), 1e-6)


def test_an_old_file_comes_out_valid():
    save("a.st")
    patch("a.st", 104, bytes(8))  # The kind of extension, and the version.
    patch("a.st", 128, struct.pack("<2h", 2, 1))
    patch("a.st", 208, bytes(8))  # The signature, and the byte order.
    run("median a.st -o b.st")
    assert_array_equal(load_valid("b.st"), unspeck.median(STACK, channel_axis=None))
    assert Path("b.st").read_bytes()[104:108] == b"SERI"


def test_imods_unsigned_bytes_keep_their_values():
    data = samples(3, 9, 9)
    save("a.rec", data.view("i1"))
    patch("a.rec", 152, struct.pack("<2i", 1146047817, 0))
    assert "uint8 (now uint16)" in run("median a.rec -o b.rec")
    assert_array_equal(load_valid("b.rec"), unspeck.median(data))


def test_to_and_from_tiff():
    metadata = {"axes": "ZYX", "spacing": 2.5, "unit": "nm"}
    data = samples(3, 9, 11, dtype="u2")
    tifffile.imwrite("a.tif", data, imagej=True, resolution=(2, 2), metadata=metadata)
    run("median a.tif -o b.mrc --size 1")
    run("median a.tif -o b.mrcs --size 1")
    assert_array_equal(load_valid("b.mrcs"), data, strict=True)
    with mrcfile.open("b.mrc") as volume, mrcfile.open("b.mrcs") as stack:
        assert volume.is_volume() and stack.is_image_stack() and volume.voxel_size.item() == (5, 5, 25)
    assert "the voxel size" in run("median b.mrc -o c.tif --size 1")
    assert_array_equal(tifffile.imread("c.tif"), data, strict=True)


def test_other_types_are_rounded_only_when_allowed():
    with pytest.warns(LossWarning, match=r"int32 \(now float32\)"):
        write("a.mrc", samples(9, 9, dtype="i4"))
    assert_array_equal(load_valid("a.mrc"), samples(9, 9, dtype="i4"))
    with pytest.raises(FileError, match="without loss"):
        write("b.mrc", np.full((9, 9), 0.1))
    with pytest.warns(LossWarning):
        write("b.mrc", np.where(np.eye(9), np.nan, 0.1), reduce_depth=True)
    load_valid("b.mrc")
    with pytest.raises(FileError, match="cannot hold axes YXS"):
        write("c.mrc", samples(9, 9, 3))


@pytest.mark.parametrize(
    ("offset", "data", "message"),
    [
        (8, struct.pack("<i", 6), "damaged MRC: the file is cut short"),
        (92, struct.pack("<i", 2**30), "damaged MRC: the file is cut short"),
        (0, struct.pack("<3i", 2**20, 2**20, 2**20), "the limit"),
        (0, struct.pack("<i", -1), "damaged MRC: its sizes"),
        (12, struct.pack("<i", 4), "complex samples"),
    ],
)
def test_refusals(offset, data, message):
    save("a.mrc")
    patch("a.mrc", offset, data)
    with pytest.raises(FileError, match=message):
        read("a.mrc")


def test_a_file_that_holds_more_is_not_replaced():
    save("a.mrc")
    patch("a.mrc", 8, struct.pack("<i", 4))
    assert "would lose what follows the last section" in run("median a.mrc -o a.mrc --overwrite", 1)
