"""The nominal shape of a surface, fitted robustly: the F-operation of ISO 25178-3."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..common.parallel import each
from ..geometry.height_map import HeightMap
from . import grid, robust

Heights = Callable[[np.ndarray, np.ndarray], np.ndarray]

# A form has six unknowns at most, and this many pixels fix it to a few thousandths of the roughness.
FORM_SAMPLE = 250_000
# A sphere or a cylinder is fitted by iteration, on fewer.
ROUND_SAMPLE = 40_000
# How many of the terms 1, x, y, xx, xy and yy each polynomial has.
TERMS = {"plane": 3, "quadratic": 6}
# A radius means little unless a plane is this many times as far from the surface as the round form is.
LEAST_GAIN = 2
# Nor does it describe the surface if over this share of it was left out of the fit.
MOST_OUTLIERS = 0.25


class FittedForm(NamedTuple):
    """``heights(x, y)`` is NaN beyond a sphere or a cylinder, whose ``radius`` is negative if it is hollow."""

    heights: Heights
    radius: float | None = None
    radius_uncertainty: float = 0.0
    warning: str = ""


def fit_form(surface: HeightMap, kind: str) -> FittedForm:
    """Fit one of the `FORMS` to the measured pixels. The form ``none`` is their mean height."""
    count = ROUND_SAMPLE if kind in ("sphere", "cylinder") else FORM_SAMPLE
    points, _ = grid.sampled_places(surface, grid.measured_pixels(surface), count)
    middle = points.mean(axis=1)
    if kind == "none":
        return FittedForm(partial(_polynomial, np.array([middle[2], 0, 0])))
    size = float(np.ptp(points[:2], axis=1).max()) / 2 or 1.0
    points = (points - middle[:, None]) / size
    in_place = partial(_in_place, middle, size)
    design = np.column_stack(np.broadcast_arrays(*_terms(points[0], points[1], TERMS.get(kind, 6))))
    coefficients, inliers = robust.fit_linear(design, points[2])
    if kind in TERMS:
        return FittedForm(partial(in_place, partial(_polynomial, coefficients)))

    fit, inliers = robust.reject_outliers(
        _refit(points, _start(coefficients, kind), inliers), partial(_distances, points=points), partial(_refit, points)
    )
    stretched = _refit(points * [[1], [1], [1 + surface.scale_uncertainty]], fit, inliers)
    radius, other = (-size / (curvature or 1e-30) for curvature in (fit[3], stretched[3]))
    uncertainty = abs(other - radius) if surface.scale_uncertainty else 0.0
    heights = partial(in_place, partial(_round_heights, fit))
    return FittedForm(heights, radius, uncertainty, _doubt(kind, fit, points, inliers))


def remove_form(surface: HeightMap, form: FittedForm) -> tuple[np.ndarray, np.ndarray]:
    """The form and the height above it, as float32 pictures that are NaN where either is unknown."""
    nominal = np.empty(surface.shape, np.float32)
    rest = np.empty(surface.shape, np.float32)
    measured = grid.measured_pixels(surface)

    def remove(strip: slice) -> None:
        x, y, z = grid.strip_places(surface, strip)
        nominal[strip] = heights = np.where(measured[strip], form.heights(x, y), np.nan)
        rest[strip] = z - heights

    each(remove, grid.strips(surface.shape))
    return nominal, rest


def _in_place(middle: np.ndarray, size: float, form: Heights, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A form is fitted to places about their `middle`, in units of their `size`."""
    return middle[2] + size * form((x - middle[0]) / size, (y - middle[1]) / size)


def _terms(x: np.ndarray, y: np.ndarray, count: int) -> list[np.ndarray]:
    return [np.ones(1), x, y] + ([x * x, x * y, y * y] if count > 3 else [])


def _polynomial(coefficients: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.asarray(sum(map(np.multiply, coefficients, _terms(x, y, len(coefficients)))))


def _start(quadratic: np.ndarray, kind: str) -> np.ndarray:
    """A round form's height and two slopes at the middle, its curvature and, for a cylinder, its axis's azimuth."""
    xx, xy, yy = quadratic[3:]
    if kind == "sphere":
        return np.append(quadratic[:3], xx + yy)
    curvatures, directions = np.linalg.eigh([[2 * xx, xy], [xy, 2 * yy]])
    straight, bent = np.argsort(np.abs(curvatures))
    return np.append(quadratic[:3], [curvatures[bent], math.atan2(directions[1, straight], directions[0, straight])])


def _normal_and_axis(fit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors. A sphere's axis is zero."""
    normal = np.array([-fit[1], -fit[2], 1]) / math.hypot(fit[1], fit[2], 1)
    if len(fit) == 4:
        return normal, np.zeros(3)
    heading = np.array([math.cos(fit[4]), math.sin(fit[4])])
    axis = np.append(heading, heading @ fit[1:3])
    return normal, axis / np.linalg.norm(axis)


def _distances(fit: np.ndarray, points: np.ndarray) -> np.ndarray:
    """``n.q - k (q.q - (a.q)^2) / 2``, with q from the form's middle, is the distance from it while that is small.

    Unlike a centre and a radius, the curvature k passes smoothly through a plane.
    """
    normal, axis = _normal_and_axis(fit)
    q = points - [[0], [0], [fit[0]]]
    return normal @ q - fit[3] / 2 * (np.square(q).sum(axis=0) - np.square(axis @ q))


def _refit(points: np.ndarray, fit: np.ndarray, kept: np.ndarray) -> np.ndarray:
    from scipy.optimize import least_squares

    return least_squares(_distances, fit, args=(points[:, kept],), max_nfev=30, gtol=1e-14).x


def _round_heights(fit: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Where `_distances` is zero: the root of ``a z^2 + b z + c`` on the side that faces up."""
    normal, axis = _normal_and_axis(fit)
    along = axis[0] * x + axis[1] * y
    a = -fit[3] / 2 * (1 - axis[2] ** 2)
    b = normal[2] + fit[3] * axis[2] * along
    c = normal[0] * x + normal[1] * y - fit[3] / 2 * (x * x + y * y - along * along)
    with np.errstate(invalid="ignore", divide="ignore"):
        return fit[0] - 2 * c / (b + np.sqrt(b * b - 4 * a * c))


def _doubt(kind: str, fit: np.ndarray, points: np.ndarray, inliers: np.ndarray) -> str:
    x, y, z = points[:, inliers]
    plane = np.column_stack([np.ones_like(x), x, y])
    flatness = np.std(z - plane @ np.linalg.lstsq(plane, z)[0])
    if flatness <= LEAST_GAIN * np.std(_distances(fit, points[:, inliers])) + 1e-9:
        return f"a {kind} fits little better than a plane, so its radius means little; measure a region on the {kind}"
    if (share := 1 - inliers.mean()) > MOST_OUTLIERS:
        return f"{share:.0%} of the surface is off the {kind}, and counts as texture; measure a region on the {kind}"
    return ""
