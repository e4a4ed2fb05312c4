"""The public face of `unspeck.io`."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from unspeck._core.axes import ChannelAxis
from unspeck._core.scale import Array, real_array
from unspeck.io import _files
from unspeck.io._options import MAX_SAMPLES, Options
from unspeck.io._picture import Picture, UnsupportedError


class LossWarning(UserWarning):
    """A file was written without something that its source held. The message names what."""

    __module__ = "unspeck.io"


class ImageFile:
    """What `read` found. Pass it to `write` as `like` to carry over everything but the pixels.

    Attributes
    ----------
    pixels : ndarray
        Any batch axes, then rows, columns and any channels. Alpha is held apart, so filters do not see it.
    channel_axis : int or None
        -1 if the image has channels, else None. Pass it on to filters, so that nothing is guessed.
    missing : ndarray of bool, or None
        Of the shape of `pixels`: true where the file declares that it has no data, as a GeoTIFF can.
    mosaic : str, int or None
        The pattern or period of the colour filter that the file declares, to pass on to filters.
    """

    __module__ = "unspeck.io"

    def __init__(self, path: Path, pictures: Sequence[Picture], index: int) -> None:
        self._path, self._pictures, self._index = Path(os.path.realpath(path)), pictures, index
        self._picture = picture = pictures[0].frame(index) if pictures[0].animation else pictures[index]
        self.pixels: Array = np.require(picture.image, requirements="W")
        self.channel_axis: int | None = picture.channel_axis
        self.missing: Array | None = picture.missing
        self.mosaic: int | str | None = picture.mosaic

    def __repr__(self) -> str:
        return f"<ImageFile of {self.pixels.dtype} {self.pixels.shape}, channel_axis={self.channel_axis}>"

    def _with_pixels(self, pixels: Array) -> list[Picture]:
        shape, first = self._picture.image.shape, self._pictures[0]
        if pixels.shape not in (shape, shape[: self.channel_axis]):
            raise ValueError(f"pixels must have the shape of like.pixels, {shape}, not {pixels.shape}")
        new = self._picture.with_image(pixels)
        if not first.animation:
            return [new if i == self._index else each for i, each in enumerate(self._pictures)]
        if pixels.shape != shape or pixels.dtype.type != first.pixels.dtype.type:
            return [replace(new, left_out=(*new.left_out, "the other frames of the animation"))]
        frames = first.pixels.copy()
        frames[self._index] = new.pixels
        return [replace(first, pixels=frames)]


def read(
    path: str | os.PathLike[str],
    *,
    index: int = 0,
    hdu: str | int | None = None,
    dataset: str | None = None,
    channel_axis: ChannelAxis = "auto",
    max_pixels: int = MAX_SAMPLES,
) -> ImageFile:
    """Read an image or a stack at its full depth, with its metadata.

    Parameters
    ----------
    path : str or path
        A file, whose content tells its format, or a Zarr store.
    index : int
        Which image to take from a file that holds several: TIFF series, FITS images, OME-Zarr levels,
        HDF5 datasets, the planes Y, Cb and Cr of a video, the frames of an animation.
    hdu : str or int, optional
        The name or number of a FITS image. By default the science images are counted by `index`.
    dataset : str, optional
        The path of an HDF5 dataset. By default, those that the file marks as its data are counted by `index`.
    channel_axis : int, "auto" or None
        The channels of a file that does not name its axes: .npy, plain Zarr, HDF5, FITS, some TIFFs.
    max_pixels : int
        Refuse a file whose header claims more samples than this.

    Returns
    -------
    ImageFile

    Warns
    -----
    UserWarning
        If the file says things that disagree, naming which was believed.

    Raises
    ------
    FileError
        If the file is missing, damaged, too large or of an unknown kind.
    """
    options = Options(
        max_pixels, channel_axis, hdus=() if hdu is None else (str(hdu),), datasets=_datasets(dataset)
    )
    pictures = _files.read(Path(path), options)
    count = len(pictures[0].pixels) if pictures[0].animation else len(pictures)
    if not 0 <= index < count:
        raise ValueError(f"index must be from 0 to {count - 1} for {path}, not {index}")
    for remark in dict.fromkeys(remark for picture in pictures for remark in picture.remarks):
        warnings.warn(f"{path}: {remark}", stacklevel=2)
    return ImageFile(Path(path), pictures, index)


def write(
    path: str | os.PathLike[str],
    pixels: ArrayLike,
    *,
    like: ImageFile | None = None,
    dataset: str | None = None,
    channel_axis: ChannelAxis = "auto",
    overwrite: bool = False,
    reduce_depth: bool = False,
) -> None:
    """Write an image or a stack atomically, in the format that the suffix names.

    Parameters
    ----------
    path : str or path
        The file to make.
    pixels : array_like
        The samples; with `like`, laid out as ``like.pixels``.
    like : ImageFile, optional
        The file whose layout, alpha, metadata and other images are carried over.
    dataset : str, optional
        The path of the dataset in a new HDF5 file; by default "data". A copy of one keeps its paths.
    channel_axis : int, "auto" or None
        The axis of the channels, if `like` is not given.
    overwrite : bool
        Replace the file if it exists.
    reduce_depth : bool
        Allow scaling samples down to the depth that the format can hold.

    Warns
    -----
    LossWarning
        Naming whatever the format could not hold. With `like`, also if a lossy codec alters the pixels.

    Raises
    ------
    FileError
        If the file exists, cannot be written or cannot hold the samples, or if it is the source of `like`
        and would lose frames, pages or levels.
    """
    if like is not None and not isinstance(like, ImageFile):
        raise TypeError(f"like must be what unspeck.io.read returned, not {type(like).__name__}")
    if isinstance(pixels, ImageFile):
        raise TypeError("pixels must be an array, not an ImageFile; use write(path, file.pixels, like=file)")
    array = real_array(pixels, "pixels")
    try:
        pictures = like._with_pixels(array) if like else [Picture.of_array(array, channel_axis)]
    except UnsupportedError as error:
        raise ValueError(str(error)) from error
    if like and overwrite:
        _files.refuse_less_in_place(like._path, Path(path), pictures)
    remarks: list[str] = []
    options = Options(
        datasets=_datasets(dataset), overwrite=overwrite, reduce_depth=reduce_depth, warn=remarks.append
    )
    if dropped := _files.write(Path(path), pictures, options):
        warnings.warn(f"not carried over to {path}: {', '.join(dropped)}", LossWarning, stacklevel=2)
    for remark in remarks if like else ():
        warnings.warn(f"{path}: {remark}", LossWarning, stacklevel=2)


def _datasets(dataset: str | None) -> tuple[str, ...]:
    if not isinstance(dataset, str | None):
        raise TypeError(
            f"dataset must be the path of one dataset, such as '/entry/data/data', not {dataset!r}"
        )
    return () if dataset is None else (dataset,)
