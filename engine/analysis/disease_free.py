"""The state without infection at which R0 is evaluated, for arrays of parameter values.

Each population (compartments linked by flows, such as hosts) takes the first of these that exists:
1. its own equilibrium, set by recruitment and deaths;
2. an equilibrium of its initial size, if its size is conserved;
3. its initial size, all susceptible.
"""

from collections.abc import Mapping
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ..model.catalog import MODELS_KEPT
from ..model.definition import Model
from ..model.expression import TIME, TOTAL, Expr, evaluate, names
from ..scenario import Scenario
from .elimination import Elimination

Values = Mapping[str, Any]


class DiseaseFree(NamedTuple):
    values: Values  # parameters, compartments and the total; NaN where it grows without limit
    uses_initial_size: Any
    is_equilibrium: Any


def with_state(model: Model, values: Values, state: Values) -> dict[str, Any]:
    merged = {TIME: 0.0, **values, **state}
    return merged | {TOTAL: sum(merged[name] for name in model.compartments)}


@lru_cache(maxsize=MODELS_KEPT)
def _populations(model: Model) -> list[list[str]]:
    linked = DisjointSet(model.compartments)
    for flow in model.flows:
        if flow.source and flow.target:
            linked.merge(flow.source, flow.target)
    return [[name for name in model.compartments if name in group] for group in linked.subsets()]


@lru_cache(maxsize=MODELS_KEPT)
def _without_infection(model: Model) -> tuple[dict[str, Expr], dict[tuple[str, str], Expr]]:
    """Equations and Jacobian from the flows that involve no infected compartment."""
    flows = [f for f in model.flows if not {f.source, f.target} & set(model.infected)]
    return model.balance((flow, flow.rate) for flow in flows), model.linearised(flows)


def _all_susceptible(scenario: Scenario, population: list[str]) -> dict[str, float]:
    model, initial = scenario.model, scenario.initial
    at_risk = {flow.source for flow in model.flows if flow.kind == "infection"}
    uninfected = [name for name in population if name not in model.infected]
    susceptible = [name for name in uninfected if name in at_risk] or uninfected
    weights = {name: initial[name] for name in susceptible if initial[name]}
    weights = weights or dict.fromkeys(susceptible, 1.0)
    size = sum(initial[name] for name in population)
    return {
        name: size * weights.get(name, 0.0) / (sum(weights.values()) or 1) for name in population
    }


def _newton(
    model: Model, values: Values, unknowns: list[str], size: float, conserved: bool
) -> tuple[Values, Any]:
    """An equilibrium of `unknowns`, and where it is a populated, non-negative one."""
    equations, jacobian = _without_infection(model)
    block = {key: e for key, e in jacobian.items() if key[0] in unknowns and key[1] in unknowns}
    is_linear = not any(names(entry) & {TOTAL, *unknowns} for entry in block.values())
    if is_linear:  # one step from zero is then exact
        values = with_state(model, values, dict.fromkeys(unknowns, 0.0))
    settled: Any = True
    for _ in range(60):
        matrix = {key: -evaluate(entry, values) for key, entry in block.items()}
        residual = {name: evaluate(equations[name], values) for name in unknowns}
        if conserved:
            matrix |= {(unknowns[-1], name): 1.0 for name in unknowns}
            residual[unknowns[-1]] = size - sum(values[name] for name in unknowns)
        step = Elimination(matrix, unknowns).solve(residual)
        values = with_state(model, values, {name: values[name] + step[name] for name in unknowns})
        total = np.real(sum(values[name] for name in unknowns))
        if is_linear:
            break
        moved = sum(np.abs(change) for change in step.values())
        settled = moved <= 1e-12 * (np.abs(total) + 1e-6 * size)
        if np.all(settled | np.isnan(moved)):
            break
    lowest = reduce(np.minimum, [np.real(values[name]) for name in unknowns])
    found = settled & (total > (0 if is_linear else 1e-12 * size)) & (lowest >= -1e-12 * total)
    if conserved:
        found = found & (np.abs(evaluate(equations[unknowns[-1]], values)) <= 1e-11 * size)
    return {name: values[name] for name in unknowns}, found


def disease_free(scenario: Scenario, parameters: Values) -> DiseaseFree:
    model = scenario.model
    populations = _populations(model)
    start = {k: v for group in populations for k, v in _all_susceptible(scenario, group).items()}
    values = with_state(model, parameters, start)
    uses_initial_size: Any = False
    is_equilibrium: Any = True
    # Populations can depend on each other through N, hence the extra sweeps.
    for population in populations * (1 if len(populations) == 1 else 3):
        unknowns = [name for name in population if name not in model.infected]
        if not unknowns:
            continue
        size = sum(start[name] for name in unknowns)
        state, found = _settle(model, values, {name: start[name] for name in unknowns}, size)
        uses_initial_size = uses_initial_size | ~found[0]
        is_equilibrium = is_equilibrium & found[1]
        values = with_state(model, values, state)
    return DiseaseFree(values, uses_initial_size, is_equilibrium)


def _settle(model: Model, values: Values, start: Values, size: float) -> tuple[Values, Any]:
    """One population's state, with where case 1 holds and where case 1 or 2 does."""
    unknowns = list(start)
    state, found = _newton(model, with_state(model, values, start), unknowns, size, False)
    own = found
    # A start far above reaches a carrying capacity that a start below it can miss.
    for scale, conserved in ((1e6, False), (1.0, True)):
        if np.all(found):
            return state, (own, found)
        guess = with_state(model, values, {name: scale * start[name] for name in unknowns})
        other, also = _newton(model, guess, unknowns, size, conserved)
        state = {name: np.where(found, state[name], other[name]) for name in unknowns}
        found = found | also
        own = own if conserved else found
    empty = with_state(model, values, {name: 1e-30 * start[name] for name in unknowns})
    recruits = sum(evaluate(_without_infection(model)[0][name], empty) for name in unknowns)
    unbounded = np.where(np.real(recruits) > 1e-20 * size, np.nan, 1.0)
    return {n: np.where(found, state[n], unbounded * start[n]) for n in unknowns}, (own, found)
