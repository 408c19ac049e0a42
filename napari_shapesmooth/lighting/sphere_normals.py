"""Whether a light file holds a shiny sphere's normals at its highlights, in place of the rays mirrored in them.

A normal is half way from its lamp to the vertical. Such a file fits well, with heights several times too great.
"""

import numpy as np

# Fewer lamps can agree by chance, and so can lamps whose stated elevations span fewer degrees.
FEWEST = 5
LEAST_SPAN = 4
# Above this stated elevation, a shiny surface's glare outweighs its shading.
GLARE = 70
# Under true lamps, brightness goes as a power of the elevation's sine: 1 on a matte surface, and up to 6.5 on flat
# metal. Normals give from 5 to 20. The power must be over this, with this correlation.
POWER = 7
CORRELATION = 0.7
# The fit must have changed the logarithms of the tangents' ratios by this much, and mirroring leave only this share.
CHANGED = 0.08
LEFT = 0.6
# A tangent within this many degrees of the vertical or the table says little.
MARGIN = 3


def are_sphere_normals(stated: np.ndarray, fitted: np.ndarray, levels: np.ndarray) -> bool:
    """From each lamp's `stated` and `fitted` elevation in degrees, and its photograph's mean brightness."""
    if len(stated) < FEWEST or stated.min() < 45 or np.ptp(stated) < LEAST_SPAN:
        return False
    return _brightens_too_fast(stated, levels) or _fitted_as_mirrored(stated, fitted)


def _brightens_too_fast(stated: np.ndarray, levels: np.ndarray) -> bool:
    telling = (stated < GLARE) & (levels > 0)
    if telling.sum() < FEWEST or np.ptp(stated[telling]) < LEAST_SPAN:
        return False
    log_sines = np.log(np.sin(np.radians(stated[telling])))
    log_levels = np.log(levels[telling])
    power = np.polyfit(log_sines, log_levels, 1)[0]
    return bool(power > POWER and np.corrcoef(log_sines, log_levels)[0, 1] > CORRELATION)


def _fitted_as_mirrored(stated: np.ndarray, fitted: np.ndarray) -> bool:
    """Automatic exposure hides the levels, but the photographs still fix the ratios of the tangents."""
    mirrored = 2 * stated - 90
    elevations = np.array([fitted, stated, mirrored])
    telling = np.all((elevations > MARGIN) & (elevations < 90 - MARGIN), axis=0)
    if telling.sum() < FEWEST:
        return False
    as_stated = _mismatch(stated[telling], fitted[telling])
    as_mirrored = _mismatch(mirrored[telling], fitted[telling])
    return as_stated > CHANGED and as_mirrored < LEFT * as_stated


def _mismatch(elevations: np.ndarray, fitted: np.ndarray) -> float:
    """How far the tangents are from one multiple of the fitted ones: the mean deviation of their log ratios."""
    log_ratios = np.log(np.tan(np.radians(elevations)) / np.tan(np.radians(fitted)))
    return float(np.abs(log_ratios - np.median(log_ratios)).mean())
