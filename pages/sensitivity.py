"""Which parameters matter."""

import streamlit as st

from pages.common import startup

startup.enter_through_app()

from pages.common import show, state
from pages.common.views import elasticity

st.title("Sensitivity", anchor=False)
show.tabs("sensitivity", {"Small changes": elasticity.draw}, state.scenario())
