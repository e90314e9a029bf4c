"""Parameters through time. `changes` has rows (parameter, start, value, ramp), sorted by start."""

from .jit import inner
from .lanes import Lanes, spread, store
from .workspace import Array, Solver


@inner
def begin_segment(s: Solver, now: float, end: float, parameters: Array, changes: Array) -> float:
    """Load the values and slopes that hold just after `now`, and return until when they do."""
    for p in range(len(parameters)):
        s.parameter[p] = parameters[p]
        s.slope[p] = 0.0
    for k in range(len(changes)):
        p, start, target, ramp = int(changes[k, 0]), changes[k, 1], changes[k, 2], changes[k, 3]
        if start > now:
            end = min(end, start)
            break
        reached = now
        for later in range(k + 1, len(changes)):
            if changes[later, 0] == p:
                reached = min(reached, changes[later, 1])
        if reached >= start + ramp:
            s.parameter[p], s.slope[p] = target, 0.0
        else:
            s.slope[p] = (target - s.parameter[p]) / ramp
            s.parameter[p] += s.slope[p] * (reached - start)
            if start + ramp > now:
                end = min(end, start + ramp)
    s.segment_start, s.ramps = now, 0
    for p in range(len(parameters)):
        store(s.inputs, 1 + s.n + p, spread(s.parameter[p]))
        if s.slope[p] != 0.0:
            s.ramping[s.ramps] = p
            s.ramps += 1
    store(s.inputs, 0, spread(now))
    return end


@inner
def steps_at(now: float, changes: Array) -> bool:
    """Whether a parameter changes abruptly at this moment."""
    found = False
    for k in range(len(changes)):
        found |= changes[k, 1] == now and now + changes[k, 3] == now
    return found


@inner
def set_times(s: Solver, elapsed: Lanes) -> None:
    """Time is counted from the segment's start, where steps can be far below the spacing of t."""
    store(s.inputs, 0, s.segment_start + elapsed)
    for k in range(s.ramps):
        p = s.ramping[k]
        store(s.inputs, 1 + s.n + p, s.parameter[p] + s.slope[p] * elapsed)


@inner
def clock_rate(s: Solver, t: float) -> float:
    """w(t) of the fractal-fractional operator, held constant before `earliest_time`."""
    if s.dimension == 1.0:
        return 1.0
    return s.dimension * max(t, s.earliest_time) ** (s.dimension - 1.0)
