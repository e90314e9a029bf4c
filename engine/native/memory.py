"""The whole history, kept as a sum of exponential modes (Guglielmi and Hairer, arXiv 2506.04188).

b t^(a-1)/Γ(a) ≈ Σ w_j exp(-x_j t), by the trapezoidal rule in log x. Each mode holds v_j, a running
average of g with v_j' = x_j (g - v_j), and y changes at the rate c g' + Σ w_j (g - v_j).

The first mode stands for all slower ones and the last for all faster ones; each keeps two moments.
Which modes count as fast follows the step size, so a long step handles few of them.
"""

import math

from .jit import inner
from .lanes import complex_inverse, complex_lanes, load, spread, store, total
from .tableau import INVERSE_EIGENVALUES, LAST_STAGE
from .workspace import MODES, Solver

_SHARE_OF_TOLERANCE = 0.02


@inner
def kernel_at(s: Solver, t: float) -> float:
    return s.b * t ** (s.a - 1.0) / math.gamma(s.a)


@inner
def start_memory(s: Solver, duration: float) -> None:
    a = s.a
    s.modes = 1
    s.mode_rate[0], s.mode_weight[0] = 0.0, s.b
    for i in range(s.n):
        s.g[i] = s.followed_g[i] = s.mode_value[i] = s.mode_value[s.n + i] = 0.0
    if a == 1.0:
        return
    error = _SHARE_OF_TOLERANCE * s.tolerance
    s.spacing = 0.95 * math.pi**2 / -math.log(error)
    s.reach = error ** (-1.0 / (2.0 + a))
    s.slowest_rate = error ** (1.0 / (3.0 - a)) / duration
    density = s.b * math.sin(math.pi * (1.0 - a)) / math.pi
    s.slowest_weight = density * s.spacing * s.slowest_rate ** (1.0 - a)
    s.mode_weight[0] = s.slowest_weight / math.expm1((1.0 - a) * s.spacing)
    moment = s.slowest_weight * s.slowest_rate / math.expm1((2.0 - a) * s.spacing)
    s.mode_rate[0] = moment / s.mode_weight[0]
    s.modes, s.mode_rate[1] = 2, 0.0


@inner
def fit_modes_to_step(s: Solver, h: float) -> None:
    """Split or merge the fast modes. Either way Σ (w/x) v, their share of y, is unchanged."""
    if s.a == 1.0:
        return
    n, a, old = s.n, s.a, s.modes - 1
    last = min(MODES - 1, 2 + int(math.log(s.reach / (h * s.slowest_rate)) / s.spacing))
    if last == old:
        return
    first, old_rate = min(old, last), s.mode_rate[old]
    if last < old:
        for i in range(n):
            amount = capacity = 0.0
            for j in range(last, old + 1):
                share = s.mode_weight[j] / s.mode_rate[j]
                amount += share * s.mode_value[j * n + i]
                capacity += share
            s.mode_value[last * n + i] = amount / capacity
    rate = s.slowest_rate * math.exp((first - 1) * s.spacing)
    weight = s.slowest_weight * math.exp((1.0 - a) * (first - 1) * s.spacing)
    rate_ratio, weight_ratio = math.exp(s.spacing), math.exp((1.0 - a) * s.spacing)
    for j in range(first, last):
        s.mode_rate[j], s.mode_weight[j] = rate, weight
        rate, weight = rate * rate_ratio, weight * weight_ratio
    decay = weight_ratio / rate_ratio
    s.mode_rate[last] = rate * (1.0 - decay / rate_ratio) / (1.0 - decay)
    s.mode_weight[last] = weight / rate / (1.0 - decay) * s.mode_rate[last]
    s.modes = last + 1
    for j in range(last, old - 1, -1):  # a fast mode lags behind g in proportion to 1 / x
        for i in range(n):
            lag = (s.followed_g[i] - s.mode_value[old * n + i]) * old_rate / s.mode_rate[j]
            s.mode_value[j * n + i] = s.followed_g[i] - lag


@inner
def prepare_history(s: Solver, h: float) -> None:
    """Eliminate the modes: in the eigenbasis, the stage changes are history + κ G."""
    n = s.n
    # 1 / (1/(hλ) + x), arranged so that a tiny h does not overflow.
    kappa = complex_lanes(s.c, 0.0)
    for j in range(s.modes):
        shifted = load(INVERSE_EIGENVALUES, 0) + complex_lanes(h * s.mode_rate[j], 0.0)
        response = complex_inverse(shifted) * h
        store(s.response, j, response)
        kappa = kappa + response * s.mode_weight[j]
    store(s.kappa, 0, kappa)
    for i in range(n):
        history = spread(0.0)
        for j in range(s.modes):
            history = history - load(s.response, j) * (s.mode_weight[j] * s.mode_value[j * n + i])
        store(s.history, i, history - complex_lanes(s.c * s.g[i], 0.0))


@inner
def remember_step(s: Solver) -> None:
    """Advance the modes. `residual` holds conj(T G), with T the last stage's eigenvector row."""
    n = s.n
    for j in range(s.modes if s.a < 1.0 else 0):
        gain = load(s.response, j) * s.mode_rate[j]
        kept = 1.0 - total(gain * load(LAST_STAGE, 0))
        for i in range(n):
            value = s.mode_value[j * n + i]
            s.mode_value[j * n + i] = kept * value + total(gain * load(s.residual, i))
