"""The picture that shows how well a calibration measures its own reference."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import ndimage

if TYPE_CHECKING:
    from ..result.calibration_check import CalibrationCheck

# Colours for the parts that were fitted and for those left out, which the colour-blind can tell apart.
COLOURS = {False: "#1f8fff", True: "#ff8c00"}
WORDS = {False: "fitted", True: "left out of the fit"}
# With more parts than this, their numbers would hide them.
MOST_NUMBERED = 60
# The outlines are traced on about this many pixels each way.
TRACED = 600


def calibration_figure(check: "CalibrationCheck") -> Figure:
    """The parts that were found, the error of each one's heights, and a profile against the truth."""
    figure = Figure(figsize=(11, 5.4), dpi=100, layout="constrained")
    axes = figure.subplot_mosaic([["found", "errors"], ["found", "profile"]], width_ratios=[1.25, 1])
    calibration = check.calibration
    title = f"Calibrated on {calibration.reference}: heights to about {calibration.scale_error:.1%}"
    figure.suptitle(title, parse_math=False)
    centres = np.array(ndimage.center_of_mass(check.labels > 0, check.labels, np.arange(len(check.scales)) + 1))
    _draw_parts(axes["found"], check, centres)
    _draw_errors(axes["errors"], check)
    _draw_profile(axes["profile"], check, centres)
    return figure


def _draw_parts(axes: Axes, check: "CalibrationCheck", centres: np.ndarray) -> None:
    axes.imshow(check.picture, cmap="gray")
    step = max(check.labels.shape) // TRACED + 1
    labels = check.labels[::step, ::step]
    rows, columns = (step * np.arange(side) for side in labels.shape)
    keys = []
    for held_out in np.unique(check.held_out).tolist():
        chosen = np.append(False, check.held_out == held_out)[labels]
        axes.contour(columns, rows, chosen, [0.5], colors=COLOURS[held_out], linewidths=1.2)
        keys.append(Line2D([], [], color=COLOURS[held_out], label=WORDS[held_out]))
    for number, (row, column) in enumerate(centres if len(centres) <= MOST_NUMBERED else (), 1):
        axes.text(column, row, str(number), color="yellow", size=8, ha="center", va="center", clip_on=True)
    axes.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False)
    axes.set_axis_off()


def _draw_errors(axes: Axes, check: "CalibrationCheck") -> None:
    stated = 100 * check.calibration.scale_error
    axes.axhspan(-stated, stated, color="0.9")
    axes.axhline(0, color="0.5", linewidth=0.8)
    colours = [COLOURS[held_out] for held_out in check.held_out.tolist()]
    axes.scatter(np.arange(len(colours)) + 1, 100 * (check.scales - 1), 18, colours, zorder=3)
    axes.locator_params("x", integer=True)
    axes.set(xlabel=check.part.capitalize(), ylabel="Error of heights (%)")


def _draw_profile(axes: Axes, check: "CalibrationCheck", centres: np.ndarray) -> None:
    """Along the row through the part of the largest error."""
    worst = int(np.argmax(np.abs(check.scales - 1)))
    row = round(centres[worst, 0])
    own = np.flatnonzero(check.labels[row] == worst + 1)
    span = np.arange(max(own[0] - len(own) // 4, 0), min(own[-1] + len(own) // 4 + 1, check.labels.shape[1]))
    true = np.where(np.isin(span, own), check.true_height[row, span], np.nan)
    measured = check.height[row, span]
    measured = measured - np.nanmedian(measured - true)
    camera = check.calibration.camera
    along = (span - span[0]) * camera.pixel_size
    axes.plot(along, measured, color=COLOURS[bool(check.held_out[worst])], label="measured")
    axes.plot(along, true, "--", color="black", linewidth=1, label="true")
    axes.legend(frameon=False, fontsize="small")
    axes.set(xlabel=f"Across {check.part} {worst + 1}, the worst ({camera.unit})", ylabel=f"Height ({camera.unit})")
