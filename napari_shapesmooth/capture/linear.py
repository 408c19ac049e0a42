"""From stored pixel values to linear grey, where twice the light is twice the value."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from ..common.errors import InputError
from ..formats.pictures import MAX_PIXELS, check_count
from ..formats.pictures.curves import LINEAR, NAMED, SRGB, Curve
from .photographs import Photographs

LUMINANCE = np.array([0.2126, 0.7152, 0.0722])  # of linear sRGB
FULL_SCALES = (255, 1023, 4095, 65535)  # what sensors of 8, 10, 12 and 16 bits give at most
FOURTEEN_BITS = 16383  # believed only if a pixel reaches it: a dim 16-bit picture may well stay below
BELOW_ZERO = 0.1  # of the peak; noise does not take one pixel in fifty so far below zero
FEW_VALUES = 50  # too few to tell that
STRIP = 1 << 18  # pixels converted at a time where no table serves, so that they stay in the cache
T = TypeVar("T")


@dataclass(frozen=True)
class Tone:
    """How stored values relate to light. ``white`` and ``black`` are the stored values of full light and of none."""

    encoding: Curve
    white: float
    invert: bool = False
    black: float = 0

    def linear(self, stored: np.ndarray) -> np.ndarray:
        value = (stored.astype(np.float32) - np.float32(self.black)) / np.float32(max(self.white - self.black, 1e-30))
        value = np.nan_to_num(value, copy=False, posinf=1)
        return self.encoding.decode(np.maximum(1 - value if self.invert else value, 0))

    def grey(self, pixels: np.ndarray, block: int = 1, gains: Any = 1.0) -> np.ndarray:
        """Float32 luminance, averaged over square blocks. ``gains`` scale red, green and blue; alpha is ignored."""
        pixels = pixels if pixels.ndim == 3 else pixels[..., None]
        weights = LUMINANCE * gains if pixels.shape[2] >= 3 else np.sum(LUMINANCE * gains, keepdims=True)
        grey = np.empty((pixels.shape[0] // block, pixels.shape[1] // block), np.float32)
        if pixels.dtype in (np.uint8, np.uint16):
            from .kernels import look_up

            tables = _tables(self, pixels.itemsize, tuple(weights / block**2))
            # Numba compiles again for each layout, which takes longer than copying a small picture.
            pixels = np.array(pixels, order="C") if pixels.size < 16 * STRIP else pixels
            look_up(pixels, tables, block, np.empty(grey.shape[1] * block, np.float32), grey)
            return grey
        step = max(1, STRIP // (pixels.shape[1] * block))
        for row in range(0, len(grey), step):
            strip = self.linear(pixels[row * block : (row + step) * block, :, : len(weights)])
            grey[row : row + step] = block_mean((strip * weights.astype(np.float32)).sum(axis=2), block)
        return grey


@lru_cache(32)
def _tables(tone: Tone, itemsize: int, weights: tuple[float, ...]) -> np.ndarray:
    """The light of each stored value, times each weight. Every band of a photograph asks for the same."""
    return np.outer(weights, tone.linear(np.arange(256**itemsize))).astype(np.float32)


def has_colour(pixels: np.ndarray) -> bool:
    return pixels.ndim == 3 and pixels.shape[2] >= 3


def plane(pixels: np.ndarray, channel: int | None) -> np.ndarray:
    """One channel of colour pixels. Grey ones stand for every channel, and None for all three."""
    return pixels[..., channel] if channel is not None and has_colour(pixels) else pixels


def to_srgb(linear: np.ndarray) -> np.ndarray:
    return np.where(linear <= 0.0031308, linear * 12.92, 1.055 * np.maximum(linear, 0) ** (1 / 2.4) - 0.055)


def block_mean(grey: np.ndarray, block: int) -> np.ndarray:
    """Averages of square blocks. Rows and columns that fill no block are dropped."""
    if block == 1:
        return grey
    rows, columns = grey.shape[0] // block, grey.shape[1] // block
    return grey[: rows * block, : columns * block].reshape(rows, block, columns, block).mean(axis=1).mean(axis=2)


def default_encoding(dtype: np.dtype) -> Curve:
    return SRGB if dtype == np.uint8 else LINEAR


def levels(dtype: np.dtype, frames: Iterable[np.ndarray]) -> tuple[float, float]:
    """The values of no light and of full light, for all frames, which are read as far as the type leaves them open.

    Values just below zero are the noise of a subtracted dark frame. Those far below show that zero is not black.
    """
    if dtype.itemsize == 1 and dtype.kind != "i":
        return 0, 1 if dtype.kind == "b" else 255
    low, usual_low, peak, whole = np.inf, np.inf, -np.inf, True
    for frame in frames:
        if frame.ndim == 3:
            frame = frame[..., : 3 if frame.shape[2] >= 3 else 1]
        values = frame[np.isfinite(frame)] if dtype.kind == "f" else frame
        if values.size:
            low, peak = min(low, float(values.min())), max(peak, float(values.max()))
            whole = whole and (dtype.kind != "f" or bool((np.rint(values) == values).all()))
        if values.size > FEW_VALUES and low < 0:
            usual_low = min(usual_low, float(np.quantile(values.ravel()[:: 1 + values.size // 10**5], 0.02)))
        if dtype == np.uint16 and peak > FOURTEEN_BITS:
            break
    black = 0.0
    if usual_low < -BELOW_ZERO * max(peak, 0):  # unsigned counts may have been moved down into a signed type
        black = np.iinfo(dtype).min if dtype.kind == "i" and low < np.iinfo(dtype).min / 2 else low
    span = max(peak - black, 0)
    if dtype.kind == "f" and (span <= 1 or not whole):
        return black, black + max(span, 1)
    if dtype == np.int8:
        return black, 127
    return black, black + (span if span == FOURTEEN_BITS else next((top for top in FULL_SCALES if top >= span), span))


def once(work: Callable[[], T]) -> Callable[[], T]:
    """Do ``work`` when it is first needed, in one thread while the others wait, and keep what it gives."""
    lock, kept = threading.Lock(), list[T]()

    def get() -> T:
        with lock:
            if not kept:
                kept.append(work())
        return kept[0]

    return get


def check_encoding(encoding: str) -> None:
    if encoding not in ("auto", "srgb", "linear"):
        raise InputError(f"encoding must be auto, srgb or linear, not {encoding!r}")


def picture_of(stack: Any, k: int, leading: tuple[int, ...]) -> Any:
    """The k-th picture of an array whose axes before the rows have these lengths."""
    for index in np.unravel_index(k, leading) if leading else ():
        stack = stack[int(index)]
    return stack


def as_photographs(stack: Any, *, encoding: str = "auto", invert: bool = False, rgb: bool | None = None) -> Photographs:
    """Lazy linear photographs from a (light, row, column[, channel]) array of any type, NumPy or Dask.

    One picture, (row, column[, channel]), counts as a stack of one, and leading axes of length one are ignored.
    ``rgb`` says whether the last axis holds channels; by default it does if it has four entries at most. Values are
    scaled as those of files are.
    """
    check_encoding(encoding)
    if isinstance(stack, Photographs) and encoding != "srgb" and not invert:
        return stack
    stack = stack if hasattr(stack, "dtype") else np.asarray(stack)
    shape, dtype = tuple(stack.shape), np.dtype(stack.dtype)
    rgb = len(shape) > 2 and shape[-1] <= 4 if rgb is None else rgb
    grid = shape[:-1] if rgb else shape
    stacked = [length for length in grid[:-2] if length > 1]
    if len(grid) < 2 or len(stacked) > 1 or 0 in shape or dtype.kind not in "buif":
        raise InputError(f"photographs must be numbers of shape (light, row, column[, channel]), not {dtype} {shape}")
    count = stacked[0] if stacked else 1
    check_count("the stack", count)
    if grid[-2] * grid[-1] > MAX_PIXELS:
        raise InputError(f"the stack is {grid[-1]} x {grid[-2]}, past the limit of {MAX_PIXELS // 10**6} megapixels")

    def stored(k: int) -> np.ndarray:
        return np.asarray(picture_of(stack, k, grid[:-2]))

    @once
    def tone() -> Tone:
        black, white = levels(dtype, map(stored, range(count)))
        return Tone(NAMED.get(encoding) or default_encoding(dtype), white, invert, black)

    def colour(k: int) -> np.ndarray | None:
        return tone().linear(stored(k)[..., :3]) if rgb and shape[-1] >= 3 else None

    return Photographs(lambda k: tone().grey(stored(k)), (count, *grid[-2:]), colour)
