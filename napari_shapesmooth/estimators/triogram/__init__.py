"""The penalized triogram of Koenker and Mizera (2001): a piecewise linear surface that keeps its creases."""

from .fit import Triogram, fit_triogram

__all__ = ["Triogram", "fit_triogram"]
