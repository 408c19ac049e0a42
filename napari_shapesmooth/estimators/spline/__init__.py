"""Smoothing splines on values, slopes and differences.

G. Wahba (1975) on smooth surfaces, and M. Hatzitheodorou, T. Jackowski and A. Papageorgiou (1989) on shadows.
"""

from .fit import Spline, fit_spline

__all__ = ["Spline", "fit_spline"]
