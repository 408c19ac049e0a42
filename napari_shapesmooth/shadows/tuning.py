"""The fitted constants of the masks. ``python -m benchmarks.refit shadows`` fits them again."""

from typing import NamedTuple


class ShadowTuning(NamedTuple):
    faint: float = 0.26  # light under this share of what a level patch would get may be a bounce, whatever the normal
    grain: float = 0.11  # lit and shadow are told apart where they differ by this share of the albedo
    unexplained: float = 0.39  # and by this share of the misfit
    clear: float = 1.3  # the contrast, in those units and squared, that earns half of full confidence
    averted: float = 4.0  # a pixel that is turned from the lamp is surely in shadow once -n.l is one over this
    glare: float = 10.0  # metal mirrors its neighbours, so its confidence is halved at one over this misfit
    uneven: float = 0.0085  # the variance of nine lit shares at which they are half on an edge
    own: float = 0.37  # on an edge, a pixel keeps this much of its own share
    contrast: float = 1.5  # and the photograph's local contrast counts this much
    lean: float = 3.6  # a pixel that is never wholly lit fits badly and seems too pale, so misfit leans it to the dark
    most_lean: float = 0.08  # by no more than this
    sway: float = 0.7  # how far the surface's own shadows move the chance that a pixel is lit


TUNING = ShadowTuning()
