"""FITS, through astropy. A file is written as a copy of its source with new values in some images."""

from unspeck.io._fits._read import read
from unspeck.io._fits._write import write

__all__ = ["SIGNATURE", "read", "write"]

SIGNATURE = rb"SIMPLE  ="
