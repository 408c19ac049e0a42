"""A result in a few lines for a person."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from .model import Result


def describe(result: "Result") -> dict[str, str]:
    """Labels and their texts. What the run did not measure is left out."""
    (rows, columns), size, unit = result.height.shape, result.camera.pixel_size, result.camera.unit
    quality, lamp = result.report.get("quality") or {}, result.report.get("next_lamp") or {}
    photographs = quality.get("photographs") or []
    left_out = [entry["name"] for entry in photographs if not entry.get("used", True)]
    scores = {entry["name"]: entry.get("shadow_agreement") for entry in photographs if entry.get("used", True)}
    scores = {name: score for name, score in scores.items() if score is not None}

    scale = "no pixel size" if unit == "px" else f"{_figure(columns * size)} x {_figure(rows * size)} {unit}"
    heights = result.height_map.only_measured(result.height)
    lines = {
        "Photographs": f"{len(result.names)} of {columns} x {rows} pixels ({scale})",
        "Relief": f"{_figure(heights.min())} to {_figure(heights.max())} {unit}",
    }
    if result.measured is not None and not result.measured.all():
        lines["Measured"] = f"{min(result.measured.mean(), 0.999):.1%} of the picture (the rest shows no surface)"
    if quality.get("median_uncertainty") is not None:
        lines["Uncertainty"] = f"{_figure(quality['median_uncertainty'], 2)} {unit} (median)"
    if lighting := result.report.get("lighting"):
        found = f"from the {lighting['source']}, {'then fitted' if lighting['fitted'] else 'as given'}"
        lines["Lamps"] = f"{found}; {'' if lighting['table'] else 'no '}flat ground was found"
    if used := result.report.get("calibration"):
        lines["Calibration"] = ", ".join(filter(None, [used["name"], f"made on {used['reference']}"]))
    if lighting and quality.get("scale_uncertainty"):
        lines["Height scale"] = (
            f"within about {_figure(100 * quality['scale_uncertainty'], 2)}% ({lighting['scale_from']})"
        )
    if quality.get("shadow_agreement") is not None:
        worst = min(scores, key=scores.__getitem__, default=None)
        lowest = f" (lowest: {worst}, {scores[worst]:.1%})" if len(scores) > 1 else ""
        lines["Shadow agreement"] = f"{quality['shadow_agreement']:.1%}{lowest}"
    if left_out:
        lines["Left out"] = f"{', '.join(left_out)} (not fitting the others)"
    if lamp.get("azimuth") is not None:
        lines["Next lamp"] = f"azimuth {lamp['azimuth']:.0f}, elevation {lamp['elevation']:.0f} degrees would help most"
    return lines


def _figure(value: float, digits: int = 3) -> str:
    return np.format_float_positional(float(value), digits, unique=False, fractional=False, trim="-")
