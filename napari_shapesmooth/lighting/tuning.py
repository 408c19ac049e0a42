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
    table_error: float = 0.008  # and between the table's and none
    unshrinking: float = 0.22  # the share of the pull toward a flatter relief that is taken back
    end_error: float = 0.3  # the least error of a shadow's drop, in pixels


TUNING = LightingTuning()
