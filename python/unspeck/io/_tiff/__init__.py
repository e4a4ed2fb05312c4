"""TIFF, through tifffile. Each series of pages is one picture."""

from unspeck.io._tiff._read import read
from unspeck.io._tiff._write import write

__all__ = ["SIGNATURE", "read", "write"]

SIGNATURE = rb"II[*+]\0|MM\0[*+]"
