"""The default solver: chooses the steps that carry one phase from its start to its end."""

import math

from .jit import entry_point, inner
from .lanes import spread, store
from .memory import start_memory
from .output import write_state, write_step
from .root import continue_to_root
from .schedule import begin_segment, clock_rate, steps_at
from .step import accept_step, overshoots_zero, prepare_step, relative_error, solve_stages
from .workspace import (
    INTEGRALS,
    NEGATIVE_AT,
    NEGATIVE_COMPARTMENT,
    NO_ROOT,
    NOT_A_NUMBER,
    OK,
    OVERFLOW,
    REPORT_LENGTH,
    STALLED,
    STATUS,
    STEPS,
    STOPPED_AT,
    TOO_MANY_STEPS,
    Array,
    Solver,
    attach_model,
    evaluate_jacobian,
    evaluate_rates,
)  # fmt: skip

LARGEST_VALUE = 1e100
SAME_TIME = 1e-13  # relative: an output this close to a switch gets the value just before it
_SMALLEST_STEP = 1e-200
# Far below any tolerance, because y can be many times its later size while w is huge.
_NEGLIGIBLE = 5e-12


@inner
def _kernel(s: Solver, t: float) -> float:
    return s.b * t ** (s.a - 1.0) / math.gamma(s.a)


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
def _set_floors(s: Solver, growth_to_come: float) -> None:
    """Errors are relative to each value, however small: an epidemic can return from a deep trough.

    A value that starts at zero is judged by the size that it is expected to have when first seen.
    """
    for i in range(s.n + INTEGRALS):
        s.peak[i] = max(s.peak[i], abs(s.y[i]))
        s.floor[i] = 1e-60 * s.peak[i] + 1e-250
        if s.initial[i] == 0.0 and s.peak[i] < s.smallest_initial:
            expected = min(abs(s.y[i]) * growth_to_come, s.smallest_initial)
            unseen = 1e-9 * s.smallest_initial if s.peak[i] < 1e-9 * s.smallest_initial else 0.0
            s.floor[i] = max(s.floor[i], expected if growth_to_come > 1.0 else 0.0, unseen)


@inner
def _swelling(s: Solver) -> float:
    """While w is huge a value can be far above its later size, by which its error will count."""
    most = 1.0
    for i in range(s.n):
        most = max(most, abs(s.y[i]) / max(abs(s.initial[i]), s.smallest_initial))
    return most


@inner
def _check_state(s: Solver) -> int:
    for i in range(s.n):
        if abs(s.y[i]) > LARGEST_VALUE:
            return OVERFLOW
        if -s.floor[i] < s.y[i] < 0.0:  # down here the sign is rounding noise
            s.y[i] = 0.0
        if s.y[i] < -1e-7 * s.peak[i] - s.floor[i] and s.report[NEGATIVE_COMPARTMENT] == 0:
            s.report[NEGATIVE_COMPARTMENT], s.report[NEGATIVE_AT] = i + 1, s.report[STOPPED_AT]
    return OK


