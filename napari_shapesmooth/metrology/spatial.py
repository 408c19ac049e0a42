"""The spatial parameters of ISO 25178-2, and the power spectrum. Pictures are NaN where they were not measured."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..common.parallel import each, threads
from . import grid

# Heights count as unrelated where their autocorrelation has fallen to this, as ISO 25178-3 sets it.
DECAYED = 0.2
# Directions are tried at this many even steps of a half turn.
DIRECTIONS = 360
# A shift counts only while this share of the measured area overlaps itself.
LEAST_OVERLAP = 0.2
# The power spectrum is averaged over rings, this many to a tenfold of frequency.
RINGS_PER_DECADE = 24


class PowerSpectrum(NamedTuple):
    """The areal power spectral ``density``, averaged over directions. Its integral over the plane is Sq squared."""

    frequencies: np.ndarray
    density: np.ndarray


def decay_lengths(picture: np.ndarray) -> tuple[float, float, bool]:
    """The shortest and the longest shift, in pixels, at which the autocorrelation falls to `DECAYED`.

    The last value is False if in some direction it never does. The longest is then only as far as could be seen.
    """
    correlation = _autocorrelation(picture)
    middle = correlation.shape[1] // 2
    angles = np.arange(DIRECTIONS)[:, None] * np.pi / DIRECTIONS
    shifts = np.append(np.arange(0, 16, 0.25), np.arange(16, math.hypot(len(correlation), middle) + 2))
    pixels = [shifts * np.sin(angles), middle + shifts * np.cos(angles)]
    rays = ndimage.map_coordinates(correlation, pixels, order=1, cval=np.nan)
    ends = np.maximum(np.argmin(rays > DECAYED, axis=1), 1)
    last, first = (rays[np.arange(DIRECTIONS), index] for index in (ends - 1, ends))
    decayed = np.isfinite(first)
    share = np.where(decayed, (last - DECAYED) / (last - first), 0)
    lengths = shifts[ends - 1] + share * (shifts[ends] - shifts[ends - 1])
    return float(lengths[decayed].min()) if decayed.any() else math.nan, float(lengths.max()), bool(decayed.all())


def spectrum_and_direction(picture: np.ndarray, pixel_size: float) -> tuple[PowerSpectrum, float]:
    """The power spectrum, and the direction in which the amplitudes' sum is largest, in degrees from +x toward +y."""
    rows, columns = picture.shape
    values, known = _centred(picture)
    down, across = (np.hanning(side + 2)[1:-1].astype(np.float32) for side in picture.shape)
    weight = float(np.square(down) @ np.einsum("ij,j->i", known, np.square(across)))
    values *= down[:, None]
    values *= across
    amplitudes = np.abs(fft.rfft2(values, workers=threads()))
    del values

    lowest = 1 / max(rows, columns)
    rings = math.ceil(RINGS_PER_DECADE * math.log10(0.5 / lowest))
    vertical = fft.fftfreq(rows).astype(np.float32)
    horizontal = fft.rfftfreq(columns).astype(np.float32)

    def ring_sums(strip: slice) -> list[np.ndarray]:
        frequencies = np.hypot(vertical[strip, None], horizontal)
        kept = (frequencies > 0) & (frequencies <= 0.5)
        frequencies = frequencies[kept]
        ring = np.clip((RINGS_PER_DECADE * np.log10(frequencies / lowest)).astype(int), 0, rings)
        powers = np.square(amplitudes[strip][kept], dtype=float)
        return [np.bincount(ring, weights, rings + 1) for weights in (None, frequencies, powers)]

    sums = np.sum(each(ring_sums, grid.strips(amplitudes.shape)), axis=0)
    frequencies, powers = sums[1:, sums[0] > 0] / sums[0, sums[0] > 0]
    spectrum = PowerSpectrum(frequencies / pixel_size, powers * pixel_size**2 / weight)
    return spectrum, _direction(fft.fftshift(amplitudes, axes=0), picture.shape)


def _centred(picture: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The heights about their mean, with zero in the holes, and where they are known."""
    known = np.isfinite(picture)
    values = picture - np.float32(picture.mean(where=known, dtype=float))
    values[~known] = 0
    return values, known


def _autocorrelation(picture: np.ndarray) -> np.ndarray:
    """For shifts of up to half of the picture: down from the first row, and either way from the middle column.

    Each is a mean over the pairs of pixels that were both measured, so edges and holes do not pull it down.
    """
    values, known = _centred(picture)
    values /= np.abs(values).max()
    rows, columns = (side // 2 for side in picture.shape)
    sums = _lagged_sums(values, rows, columns)
    if known.all():
        down = len(picture) - np.arange(rows + 1, dtype=np.float32)
        pairs = np.outer(down, picture.shape[1] - np.abs(np.arange(-columns, columns + 1, dtype=np.float32)))
    else:
        values[:] = known
        pairs = _lagged_sums(values, rows, columns)
    pairs[pairs < LEAST_OVERLAP * pairs[0, columns]] = np.nan
    sums /= pairs
    return sums / sums[0, columns]


def _lagged_sums(values: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """The sum of products at each shift. One axis is transformed at a time, which takes a third of the memory."""
    tall = fft.next_fast_len(values.shape[0] + rows)
    wide = fft.next_fast_len(values.shape[1] + columns, real=True)
    spectrum = fft.rfft(values, wide, workers=threads())

    def correlate(strip: slice) -> None:
        transform = fft.fft(spectrum[:, strip].T, tall)
        spectrum[: rows + 1, strip] = fft.ihfft(transform.real**2 + transform.imag**2)[:, : rows + 1].T

    each(correlate, grid.strips((spectrum.shape[1], tall)))
    sums = fft.irfft(spectrum[: rows + 1], wide, workers=threads())
    return np.hstack([sums[:, wide - columns :], sums[:, : columns + 1]])


def _direction(amplitudes: np.ndarray, shape: tuple[int, ...]) -> float:
    """`amplitudes` are the half of the spectrum toward +x, with zero frequency in the middle row."""
    frequencies = np.arange(1, min(shape) // 2 + 1) / min(shape)
    # Far from the middle, one ray for each direction would pass between the spectrum's points.
    rays = math.ceil(min(shape) / DIRECTIONS) | 1
    fan = (np.arange(rays)[:, None] - rays // 2) / rays

    def total(step: int) -> float:
        angles = (step + fan) * np.pi / DIRECTIONS
        right = np.cos(angles) * frequencies
        up = np.sin(angles) * frequencies * np.where(right < 0, -1, 1)
        pixels = [shape[0] // 2 - up * shape[0], np.abs(right) * shape[1]]
        return float(ndimage.map_coordinates(amplitudes, pixels, order=1, mode="nearest").sum(dtype=float))

    # A random surface's spectrum is speckled, so the middle of its highest peak is steadier than the very top.
    totals = np.array([total(step) for step in range(DIRECTIONS)])
    top = int(np.argmax(totals))
    excess = np.roll(totals, DIRECTIONS // 2 - top) - (totals[top] + np.median(totals)) / 2
    peaks = ndimage.label(excess > 0)[0]
    peak = np.flatnonzero(peaks == peaks[DIRECTIONS // 2])
    middle = np.average(peak, weights=excess[peak]) if excess[peak].sum() > 0 else DIRECTIONS // 2
    return round(float(top + middle - DIRECTIONS // 2) * 180 / DIRECTIONS, 1) % 180
