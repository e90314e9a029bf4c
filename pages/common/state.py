"""One visitor's state. Widgets only mirror it, so it survives a change of page."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from engine.model.definition import Model
from engine.scenario import Scenario, preset_scenario

OPENING_MODEL = "seiita"
OPENING_PRESET = "teaching"


def opening_scenario(model: Model) -> Scenario:
    return preset_scenario(model, OPENING_PRESET if OPENING_PRESET in model.presets else None)


def scenario() -> Scenario:
    if "scenario" not in st.session_state:
        st.session_state["scenario"] = preset_scenario(OPENING_MODEL, OPENING_PRESET)
    return st.session_state["scenario"]


def update(changed: Scenario) -> None:
    st.session_state["scenario"] = changed


def change(**changes: Any) -> None:
    update(scenario().replace(**changes))


def apply(edit: Callable[..., Scenario], *args: Any) -> None:
    update(edit(scenario(), *args))


def page(name: str) -> Any:
    return st.session_state["pages"][name]


def start_over(fresh: Scenario) -> None:
    """Replace the scenario, and with it any entry that had been refused."""
    update(fresh)
    refused().clear()


def view() -> dict[str, Any]:
    """Choices that shape a chart without changing the run."""
    return st.session_state.setdefault("view", {})


def refused() -> dict[str, str]:
    """For each widget whose entry was refused, the reason."""
    return st.session_state.setdefault("refused", {})