@inner
def _cross_segment(
    s: Solver, length: float, h: float, unseen: float, times: Array, out: Array
) -> int:
    """Step through a segment. `unseen` is the time to its first output, or 0 if it starts smoothly.

    A start that is not smooth cannot be resolved and need not be: before the first output an
    error counts only by its weight in the memory, and steps grow geometrically.
    """
    elapsed, rejected = 0.0, math.inf
    longest = length / 200.0 if s.depends_on_time else length
    most_steps = s.report[STEPS] + max(5000.0, 4e7 / max(s.n, 6) ** 3)
    kernel = _kernel(s, unseen) if unseen > 0.0 else 0.0
    while True:
        h = min(h, longest)
        is_last = elapsed + 1.05 * h >= length
        h = length - elapsed if is_last else h
        s.report[STEPS] += 1
        if s.report[STEPS] > most_steps:
            return TOO_MANY_STEPS
        if h < _SMALLEST_STEP or (h < 1e-14 * elapsed and not is_last):
            return STALLED
        prepare_step(s, elapsed, h)
        weight, growth_to_come = 1.0, 1.0
        if elapsed + h < 0.5 * unseen:
            weight = max(0.2 * h * kernel / abs(s.kappa[0, 0]), h / unseen)
            weight = min(1.0, weight * _swelling(s) if s.dimension < 1.0 else weight)
            growth_to_come = (unseen / (elapsed + h)) ** s.a
        _set_floors(s, growth_to_come)
        allowed = s.tolerance / weight
        iterations = solve_stages(s, h, min(max(0.02 * allowed, 3e-13), 1e-3))
        error = relative_error(s) if iterations else 0.0
        if iterations == 0 or (error > 1e3 * s.tolerance and overshoots_zero(s)):
            h *= 0.05 if elapsed == 0.0 else 0.4
            continue
        error = error / allowed + 1e-20
        # A small misfit that a shorter step leaves as it was is left over from the step before.
        if error > 1.0 and not (error < 10.0 and abs(error / rejected - 1.0) < 0.02):
            rejected = error
            singular = elapsed == 0.0 and unseen > 0.0
            h *= max(1e-4, 0.5 / error) if singular else max(0.1, 0.8 * error**-0.125)
            continue
        reached = s.segment_start + elapsed + h
        write_step(s, elapsed, h, reached * (1.0 + SAME_TIME * is_last), times, out)
        accept_step(s)
        rejected = math.inf
        s.report[STOPPED_AT] = reached
        status = _check_state(s)
        if status != OK or is_last:
            return status
        factor = min(0.8 * min(error, 1.0) ** -0.125, 4.0 if iterations < 10 else 1.0)
        if unseen > 0.0:
            # The step is controlled in log time, where a power of t is smooth.
            stretch = math.log1p(h / elapsed) * factor if elapsed > 0.0 else 1.8
            elapsed += h
            h = elapsed * math.expm1(min(stretch, 3.0))
        else:
            elapsed += h
            h *= factor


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
    s.earliest_time = 0.0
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
            h = min(0.4 * unseen, 100.0 * s.tolerance * min(1.0 / rate, length))
        if singular_clock:
            # w is cut off where the integral of g so far is negligible: by |g| <= |y| / c, or by
            # |g| <= w |f|, whichever allows the later time.
            negligible = _NEGLIGIBLE / _kernel(s, unseen)
            by_rate = (negligible / max(rate, 1.0 / length)) ** (1.0 / s.dimension)
            h = s.earliest_time = min(max(negligible * s.c, by_rate), _NEGLIGIBLE * unseen)
        if s.c > 0.0 and (now == start or steps_at(now, changes)):
            for i in range(s.n):
                s.base[i] = s.y[i] - s.c * s.g[i]
            if not continue_to_root(s, s.c * clock_rate(s, now)):
                return NO_ROOT
            for i in range(s.n):
                s.g[i] = (s.y[i] - s.base[i]) / s.c
        status = _cross_segment(s, length, h, unseen, times, out)
        if status != OK or segment_end == end:
            return status
        now = segment_end


@entry_point
def solve_phase(
    work: Array, model: tuple[int, int, int, int], start: float, end: float, tolerance: float,
    operators: Array, parameters: Array, changes: Array, states: Array,
    times: Array, first_output: int, out: Array, reports: Array,
) -> None:  # fmt: skip
    """Advance each run that has not failed. The arrays have one entry per run, `times` apart."""
    s = work[0]
    attach_model(s, model)
    s.tolerance = tolerance
    for run in range(len(states)):
        if reports[run, STATUS] != OK:
            continue
        s.c, s.b, s.a = operators[run, 0], operators[run, 1], operators[run, 2]
        s.dimension = operators[run, 3]
        s.next_output = first_output
        for k in range(REPORT_LENGTH):
            s.report[k] = reports[run, k]
        for i in range(s.n + INTEGRALS):
            s.y[i] = states[run, i]
        s.report[STATUS] = cross_phase(
            s, start, end, parameters[run], changes[run], times, out[run]
        )
        for k in range(REPORT_LENGTH):
            reports[run, k] = s.report[k]
        for i in range(s.n + INTEGRALS):
            states[run, i] = s.y[i]
