"""Which parameters matter."""

import streamlit as st

from pages.common import startup

startup.enter_through_app()

from pages.common.views import registry

st.title("Sensitivity", anchor=False)
registry.tabs("sensitivity")
