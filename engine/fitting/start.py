"""Where a fit starts from: the model at the country's size, in the country's years."""

from collections.abc import Collection

import numpy as np

from ..errors import InputError
from ..model.scaling import size_exponents
from ..scenario import Scenario
from ..solver.simulate import simulate
from .observations import Observations

HORIZONS = (2050, 2101)  # a fit runs as far as its base, within these years
_LEAST_PROJECTED = 10  # years
_LIVING_FOR_EACH = {"new_infections": 5, "hiv_deaths": 20, "on_treatment": 3, "suppressed": 4}
_A_TRACE = 1e-9


def _first_infected(data: Observations) -> float:
    """A rough number, from the best indicator that there is."""
    anchor = next(name for name in data.indicators if name != "population")
    return float(data.sizes(anchor)[0] * _LIVING_FOR_EACH.get(anchor, 1))


def resized(base: Scenario, data: Observations, singles: Collection[str]) -> Scenario:
    """Without its history. Any of `singles` that is 0 gets a value that a factor can move."""
    model = base.model
    if not model.infected or len(model.infected) == len(model.compartments):
        raise InputError("A fit needs a model with both infected and uninfected compartments.")
    horizon = max(round(np.clip(base.end_year, *HORIZONS)), data.last_year + 1 + _LEAST_PROJECTED)
    values = dict(base.parameters)
    values |= {name: values[name] or model.parameters[name].range[1] / 10 for name in singles}
    plain = {"format": 1, "model": model, "preset": base.preset}
    base = Scenario.from_dict(
        plain
        | {key: base.to_dict()[key] for key in ("initial", "phases", "seed")}
        | {"parameters": values, "time_unit": model.time_unit, "interventions": []}
        | {"t_end": model.units_per_year}
    )
    # Like every stock in the data, the population is the one with which its year closes.
    population = data.sizes("population")[0]
    factor = population / simulate(base, times=[base.t_end])["population"][0]
    exponents = size_exponents(model, values)
    total = factor * sum(base.initial.values())
    infected = min(_first_infected(data), population / 4)
    shares = dict(base.initial)
    shares[model.infected[0]] += _A_TRACE * sum(shares.values())
    initial: dict[str, float] = {}
    uninfected = [name for name in shares if name not in model.infected]
    for members, people in ((model.infected, infected), (uninfected, total - infected)):
        whole = sum(shares[name] for name in members) or 1
        initial |= {name: people * shares[name] / whole for name in members}
    years = horizon - data.first_year
    return base.replace(
        parameters={name: value * factor ** exponents[name] for name, value in values.items()},
        initial=initial,
        start_year=data.first_year,
        t_end=years * model.units_per_year,
        points=10 * years + 1,
    )
