"""The engine against plain SciPy and NumPy."""

from functools import partial

import numpy as np

from engine import simulate
from engine.analysis.reproduction import reproduction_grid
from engine.operators import DETERMINISTIC

from . import timing as t
from .timing import SIAHR, lsoda_seconds, report, seconds


def single_runs():
    """A whole simulate() call, times faster than LSODA"""
    baseline = lsoda_seconds()
    print(f"  (the LSODA baseline takes {baseline * 1e3:.2f} ms)")
    for operator in DETERMINISTIC:
        scenario = SIAHR.with_operator(operator, order=0.85, dimension=0.8)
        taken = seconds(partial(simulate, scenario))
        target = 10 if operator == "fractal-fractional" else 20
        report(operator, baseline / taken, target, f"{taken * 1e6:.0f} µs")


def _r0_by_eigenvalues(alpha, beta2):
    infections = np.array([[alpha, alpha * t.eta, 0], [0, 0, 0], [0, 0, 0]])
    transitions = np.array(
        [
            [t.beta1 + t.mu0 - t.Lambda * t.p, 0, 0],
            [-t.epsilon * t.beta1, beta2 + t.mu0 + t.mu1, -t.rho * t.lam],
            [-(1 - t.epsilon) * t.beta1, -beta2, t.lam + t.mu0],
        ]
    )
    return np.abs(np.linalg.eigvals(infections @ np.linalg.inv(transitions))).max()


def r0_grid():
    """A 200 x 200 R0 grid, times faster than a loop over eigenvalues"""
    values = np.linspace(0.01, 1, 200)

    def loop():
        return [[_r0_by_eigenvalues(x, y) for x in values] for y in values]

    grid = partial(reproduction_grid, SIAHR, "alpha", values, "beta2", values)
    np.testing.assert_allclose(grid(), loop())
    report("siahr", seconds(loop, 1) / seconds(grid), 100, f"{seconds(grid) * 1e3:.2f} ms")
