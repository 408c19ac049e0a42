"""Maximum-likelihood densities whose level sets belong to a given family.

T. W. Sager (1982), Nonparametric maximum likelihood estimation of spatial patterns.
"""

from .density import Density
from .fit import fit_isopleths, fit_one_peak
from .peaks import find_clusters

__all__ = ["Density", "find_clusters", "fit_isopleths", "fit_one_peak"]
