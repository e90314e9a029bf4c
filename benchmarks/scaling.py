"""What ten times the work costs."""

import tracemalloc
from functools import partial

import numpy as np

from engine import simulate, simulate_batch, simulate_paths

from .timing import SIAHR, report, seconds

_NOISY = SIAHR.with_operator("stochastic")


def _samples(count):
    return simulate_batch(SIAHR, {"alpha": np.linspace(0.3, 0.7, count)}, columns=["S"]).values


# Each takes a factor, and returns its output.
WORK = {
    "horizon": lambda k: partial(lambda s: simulate(s).table, SIAHR.replace(t_end=40 * k)),
    "points": lambda k: partial(lambda s: simulate(s).table, SIAHR.replace(points=4000 * k + 1)),
    "horizon, with noise": lambda k: partial(
        lambda s: simulate_paths(s, 256).table, _NOISY.replace(t_end=40 * k)
    ),
    "paths": lambda k: lambda: simulate_paths(_NOISY, 512 * k).table,
    "samples": lambda k: partial(_samples, 2048 * k),
}


def _megabytes_beyond_output(action):
    tracemalloc.start()
    output = action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - output.nbytes) / 1e6


def scaling():
    """Time for ten times the work, and the memory used beyond the output"""
    for name, work in WORK.items():
        ratio = seconds(work(10), 5) / seconds(work(1), 5)
        small, large = (_megabytes_beyond_output(work(factor)) for factor in (1, 10))
        report(name, ratio, 12, f"{small:.1f} MB, then {large:.1f} MB", at_most=True)
