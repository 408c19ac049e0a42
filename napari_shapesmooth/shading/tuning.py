"""The fitted constants of the materials. ``python -m benchmarks.refit shading`` fits them again."""

from typing import NamedTuple


class ShadingTuning(NamedTuple):
    shelter: float = 0.5  # a shadow may hold this much more than the ambient light, as beside a bright wall
    most_shelter: float = 0.09  # but no more than this share of the lamp's own light
    noise: float = 0.03  # the least light, as a share of a bright pixel's, that is told from none
    noise_on_ground: float = 0.2  # but at most this share of the ground's light, so that dark cloth shows its shadows
    dimness: float = 0.7  # errors count as absolute under this share of the pixel's mean light, where bounces rule
    glitter: float = 2.5  # a highlight errs this many times more than the same matte light
    shadow_spread: float = 0.1  # the relative scatter of light within shadows
    least_spread: float = 0.039  # no fit is trusted to have less relative scatter than this
    usual_spread: float = 0.085  # the scatter that is assumed until lamps to spare have shown it
    matte_spread: float = 0.59  # a matte fit may not excuse more scatter than this, or it would swallow shadows
    lit_tails: float = 0.55  # how soon a lit pixel's misfit counts as an outlier
    shadow_tails: float = 0.25  # and a shadowed one's
    lit_odds: float = 3.3  # most pixels are lit
    ambient_prior: float = 18.0  # the ambient light follows the albedo as firmly as this many shadows would say
    matte_prior: float = 0.84  # the pull of a matte start's gloss toward none
    metal_prior: float = 0.022  # and of a metal start's
    metal_cost: float = 0.4  # the log likelihood, for each lamp, by which metal must win
    metal_waiver: float = 3.0  # how much of that is waived in the middle of metal
    flat_prior: float = 2.0  # the pull of the normal toward the camera, which decides when lamps are too few
    sharpness: float = 12.0  # the usual lobe, about 17 degrees wide, and the widest: more could stand in for a tilt
    sharpness_prior: float = 1.0  # the pull toward it
    damping: float = 0.053  # of each Gauss-Newton step
    perfect: float = 0.07  # away from metal, a matte fit with no more scatter than this needs no rival
    least_error: float = 0.1  # a slope's error has three parts: the least that any has,
    doubt: float = 1.0  # this much of the fit's own doubt,
    misfit: float = 0.3  # and this much of its misfit
    tipping: float = 1.6  # it grows as the normal tips over, by this power of its upward part


TUNING = ShadingTuning()
# What differs under a calibration. The light in shadows and the finish are then known, so slopes need little holding.
CALIBRATED = {
    "shelter": 0.1,
    "most_shelter": 0.03,
    "matte_prior": 20.0,
    "flat_prior": 0.02,
    "sharpness_prior": 20.0,
    "damping": 0.003,
    "least_error": 0.03,
    "doubt": 0.3,
    "misfit": 0.1,
}
