"""From a scenario to its solution."""
