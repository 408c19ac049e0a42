"""Dense linear algebra that NumPy lacks."""

import numpy as np
from scipy.linalg import lapack


def inverse_of_definite(matrix: np.ndarray) -> np.ndarray:
    """The inverse of a symmetric, positive definite matrix. Cholesky's factor gives it in a third of the usual time."""
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if failed:  # Rounding can leave a matrix just short of definite.
        return np.linalg.inv(matrix)
    lower = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    return lower + np.tril(lower, -1).T
