"""Compile the kernels that a first page needs, or load them from disk."""

from .analysis.equilibria import endemic_state
from .model.catalog import shipped_models
from .scenario import preset_scenario
from .solver.simulate import simulate


def warm_up() -> None:
    scenario = preset_scenario(next(iter(shipped_models().values())))
    simulate(scenario)
    endemic_state(scenario)
