"""The schemes that can stand in for a phase's default solver."""

from . import adams, atangana_qureshi, euler, l1, laplace, stochastic, trapezoidal
from .scheme import Scheme

SCHEMES: dict[str, Scheme] = {
    "adams-bashforth-moulton": adams.SCHEME,
    "fractional-euler": euler.SCHEME,
    "l1": l1.SCHEME,
    "trapezoidal": trapezoidal.SCHEME,
    "atangana-qureshi": atangana_qureshi.SCHEME,
    "laplace-series": laplace.SCHEME,
    "euler-maruyama": stochastic.EULER_MARUYAMA,
}


def schemes_for(is_stochastic: bool) -> dict[str, Scheme]:
    return {name: scheme for name, scheme in SCHEMES.items() if scheme.stochastic == is_stochastic}
