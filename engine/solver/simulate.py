"""One run and its result."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .. import checks
from ..errors import SolverError
from ..scenario import Scenario
from .diagnosis import failure, negative_warning
from .runs import DEFAULT_TOLERANCE, Runs, solve

TIGHTEST_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class Result:
    scenario: Scenario
    t: np.ndarray
    table: np.ndarray  # time, column
    warnings: tuple[str, ...] = ()

    def __getitem__(self, column: str) -> np.ndarray:
        return self.table[:, self.scenario.model.columns.index(column)]

    @property
    def years(self) -> np.ndarray:
        return self.t + self.scenario.start_year

    def to_frame(self) -> pd.DataFrame:
        """Index t; the compartments, then the outcomes."""
        columns = list(self.scenario.model.columns)
        return pd.DataFrame(self.table, index=pd.Index(self.t, name="t"), columns=columns)


def simulate(scenario: Scenario, *, tolerance: float = DEFAULT_TOLERANCE) -> Result:
    """Solve a scenario. A run that cannot be completed raises an error that names the cause."""
    checks.number(tolerance, "The tolerance", TIGHTEST_TOLERANCE, 1e-3)
    solution = solve(Runs.of(scenario), scenario.times, tolerance)
    report = solution.reports[0]
    if problem := failure(scenario, report):
        raise SolverError(problem)
    warning = negative_warning(scenario, report)
    return Result(scenario, solution.times, solution.values[0], (warning,) if warning else ())
