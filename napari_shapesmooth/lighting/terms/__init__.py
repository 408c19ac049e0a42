"""The objective of the lighting fit, as a list of named terms. The prior is added to it by the adjustment."""

from .finish import like_gloss, one_albedo
from .photographs import photographs
from .residuals import Evidence, Residuals, Term
from .shadow_ends import shadow_ends
from .slopes import level_object, on_the_surface, smooth_ground

OBJECTIVE: dict[str, Term] = {
    "photographs": photographs,
    "on the surface": on_the_surface,
    "smooth ground": smooth_ground,
    "level object": level_object,
    "like gloss": like_gloss,
    "one albedo": one_albedo,
    "shadow ends": shadow_ends,
}

__all__ = ["OBJECTIVE", "Evidence", "Residuals", "Term"]
