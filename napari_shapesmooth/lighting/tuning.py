"""The fitted constants of the lighting. ``python -m benchmarks.refit lighting`` fits them again."""

from typing import NamedTuple


class LightingTuning(NamedTuple):
    pixels: float = 60.0  # neighbours err alike, so a sample counts as this many independent pixels
    poor_misfit: float = 0.02  # and as fewer once their misfit passes this, as it is then the model that errs
    shadow_ends: float = 100.0  # and the shadows as this many independent ends
    least_misfit: float = 0.012  # no pixel is trusted to fit better than this
    shine_error: float = 0.2  # a highlight is never quite the shape of the model's, and errs by this share
    floor: float = 0.25  # errors count as absolute under this share of a pixel's mean value
    dark_misfit: float = 0.12  # the relative scatter of light within shadows
    slope_error: float = 0.02  # the least difference between a pixel's own slope and the surface's
    ground_error: float = 0.008  # and between the ground's and none
    unshrinking: float = 1.0  # the share of the pull toward gentler slopes that is taken back
    end_error: float = 0.3  # the least error of a shadow's drop, in pixels
    reflectance_reach: float = 2.0  # the scale by highlights and near lamps is this many Gauss-Newton steps away
    reflectance_doubt: float = 2.5  # it errs this many times what the fit believes
    least_reflectance: float = 0.08  # and at least this much
    least_albedo: float = 0.1  # the scale by smooth albedo errs at least this much
    albedo_doubt: float = 0.008  # and this much over the share of the albedo's roughness that slopes explain


TUNING = LightingTuning()
