"""The yardstick of `latency`: one slider, and one of two ready-made figures."""

import os
from pathlib import Path

import plotly.io
import streamlit as st


@st.cache_resource
def figure(name):
    return plotly.io.read_json(Path(os.environ["FIGURES"]) / f"{name}.json")


st.set_page_config(layout="wide", initial_sidebar_state=370)
st.title("Bare")
value = st.sidebar.slider("Treatment", 0.0, 1.0, 0.02, key="parameter-sigma1")
chosen = figure(f"{st.query_params['page']}-{int(value > 0.5)}")
st.plotly_chart(chosen, key="chart", config={"displayModeBar": False})
