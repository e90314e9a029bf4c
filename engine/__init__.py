"""FracHIV's engine. The names below are its public interface."""

from .analysis.reproduction import elasticities, reproduction_number
from .scenario import Scenario
from .solver.simulate import simulate

__all__ = ["Scenario", "elasticities", "reproduction_number", "simulate"]
