"""Horizontal bars, one row for each parameter."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from .. import text
from . import style


def bar(name: str, labels: Sequence[str], values: Any, colour: str, **more: Any) -> style.Trace:
    rows = [text.plotly(label) for label in labels]
    shared = {"type": "bar", "orientation": "h", "xhoverformat": ".3g", "showlegend": True}
    return {
        **shared,
        "name": name,
        "y": rows,
        "x": np.asarray(values),
        "marker": {"color": colour},
        **more,
    }


def ranked(
    traces: Sequence[style.Trace], labels: Sequence[str], title: str, **more: Any
) -> go.Figure:
    """`labels` run from the top row down."""
    rows = [text.plotly(label) for label in reversed(labels)]
    yaxis = {"type": "category", "categoryorder": "array", "categoryarray": rows, "dtick": 1}
    return style.figure(
        traces,
        title,
        xaxis=style.axis(title, zeroline=True, zerolinecolor=style.GREY, showgrid=True),
        yaxis=yaxis | {"automargin": True, "tickfont": {"size": 11}},
        **{"height": 100 + 21 * len(labels), "hovermode": "y unified", **more},
    )


def signed(values: Mapping[str, float], subject: str, title: str, errors: Any = None) -> go.Figure:
    """Largest first. `errors` gives each label's distances down and up to its interval's ends."""
    labels = sorted(values, key=lambda label: -abs(values[label]))
    traces = []
    for verb, colour, is_positive in (("Raises", style.RED, True), ("Lowers", style.BLUE, False)):
        rows = [label for label in labels if (values[label] >= 0) == is_positive]
        more = {"error_x": whiskers([errors[label] for label in rows])} if errors and rows else {}
        traces.append(bar(f"{verb} {subject}", rows, [values[row] for row in rows], colour, **more))
    return ranked(traces, labels, title, barmode="overlay")


def whiskers(distances: Any) -> dict[str, Any]:
    down, up = np.transpose(distances)
    return {"type": "data", "array": up, "arrayminus": down, "color": style.GREY, "thickness": 1.5}
