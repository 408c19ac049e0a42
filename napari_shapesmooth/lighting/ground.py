"""Find what may be the ground: a smooth region round the edge of the picture. The objective says if it is flat."""

import numpy as np
from scipy import ndimage

from ..geometry import polynomials

# Slopes are averaged over this share of the picture's diagonal, which evens out the grain of paper or canvas.
GRAIN = 0.005
# What is left of them over this share is waviness.
WAVE = 0.02
# A pixel is smooth if its slope is within this of the polynomial's, and this many times the usual scatter.
ON_GROUND = 0.012
SCATTERS = 2.5
# No ground scatters more than this.
ROUGHEST = 0.035
# The border is this share of the shorter side.
BORDER = 0.04
# Within it, one pixel in this many each way helps to fix the lamps' fields.
SPARSE = 3
# The ground holds this share of the border, and this share of the picture. Each piece of it holds the last share.
OF_BORDER = 0.25
OF_PICTURE = 0.08
OF_BORDER_EACH = 0.02
# Between many small things it holds less of the border, and then this share of the picture.
OF_PICTURE_ALONE = 0.3
# Two pieces lie at different levels if the step between them is this share of the relief round either.
STEP = 0.7
# The polynomials are fitted to about this many pixels, in this many passes.
SAMPLE = 3000
PASSES = 8
# The scatter of slopes is this quantile of their errors, which up to half of them may be far beyond.
USUAL = 0.4


def border(shape: tuple[int, ...], share: float = BORDER) -> np.ndarray:
    """The pixels near the edge of a picture: within this share of its shorter side."""
    width = max(round(share * min(shape)), 1)
    inner = np.zeros(shape, bool)
    inner[width:-width, width:-width] = True
    return ~inner


def mostly_border(shape: tuple[int, ...]) -> np.ndarray:
    """The border, and a few pixels from all over. Light that is fitted to the border alone may be anything within."""
    chosen = border(shape)
    chosen[::SPARSE, ::SPARSE] = True
    return chosen


def may_hold_ground(allowed: np.ndarray) -> bool:
    """Whether enough of the border is among these pixels."""
    return min(allowed.shape) >= 8 and bool(allowed[border(allowed.shape)].mean() >= OF_BORDER)


def find_ground(slopes: np.ndarray, allowed: np.ndarray) -> np.ndarray | None:
    """Which of the `allowed` pixels may be ground, if any, from their (2, row, column) slopes."""
    edge = border(allowed.shape)
    width = GRAIN * np.hypot(*allowed.shape)
    slopes = ndimage.gaussian_filter(slopes, (0, width, width))
    ground = allowed & edge
    for _ in range(3):
        form = fit_form(slopes, ground)
        errors = np.hypot(*(slopes - form_slopes(form, allowed.shape)))
        scatter = min(np.quantile(errors[ground], USUAL), ROUGHEST)
        smooth = allowed & (errors < ON_GROUND + SCATTERS * scatter)
        smooth = ndimage.binary_dilation(ndimage.binary_erosion(smooth, border_value=1))
        labels, count = ndimage.label(smooth)
        reaches_border = np.bincount(labels[edge], minlength=count + 1) > OF_BORDER_EACH * edge.sum()
        ground = smooth & reaches_border[labels]
        if not ground.any():
            return None
    surrounds = ground[edge].mean() >= OF_BORDER and ground.mean() >= OF_PICTURE
    return ground if surrounds or ground.mean() >= OF_PICTURE_ALONE else None


def waviness(slopes: np.ndarray, ground: np.ndarray) -> float:
    """The ground's usual slope once its grain is averaged out and its overall form is taken away."""
    width = WAVE * np.hypot(*ground.shape)
    residuals = slopes - form_slopes(fit_form(slopes, ground), ground.shape)
    sums = ndimage.gaussian_filter(residuals * ground, (0, width, width))[:, ground]
    counts = ndimage.gaussian_filter(ground.astype(float), width)[ground]
    return float(np.median(np.hypot(*sums) / counts))


def main_terrace(ground: np.ndarray, relief: np.ndarray | None) -> np.ndarray:
    """The pieces of the ground that lie at one level. The floor of a groove, or the top of a step, does not.

    A piece is apart if its level differs by much of the relief round it. Without a relief, all but the largest are.
    """
    pieces, count = ndimage.label(ground)
    labels = np.arange(1, count + 1)
    areas = np.bincount(pieces[ground])[1:]
    if relief is None or count == 1:
        return pieces == labels[areas.argmax()]
    levels = ndimage.mean(relief, pieces, labels)
    nearest = pieces[*ndimage.distance_transform_edt(~ground, return_distances=False, return_indices=True)]
    spans = np.array([np.ptp(relief[nearest == label]) for label in labels])
    apart = np.abs(levels[:, None] - levels) > STEP * np.minimum(spans[:, None], spans)
    main = (~apart @ areas).argmax()
    return np.isin(pieces, labels[~apart[main]])


def fit_form(slopes: np.ndarray, where: np.ndarray) -> np.ndarray:
    """The robust polynomial with these slopes at these pixels. Where they leave it free, it is of a low degree."""
    chosen = np.flatnonzero(where)
    rows, columns = np.unravel_index(chosen[:: len(chosen) // SAMPLE + 1], where.shape)
    design = polynomials.slopes(polynomials.grid_places(where.shape)[:, rows, columns])
    wanted = slopes[:, rows, columns]
    stiffness = np.diag(1e-5 * 10.0 ** np.maximum(polynomials.POWERS.sum(axis=1) - 2, 0) ** 1.5)
    stacked = design.reshape(-1, design.shape[2])
    form = np.zeros(design.shape[2])
    form[:2] = np.median(wanted, axis=1)
    for _ in range(PASSES):
        errors = np.hypot(*(wanted - design @ form))
        scale = 1.5 * np.quantile(errors, USUAL) + 1e-4
        weights = np.tile(1 / (1 + (errors / scale) ** 2) ** 2, 2)
        weighted = stacked.T * (weights / weights.sum())
        form = np.linalg.solve(weighted @ stacked + stiffness, weighted @ wanted.ravel())
    return form


def form_slopes(form: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A form's slopes at every pixel, as (2, row, column)."""
    return np.array([polynomials.picture(form, shape, axis) for axis in (0, 1)])
