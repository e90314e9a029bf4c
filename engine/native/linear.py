"""The systems (I - κ J) x = r of Newton's method, for four complex κ at once.

There is no pivoting: flows make the matrix close to diagonally dominant by columns, and an
inexact solve only slows Newton's method, whose residual is what decides.
"""

import math

from .jit import inner
from .lanes import Lanes, complex_inverse, complex_lanes, complex_product, less_product, load, store
from .workspace import Solver, evaluate_jacobian


@inner
def factorise(s: Solver, kappa: Lanes) -> float:
    """LU-factorise at the present inputs. Returns the determinant's sign if κ is real."""
    n, lu = s.n, s.factors
    evaluate_jacobian(s)
    for k in range(n * n):
        entry = s.jacobian[k]
        store(lu, k, kappa * (-entry if math.isfinite(entry) else 0.0))
    sign = 1.0
    for k in range(n):
        pivot = complex_inverse(load(lu, k * n + k) + complex_lanes(1.0, 0.0))
        store(lu, k * n + k, pivot)
        sign = -sign if lu[k * n + k, 0] < 0.0 else sign
        for i in range(k + 1, n):
            if lu[i * n + k, 0] != 0.0:
                factor = complex_product(load(lu, i * n + k), pivot)
                store(lu, i * n + k, factor)
                for j in range(k + 1, n):
                    entry = less_product(load(lu, i * n + j), factor, load(lu, k * n + j))
                    store(lu, i * n + j, entry)
    return sign


@inner
def solve_residual(s: Solver) -> None:
    """Overwrite `residual` with the solution."""
    n, lu, x = s.n, s.factors, s.residual
    for i in range(1, n):
        value = load(x, i)
        for j in range(i):
            value = less_product(value, load(lu, i * n + j), load(x, j))
        store(x, i, value)
    for i in range(n - 1, -1, -1):
        value = load(x, i)
        for j in range(n - 1, i, -1):
            value = less_product(value, load(lu, i * n + j), load(x, j))
        store(x, i, complex_product(load(lu, i * n + i), value))
