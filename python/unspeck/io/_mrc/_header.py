"""The header: what it says, and making it true and valid."""

import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from mrcfile import dtypes, utils

from unspeck.io._picture import UnsupportedError

_NOT_READ = {3: "complex", 4: "complex", 16: "RGB", 101: "4-bit"}
_EXTENSIONS = (b"CCP4", b"MRCO", b"SERI", b"AGAR", b"FEI1", b"FEI2", b"HDF5")
_IMOD, _SIGNED_BYTES = 1146047817, 1
_IMAGES, _VOLUME, _VOLUMES = 0, 1, 401
_ANGSTROMS = {"Å": 1, "angstrom": 1, "pm": 0.01, "nm": 10, "nanometer": 10, "mm": 1e7, "millimeter": 1e7}
_ANGSTROMS |= dict.fromkeys(("µm", "um", "micron", "microns", "micrometer", "\\u00B5m"), 1e4)


@dataclass(frozen=True)
class Native:
    """The `header` as stored, in the byte `order`, and its `extension`."""

    header: bytes
    order: str
    extension: bytes = b""

    def fields(self) -> Any:
        """A copy, to be changed at will."""
        return (
            np.frombuffer(bytearray(self.header), dtypes.HEADER_DTYPE.newbyteorder(self.order))
            .view(np.recarray)
            .reshape(())
        )

    @property
    def dtype(self) -> np.dtype[Any]:
        mode = int(self.fields().mode)
        if mode in _NOT_READ:
            raise UnsupportedError(f"MRC files of {_NOT_READ[mode]} samples (mode {mode}) are not supported")
        stamp, flags = struct.unpack_from(f"{self.order}2i", self.header, 152)
        if mode == 0 and stamp == _IMOD and not flags & _SIGNED_BYTES:
            return np.dtype(np.uint8)
        dtype: np.dtype[Any] = utils.dtype_from_mode(mode).newbyteorder(self.order)
        return dtype

    @property
    def shape(self) -> tuple[int, ...]:
        fields = self.fields()
        if _has_broken_volumes(fields):
            fields.ispg = _VOLUME
        return tuple(utils.data_shape_from_header(fields))

    def spacing(self) -> dict[str, tuple[float, str | None]]:
        """The size of a step along the stored axes."""
        fields, spacing = self.fields(), dict[str, tuple[float, str | None]]()
        cell = list(zip(fields.cella.item(), (fields.mx, fields.my, fields.mz), strict=True))
        for letter, axis in zip("XYZ", _axes(fields), strict=True):
            length, count = cell[axis - 1]
            if length > 0 and count > 0:
                spacing[letter] = length / int(count) / 10, "nm"
        return spacing

    def names(self) -> list[str]:
        fields = self.fields()
        held = {
            "the voxel size": self.spacing(),
            "the MRC origin": any((*fields.origin.item(), fields.nxstart, fields.nystart, fields.nzstart)),
            "the MRC order of axes": _axes(fields) != [1, 2, 3],
            "MRC labels": any(each.strip() and b"by mrcfile.py" not in each for each in fields.label),
            "the MRC extended header": self.extension,
        }
        return [name for name, value in held.items() if value]


def fresh(shape: tuple[int, ...], is_volume: bool, spacing: Mapping[str, tuple[float, str | None]]) -> Native:
    fields = Native(bytes(dtypes.HEADER_DTYPE.itemsize), "<").fields()
    depth, fields.ny, fields.nx = (1, *shape)[-3:]
    fields.nz = math.prod(shape[:-2])
    fields.ispg = _VOLUMES if len(shape) > 3 else _VOLUME if is_volume and len(shape) == 3 else _IMAGES
    fields.mx, fields.my, fields.mz = fields.nx, fields.ny, depth if fields.ispg else 1
    steps = (spacing.get(letter, (0, None)) for letter in "XYZ")
    sizes = [step * _ANGSTROMS.get(unit or "", 0) for step, unit in steps]
    fields.cella = (sizes[0] * fields.mx, sizes[1] * fields.my, sizes[2] * fields.mz)
    fields.cellb = (90, 90, 90)
    return Native(fields.tobytes(), "<")


def renewed(native: Native, dtype: np.dtype[Any], statistics: tuple[float, float, float, float]) -> bytes:
    """The header as MRC2014 wants it, for samples of this least, greatest, mean and standard deviation."""
    fields = native.fields()
    fields.mode = utils.mode_from_dtype(dtype)
    fields.dmin, fields.dmax, fields.dmean, fields.rms = statistics
    fields.map, fields.machst = b"MAP ", utils.machine_stamp_from_byte_order(native.order)
    fields.mapc, fields.mapr, fields.maps = _axes(fields)
    if fields.nversion not in (20140, 20141):
        fields.nversion = 20141
    if _has_broken_volumes(fields):
        fields.ispg = _VOLUME
    labels = [label for label in fields.label if label.strip()]
    fields.label, fields.nlabl = labels + [b""] * (len(fields.label) - len(labels)), len(labels)
    if native.extension and fields.exttyp not in _EXTENSIONS:
        fields.exttyp = _kind_of_extension(native)
    header: bytes = fields.tobytes()
    return header


def _axes(fields: Any) -> list[int]:
    axes = [int(fields.mapc), int(fields.mapr), int(fields.maps)]
    return axes if sorted(axes) == [1, 2, 3] else [1, 2, 3]


def _has_broken_volumes(fields: Any) -> bool:
    return bool(utils.spacegroup_is_volume_stack(fields.ispg) and (fields.mz <= 0 or fields.nz % fields.mz))


def _kind_of_extension(native: Native) -> bytes:
    """Older files do not say. SerialEM's two numbers are a size and the flags that add up to it."""
    size, flags = struct.unpack_from(f"{native.order}2h", native.header, 128)
    if not (size or flags):
        return b"CCP4" if native.extension.isascii() and len(native.extension) % 80 == 0 else b"MRCO"
    lengths = (2, 6, 4, 2, 2, 4, 2, 4, 2, 4, 2)
    return b"SERI" if size == sum(each for bit, each in enumerate(lengths) if flags >> bit & 1) else b"AGAR"
