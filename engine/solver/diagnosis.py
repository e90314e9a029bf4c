"""A run's report, put into words."""

import numpy as np

from ..native import workspace as codes
from ..scenario import Scenario
from . import knots

_CAUSES = {
    codes.STALLED: "the solution changes infinitely fast there. A rate may divide by a quantity "
    "that reaches zero, or the operator's equation may have no solution beyond this point",
    codes.TOO_MANY_STEPS: "the solution swings too often for this horizon. Shorten the horizon "
    "or lower the fastest rate",
    codes.NO_ROOT: "the operator's jump has no solution, because something grows faster than "
    "it allows. Raise the order and any fractal dimension towards 1, or lower the growth rate",
    codes.NOT_A_NUMBER: "a rate is not a finite number. Look for a division by zero, or the "
    "logarithm or root of a negative value",
    codes.OVERFLOW: "the population grows beyond 1e100. Lower the growth rate or the horizon",
    codes.DIED_OUT: "the population has died out, and a rate divides by it. Shorten the horizon",
    codes.DIVERGED: "the chosen scheme diverges. Shorten the step, or use the default solver",
}
_UNRESOLVED = {
    knots.TOO_MANY: "a rate switches or swings in t too often for each time to be found. Shorten "
    "the horizon, or write the rate more simply",
    knots.TOO_BRIEF: "a rate has a spike that lasts under a hundred-millionth of the time at "
    "which it comes. Make it longer and lower",
    knots.SET_BY_STATE: "a step() depends on both t and a compartment, so its times cannot be "
    "found in advance. Keep the two in separate factors if you can",
}


def switch_warning(scenario: Scenario, report: np.ndarray) -> str | None:
    cause = _UNRESOLVED.get(int(report[codes.UNRESOLVED]))
    return cause and f"The curves may miss a pulse or a switch: {cause}."


def negative_warning(scenario: Scenario, report: np.ndarray) -> str | None:
    if not report[codes.NEGATIVE_COMPARTMENT]:
        return None
    name = list(scenario.initial)[int(report[codes.NEGATIVE_COMPARTMENT]) - 1]
    cause = "a flow keeps draining it when it is empty"
    if scenario.has_scheme:
        cause = f"the chosen scheme overshoots zero, or {cause}"
    return (
        f"{scenario.model.label(name)} goes negative by {report[codes.NEGATIVE_AT]:.4g} "
        f"{scenario.time_unit}s: "
        f"{cause}. From then on the curves describe no real population."
    )


def accuracy_warning(scenario: Scenario, report: np.ndarray) -> str | None:
    doubt = report[codes.DOUBT]
    if not doubt:
        return None
    finding = "could not be completed"
    if np.isfinite(doubt):
        finding = "differs by " + (f"{100 * doubt:.2g}%" if doubt < 0.99 else "100% or more")
    return (
        f"The accuracy of this run is not assured: a second, finer solve {finding}. At a fractal "
        f"dimension of {scenario.phases[0].dimension:g} the curves depend on the very first "
        "instant, when the operator multiplies every rate without limit. Raise the dimension "
        "towards 1."
    )


# By the entry of a report that is then above 0: what such runs did, and the explanation of one.
TROUBLES = {
    codes.NEGATIVE_COMPARTMENT: ("went negative", negative_warning),
    codes.DOUBT: ("may be inaccurate", accuracy_warning),
    codes.UNRESOLVED: ("may miss a pulse", switch_warning),
}


def run_warnings(scenario: Scenario, report: np.ndarray) -> tuple[str, ...]:
    found = (explain(scenario, report) for _, explain in reversed(TROUBLES.values()))
    return tuple(filter(None, found))


def failure(scenario: Scenario, report: np.ndarray) -> str | None:
    if report[codes.STATUS] == codes.OK:
        return None
    blames_scheme = scenario.has_scheme and report[codes.STATUS] == codes.OVERFLOW
    cause = _CAUSES[codes.DIVERGED if blames_scheme else int(report[codes.STATUS])]
    message = f"The run stops at {report[codes.STOPPED_AT]:.4g} {scenario.time_unit}s: {cause}."
    notes = negative_warning(scenario, report), switch_warning(scenario, report)
    return " ".join(filter(None, [message, *notes]))
