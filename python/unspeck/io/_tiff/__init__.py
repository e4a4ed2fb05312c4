"""TIFF. Every page is read by its own tags, and each stack of pages is one picture.

Reading: `_pages` follows the chain, `_describe` forms stacks with the help of one module for each kind of
description, `_decode` has tifffile decode them, and `_metadata` gathers the rest.
Writing: `_plan` settles each page's tags, `_encode` makes its strips, and `_write` lays them out.
"""

from unspeck.io._tiff._read import read
from unspeck.io._tiff._write import write

__all__ = ["SIGNATURE", "read", "write"]

SIGNATURE = rb"II[*+]\0|MM\0[*+]"
