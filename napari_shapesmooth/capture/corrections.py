"""Picture files as one stack of linear grey frames: upright, on one scale, corrected and cut to size."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ..common.errors import InputError
from ..common.settings import Reading
from ..formats.names import is_folder, listed, presumed_photographs, stem
from ..formats.pictures import Picture, open_picture, open_pictures
from ..formats.pictures.curves import LINEAR, NAMED, Curve
from .folders import picture_files
from .linear import Tone, block_mean, default_encoding, has_colour, levels, once, plane
from .photographs import Photographs, Rows

DIMMEST_FLAT = 0.05  # of the flat field's mean; dividing by less would only raise noise
CORRECTING = 12  # bytes a pixel: the photograph, the dark frame and the flat field, as floats of the full size
Window = tuple[int, int, int, int]  # row, column, height, width


def turns(orientation: int) -> tuple[bool, int, int]:
    """What an EXIF orientation does: whether it swaps rows and columns, and then the step along each, 1 or -1."""
    return orientation >= 5, -1 if orientation in (3, 4, 7, 8) else 1, -1 if orientation in (2, 3, 6, 7) else 1


def upright(pixels: np.ndarray, orientation: int) -> np.ndarray:
    """A view of the pixels as an EXIF orientation says to show them."""
    swapped, down, across = turns(orientation)
    return (pixels.swapaxes(0, 1) if swapped else pixels)[::down, ::across]


def _upright_shape(picture: Picture, orientation: int) -> tuple[int, int]:
    return picture.shape[::-1] if orientation >= 5 else picture.shape


@dataclass(frozen=True)
class _Stored:
    picture: Picture
    orientation: int
    encoding: Curve


class CorrectedPictures:
    """The photographs of a capture, checked against each other from their headers.

    ``strengths`` is (n, 3): the red, green and blue of each lamp. ``notes`` collects warnings.
    """

    def __init__(
        self,
        pictures: Sequence[Picture],
        names: Sequence[str],
        reading: Reading,
        strengths: np.ndarray | None,
        notes: list[str],
    ) -> None:
        self._reading = reading
        self._frames = list(map(self._frame, pictures, orientations(pictures, notes)))
        shapes = [_upright_shape(frame.picture, frame.orientation) for frame in self._frames]
        self.shape = Counter(shapes).most_common(1)[0][0]
        for frame in self._frames:
            self._check_size(frame)
        curves = Counter(frame.encoding for frame in self._frames)
        usual = curves.most_common(1)[0][0]
        self.encoding = usual.name if len(curves) == 1 and usual.name in NAMED else "auto"
        for curve in (curve for curve in curves if curve != usual):
            odd = listed([frame.picture.path.name for frame in self._frames if frame.encoding == curve])
            ways = f"{odd} read as {curve.name}, the others as {usual.name}"
            notes.append(f"{pictures[0].path.parent}: {ways}; see --encoding")
        self._gains = np.ones((len(pictures), 3)) if strengths is None else strengths.min() / strengths
        dark = self._companion(open_picture(reading.dark)) if reading.dark else None
        self._flats = (
            [self._companion(flat) for flat in _flats(Path(reading.flat), names, reading.axis)] if reading.flat else []
        )
        self._dark, self._dark_pixels = dark, once(lambda: self._pixels(dark) if dark else np.empty(0))
        self._only_flat = once(lambda: self._evenness(self._flats[0]))
        self._levels = once(lambda: _levels([*pictures, *(flat.picture for flat in self._flats)]))

    def photographs(self, window: Window, block: int = 1) -> Photographs:
        """The frames within ``window``, averaged over square blocks of pixels."""
        row, column, height, width = window
        shape = (len(self._frames), height // block, width // block)

        def corrected(k: int, pixels: np.ndarray, in_colour: bool, band: slice) -> np.ndarray:
            top, bottom, _ = band.indices(shape[1])
            within = np.s_[row + top * block : row + bottom * block, column : column + width]
            if not (in_colour and has_colour(pixels)):
                return self._corrected(k, pixels, within, block)
            planes = np.empty((3, bottom - top, shape[2]), np.float32)  # Interleaving takes longer than decoding.
            for channel in range(3):
                planes[channel] = self._corrected(k, pixels, within, block, channel)
            return np.moveaxis(planes, 0, -1)

        def rows(k: int, in_colour: bool) -> Rows:
            return partial(corrected, k, self._lit_pixels(k), in_colour)

        def colour(k: int) -> np.ndarray | None:
            pixels = self._lit_pixels(k)
            return corrected(k, pixels, True, slice(None)) if has_colour(pixels) else None

        workspace = max(frame.picture.workspace for frame in self._frames)
        if self._dark or self._flats:
            workspace += CORRECTING * math.prod(self.shape)
        banded = None if len(self._flats) > 1 else rows  # Its own flat field would be decoded again for each band.
        return Photographs(lambda k: rows(k, False)(slice(None)), shape, colour, None, workspace, banded)

    def _lit_pixels(self, k: int) -> np.ndarray:
        frame = self._frames[k]
        pixels = self._pixels(frame)
        colours = pixels[..., : 3 if pixels.shape[2] >= 3 else 1] if pixels.ndim == 3 else pixels
        if not (np.any(np.abs(colours[::16, ::16]) > 0) or np.any(np.abs(colours) > 0)):
            raise InputError(f"{frame.picture}: is all black; remove it, or give it as --dark if the lamp was off")
        return pixels

    def _corrected(
        self, k: int, pixels: np.ndarray, within: tuple[slice, slice], block: int, channel: int | None = None
    ) -> np.ndarray:
        """The luminance of a frame, or one ``channel`` of it."""
        frame, invert, pixels = self._frames[k], self._reading.invert, plane(pixels, channel)
        gains = self._gains[k] if channel is None else self._gains[k, channel]
        if not (self._dark or self._flats):
            return self._tone(frame, invert).grey(pixels[within], block, gains)
        grey = self._tone(frame).grey(pixels[within], 1, gains)
        if self._dark:
            grey -= self._tone(self._dark).grey(plane(self._dark_pixels(), channel)[within], 1, gains)
            np.maximum(grey, 0, out=grey)
        if self._flats:
            grey /= (self._only_flat() if len(self._flats) == 1 else self._evenness(self._flats[k]))[within]
        if invert:  # the corrections belong to the picture as it was taken, so they come first
            grey = Tone(frame.encoding, 1, True).linear(
                grey if frame.encoding == LINEAR else frame.encoding.encode(grey)
            )
        return block_mean(grey, block)

    def _evenness(self, flat: _Stored) -> np.ndarray:
        """A flat field over its mean."""
        grey = self._tone(flat).grey(self._pixels(flat))
        if self._dark:
            grey -= self._tone(self._dark).grey(self._dark_pixels())
        if not (mean := grey.mean()) > 0:
            raise InputError(f"{flat.picture}: is no brighter than black or the dark frame, so it is not a flat field")
        return np.maximum(grey / mean, DIMMEST_FLAT)

    def _pixels(self, frame: _Stored) -> np.ndarray:
        return upright(frame.picture.read(), frame.orientation)

    def _tone(self, frame: _Stored, invert: bool = False) -> Tone:
        picture = frame.picture
        # A dark frame of another type than the photographs is too dark to tell its own scale.
        whole_range = 0, 1 if picture.dtype.kind == "f" else np.iinfo(picture.dtype).max
        stated = _stated_white(picture)
        black, white = (0, stated) if stated else self._levels().get(picture.dtype, whole_range)
        return Tone(frame.encoding, white, invert != picture.negative, picture.black or black)

    def _frame(self, picture: Picture, orientation: int) -> _Stored:
        curve = NAMED.get(self._reading.encoding) or picture.encoding or default_encoding(picture.dtype)
        return _Stored(picture, orientation, curve)

    def _companion(self, picture: Picture) -> _Stored:
        """A dark frame or a flat field: it belongs to the sensor, so it is turned as the photographs are."""
        first = self._frames[0]
        frame = self._frame(picture, first.orientation if picture.shape == first.picture.shape else picture.orientation)
        self._check_size(frame)
        if frame.encoding.name != self.encoding:
            self.encoding = "auto"  # no single word repeats this reading
        return frame

    def _check_size(self, frame: _Stored) -> None:
        rows, columns = _upright_shape(frame.picture, frame.orientation)
        if (rows, columns) != self.shape:
            raise InputError(
                f"{frame.picture}: is {columns} x {rows} pixels, but the other photographs are "
                f"{self.shape[1]} x {self.shape[0]}; all must have the same size"
            )


def orientations(pictures: Sequence[Picture], notes: list[str]) -> list[int]:
    """A camera that points straight down tags its frames at random, while its sensor stays where it is."""
    codes = [picture.orientation for picture in pictures]
    if len(set(codes)) == 1:
        return codes
    stored_alike = len({picture.shape for picture in pictures}) == 1
    usual = Counter(codes).most_common(1)[0][0]
    odd = listed([picture.path.name for picture in pictures if picture.orientation != usual])
    action = "all are read as stored, so that they stay aligned" if stored_alike else "each is turned by its own"
    notes.append(f"{pictures[0].path.parent}: the EXIF orientation of {odd} differs from the others'; {action}")
    return [1] * len(codes) if stored_alike else codes


def _stated_white(picture: Picture) -> float | None:
    """The white level, if the header settles it. A file that names its encoding uses its whole range."""
    if picture.white is None and picture.dtype.kind == "u" and (picture.encoding or picture.dtype == np.uint8):
        return np.iinfo(picture.dtype).max
    return picture.white


def _levels(pictures: Sequence[Picture]) -> dict[np.dtype, tuple[float, float]]:
    unsettled = [picture for picture in pictures if not _stated_white(picture)]
    return {
        dtype: levels(dtype, (picture.read() for picture in unsettled if picture.dtype == dtype))
        for dtype in {picture.dtype for picture in unsettled}
    }


def _flats(path: Path, names: Sequence[str], axis: str | None) -> list[Picture]:
    """One flat field for all photographs, or one for each: by name, or else in order."""
    if is_folder(path):
        files = picture_files(path)
        by_stem = {stem(file.name): file for file in files}
        if all(stem(name) in by_stem for name in names):
            return [open_picture(by_stem[stem(name)]) for name in names]
        flats = [open_picture(files[k]) for k in presumed_photographs([file.name for file in files])]
    else:
        flats = open_pictures(path, axis)
    if len(flats) not in (1, len(names)):
        raise InputError(
            f"{path}: has {len(flats)} flat fields for {len(names)} photographs; give one, or one for each"
        )
    return flats
