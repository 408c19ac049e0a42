"""The bearing curve and the power spectrum, on any Matplotlib axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .areal import core_line

if TYPE_CHECKING:
    from .texture import Texture

CURVE, GUIDE = "#3d9be0", "#e69f00"
# The spectrum is shown down to this share of its top. Below it is only what a filter or rounding left.
FAINTEST = 1e-10


def draw_bearing_curve(axes: Any, texture: Texture) -> None:
    """With the equivalent straight line, whose fall is Sk."""
    curve = texture.bearing_curve
    axes.plot(np.linspace(0, 100, len(curve)), curve, color=CURVE, linewidth=1.2)
    axes.plot([0, 100], core_line(curve), color=GUIDE, linewidth=0.8, linestyle="--")
    axes.set(xlabel="Material ratio (%)", ylabel=f"Height ({texture.surface.unit})", xlim=(0, 100))


def draw_spectrum(axes: Any, texture: Texture) -> None:
    """Against the wavelength, with a dashed line at each cut-off."""
    frequencies, density = texture.spectrum
    unit = texture.surface.unit
    if (shown := density > FAINTEST * density.max()).any():
        axes.loglog(1 / frequencies[shown], density[shown], color=CURVE, linewidth=1.2)
        for cut_off in filter(None, texture.cut_offs):
            axes.axvline(cut_off, color=GUIDE, linewidth=0.8, linestyle="--")
        axes.minorticks_off()
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
    axes.set(xlabel=f"Wavelength ({unit})", ylabel=f"Power density ({unit}⁴)")
