"""The run itself."""

import streamlit as st

from pages.common import startup

startup.enter_through_app()

from pages.common import show, state
from pages.common.views import headline, structure, trajectories

st.title("Simulate", anchor=False)
headline.draw(state.scenario())
views = {
    "Curves": trajectories.curves,
    "Vary one value": trajectories.family,
    "Operators": trajectories.operators,
    "The model": structure.whole_model,
}
show.tabs("simulate", views, state.scenario())
structure.preset_note(state.scenario())
