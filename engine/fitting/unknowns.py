"""What a fit may change, and the runs that any values of those unknowns stand for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import checks
from ..errors import InputError
from ..model.definition import Model
from ..model.expression import names
from ..model.scaling import size_exponents
from ..operators import OPERATORS
from ..scenario import Scenario
from ..solver.runs import Runs
from .observations import Observations

FEATURES = {
    "contact": "Level of contact",
    "contact-fall": "A fall in contact",
    "scale-up": "A treatment scale-up",
    "initial-infected": "Initial number infected",
    "natural-history": "Progression and death rates",
    "recruitment": "Recruitment",
    "order": "Order of the memory",
}
LAST_YEAR_SHOWN = 2050
_FIRST_YEAR_OF_TREATMENT = 1996
_ASSUMED_PREVALENCE = 0.03
_SHORTEST_RAMP = 0.5


class Unknown(NamedTuple):
    label: str
    low: float
    high: float
    guess: float
    logarithmic: bool = True
    scales: tuple[str, ...] = ()  # the parameters that it multiplies

    def at(self, position: np.ndarray) -> np.ndarray:
        """The optimiser sees each unknown as a position from 0 to 1."""
        if self.logarithmic:
            return self.low * (self.high / self.low) ** position
        return self.low + (self.high - self.low) * position

    def position(self, value: float) -> float:
        ends = np.array([self.low, value, self.high])
        low, middle, high = np.log(ends) if self.logarithmic else ends
        return float(np.clip((middle - low) / (high - low), 0, 1))


def _death_rates(model: Model) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The HIV death rates, those of the treated if they have any, and the other death rates."""
    deaths = [flow for flow in model.flows if flow.kind == "hiv_death"]
    chosen = [flow for flow in deaths if flow.source in model.treated] or deaths
    every = {name for flow in deaths for name in names(flow.rate)}
    return (
        tuple(p for p in model.parameters if any(p in names(flow.rate) for flow in chosen)),
        tuple(p for p in model.group("mortality") if p not in every),
    )


def _shared_death_rates(model: Model) -> list[str]:
    """HIV death rates that treatment does not lower: its effect must then be a change in them."""
    untreated = [f for f in model.flows if f.kind == "hiv_death" and f.source not in model.treated]
    rates = (
        _death_rates(model)[0]
        if len(untreated) < sum(f.kind == "hiv_death" for f in model.flows)
        else ()
    )
    return [name for name in rates if any(name in names(flow.rate) for flow in untreated)]


def _contact_rates(model: Model) -> tuple[str, ...]:
    """The group, or in a file without groups the parameters that only infections use."""
    used = {
        kind: {n for f in model.flows if (f.kind == "infection") == kind for n in names(f.rate)}
        for kind in (True, False)
    }
    return (
        tuple(model.group("contact"))
        or tuple(p for p in model.parameters if p in used[True] - used[False])[:1]
    )


def _treatment_rates(model: Model) -> tuple[str, ...]:
    entering = [
        f for f in model.flows if f.target in model.treated and f.source not in model.treated
    ]
    return tuple(model.group("treatment")) or tuple(
        p for p in model.parameters if any(p in names(f.rate) for f in entering)
    )


def _resized(base: Scenario, data: Observations) -> tuple[Scenario, float, list[str]]:
    """`base` at the country's size and years, the number infected at first, and what is assumed."""
    first, notes = data.first_year, []
    typical_years = {"living_with_hiv": 1, "new_infections": 5, "hiv_deaths": 20, "on_treatment": 3}
    anchor = next(name for name in data.indicators if name != "population")
    infected = data.sizes(anchor) * typical_years[anchor]
    if "population" in data.indicators:
        population = data.sizes("population")[0]
    else:
        population = infected.max() / _ASSUMED_PREVALENCE
        notes.append(f"The data give no population, so it is assumed to be {population:,.0f}.")
    factor = population / sum(base.initial.values())
    exponents = size_exponents(base.model, base.parameters)
    years = max(LAST_YEAR_SHOWN, data.last_year + 10) - first
    resized = base.replace(
        parameters={name: v * factor ** exponents[name] for name, v in base.parameters.items()},
        initial={name: value * factor for name, value in base.initial.items()},
        start_year=first,
        t_end=years,
        points=10 * years + 1,
        interventions=[],
    )
    return resized, min(infected[0], population / 4), notes


