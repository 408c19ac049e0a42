"""The fitted constants of the lighting. ``python -m benchmarks.refit lighting`` fits them again."""

from typing import NamedTuple


class LightingTuning(NamedTuple):
    # The terms of the objective.
    pixels: float = 60.0  # neighbours err alike, so a sample counts as this many independent pixels
    poor_misfit: float = 0.02  # and as fewer once their misfit passes this, as it is then the model that errs
    shadow_ends: float = 100.0  # and the shadows as this many independent ends
    noisy: float = 0.005  # beyond this misfit, a calibrated capture's pixels lose their extra worth
    least_misfit: float = 0.012  # no pixel is trusted to fit better than this
    shine_error: float = 0.2  # a highlight is never quite the shape of the model's, and errs by this share
    floor: float = 0.25  # errors count as absolute under this share of a pixel's mean value
    dark_misfit: float = 0.12  # the relative scatter of light within shadows
    slope_error: float = 0.02  # the least difference between a pixel's own slope and the surface's
    ground_error: float = 0.008  # and between the ground's and none
    usual_slope: float = 0.4  # with no surface yet, slopes are taken to scatter this much
    unshrinking: float = 1.0  # the share of the pull toward gentler slopes that is taken back
    end_error: float = 0.3  # the least error of a shadow's drop, in pixels
    usual_tilt: float = 0.04  # things are laid down about this level, as a slope
    tilt_on_ground: float = 0.005  # and this level on ground that is in view
    steep_tilt: float = 0.2  # a deep thing's median slope may be this share of its usual one
    levelled_tilt: float = 0.03  # or this share, once it is levelled
    like_gloss: float = 0.3  # among like pixels, the logarithms of gloss and sharpness scatter at least this much
    one_material: float = 0.03  # on a reference, they and that of the albedo scatter at least this much

    # The witnesses of the scale.
    reflectance_reach: float = 2.0  # the scale by highlights and near lamps is this many Gauss-Newton steps away
    reflectance_doubt: float = 2.5  # it errs this many times what the fit believes
    least_reflectance: float = 0.08  # and at least this much
    gentle_reflectance: float = 0.02  # and this much over the median slope, as fall-off alone passes for a beam
    least_albedo: float = 0.1  # the scale by smooth albedo errs at least this much
    albedo_doubt: float = 0.008  # and this much over the share of the albedo's roughness that slopes explain
    gentle_albedo: float = 0.03  # and this much over the median slope
    relief_tangent: float = 0.6  # the tangent of the median lamp's usual elevation over a relief
    relief_spread: float = 0.55  # and the spread of its logarithm
    backdrop_tangent: float = 1.73  # the same for a thing that stands before a backdrop
    backdrop_spread: float = 0.9
    rounded_slope: float = 0.8  # the median slope of a rounded thing
    rounded_spread: float = 0.25  # and the spread of its logarithm
    least_inequality: float = 0.03  # lamps that are meant to be equal still differ by this much

    # The rivals. Costs are the negative log odds before looking.
    flat_bow: float = 0.015  # the size of flat ground's polynomials: faults of the model make it seem a little bowed
    curved_bow: float = 0.15  # and of curved ground's
    smooth_but_curved: float = 12.0  # the cost of a wide, smooth band round the picture that is not flat
    wavy: float = 0.004  # patches along the edge whose slopes wave by this much cost one unit as flat ground
    misread: float = 2.0  # that of linear values in 8 bits, as machine cameras store them, or of sRGB in 16
    misread_jpeg: float = 6.5  # that of a linear JPEG, which is rare
    concave: float = 1.0  # more things are convex than concave
    beyond_infinity: float = 0.1  # a fall-off that is the wrong way round costs one unit at this closeness


TUNING = LightingTuning()
