"""The operator of each phase, with its settings."""

from functools import partial
from typing import Any

from engine.model.ranges import SliderRange
from engine.operators import DETERMINISTIC, MIN_ORDER, OPERATORS
from engine.scenario import Scenario

from .. import controls, state

_SETTINGS = {
    "order": (
        "Order of the memory (σ)",
        "1 is no memory. The lower it is, the more the past counts.",
    ),
    "dimension": (
        "Fractal dimension (ξ)",
        "1 is an ordinary clock. Below 1 it starts fast and slows.",
    ),
}


class _OrderRange(SliderRange):
    step = 0.01


ORDER_RANGE = _OrderRange(MIN_ORDER, 1.0, logarithmic=False)


def _set(index: int, key: str, value: Any) -> None:
    phases = state.scenario().to_dict()["phases"]
    phases[index][key] = value
    state.change(phases=phases)


def present_operator(scenario: Scenario) -> None:
    phase = scenario.phases[0]
    controls.choose(
        "operator-0",
        "Kind of memory (operator)",
        {name: OPERATORS[name].title for name in DETERMINISTIC},
        phase.operator,
        lambda name: state.update(state.scenario().with_operator(name)),
        help=OPERATORS[phase.operator].summary,
    )
    for key, (label, help) in _SETTINGS.items():
        if key in OPERATORS[phase.operator].settings:
            controls.slider(
                f"{key}-0", label, getattr(phase, key), ORDER_RANGE, partial(_set, 0, key), help
            )
