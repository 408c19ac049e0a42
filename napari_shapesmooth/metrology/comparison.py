"""Before against after: two heights of one object, brought onto each other."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np
from scipy import ndimage

from ..analysis.preview import colour_limits
from ..common.errors import InputError, InputWarning
from ..common.parallel import SILENT, Progress, each
from ..geometry.height_map import HeightMap
from . import alignment, grid, robust
from .alignment import Pose
from .any_height import SMALLEST_SIDE, Source, filled, in_unit, name_of, read_height
from .interpolation import Interpolated
from .patches import ChangedPatch, find_patches
from .quantities import AREA, LENGTH, VOLUME, Quantity

# An uncertainty is the expected size of an error. Of normal errors, 95% are within this many times it.
COVERAGE = 2.5
# The expected size of a normal error, in deviations.
EXPECTED_SIZE = math.sqrt(2 / math.pi)
# Where an uncertainty is unknown the scatter stands for it, and a change must pass this many deviations of that.
CHANCE = 4
# Two heights are taken to lie on each other within this many pixels, which on a slope is an error of height.
SLIP = 0.15
# The level is fitted without points that are this many deviations off it: fewer than for a form, as wear fades out.
OFF_LEVEL = 2.5
LEVEL_SAMPLE = 100_000
# If one relief is this many times the other, a unit is wrong. Within the second factor, they are of one scale.
WRONG_GAIN = 2.0
SAME_GAIN = 1.1
# If more than this share has changed, too little is left to level by.
MOST_CHANGED = 0.35


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `compare` gives. Its pictures are on the grid of ``before``, and in its unit.

    ``difference`` is after less before, as float32, and NaN where either was not measured. ``uncertainty`` is its
    expected error. ``change`` is -1 where material was lost beyond doubt, 1 where it was gained, and otherwise 0.

    ``patches`` are the connected changes, the largest first, each with a ``row``, ``column``, ``area``, ``depth`` and
    ``volume``. ``parameters`` holds the totals, such as ``"Volume lost"``, and how the object was moved. Each of
    these has a ``value``, an ``uncertainty`` and a ``unit``.
    """

    names: tuple[str, str]
    before: HeightMap
    difference: np.ndarray
    uncertainty: np.ndarray
    change: np.ndarray
    patches: list[ChangedPatch]
    parameters: dict[str, Quantity]
    warnings: tuple[str, ...]

    @property
    def colour_limit(self) -> float:
        """The size of difference that a colour scale should reach: that of most pixels, and of every patch."""
        return max([*map(abs, colour_limits(self.difference)), *(abs(patch.depth.value) for patch in self.patches)])

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """Write ``difference.tif``, ``change.tif``, ``comparison.csv``, ``patches.csv`` and ``report.pdf``.

        Parameters
        ----------
        folder : str or path-like
            It is made if need be.
        overwrite : bool, optional
            Replace those files, if they are there.

        Returns
        -------
        folder : Path
        """
        from .output import save_comparison

        return save_comparison(self, Path(folder), overwrite)


def compare(
    before: Source, after: Source, *, align: bool = True, progress: Callable[[str, float], object] | None = None
) -> Comparison:
    """Find what was lost and gained between two heights of one object.

    Parameters
    ----------
    before, after : str, path-like, Result or (row, column) array
        Anything that `read_height` takes or gives. They may differ in size, pixel size and unit.
    align : bool, optional
        Find the shift, the turn and the tilt between them. Otherwise they must share a grid, and are only levelled.
    progress : callable, optional
        ``progress(stage, share done)`` is called often, and may raise `Cancelled` to stop.

    Returns
    -------
    comparison : Comparison
        The difference, where it exceeds the two uncertainties, and the volumes.

    Raises
    ------
    InputError
        If either cannot be read, or they do not match.

    Examples
    --------
    >>> from scipy.ndimage import gaussian_filter
    >>> before = gaussian_filter(np.random.default_rng(0).normal(size=(80, 80)), 2)
    >>> after = np.rot90(before).copy()
    >>> after[30:35, 30:35] -= 2
    >>> found = compare(before, after).parameters
    >>> round(found["Turn"].value), round(found["Volume lost"].value)
    (90, 50)
    """
    names = name_of(before, "before"), name_of(after, "after")
    comparison = comparison_of(read_height(before), read_height(after), names, align, Progress(progress))
    for doubt in comparison.warnings:
        warnings.warn(f"{' and '.join(names)}: {doubt}", InputWarning, stacklevel=2)
    return comparison