@dataclass(frozen=True, eq=False)
class Unknowns:
    base: Scenario
    last_year: int
    infected: float  # at the start, unless it is free
    free: dict[str, Unknown]
    notes: list[str]

    @classmethod
    def of(cls, base: Scenario, data: Observations, free: Sequence[str]) -> "Unknowns":
        """`free` holds FEATURES, and names of single parameters."""
        model = base.model
        if not model.infected or len(model.infected) == len(model.compartments):
            raise InputError("A fit needs a model with both infected and uninfected compartments.")
        base, infected, notes = _resized(base, data)
        chosen: dict[str, Unknown] = {}
        singles = [
            name
            for name in free
            if checks.choice(name, "thing to fit:", [*FEATURES, *model.parameters]) not in FEATURES
        ]
        offered = _offered(base, data, infected, set(singles))
        for feature in FEATURES:
            chosen |= offered[feature] if feature in free else {}
        for name in singles:
            parameter = model.parameters[name]
            value = base.parameters[name] or parameter.range[1] / 10
            high = min(20 * value, parameter.maximum)
            chosen[f"={name}"] = Unknown(
                ", ".join(filter(None, [parameter.label, parameter.unit])), value / 20, high, value
            )
        if not chosen:
            raise InputError(
                "Nothing is left free to fit. Choose at least one thing that this model has."
            )
        return cls(base, data.last_year, infected, chosen, notes)

    def values(self, positions: np.ndarray) -> dict[str, np.ndarray]:
        return {
            name: unknown.at(positions[..., k])
            for k, (name, unknown) in enumerate(self.free.items())
        }

    def runs(self, positions: np.ndarray) -> Runs:
        """One run for each row of positions."""
        base, model, values = self.base, self.base.model, self.values(positions)
        runs = Runs.of(base).take(np.zeros(len(positions), dtype=int))
        index = {name: k for k, name in enumerate(model.parameters)}
        for name, unknown in self.free.items():
            if name.startswith("="):
                runs.parameters[:, index[name[1:]]] = values[name]
            runs.parameters[:, [index[p] for p in unknown.scales]] *= values[name][:, None]
        changes = self._changes(values, runs.parameters, index)
        ceilings = np.array([parameter.maximum for parameter in model.parameters.values()])
        np.minimum(runs.parameters, ceilings, out=runs.parameters)
        if changes:
            table = np.array([np.broadcast_arrays(*change) for change in changes]).transpose(
                2, 0, 1
            )
            table[..., 2] = np.minimum(table[..., 2], ceilings[table[..., 0].astype(int)])
            by_start = np.argsort(table[..., 1], axis=1, kind="stable")
            runs.changes = np.ascontiguousarray(
                np.take_along_axis(table, by_start[..., None], axis=1)
            )
        runs.states[:, : len(base.initial)] = self._initial(values, len(positions))
        if "order" in values:
            coefficients = OPERATORS[base.phases[0].operator].coefficients
            runs.operators[0, :, :3] = [coefficients(order) for order in values["order"]]
        runs.operators[0, :, 3] = values.get("dimension", base.phases[0].dimension)
        return runs

    def _changes(
        self, values: Mapping[str, np.ndarray], parameters: np.ndarray, index: Mapping[str, int]
    ) -> list[tuple]:
        """Rows (parameter, start, value, ramp). It also sets treatment's level before its rise."""
        model, first, changes = self.base.model, self.base.start_year, []

        def timing(name: str) -> tuple[np.ndarray, np.ndarray]:
            start = values[f"{name}-start"]
            return start - first, np.maximum(values[f"{name}-end"] - start, _SHORTEST_RAMP)

        if "fall-size" in values:
            start, ramp = timing("fall")
            rest = np.maximum(self.last_year - first - start - ramp, _SHORTEST_RAMP)
            for k in (index[name] for name in _contact_rates(model)):
                after = parameters[:, k] * values["fall-size"]
                changes += [
                    (k, start, after, ramp),
                    (k, start + ramp, after * values["fall-later"], rest),
                ]
        if "scale-up-size" in values:
            start, ramp = timing("scale-up")
            for k in (index[name] for name in _treatment_rates(model)):
                changes.append((k, start, parameters[:, k] * values["scale-up-size"], ramp))
                parameters[:, k] *= values["scale-up-before"]
            for k in (index[name] for name in _shared_death_rates(model)):
                changes.append((k, start, parameters[:, k] * values["scale-up-deaths"], ramp))
        return changes

    def _initial(self, values: Mapping[str, np.ndarray], count: int) -> np.ndarray:
        """The base's shares of each stage, tilted towards the earlier or the later ones."""
        model, start = self.base.model, np.array(list(self.base.initial.values()))
        is_infected = np.array([name in model.infected for name in model.compartments])
        if not start[is_infected].any():
            start[is_infected.argmax()] = 1e-9 * start.sum()
        tilt = values.get("stage-mix", np.ones(count))[:, None] ** np.cumsum(is_infected)
        stages = start * is_infected * tilt
        if "scale-up-before" in values and len(model.treated) < len(model.infected):
            stages[:, [name in model.treated for name in model.compartments]] *= values[
                "scale-up-before"
            ][:, None]
        infected = values.get("infected", np.full(count, self.infected))[:, None]
        others = start * ~is_infected / (start[~is_infected].sum() or 1)
        return (
            infected * stages / stages.sum(axis=1, keepdims=True)
            + (start.sum() - infected) * others
        )

    def scenario(self, position: np.ndarray) -> Scenario:
        """Rounded to six digits, for people to read."""
        runs, model, values = self.runs(position[None]), self.base.model, self.values(position)
        rounded = np.vectorize(lambda value: float(f"{value:.6g}"), otypes=[float])
        memory = {
            key: float(rounded(values[key])) for key in ("order", "dimension") if key in values
        }
        return self.base.replace(
            parameters=dict(zip(model.parameters, rounded(runs.parameters[0]), strict=True)),
            initial=dict(zip(model.compartments, rounded(runs.states[0]), strict=False)),
            interventions=[
                {
                    "parameter": list(model.parameters)[int(k)],
                    "start": round(start, 5),
                    "value": value,
                    "ramp": ramp,
                }
                for k, start, value, ramp in rounded(runs.changes[0])
            ],
        ).with_operator(self.base.phases[0].operator, **memory)


