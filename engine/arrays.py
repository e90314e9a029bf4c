"""A scenario's numbers, laid out as the kernels read them."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .native.workspace import INTEGRALS
from .operators import OPERATORS
from .phase import Phase

if TYPE_CHECKING:
    from .scenario import Scenario


class Arrays(NamedTuple):
    """A batch of one run. They belong to the scenario, so change only copies."""

    parameters: np.ndarray  # run, parameter
    states: np.ndarray  # run, (the compartments, then the cumulative outcomes)
    changes: np.ndarray  # run, intervention, (parameter, start, value, ramp); sorted by start
    operators: np.ndarray  # phase, run, (c, b, a, dimension)
    switches: np.ndarray  # the start of each phase, then the end of the last


def operator_row(phase: Phase, order: float) -> tuple[float, ...]:
    return (*OPERATORS[phase.operator].coefficients(order), phase.dimension)


def arrays_of(scenario: "Scenario") -> Arrays:
    changes = np.empty((1, len(scenario.interventions), 4))
    for row, change in enumerate(sorted(scenario.interventions, key=lambda i: i.start)):
        index = list(scenario.parameters).index(change.parameter)
        changes[0, row] = index, change.start, change.value, change.ramp
    return Arrays(
        np.array([list(scenario.parameters.values())]),
        np.array([[*scenario.initial.values(), *[0.0] * INTEGRALS]]),
        changes,
        np.array([[operator_row(phase, phase.order)] for phase in scenario.phases]),
        np.array([0.0, *(end for _, end, _ in scenario.spans)]),
    )
