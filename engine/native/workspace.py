"""Everything that a solve keeps, as one record `s` that the kernels pass to each other."""

import threading
from typing import Any

import numpy as np

from .jit import inner
from .lanes import WIDTH, call_address

# Capacities are literals so that a change to one renews numba's cache. A test checks that they
# hold the largest model that a file may declare.
COMPARTMENTS = 60
PARAMETERS = 250
MODES = 1024

# Model code writes f, then these outcomes. A state is the compartments, then the two integrals.
INSTANT_OUTCOMES = 5
FIRST_YEARLY_OUTCOME = 3
INTEGRALS = 2
_STATE = COMPARTMENTS + INTEGRALS

OK, STALLED, TOO_MANY_STEPS, NO_ROOT, NOT_A_NUMBER, OVERFLOW, DIVERGED, DIED_OUT = range(8)
# A run's report. NEGATIVE_COMPARTMENT counts from 1, so a report of zeros is a clean one.
STATUS, STOPPED_AT, STEPS, NEGATIVE_COMPARTMENT, NEGATIVE_AT = range(5)
REPORT_LENGTH = 5

Solver = Any
Array = np.ndarray


def _rows(count: int) -> tuple[str, tuple[int, int]]:
    return "f8", (count, WIDTH)


_RECORD = np.dtype(
    [
        # Model evaluation
        ("inputs", *_rows(1 + COMPARTMENTS + PARAMETERS)),
        ("rates", *_rows(COMPARTMENTS + INSTANT_OUTCOMES + 1)),
        # One step: stage values less y, their eigenbasis form, and the history's share of it
        ("change", *_rows(_STATE)),
        ("eigen_change", *_rows(COMPARTMENTS)),
        ("history", *_rows(COMPARTMENTS)),
        ("residual", *_rows(COMPARTMENTS)),
        ("polynomial", *_rows(_STATE)),
        ("scratch", *_rows(2)),
        ("kappa", *_rows(1)),
        ("response", *_rows(MODES)),
        ("factors", *_rows(COMPARTMENTS**2)),
        # Eight random paths
        ("paths", *_rows(_STATE)),
        ("proposal", *_rows(_STATE)),
        ("slopes", *_rows(3 * _STATE)),
        ("jacobian", "f8", COMPARTMENTS**2),
        # The solution, and the sizes against which its error is judged
        ("y", "f8", _STATE),
        ("g", "f8", COMPARTMENTS),
        ("peak", "f8", _STATE),
        ("floor", "f8", _STATE),
        ("initial", "f8", _STATE),
        ("smallest_initial", "f8"),
        # Root finding
        ("base", "f8", COMPARTMENTS),
        ("trial", "f8", COMPARTMENTS),
        # Memory
        ("mode_rate", "f8", MODES),
        ("mode_weight", "f8", MODES),
        ("mode_value", "f8", MODES * COMPARTMENTS),
        ("followed_g", "f8", COMPARTMENTS),  # g when the last step ended, before any jump
        ("modes", "i8"),
        *[(name, "f8") for name in ("spacing", "slowest_rate", "slowest_weight", "reach")],
        # The stretch of time over which every parameter is constant or linear
        ("parameter", "f8", PARAMETERS),
        ("slope", "f8", PARAMETERS),
        ("ramping", "i8", PARAMETERS),
        ("ramps", "i8"),
        ("segment_start", "f8"),
        # The problem
        *[(name, "i8") for name in ("rates_code", "jacobian_code", "n", "depends_on_time")],
        *[(name, "f8") for name in ("c", "b", "a", "dimension", "earliest_time", "tolerance")],
        ("next_output", "i8"),
        ("report", "f8", REPORT_LENGTH),
    ],
    align=True,
)
_local = threading.local()


def workspace() -> Array:
    """This thread's record, in an array of one."""
    if not hasattr(_local, "record"):
        _local.record = np.zeros(1, _RECORD)
    return _local.record


@inner
def attach_model(s: Solver, handle: tuple[int, int, int, int]) -> None:
    s.rates_code, s.jacobian_code, s.n, s.depends_on_time = handle
    for k in range(s.n * s.n):
        s.jacobian[k] = 0.0


@inner
def evaluate_rates(s: Solver) -> None:
    call_address(s.rates_code, s.inputs, 0, s.rates)


@inner
def evaluate_jacobian(s: Solver) -> None:
    """At the middle lane, which stands for the whole step."""
    call_address(s.jacobian_code, s.inputs, WIDTH // 2, s.jacobian)
