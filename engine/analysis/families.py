"""Sets of runs that differ in one thing, each under its label."""

from collections.abc import Iterable

from ..errors import SolverError
from ..operators import DETERMINISTIC, OPERATORS
from ..scenario import Scenario
from ..solver.simulate import Result, simulate

ORDER = "@order"
MAX_CURVES = 12


def with_order(scenario: Scenario, order: float) -> Scenario:
    """Every phase that has an order gets this one. A run with no such phase becomes Caputo."""
    phases = scenario.to_dict()["phases"]
    if not any("order" in phase for phase in phases):
        return scenario.with_operator("caputo", order=order)
    return scenario.replace(phases=[p | {"order": order} if "order" in p else p for p in phases])


def vary(scenario: Scenario, name: str, values: Iterable[float]) -> dict[str, Scenario]:
    """`name` is a parameter, or ORDER."""
    if name == ORDER:
        return {f"Order {value:.4g}": with_order(scenario, value) for value in values}
    symbol = scenario.model.parameters[name].symbol
    return {f"{symbol} = {v:.4g}": scenario.replace(parameters={name: v}) for v in values}


def each_operator(scenario: Scenario) -> dict[str, Scenario]:
    order = next((p.order for p in scenario.phases if "order" in OPERATORS[p.operator].settings), 0)
    variants = [scenario.with_operator(name, order=order or 0.9) for name in DETERMINISTIC]
    return {variant.phases[0].title: variant for variant in variants}


def simulate_family(family: dict[str, Scenario]) -> tuple[dict[str, Result], list[str]]:
    """The runs that succeed, and what must be said about any of them."""
    results, notes = {}, []
    for label, scenario in family.items():
        try:
            results[label] = simulate(scenario)
            notes += [f"{label}: {warning}" for warning in results[label].warnings]
        except SolverError as error:
            notes.append(f"{label} is not drawn. {error}")
    return results, notes
