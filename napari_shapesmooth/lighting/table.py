"""Find the table: a smooth region round the edge of the picture that is as flat as the lighting can tell."""

import numpy as np
from scipy import ndimage

from ..geometry import polynomials
from ..shading.slopes import Shading

# Slopes are averaged over this share of the picture's diagonal, which evens out the grain of paper or canvas.
GRAIN = 0.006
# A pixel lies on a smooth ground if its slope is within this of the ground's, and this many times the usual scatter.
ON_GROUND, SCATTERS = 0.012, 2.5
# No ground scatters more than this.
ROUGHEST = 0.035
# The border is this share of the shorter side. A table holds this share of the border, and this share of the picture.
BORDER, OF_BORDER, OF_PICTURE = 0.04, 0.4, 0.08
# A dark ground, which may be a floor and a wall, must hold this share of the border.
OF_DARK_BORDER = 0.8
# Before the lighting is fitted to it, a table may seem bowed and tilted by these slopes. After, it is bowed by no more
# than the last: a true curve that the photographs can tell from a near lamp does not give way.
MOST_BOWED, TILTED, BOWED = 0.13, 0.15, 0.03
# The polynomials are fitted to about this many pixels.
SAMPLE = 3000


def border(shape: tuple[int, ...]) -> np.ndarray:
    """The pixels near the edge of a picture."""
    width, inner = max(round(BORDER * min(shape)), 1), np.zeros(shape, bool)
    inner[width:-width, width:-width] = True
    return ~inner


def find_table(shading: Shading, allowed: np.ndarray, dark: bool) -> np.ndarray | None:
    """Which of the `allowed` pixels may be table, if any. `is_flat` has the last word."""
    edge, width = border(allowed.shape), GRAIN * np.hypot(*allowed.shape)
    if (allowed & edge).sum() < OF_BORDER * edge.sum() or min(allowed.shape) < 8:
        return None
    slopes = ndimage.gaussian_filter(shading.slopes, (0, width, width))
    table = allowed & edge
    for _ in range(2):
        form = fit_form(slopes, table)
        misses = np.hypot(*(slopes - form_slopes(form, allowed.shape)))
        scatter = min(np.quantile(misses[table], 0.4), ROUGHEST)
        ground = ndimage.binary_opening(
            allowed & (misses < ON_GROUND + SCATTERS * scatter), iterations=2, border_value=1
        )
        labels, _ = ndimage.label(ground)
        table = ground & (np.bincount(labels[edge], minlength=labels.max() + 1) > 0.02 * edge.sum())[labels]
        if table[edge].mean() < (OF_DARK_BORDER if dark else OF_BORDER) or table.mean() < OF_PICTURE:
            return None
    tilt, bow = _tilt_and_bow(form, table)
    return table if bow < MOST_BOWED and tilt < TILTED else None


def is_flat(shading: Shading, table: np.ndarray, guessed: bool) -> bool:
    """Whether a region is flat, under lighting that was fitted to make it so. `guessed` lamps err twice as much."""
    return _tilt_and_bow(fit_form(shading.slopes, table), table)[1] < BOWED * (1 + guessed)


def _tilt_and_bow(form: np.ndarray, where: np.ndarray) -> tuple[float, float]:
    """A form's mean slope over some pixels, and the root mean square of the rest."""
    slopes = polynomials.slopes(_some(where)[0]) @ form
    return float(np.hypot(*slopes.mean(axis=1))), float(np.sqrt(slopes.var(axis=1).sum()))


def fit_form(slopes: np.ndarray, where: np.ndarray) -> np.ndarray:
    """The robust polynomial with these slopes at these pixels. Where they leave it free, it is of a low degree."""
    places, pixels = _some(where)
    design, wanted = polynomials.slopes(places), slopes[:, pixels[0], pixels[1]]
    stiffness = np.diag(1e-5 * 10.0 ** np.maximum(polynomials.POWERS.sum(axis=1) - 2, 0) ** 1.5)
    rows, form = design.reshape(-1, design.shape[2]), np.zeros(design.shape[2])
    form[:2] = np.median(wanted, axis=1)
    for _ in range(8):
        misses = np.hypot(*(wanted - design @ form))
        weights = np.tile(1 / (1 + (misses / (1.5 * np.quantile(misses, 0.4) + 1e-4)) ** 2) ** 2, 2)
        weighted = rows.T * (weights / weights.sum())
        form = np.linalg.solve(weighted @ rows + stiffness, weighted @ wanted.ravel())
    return form


def form_slopes(form: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A form's slopes at every pixel."""
    return np.array([polynomials.picture(form, shape, axis) for axis in (0, 1)])


def _some(where: np.ndarray) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
    """The places and the indices of an even sample of some pixels."""
    chosen = np.flatnonzero(where)
    pixels = np.unravel_index(chosen[:: len(chosen) // SAMPLE + 1], where.shape)
    return polynomials.grid_places(where.shape)[:, pixels[0], pixels[1]], pixels