def comparison_of(
    before: HeightMap, after: HeightMap, names: tuple[str, str], align: bool = True, progress: Progress = SILENT
) -> Comparison:
    """See `compare`. Warnings are only listed in the comparison."""
    doubts: list[str] = []
    try:
        first, second = _on_one_footing(before, after, align)
        scale = math.hypot(first.scale_uncertainty, second.scale_uncertainty)
        found = alignment.Alignment(Pose(), math.nan)
        if align:
            progress.part(0, 0.6, "Aligning")(0)
            found = alignment.align(first, second, progress.part(0, 0.6, "Aligning"))
            doubts += _judged(found, scale)
        difference, own = _difference(first, second, found.movement, align, progress.part(0.6, 0.9, "Comparing"))
        known = np.isfinite(difference)
        if np.count_nonzero(known) < SMALLEST_SIDE**2:
            raise InputError("they have too few measured pixels in common")
    except InputError as error:
        raise InputError(f"{' and '.join(names)}: {error}") from error
    slopes, scatter = _level(first, difference, known)

    slip = SLIP * max(second.camera.pixel_size / first.camera.pixel_size, 1) if align else 0.0
    relief = filled(first.height, first.measured)
    uncertainty = np.hypot(own, np.float32(slip / 2) * ndimage.morphological_gradient(relief, 3))
    if first.uncertainty is None or second.uncertainty is None:
        limit = np.maximum(COVERAGE * uncertainty, np.float32(CHANCE * scatter))
        for errors in (own, uncertainty):
            np.maximum(errors, np.float32(EXPECTED_SIZE * scatter), out=errors)
    else:
        limit = COVERAGE * uncertainty
    limit += np.float32(1e-6 * max(np.abs(surface.height).max() for surface in (first, second)))  # rounding
    change = _without_specks(difference > limit) - _without_specks(difference < -limit)
    del limit
    progress.part(0.9, 1, "Measuring the changes")(0)
    areas = np.broadcast_to(np.square(grid.pixel_size_at(first, first.height)), first.shape)
    larger_scale = max(first.scale_uncertainty, second.scale_uncertainty)
    levelled = HeightMap(difference, first.camera, own, known, None, larger_scale)
    patches = find_patches(levelled, change, areas, relief, slip)

    unit = first.camera.unit
    changed = np.count_nonzero(change) / np.count_nonzero(known)
    if changed > MOST_CHANGED:
        doubts.append(
            f"{changed:.0%} of the surface has changed, so the level between them, and the volumes, are unsure"
        )
    parameters = _totals(patches, unit) | {
        "Changed": Quantity(100 * changed, dimension="%"),
        "Area compared": Quantity(float(areas.sum(where=known, dtype=float)), math.nan, AREA, unit),
        "RMS difference": Quantity(math.sqrt(np.square(difference[known]).mean(dtype=float)), math.nan, LENGTH, unit),
    }
    parameters |= _described(found, slopes, unit)
    return Comparison(names, before, difference, uncertainty, change, patches, parameters, tuple(doubts))


def _on_one_footing(before: HeightMap, after: HeightMap, align: bool) -> tuple[HeightMap, HeightMap]:
    """Both in the first's unit and near zero height, with the second no finer than it need be."""
    if (before.camera.unit == "px") != (after.camera.unit == "px"):
        raise InputError("one is in pixels and the other in real units; give --pixel-size")
    after = in_unit(after, before.camera.unit)
    ratio = before.camera.pixel_size / after.camera.pixel_size
    if not align and (before.shape != after.shape or not math.isclose(ratio, 1, rel_tol=1e-3)):
        raise InputError("without aligning they must have one shape and one pixel size, and they do not")

    def centred(surface: HeightMap) -> HeightMap:
        if not (measured := grid.measured_pixels(surface)).any():
            raise InputError("one of them has no measured pixel")
        level = 0 if surface.camera.distance else np.median(surface.height[grid.sample(measured, LEVEL_SAMPLE)])
        return replace(surface, height=np.asarray(surface.height - level, np.float32), colour=None)

    return centred(before), centred(after).coarser(max(int(ratio + 1e-3), 1))


