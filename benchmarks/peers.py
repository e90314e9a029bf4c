"""Error against time for FracHIV and its peers, on siahr (Caputo 0.85, 40 years).

Error is the worst compartment's, over its largest value, at a method's own steps from t = 0.1 on.
The truth is the default solver at its tightest, which the tests hold to the reference solutions.
"""

import time
from functools import partial
from pathlib import Path

import numpy as np
import plotly.graph_objects as go
from fodeint import caputoEuler
from pycaputo.controller import make_graded_controller
from pycaputo.derivatives import CaputoDerivative
from pycaputo.events import StepAccepted
from pycaputo.fode import caputo
from pycaputo.stepping import evolve

from engine import simulate
from engine.solver.batch import run_batch
from engine.solver.runs import Runs, solve
from pages.common.figures import style
from tests.browser.driver import chromium

from .timing import SIAHR, Y0, report, seconds, siahr_jacobian, siahr_rates

GOAL = 1e-6
CHART = Path(__file__).parents[1] / "docs" / "images" / "error-against-time.png"
GRADINGS = (1, 1.5, 2, 2.5, 3)
PYCAPUTO_METHODS = {
    "PECE": (caputo.PECE, {"corrector_iterations": 1}),
    "PECE, two corrections": (caputo.PECE, {"corrector_iterations": 2}),
    "modified PECE": (caputo.ModifiedPECE, {"corrector_iterations": 1}),
    "trapezoidal": (caputo.Trapezoidal, {"source_jac": siahr_jacobian}),
    "explicit trapezoidal": (caputo.ExplicitTrapezoidal, {}),
}


def _error(t, y):
    kept = (t >= 0.1 - 1e-9) & (t <= 40)
    truth = run_batch(Runs.of(SIAHR), t[kept], list(SIAHR.initial), tolerance=1e-10).values[0]
    return (np.abs(y[kept] - truth) / np.maximum(truth.max(axis=0), Y0)).max()


def _pycaputo(method, grading, steps):
    kind, options = PYCAPUTO_METHODS[method]
    control = make_graded_controller(0.0, 40.0, nsteps=steps, r=grading)
    problem = kind(
        ds=(CaputoDerivative(0.85),) * 5, control=control, source=siahr_rates, y0=(Y0,), **options
    )
    events = [
        e for e in evolve(problem, dtinit=control.timesteps[0]) if isinstance(e, StepAccepted)
    ]
    return np.array([event.t for event in events]), np.array([event.y for event in events])


def _fodeint(steps):
    t = np.linspace(0, 40, steps + 1)
    return t, caputoEuler(0.85, lambda y, t: siahr_rates(t, y), Y0, t)


def _our_adams(steps):
    """Without the check against the default solver that `simulate` would add."""
    phase = {
        "operator": "caputo",
        "order": 0.85,
        "scheme": "adams-bashforth-moulton",
        "step": 40 / steps,
    }
    return SIAHR.times, solve(Runs.of(SIAHR.replace(phases=[phase])), SIAHR.times).values[0, :, :5]


def _ours(tolerance):
    return SIAHR.times, simulate(SIAHR, tolerance=tolerance).table[:, :5]


def _point(run, setting):
    """Seconds and error."""
    started = time.perf_counter()
    error_of = partial(_error, *run(setting))
    taken = time.perf_counter() - started
    return seconds(partial(run, setting), 3) if taken < 0.2 else taken, error_of()


def _ladder(run, steps, most):
    points = [_point(run, steps)]
    while points[-1][1] > GOAL and (steps := 2 * steps) <= most:
        points.append(_point(run, steps))
    return points


def _seconds_at_goal(points):
    """On the straight line, in logarithms, through the last two points."""
    log_seconds, log_errors = np.log(points[-2:]).T
    return float(np.exp(np.polyval(np.polyfit(log_errors, log_seconds, 1), np.log(GOAL))))


def _best_pycaputo():
    """Every method is second order, and its cost about linear here, so a short run ranks them."""
    trials = {
        (m, g): _point(partial(_pycaputo, m, g), 800) for m in PYCAPUTO_METHODS for g in GRADINGS
    }
    ranked = sorted(trials, key=lambda key: trials[key][0] * np.sqrt(trials[key][1]))
    ladders = {key: _ladder(partial(_pycaputo, *key), 200, 25_600) for key in ranked[:4]}
    return min(ladders.items(), key=lambda item: _seconds_at_goal(item[1]))


def _draw(curves):
    colours = (style.BLUE, style.SKY, style.ORANGE, style.PINK)
    traces = [
        style.curve(name, *np.transpose(points), {"color": colour}, mode="lines+markers")
        for (name, points), colour in zip(curves.items(), colours, strict=True)
    ]
    axes = {
        "xaxis": style.axis("Time for one solve", "seconds", log=True, dtick=1),
        "yaxis": style.axis("Error", "share of the peak", log=True, dtick=1),
    }
    figure = go.Figure(style.figure(traces, "", **axes).to_dict()).update_layout(
        template="plotly_white"
    )
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 860, "height": 400})
        page.set_content(figure.to_html(config={"staticPlot": True}))
        CHART.parent.mkdir(exist_ok=True)
        page.screenshot(path=CHART)


def peers():
    """The default simulate(), times faster than a peer at an error of 1e-6"""
    ours, error = _point(_ours, 1e-6)
    assert error < GOAL
    (method, grading), best = _best_pycaputo()
    curves = {
        "FracHIV, default solver": [_point(_ours, 10.0**-k) for k in range(3, 9)],
        "FracHIV, Adams-Bashforth-Moulton": _ladder(_our_adams, 400, 40_000),
        "pycaputo, best setting": best,
        "fodeint": _ladder(_fodeint, 400, 25_600),
    }
    theirs, adams, euler = (
        _seconds_at_goal(curves[name])
        for name in ("pycaputo, best setting", "FracHIV, Adams-Bashforth-Moulton", "fodeint")
    )
    print(f"  (FracHIV takes {ours * 1e6:.0f} µs, at an error of {error:.0e})")
    report("pycaputo", theirs / ours, 10_000, f"{theirs:.2f} s: {method}, grading {grading}")
    loosest = min(taken for taken, e in curves["FracHIV, default solver"] if e <= GOAL)
    report(
        "pycaputo, with our tolerance eased to that error",
        theirs / loosest,
        None,
        f"{loosest * 1e6:.0f} µs",
    )
    usual = _seconds_at_goal(_ladder(partial(_pycaputo, "PECE", 1), 1600, 25_600))
    report("pycaputo's PECE on an even grid", usual / ours, None, f"{usual:.2f} s")
    report("our own Adams-Bashforth-Moulton, compiled", adams / ours, None, f"{adams:.3f} s")
    last_seconds, last_error = curves["fodeint"][-1]
    reached = f"extrapolated from an error of {last_error:.0e} in {last_seconds:.1f} s"
    report("fodeint", euler / ours, None, reached)
    _draw(curves)
