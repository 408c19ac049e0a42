"""Maximum-likelihood densities whose level sets belong to a given family.

T. W. Sager (1982), Nonparametric maximum likelihood estimation of spatial patterns.
"""

from .density import Density
from .fit import fit_isopleths

__all__ = ["Density", "fit_isopleths"]
