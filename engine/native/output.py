"""Rows of results: the compartments, then the outcomes."""

from .jit import inner
from .lanes import WIDTH, load, spread, store, transform
from .schedule import set_times
from .tableau import TO_POLYNOMIAL
from .workspace import INSTANT_OUTCOMES, INTEGRALS, Array, Solver, evaluate_rates


@inner
def write_lane(s: Solver, k: int, out: Array, row: int) -> None:
    """Copy lane `k` of the evaluated model to a row, all but its two integrals."""
    for i in range(s.n):
        out[row, i] = s.inputs[1 + i, k]
    for i in range(s.n, s.n + INSTANT_OUTCOMES):
        out[row, i] = s.rates[i, k]


@inner
def write_state(s: Solver, out: Array, row: int) -> None:
    for i in range(s.n):
        store(s.inputs, 1 + i, spread(s.y[i]))
    evaluate_rates(s)
    write_lane(s, row % WIDTH, out, row)
    for i in range(s.n, s.n + INTEGRALS):
        out[row, i + INSTANT_OUTCOMES] = s.y[i]


@inner
def write_step(s: Solver, elapsed: float, h: float, until: float, times: Array, out: Array) -> None:
    """Interpolate the solved step at the output times up to `until`, eight at a time."""
    n, first, stop = s.n, s.next_output, s.next_output
    while stop < len(times) and times[stop] <= until:
        stop += 1
    if stop == first:
        return
    s.next_output = stop
    for i in range(n + INTEGRALS):
        store(s.polynomial, i, transform(TO_POLYNOMIAL, load(s.change, i)))
    for row in range(first, stop, WIDTH):
        for k in range(WIDTH):
            s.scratch[0, k] = min(times[min(row + k, stop - 1)] - s.segment_start - elapsed, h)
        fraction = load(s.scratch, 0) / h
        x = 2.0 * fraction - 1.0
        set_times(s, elapsed + load(s.scratch, 0))
        for i in range(n + INTEGRALS):
            value = spread(s.polynomial[i, WIDTH - 1])
            for power in range(WIDTH - 2, -1, -1):
                value = value * x + s.polynomial[i, power]
            value = s.y[i] + fraction * value
            if i >= n:
                store(s.scratch, i - n, value)
                continue
            store(s.inputs, 1 + i, value)
            if abs(s.y[i]) < 1e3 * s.floor[i]:
                # Down here the sign is rounding noise.
                for k in range(WIDTH):
                    if -s.floor[i] < s.inputs[1 + i, k] < 0.0:
                        s.inputs[1 + i, k] = 0.0
        evaluate_rates(s)
        for k in range(min(WIDTH, stop - row)):
            write_lane(s, k, out, row + k)
            for i in range(INTEGRALS):
                out[row + k, n + INSTANT_OUTCOMES + i] = s.scratch[i, k]
