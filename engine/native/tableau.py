"""The eight-stage Radau IIA method (Hairer and Wanner, Solving ODEs II, sections IV.5 and IV.8).

Matrices are stored by columns, for `lanes.transform`.
"""

import numpy as np
from numpy.polynomial import legendre

from .lanes import WIDTH


def _as_lanes(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.atleast_2d(np.concatenate([values.real, values.imag], axis=-1)))


_x = np.sort(legendre.legroots([0] * (WIDTH - 1) + [-1, 1]))
_x[-1] = 1.0
_nodes = (_x + 1) / 2
_lagrange = np.linalg.inv(legendre.legvander(_x, WIDTH - 1))
_matrix = legendre.legval(_x, legendre.legint(_lagrange, lbnd=-1)).T / 2

# The eigenvalues are four conjugate pairs, and one of each pair is enough. The eigenvectors are
# scaled so that a constant has the same value in both bases.
_values, _vectors = np.linalg.eig(_matrix)
_vectors = _vectors * np.linalg.solve(_vectors, np.ones(WIDTH))
_upper = _values.imag > 0

NODES = np.atleast_2d(_nodes)
INTEGRATE = np.ascontiguousarray(_matrix.T)
INVERSE_EIGENVALUES = _as_lanes(1 / _values[_upper])
FROM_EIGEN = np.ascontiguousarray(_as_lanes(2 * _vectors[:, _upper].conj()).T)
TO_EIGEN = np.ascontiguousarray(np.linalg.inv(FROM_EIGEN))
LAST_STAGE = np.ascontiguousarray(FROM_EIGEN[:, -1:].T)

# Stage changes U to the value at the step's start of the polynomial through the stages alone.
EXTRAPOLATE = np.atleast_2d(legendre.legval(-1.0, _lagrange))
# Stage changes U to the coefficients of q, where U(θ) = θ q(2θ - 1).
TO_POLYNOMIAL = np.ascontiguousarray((np.linalg.inv(np.vander(_x, increasing=True)) / _nodes).T)
