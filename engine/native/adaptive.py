"""The default solver: one phase, segment by segment, with the jumps between them."""

import math

from .jit import entry_point, inner
from .lanes import spread, store
from .memory import kernel_at, start_memory
from .output import write_state
from .root import continue_to_root
from .schedule import begin_segment, clock_rate, steps_at
from .segment import SAME_TIME, cross_segment
from .workspace import (
    FIRST_YEARLY_OUTCOME,
    INTEGRALS,
    NEGATIVE_COMPARTMENT,
    NO_ROOT,
    NOT_A_NUMBER,
    OK,
    REPORT_LENGTH,
    STATUS,
    STOPPED_AT,
    Array,
    Handle,
    Solver,
    attach_model,
    evaluate_jacobian,
    evaluate_rates,
)  # fmt: skip

# Far below any tolerance, because y can be many times its later size while w is huge.
_NEGLIGIBLE = 5e-12


@inner
def _fastest_rate(s: Solver) -> float:
    """A bound on the rates of change at `y`; NaN if the model cannot be evaluated there."""
    for i in range(s.n):
        store(s.inputs, 1 + i, spread(s.y[i]))
    evaluate_rates(s)
    evaluate_jacobian(s)
    fastest = 1e-300
    for i in range(s.n):
        if not math.isfinite(s.rates[i, 0]):
            return math.nan
        if math.isfinite(s.jacobian[i * s.n + i]):
            fastest = max(fastest, abs(s.jacobian[i * s.n + i]))
    return fastest


@inner
def cross_phase(
    s: Solver, start: float, end: float, parameters: Array, changes: Array, times: Array, out: Array
) -> int:
    """Advance `y` with fresh memory, and write the output times that are passed."""
    start_memory(s, max(end - start, 1e-100))
    s.smallest_initial = 1e300
    for i in range(s.n + INTEGRALS):
        s.peak[i], s.initial[i] = 0.0, s.y[i]
        if i < s.n and s.y[i] != 0.0:
            s.smallest_initial = min(s.smallest_initial, abs(s.y[i]))
    s.earliest_time = s.first_yearly[0] = s.first_yearly[1] = 0.0
    now = start
    while True:
        s.report[STOPPED_AT] = now
        segment_end = begin_segment(s, now, end, parameters, changes)
        rate = _fastest_rate(s)
        if math.isnan(rate):
            return NOT_A_NUMBER
        if s.next_output < len(times) and times[s.next_output] <= now:
            write_state(s, out, s.next_output)
            s.next_output += 1
        if start == end:
            return OK
        length = segment_end - now
        h, unseen = min(max(0.5 / rate, 0.05), length), 0.0
        singular_clock = s.dimension < 1.0 and now == 0.0
        if s.a < 1.0 or singular_clock:
            unseen = min(length, (end - start) / 400.0)
            if s.next_output < len(times):
                unseen = min(unseen, times[s.next_output] - now)
            h = min(0.4 * unseen, 50.0 * s.tolerance * min(1.0 / rate, length))
        if singular_clock:
            for k in range(INTEGRALS):
                s.first_yearly[k] = abs(s.rates[s.n + FIRST_YEARLY_OUTCOME + k, 0])
            # w is cut off where the integral of g so far is negligible: by |g| <= |y| / c, or by
            # |g| <= w |f|, whichever allows the later time.
            negligible = _NEGLIGIBLE / kernel_at(s, unseen)
            by_rate = (negligible / max(rate, 1.0 / length)) ** (1.0 / s.dimension)
            h = s.earliest_time = min(max(negligible * s.c, by_rate), _NEGLIGIBLE * unseen)
        if s.c > 0.0 and (now == start or steps_at(now, changes)):
            for i in range(s.n):
                s.base[i] = s.y[i] - s.c * s.g[i]
            if not continue_to_root(s, s.c * clock_rate(s, now)):
                return NO_ROOT
            for i in range(s.n):
                s.g[i] = (s.y[i] - s.base[i]) / s.c
        status = cross_segment(s, length, h, unseen, times, out)
        if status != OK or segment_end == end:
            return status
        now = segment_end


@entry_point
def solve_phases(
    work: Array, model: Handle, tolerance: float, switches: Array,
    operators: Array, parameters: Array, changes: Array, states: Array,
    times: Array, out: Array, reports: Array,
) -> bool:  # fmt: skip
    """Advance each run that has not failed. Returns whether any has something to report."""
    s = work[0]
    attach_model(s, model)
    s.tolerance = tolerance
    first_output, troubled = 0, False
    if switches[0] > 0.0:  # an output on a switch belongs to the phase that ends there
        while first_output < len(times) and times[first_output] <= switches[0] * (1.0 + SAME_TIME):
            first_output += 1
    for run in range(len(states)):
        s.next_output = first_output
        for k in range(REPORT_LENGTH):
            s.report[k] = reports[run, k]
        for i in range(s.n + INTEGRALS):
            s.y[i] = states[run, i]
        for phase in range(len(operators)):
            if s.report[STATUS] == OK:
                s.c, s.b = operators[phase, run, 0], operators[phase, run, 1]
                s.a, s.dimension = operators[phase, run, 2], operators[phase, run, 3]
                start, end = switches[phase], switches[phase + 1]
                s.report[STATUS] = cross_phase(
                    s, start, end, parameters[run], changes[run], times, out[run]
                )
        troubled |= s.report[STATUS] != OK or s.report[NEGATIVE_COMPARTMENT] > 0
        for k in range(REPORT_LENGTH):
            reports[run, k] = s.report[k]
        for i in range(s.n + INTEGRALS):
            states[run, i] = s.y[i]
    return troubled
