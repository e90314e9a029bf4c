"""The operators. Each deterministic one is y = y0 + c g + b Iᵃ[g], with g = w(t) f(t, y)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

MIN_ORDER = 0.1


class Coefficients(NamedTuple):
    c: float
    b: float
    a: float


@dataclass(frozen=True)
class Operator:
    title: str
    summary: str
    latex: str
    coefficients: Callable[[float], Coefficients]
    settings: tuple[str, ...] = ("order",)


def _ordinary(order: float) -> Coefficients:
    return Coefficients(0.0, 1.0, 1.0)


def _atangana_baleanu(order: float) -> Coefficients:
    normalisation = 1 - order + order / math.gamma(order)
    return Coefficients((1 - order) / normalisation, order / normalisation, order)


OPERATORS = {
    "classical": Operator(
        "Classical",
        "No memory: only the present state drives change.",
        r"\tfrac{d}{dt}",
        _ordinary,
        settings=(),
    ),
    "caputo": Operator(
        "Caputo",
        "Long memory: the past fades slowly, as a power of time.",
        r"{}^{C}\!D_t^{\sigma}",
        lambda order: Coefficients(0.0, 1.0, order),
    ),
    "caputo-fabrizio": Operator(
        "Caputo-Fabrizio",
        "Short memory: the past fades exponentially. It starts with a jump.",
        r"{}^{CF}\!D_t^{\sigma}",
        lambda order: Coefficients(1 - order, order, 1.0),
    ),
    "atangana-baleanu": Operator(
        "Atangana-Baleanu",
        "The past fades quickly at first, then slowly. It starts with a jump.",
        r"{}^{AB}\!D_t^{\sigma}",
        _atangana_baleanu,
    ),
    "fractal-fractional": Operator(
        "Fractal-fractional",
        "Atangana-Baleanu memory on a clock that slows as time passes.",
        r"{}^{FF}\!D_t^{\sigma,\xi}",
        _atangana_baleanu,
        settings=("order", "dimension"),
    ),
    "stochastic": Operator(
        "Stochastic",
        "No memory, and random jolts to each compartment in proportion to its size.",
        r"\tfrac{d}{dt}",
        _ordinary,
        settings=("noise",),
    ),
}
DETERMINISTIC = tuple(name for name, op in OPERATORS.items() if "noise" not in op.settings)
