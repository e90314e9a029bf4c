"""The sidebar that every page shares: all that makes up the scenario."""

import streamlit as st

from engine.model.catalog import shipped_models
from engine.scenario import Scenario, preset_scenario

from .. import controls, state, text
from . import interventions, phases, values


def draw() -> None:
    scenario = state.scenario()
    _model_and_preset(scenario)
    phases.operators(scenario)
    values.main_sliders(scenario)
    sections = {
        "Other parameters": values.other_sliders,
        "Initial state": values.initial_state,
        "Time horizon": values.horizon,
        "Phases": phases.chains,
        "Solver and seed": phases.solvers,
    }
    if scenario.interventions:
        st.caption("These sliders set the values at the start. Some change later:")
        sections = {"Changes over time": interventions.draw} | sections
    for title, content in sections.items():
        if (section := controls.folded(title, title.split()[0].lower())).open:
            with section:
                content(scenario)


def _model_and_preset(scenario: Scenario) -> None:
    model, preset = scenario.model, scenario.model.presets[scenario.preset]
    models = shipped_models()
    controls.choose(
        "model",
        "Model",
        {name: each.title for name, each in models.items()},
        model.name,
        lambda name: state.start_over(state.opening_scenario(models[name])),
    )
    with st.container(horizontal=True, wrap=False, vertical_alignment="bottom"):
        controls.choose(
            "preset",
            "Starting values",
            {name: each.title for name, each in model.presets.items()},
            scenario.preset,
            lambda name: state.start_over(preset_scenario(model, name)),
            help=text.markdown(preset.summary) or None,
        )
        st.button(
            "Reset",
            width=84,
            on_click=lambda: state.start_over(preset_scenario(model, state.scenario().preset)),
        )
