"""Image files, read and written without silent loss."""

from unspeck.io._api import ImageFile, LossWarning, read, write
from unspeck.io._files import FileError

__all__ = ["FileError", "ImageFile", "LossWarning", "read", "write"]
