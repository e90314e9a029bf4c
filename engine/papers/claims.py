"""Each printed value beside the engine's."""

from collections.abc import Callable, Mapping
from decimal import Decimal

import numpy as np
import pandas as pd

from ..analysis.equilibria import disease_free_equilibrium, endemic_state
from ..analysis.reproduction import elasticities, reproduction_number
from ..analysis.stability import characteristic_roots, stability
from ..scenario import Scenario
from ..solver.simulate import simulate
from .catalog import Claim, Paper

AGREES, DIFFERS, NOT_COMPARED = "Agrees", "Differs", "Not compared"
Finding = tuple[str, float | str]  # what was computed, and its value


def _elasticity(scenario: Scenario, name: str) -> Finding:
    return f"Sensitivity to {scenario.model.label(name)}", elasticities(scenario)[name]


def _group_elasticity(scenario: Scenario, group: str) -> Finding:
    found = elasticities(scenario)
    return f"Sum of the {group} indices", sum(found[name] for name in scenario.model.group(group))


def _stability(scenario: Scenario, _: str) -> Finding:
    eigenvalues = disease_free_equilibrium(scenario).eigenvalues
    return "Disease-free equilibrium", stability(eigenvalues, scenario.phases[0]).verdict


def _root(scenario: Scenario, name: str, ranks: Mapping[str, int]) -> Finding:
    eigenvalues = disease_free_equilibrium(scenario).eigenvalues
    return name, characteristic_roots(eigenvalues, scenario.phases[0])[ranks[name]].real


def _effect(scenario: Scenario, column: str, parameter: str) -> Finding:
    doubled = scenario.replace(parameters={parameter: 2 * scenario.parameters[parameter]})
    change = simulate(doubled)[column][-1] / simulate(scenario)[column][-1] - 1
    model = scenario.model
    what = f"{model.label(column)} when {model.parameters[parameter].symbol} rises"
    return what, "no change" if abs(change) < 1e-7 else "more" if change > 0 else "fewer"


def _trend(scenario: Scenario, column: str) -> Finding:
    curve = simulate(scenario)[column]
    shapes = {0: "falls throughout", len(curve) - 1: "rises throughout"}
    return scenario.model.label(column), shapes.get(int(np.argmax(curve)), "peaks, then falls")


_QUANTITIES: dict[str, Callable[..., Finding]] = {
    "r0": lambda scenario, _: ("R₀", reproduction_number(scenario)),
    "endemic": lambda s, _: ("Endemic equilibrium", "exists" if endemic_state(s) else "none"),
    "elasticity": _elasticity,
    "group-elasticity": _group_elasticity,
    "stability": _stability,
    "root": _root,
    "effect": _effect,
    "trend": _trend,
}


def verdict(printed: str, computed: float | str) -> str:
    """A number agrees if it is within one unit of the last printed digit, and within 2%."""
    if not printed:
        return NOT_COMPARED
    if isinstance(computed, str):
        return AGREES if printed == computed else DIFFERS
    last_digit = 10.0 ** int(Decimal(printed).as_tuple().exponent)
    close = abs(computed - float(printed)) <= min(last_digit, 0.02 * abs(float(printed)))
    return AGREES if close else DIFFERS


def _rows(claim: Claim) -> list[tuple[str, ...]]:
    scenario = claim.build()
    rows: list[tuple[str, ...]] = []
    subjects = {"": claim.printed} if isinstance(claim.printed, str) else claim.printed
    for subject, printed in subjects.items():
        what, computed = _QUANTITIES[claim.quantity](scenario, subject, **claim.arguments)
        outcome = verdict(printed, computed)
        shown = computed if isinstance(computed, str) else f"{computed:.5g}"
        reason = claim.reason if outcome == DIFFERS else ""
        rows.append((claim.where, what, printed or "–", shown, outcome, reason, claim.assumed))
    return rows


def comparison(paper: Paper) -> pd.DataFrame:
    columns = ["Where", "What", "Printed", "Computed", "Verdict", "Reason", "Assumed"]
    return pd.DataFrame([row for claim in paper.claims for row in _rows(claim)], columns=columns)