def _judged(found: alignment.Alignment, scale_uncertainty: float) -> list[str]:
    """The warnings that an alignment calls for."""
    relief = f"the second's relief is {found.gain:.3g} times as high as the first's"
    if not 1 / WRONG_GAIN < found.gain < WRONG_GAIN:
        raise InputError(f"they do not match: {relief}; check the units of their heights")
    doubts = []
    if abs(math.log(found.gain)) > max(math.log(SAME_GAIN), COVERAGE * scale_uncertainty):
        doubts.append(f"{relief}, which counts as change; if it is not wear, check their scales")
    if found.match < alignment.GOOD_MATCH:
        doubts.append(f"their relief correlates by only {found.match:.2f}; check that they show one object")
    if found.ambiguous:
        doubts.append("they match about as well in several positions, and the smallest movement was taken")
    return doubts


def _difference(
    before: HeightMap, after: HeightMap, movement: Pose, moved: bool, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """After less before, not yet levelled, and its uncertainty from the two's own."""
    uncertainty = np.zeros(before.shape, np.float32)
    if before.uncertainty is not None:
        uncertainty += before.uncertainty
    if not moved:
        if after.uncertainty is not None:
            np.hypot(uncertainty, after.uncertainty, out=uncertainty)
        return after.blanked(before.blanked(after.height - before.height)), uncertainty

    interpolated = Interpolated(after)
    difference = np.empty(before.shape, np.float32)
    upright = movement.rotation[2, 2]

    def subtract(strip: slice) -> None:
        x, y, z = movement.applied(np.array(np.broadcast_arrays(*grid.strip_places(before, strip))))
        pixels = interpolated.pixels(x, y)
        known = interpolated.known(pixels) & grid.measured_pixels(before)[strip]
        difference[strip] = np.where(known, upright * (interpolated.bounded(pixels) - z), np.nan)
        if after.uncertainty is not None:
            other = ndimage.map_coordinates(after.uncertainty, pixels, order=1, mode="nearest")
            uncertainty[strip] = np.hypot(uncertainty[strip], other)

    each(subtract, grid.strips(before.shape), progress)
    return difference, uncertainty


def _level(before: HeightMap, difference: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, float]:
    """Take off the plane through what has not changed. Returns its slopes, and the deviation of the rest from it."""
    (x, y, _), pixels = grid.sampled_places(before, known, LEVEL_SAMPLE)
    size = max(before.shape) * before.camera.pixel_size
    design = np.column_stack([np.ones_like(x), x / size, y / size])
    plane, _ = robust.fit_linear(design, difference[pixels].astype(float), OFF_LEVEL)
    slopes = plane[1:] / size
    for strip in grid.strips(before.shape):
        x, y, _ = grid.strip_places(before, strip)
        difference[strip] -= plane[0] + slopes[0] * x + slopes[1] * y
    return slopes, robust.deviation(difference[pixels])


def _without_specks(where: np.ndarray) -> np.ndarray:
    """As 0 and 1, without what holds no square of four pixels."""
    return ndimage.grey_opening(where.view(np.int8), 2)


def _totals(patches: list[ChangedPatch], unit: str) -> dict[str, Quantity]:
    volumes = {}
    depths = {}
    for sign, volume, depth in ((-1, "Volume lost", "Deepest loss"), (1, "Volume gained", "Highest gain")):
        chosen = [patch for patch in patches if sign * patch.depth.value > 0]
        total = abs(math.fsum(patch.volume.value for patch in chosen))
        volumes[volume] = Quantity(total, math.fsum(patch.volume.uncertainty for patch in chosen), VOLUME, unit)
        sizes = [patch.depth._replace(value=abs(patch.depth.value)) for patch in chosen]
        depths[depth] = max(sizes, default=Quantity(0.0, math.nan, LENGTH, unit))
    return volumes | depths


def _described(found: alignment.Alignment, slopes: np.ndarray, unit: str) -> dict[str, Quantity]:
    """How the object was moved. `slopes` are those that were left after the alignment."""
    movement = found.movement
    tilt = movement.rotation[2, :2] / movement.rotation[2, 2] + (movement.slope_x, movement.slope_y) + slopes
    return {
        "Shift x": Quantity(movement.x, math.nan, LENGTH, unit),
        "Shift y": Quantity(movement.y, math.nan, LENGTH, unit),
        "Turn": Quantity(math.degrees(math.remainder(movement.turn, math.tau)), dimension="deg"),
        "Tilt": Quantity(math.degrees(math.atan(math.hypot(*tilt))), dimension="deg"),
        "Match": Quantity(found.match),
    }
