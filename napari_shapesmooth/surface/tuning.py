"""The fitted constants of the surface and its uncertainty. ``python -m benchmarks.refit surface`` fits them again."""

from typing import NamedTuple


class SurfaceTuning(NamedTuple):
    # The shadows.
    shadow_weight: float = 16.0  # of all lamps together, however many they are
    lit_weight: float = 0.3  # of a lit sample, against a shadowed one or a shadow's end
    tolerance: float = 0.15  # misfits under this many pixels of height are within the masks' own error
    shadow_forgiveness: float = 0.3  # one over the misfit, in pixels, beyond which a mask is taken to be wrong
    steepness: float = 2.0  # a false shadow claims tan(elevation) of height, so lamps count as this power of the cosine
    short: float = 3.0  # beside shading, a shadow this many pixels long counts half: it may be a speck or a crack
    crowd: float = 16.0  # beyond this many lamps their lines thin out, so that the work stays the same
    # Roughness. Its loss is quadratic, then linear, then less, which keeps cliffs sharp.
    slope_weight: float = 0.08
    bend_weight: float = 0.45
    rough_width: float = 0.1
    rough_forgiveness: float = 2.0
    cliff: float = 0.045  # continuity is halved where the masks, on average, change by this much from pixel to pixel
    # Shading.
    shading_weight: float = 0.18  # of a slope that is off by its expected error
    shading_forgiveness: float = 1.0  # how soon a worse one counts as a cliff
    seamless: float = 4.0  # away from cliffs its loss stays quadratic this much longer, or the surface would crack
    relieving: float = 0.3  # where it has this precision, half of the smoothing is left
    shading_at_cliffs: float = 0.3  # its precision falls by this power of the continuity
    sharpening: float = 0.24  # the mean of two slopes blurs their step; this share of their curvature puts that back
    # The ground.
    ground_weight: float = 20.0  # its pull to one level, over the picture's width
    ground_width: float = 0.004  # within this share of that width the pull is elastic
    # The descent.
    steps: float = 24.0  # on a small grid
    bending: float = 0.4  # the preconditioner's springs resist a step by this much of the stiffness against bending
    least_stiffness: float = 0.2  # and by this much more, which stands for the shadows
    # The uncertainty.
    slip: float = 0.13  # an edge that is misplaced by this many pixels, on a slope
    conflict: float = 3.5  # where the surface's own shadows contradict the masks, in pixels there
    conflict_nearby: float = 0.7  # and in the relief's deviation nearby
    hollow: float = 0.08  # a hollow that no lamp reaches, in the relief's deviation
    unseen: float = 0.3  # far from any shadow's edge and without shading, in pixels; it falls with the information
    drift: float = 0.02  # the tilt that one lamp would leave, if it could see every way
    held_by_ground: float = 0.85  # the share of all that which the ground is spared
    least_scale: float = 0.015  # the relative error of heights that even many exact lamps leave
    telling_lamps: float = 20.0  # its square is doubled with this many lamps to spare
    groundless: float = 1.7  # it is this many times larger with no ground in view
    of_stray: float = 0.4  # stray light is never as even as the model's, and the scale errs by this share of it
    of_steep: float = 0.5  # with no ground for shadows to fall on, it errs by this much times the share that is steep
    fitted_scale: float = 1.0  # the scale errs this many times what the fit of the lighting believes
    disagreement: float = 0.15  # and this share of the spread of its second opinions
    blind_scale: float = 0.08  # without a light file, it errs this much more than its witnesses say
    form: float = 1.0  # the tilt and the bow err this many times what the fit believes


TUNING = SurfaceTuning()
