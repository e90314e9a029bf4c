"""The dashboard: its pages, inside the frame that they share."""

import streamlit as st

from pages.common import startup

PAGES = {
    "simulate": "Simulate",
    "reproduction": "Reproduction number",
    "sensitivity": "Sensitivity",
}

st.set_page_config(
    page_title="FracHIV", page_icon=startup.ICON, layout="wide", initial_sidebar_state=370
)
# The first page is at the root, and also answers to its own name.
first, *others = PAGES
pages = [
    st.Page(f"pages/{first}.py", title=PAGES[first], url_path="home"),
    st.Page(f"pages/{first}.py", title=PAGES[first], visibility="hidden"),
    *(st.Page(f"pages/{name}.py", title=PAGES[name]) for name in others),
]
page = st.navigation(pages, position="top")
startup.wait_for_engine()

from pages.common import frame  # noqa: E402 - slow to import, so the notice above comes first

frame.run(page)
