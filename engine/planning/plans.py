"""A plan is a named departure from the baseline: a list of changes, or pinned settings."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any

from .. import checks
from ..errors import InputError
from ..model.definition import Model
from ..scenario import MAX_HORIZON, Scenario

BASELINE = "Baseline"
MAX_PLANS = 6
MAX_CHANGES = 12
MAX_NAME_LENGTH = 60
GROUP_TARGETS = {
    "@treatment": "All treatment rates",
    "@late-treatment": "Late treatment rates",
    "@contact": "All contact rates",
}


def members(model: Model, target: str) -> list[str]:
    """The parameters that a target stands for."""
    if target not in GROUP_TARGETS:
        return [checks.choice(target, "parameter", model.parameters)]
    stage, _, group = target[1:].rpartition("-")
    return [name for name in model.group(group) if stage in ("", model.parameters[name].stage)]


def targets(model: Model) -> dict[str, str]:
    groups = {target: label for target, label in GROUP_TARGETS.items() if members(model, target)}
    return groups | {name: model.label(name) for name in model.parameters_by_importance}


def value_at(scenario: Scenario, name: str, t: float) -> float:
    """A parameter's value at time t, as the interventions leave it."""
    value = scenario.parameters[name]
    changes = [i for i in scenario.interventions if i.parameter == name and i.start <= t]
    changes.sort(key=lambda change: change.start)
    for change, until in zip(changes, [*(i.start for i in changes[1:]), t], strict=False):
        done = until >= change.start + change.ramp
        value = (
            change.value
            if done
            else value + (change.value - value) * (until - change.start) / change.ramp
        )
    return value


def after_changes(scenario: Scenario) -> Scenario:
    """The parameters once every intervention has run its course."""
    final = {
        i.parameter: value_at(scenario, i.parameter, 2 * MAX_HORIZON)
        for i in scenario.interventions
    }
    return scenario.replace(parameters=final, interventions=[]) if final else scenario


@dataclass(frozen=True)
class Change:
    parameter: str  # or one of GROUP_TARGETS
    year: float  # on the calendar of `start_year`
    amount: float
    is_percent: bool = True  # of the baseline's own value, so 0 returns to the baseline
    ramp: float = 0.0

    @classmethod
    def from_dict(cls, given: Any) -> "Change":
        keys = ["parameter", "year", "value", "percent", "ramp"]
        checks.table(given, "a change", keys, keys[:2])
        if ("value" in given) == ("percent" in given):
            raise InputError("A change needs either 'value' or 'percent'.")
        is_percent = "percent" in given
        return cls(
            checks.text(given["parameter"], "A change's parameter", 40),
            checks.number(given["year"], "The year of a change"),
            checks.number(given["percent"], "A percentage change", -100)
            if is_percent
            else checks.number(given["value"], "A new value"),
            is_percent,
            checks.number(given.get("ramp", 0), "The years of phasing in", high=MAX_HORIZON),
        )

    def to_dict(self) -> dict[str, Any]:
        size = {"percent" if self.is_percent else "value": self.amount}
        return {"parameter": self.parameter, "year": self.year, **size, "ramp": self.ramp}

    def describe(self, model: Model) -> str:
        size = f"{self.amount:+.4g}%" if self.is_percent else f"to {self.amount:.4g}"
        size = "back to the baseline" if self.is_percent and self.amount == 0 else size
        ramp = f", phased in over {self.ramp:g} years" if self.ramp else ""
        return f"{targets(model)[self.parameter]} {size} from {self.year:g}{ramp}"

    def interventions(self, baseline: Scenario) -> list[dict[str, Any]]:
        first, last = baseline.start_year, baseline.start_year + baseline.t_end
        if not first <= self.year <= last:
            raise InputError(
                f"The year {self.year:g} is outside the horizon, {first:g} to {last:g}."
            )
        names = members(baseline.model, self.parameter)
        if not names:
            raise InputError(f"This model has nothing under “{GROUP_TARGETS[self.parameter]}”.")
        start = min(self.year - first, baseline.t_end)

        def value(name: str) -> float:
            if not self.is_percent:
                return self.amount
            return value_at(baseline, name, start + self.ramp) * (1 + self.amount / 100)

        return [
            {"parameter": n, "start": start, "value": value(n), "ramp": self.ramp} for n in names
        ]


