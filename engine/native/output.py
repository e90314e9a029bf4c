"""Rows of results: the compartments, then the outcomes."""

from .counts import add_jump_terms
from .jit import inner
from .lanes import (
    WIDTH,
    Lanes,
    blocks,
    larger,
    load,
    load_from,
    load_matrix,
    load_transposed,
    smaller,
    spread,
    store,
    store_rows,
    total,
    transform_row,
    where_less,
)  # fmt: skip
from .schedule import set_times
from .tableau import TO_POLYNOMIAL
from .workspace import INSTANT_OUTCOMES, INTEGRALS, Array, Solver, evaluate_at_y, evaluate_columns


@inner
def write_lane(s: Solver, k: int, out: Array, row: int) -> None:
    """Copy lane `k` of the evaluated model to a row, all but its two integrals."""
    for i in range(s.n):
        out[row, i] = s.inputs[1 + i, k]
    for i in range(s.n, s.n + INSTANT_OUTCOMES):
        out[row, i] = s.rates[i, k]


@inner
def write_state(s: Solver, out: Array, row: int) -> None:
    evaluate_at_y(s)
    write_lane(s, row % WIDTH, out, row)
    for i in range(s.n, s.n + INTEGRALS):
        out[row, i + INSTANT_OUTCOMES] = s.y[i]


@inner
def _value_at(s: Solver, i: int, fraction: Lanes, x: Lanes) -> Lanes:
    value = spread(s.polynomial[i, WIDTH - 1])
    for power in range(WIDTH - 2, -1, -1):
        value = value * x + s.polynomial[i, power]
    return s.y[i] + fraction * value


@inner
def _interpolate(s: Solver, fraction: Lanes) -> None:
    """Leave the results at eight fractions of the step in `rates`, one row for each column."""
    n, x = s.n, 2.0 * fraction - 1.0
    lowest = spread(0.0)
    for i in range(n):
        value = _value_at(s, i, fraction, x)
        lowest = smaller(lowest, value)
        store(s.inputs, 1 + i, value)
    for i in range(n if total(lowest) < 0.0 else 0):  # within a floor, the sign is rounding noise
        value = load(s.inputs, 1 + i)
        store(s.inputs, 1 + i, where_less(-s.floor[i], value, larger(value, 0.0), value))
    for k in range(INTEGRALS):
        store(s.rates, n + k + INSTANT_OUTCOMES, _value_at(s, n + k, fraction, x))
    evaluate_columns(s)
    if s.remembered > n and s.c > 0.0:
        add_jump_terms(s)


@inner
def write_step(s: Solver, elapsed: float, h: float, until: float, times: Array, out: Array) -> None:
    """Interpolate the solved step at the output times up to `until`, eight at a time.

    Rows beyond `until` may be written too. A later step replaces them.
    """
    row, count, columns = s.next_output, len(times), out.shape[1]
    if row == count or times[row] > until:
        return
    to_polynomial = load_matrix(TO_POLYNOMIAL, 0)
    for i in range(s.n + INTEGRALS):
        store(s.polynomial, i, transform_row(to_polynomial, s.change, i))
    while row < count and times[row] <= until:
        whole = row + WIDTH <= count
        if not whole:
            for k in range(WIDTH):
                s.scratch[0, k] = times[min(row + k, count - 1)]
        ahead = load_from(times, row) if whole else load(s.scratch, 0)
        ahead = smaller(ahead - s.segment_start - elapsed, h)
        set_times(s, elapsed + ahead)
        _interpolate(s, ahead / h)
        if whole:
            for block in range(blocks(columns)):  # even one compartment makes eight columns
                first = min(block * WIDTH, columns - WIDTH)
                store_rows(out, row, first, load_transposed(s.rates, first))
        else:
            for k in range(count - row):
                for i in range(columns):
                    out[row + k, i] = s.rates[i, k]
        row = min(row + WIDTH, count)
    while times[row - 1] > until:
        row -= 1
    s.next_output = row
