"""The bands that a flickering lamp leaves under a rolling shutter."""

import numpy as np

FEWEST_BANDS = 2  # across the picture; a slower change is the lamp's fall-off
FAINTEST = 0.025  # the amplitude of the light's logarithm; fainter bands do little harm
STRIPS = 8  # side by side, each of which crosses all the bands
STRAIGHT = 2.8  # the bands' amplitude, over how much it differs from strip to strip
STEADY = 0.7  # of the usual amplitude, which three quarters of the photographs reach
FEW = 8  # photographs; they leave more of the shading in the bands, so the upper quartile is taken as usual
SHADING_WAYS = 4  # two of a slope, and two more of shadows and gloss
FIXED = 0.8  # how well a pattern keeps its place, from 0 if it may lie anywhere to 1 if it only changes sign


def band_depth(logs: np.ndarray) -> float:
    """The share of the light that bands along the rows take away, or 0. ``logs`` is (light, row, column).

    Flicker leaves straight bands of one spacing and depth, at another place in each photograph. Grooves along the
    rows make bands too, but those keep their place, and fade when the lamp shines along them.
    """
    spectra = _spectra(logs)
    shared = _shared(spectra)
    faint, usual, deep = np.quantile(np.abs(shared), [0.25, 0.5, 0.75], axis=0)
    unshaded = _without_shading(logs) @ spectra
    straight = _shared(unshaded)
    straightness = np.median(np.abs(straight), axis=0) / (np.median(np.abs(unshaded - straight), axis=(0, 1)) + 1e-9)
    phases = shared / (np.abs(shared) + 1e-9)
    wandering = np.abs(np.mean(phases**2, axis=0)) < FIXED
    straightness[~wandering | (usual < FAINTEST)] = 0
    best = np.argmax(straightness)
    steady = faint[best] >= STEADY * (deep if len(logs) <= FEW else usual)[best]
    if straightness[best] < STRAIGHT or not steady:
        return 0
    return float(1 - np.exp(-2 * usual[best]))


def _shared(spectra: np.ndarray) -> np.ndarray:
    return np.median(spectra.real, axis=0) + 1j * np.median(spectra.imag, axis=0)


def _without_shading(logs: np.ndarray) -> np.ndarray:
    """A (light, light) projection that removes the main ways in which lamps shade. Steps along a band show those."""
    steps = np.diff(logs[:, ::4, ::4], axis=2).reshape(len(logs), -1)
    steps = steps - steps.mean(axis=0)
    ways = np.linalg.eigh(steps @ steps.T)[1][:, -min(len(logs) // 3, SHADING_WAYS) :]
    return np.eye(len(logs)) - ways @ ways.T


def _spectra(logs: np.ndarray) -> np.ndarray:
    """The complex amplitudes of waves down the picture, as (strip, light, frequency), less what all lights share."""
    # The median step from row to row, within a strip, hardly feels the edges of shadows.
    steps = np.diff(logs[..., ::2], axis=1)
    steps -= steps.mean(axis=0)
    strips = np.array_split(steps, STRIPS, axis=2)
    profiles = np.cumsum([np.median(strip, axis=2) for strip in strips], axis=2)
    rows = profiles.shape[2]
    fall_off = np.polynomial.legendre.legvander(np.linspace(-1, 1, rows), 2)
    profiles -= profiles @ np.linalg.pinv(fall_off).T @ fall_off.T
    window = np.hanning(rows)
    return np.fft.rfft(profiles * window, 2 * rows)[..., 2 * FEWEST_BANDS :] * 2 / window.sum()