@dataclass(frozen=True)
class Plan:
    name: str
    changes: tuple[Change, ...] = ()
    pinned: Scenario | None = None  # takes the baseline's place under the changes

    @classmethod
    def from_dict(cls, given: Any) -> "Plan":
        checks.table(given, "a compared scenario", ["name", "changes", "pinned"], ["name"])
        name = checks.text(given["name"], "A scenario's name", MAX_NAME_LENGTH)
        if not name.strip() or not name.isprintable():
            raise InputError("A scenario needs a name, on one line.")
        changes = checks.items(given.get("changes", []), "A scenario's changes", MAX_CHANGES)
        pinned = (
            Scenario.from_dict(given["pinned"], allow_path=False) if "pinned" in given else None
        )
        return cls(name, tuple(map(Change.from_dict, changes)), pinned)

    def to_dict(self) -> dict[str, Any]:
        pinned = {"pinned": self.pinned.to_dict()} if self.pinned else {}
        return {"name": self.name, "changes": [c.to_dict() for c in self.changes], **pinned}

    def scenario(self, baseline: Scenario) -> Scenario:
        """It shares the baseline's horizon and seed, and so its random numbers."""
        return _applied(self, baseline)

    def describe(self, baseline: Scenario) -> str:
        parts = [f"Pinned settings: {_differences(self.pinned, baseline)}"] if self.pinned else []
        return (
            "; ".join([*parts, *(c.describe(baseline.model) for c in self.changes)]) or "No change"
        )


@lru_cache(maxsize=64)  # one drawing of a page asks for each plan several times
def _applied(plan: Plan, baseline: Scenario) -> Scenario:
    start = plan.pinned or baseline
    try:
        if (start.model, start.start_year) != (baseline.model, baseline.start_year):
            raise InputError("It was pinned with another model or first year.")
        if plan.pinned:
            start = start.replace(t_end=baseline.t_end, points=baseline.points, seed=baseline.seed)
        added = [entry for change in plan.changes for entry in change.interventions(start)]
        return start.replace(interventions=[*map(asdict, start.interventions), *added])
    except InputError as error:
        raise InputError(f"Scenario “{plan.name}”: {error}") from None


def _differences(pinned: Scenario, baseline: Scenario) -> str:
    mine, theirs = ({**s.parameters, **s.initial} for s in (pinned, baseline))
    parts = [
        f"{pinned.model.label(name)} = {v:.4g}" for name, v in mine.items() if v != theirs[name]
    ]
    if pinned.phases != baseline.phases:
        parts.append(", then ".join(phase.title for phase in pinned.phases))
    if pinned.interventions != baseline.interventions:
        parts.append("other interventions")
    return ", ".join(parts) or "the same as the baseline until a slider moves"


def check_names(plans: Iterable[Plan]) -> None:
    names = [BASELINE, *(plan.name for plan in plans)]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"The name “{name}” is already in use. Give each scenario its own.")


def unused_name(wanted: str, plans: Iterable[Plan]) -> str:
    taken = {plan.name for plan in plans}
    candidates = (wanted, *(f"{wanted} {k}" for k in range(2, len(taken) + 3)))
    return next(name for name in candidates if name not in taken)


def sort_out(plans: Iterable[Plan], baseline: Scenario) -> tuple[list[Plan], Mapping[Plan, str]]:
    """The plans that apply to this baseline, and for each of the others the reason."""
    fitting, set_aside = [], {}
    for plan in plans:
        try:
            plan.scenario(baseline)
            fitting.append(plan)
        except InputError as error:
            set_aside[plan] = str(error)
    return fitting, set_aside