def _offered(
    base: Scenario, data: Observations, infected: float, singles: set[str]
) -> dict[str, dict[str, Unknown]]:
    """Each feature's unknowns, as far as the model and the data have what they need."""
    model, first, last = base.model, data.first_year, data.last_year
    span = last - first
    treatable = _FIRST_YEAR_OF_TREATMENT if first < _FIRST_YEAR_OF_TREATMENT < last - 4 else first

    def factor(
        key: str, label: str, low: float, high: float, members: Sequence[str]
    ) -> dict[str, Unknown]:
        scales = tuple(
            name for name in members if name not in singles and model.parameters[name].maximum > 1
        )
        return (
            {key: Unknown(f"{label}, × the starting value", low, high, 1, scales=scales)}
            if scales
            else {}
        )

    def year(label: str, low: float, high: float, guess: float) -> Unknown:
        return Unknown(f"{label}, year", low, high, guess, logarithmic=False)

    fall = {
        "fall-start": year("Contact starts to fall", first, last - 1, first + 0.05 * span),
        "fall-end": year("Its main fall ends", first + 1, last, first + 0.3 * span),
        "fall-size": Unknown("Contact after that fall, × before", 0.02, 1.5, 0.4),
        "fall-later": Unknown("Contact in the last year, × after that fall", 0.1, 4, 1),
    }
    scale_up = {
        "scale-up-before": Unknown(
            "Treatment before its scale-up, × the starting value", 0.001, 3, 0.05
        ),
        "scale-up-start": year(
            "The scale-up starts", treatable, last - 1, (treatable + last) / 2 - 0.2 * span
        ),
        "scale-up-end": year("The scale-up ends", treatable + 1, last, last - 0.2 * span),
        "scale-up-size": Unknown("Treatment after it, × the starting value", 0.1, 50, 4),
    }
    if _shared_death_rates(model):
        scale_up["scale-up-deaths"] = Unknown("HIV death rate after it, × before", 0.05, 1.5, 0.5)
    initial = {
        "infected": Unknown(
            "Living with HIV in the first year",
            infected / 5,
            min(5 * infected, sum(base.initial.values()) / 2),
            infected,
        )
    }
    if len(model.infected) > 1:
        initial["stage-mix"] = Unknown("Lateness of their stages, × the starting mix", 0.2, 3, 1)
    hiv_deaths, other_deaths = _death_rates(model)
    memory = {"order": "Order of the memory (σ)", "dimension": "Fractal dimension (ξ)"}
    settings = OPERATORS[base.phases[0].operator].settings
    return {
        "contact": factor("contact", "Contact at first", 0.05, 20, _contact_rates(model)),
        "contact-fall": fall if _contact_rates(model) else {},
        "scale-up": scale_up if _treatment_rates(model) else {},
        "initial-infected": initial,
        "natural-history": factor("progression", "Progression", 0.3, 3, model.group("progression"))
        | factor("hiv-deaths", "HIV death rate", 0.1, 10, hiv_deaths)
        | factor("other-deaths", "Other deaths", 0.25, 2.5, other_deaths),
        "recruitment": factor(
            "recruitment",
            "Recruitment",
            0.2,
            8,
            model.group("recruitment") if "population" in data.indicators else [],
        ),
        "order": {key: Unknown(memory[key], 0.3, 1, 0.95, logarithmic=False) for key in settings},
    }
