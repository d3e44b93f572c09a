"""The distribution of a cumulative hazard H = sum of weight[i] Y(time[i]).

Y is a geometric Brownian motion with mean 1. Its ratios over the steps are independent, so H can be
built from its last term backwards: add a weight, multiply by a ratio, and repeat.
"""

import math
from dataclasses import dataclass

import numpy as np

from thiele.graph.data import Floats

_REACH = 8.0  # standard deviations
_NEGLIGIBLE = 1e-15
_TREE_STEPS = 400
_TREE_NODES = 4000


@dataclass(frozen=True)
class Hazard:
    """H = known + exp(X). X is normal, with deviation `spread`, about one of the `centres`."""

    known: float
    centres: Floats
    chances: Floats
    spread: float

    def call(self, strike: float) -> float:
        """E max(exp(-H) - strike, 0). A strike of 0 gives the chance of survival."""
        room = -math.log(strike) - self.known if strike else math.inf
        if room <= 0:
            return 0.0
        if not self.spread:
            payoff = np.exp(-self.known - np.exp(self.centres)) - strike
            return float(self.chances @ np.maximum(payoff, 0))
        # The integral stops at the payoff's kink, so that the quadrature meets a smooth function.
        width = _REACH + np.clip((math.log(room) - self.centres) / self.spread, -_REACH, _REACH)
        nodes, weights = quadrature(math.ceil(12 * max(1, self.spread)))
        z = np.outer(width, nodes) - _REACH
        logs = np.minimum(self.centres[:, None] + self.spread * z, 50)
        payoff = np.maximum(np.exp(-self.known - np.exp(logs)) - strike, 0)
        density = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        return float((self.chances * width) @ (payoff * density) @ weights)


def quadrature(panels: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    return (np.arange(panels)[:, None] + (nodes + 1) / 2).ravel() / panels, np.tile(
        weights, panels
    ) / (2 * panels)


def trapezoid(years: float) -> tuple[Floats, Floats]:
    """Times, and the span that each stands for: monthly, within 48 to 360 steps."""
    steps = min(max(math.ceil(12 * years), 48), 360)
    spans = np.full(steps + 1, years / steps)
    spans[[0, -1]] /= 2
    return np.linspace(0, years, steps + 1), spans


def lognormal(mean: float, variance: float) -> Hazard:
    """The hazard whose log has this mean and variance."""
    return Hazard(0, np.array([mean]), np.ones(1), math.sqrt(max(variance, 0)))


def convolved(times: Floats, weights: Floats, volatility: float) -> Hazard:
    """By convolving densities, on a grid fine enough that its error is far below that of the steps."""
    moving = times > 0
    if volatility < 1e-9 or not moving.any():
        return lognormal(math.log(weights.sum()), 0)
    spreads = volatility * np.sqrt(np.diff(times[moving], prepend=0))
    logs, chances = np.array([-np.inf]), np.ones(1)
    for index in reversed(range(len(spreads))):
        spread = float(spreads[index])
        centres = np.logaddexp(logs, math.log(weights[moving][index])) - spread**2 / 2
        if index:
            logs = np.arange(
                centres[0] - _REACH * spread, centres[-1] + _REACH * spread, min(spread / 1.5, 0.3)
            )
            density = (
                np.exp(-np.minimum(((logs[:, None] - centres) / spread) ** 2 / 2, 100)) @ chances
            )
            kept = density > _NEGLIGIBLE * density.sum()
            logs, chances = logs[kept], density[kept] / density.sum()
    return Hazard(float(weights[~moving].sum()), centres, chances, spread)


def tree(times: Floats, weights: Floats, volatility: float) -> Hazard:
    """By a binomial tree with even chances. Paths whose hazards nearly agree are merged."""
    moves = math.ceil(_TREE_STEPS / len(times))
    logs, chances = np.array([-np.inf]), np.ones(1)
    for weight, gap in zip(weights[::-1], np.diff(times, prepend=0)[::-1], strict=True):
        logs = np.logaddexp(logs, math.log(weight))
        jump = volatility * math.sqrt(gap / moves)
        for _ in range(moves if jump > 1e-12 else 0):
            logs = np.concatenate([logs - jump, logs + jump]) - jump**2 / 2
            chances = np.tile(chances / 2, 2)
            node = ((logs - logs.min()) / np.ptp(logs) * _TREE_NODES).astype(int)
            merged = np.bincount(node, chances).astype(np.float64)
            kept = merged > _NEGLIGIBLE
            logs, chances = np.bincount(node, chances * logs)[kept] / merged[kept], merged[kept]
    return Hazard(0, logs, chances, 0)


def levy(times: Floats, weights: Floats, volatility: float) -> Hazard:
    """The lognormal with the first two moments of H (Iwanik, section 6.3.4)."""
    shares = weights / weights.sum()
    exponents = volatility**2 * (np.minimum.outer(times, times) - times[-1])
    variance = math.log(shares @ np.exp(exponents) @ shares) + volatility**2 * times[-1]
    return lognormal(math.log(weights.sum()) - variance / 2, variance)


def vorst(times: Floats, weights: Floats, spans: Floats, volatility: float) -> Hazard:
    """With the geometric mean of the force for its mean (Iwanik, 6.33 and 6.34, corrected)."""
    shares = spans / spans.sum()
    mean = shares @ (np.log(weights / shares) - volatility**2 * times / 2)
    return lognormal(
        float(mean), volatility**2 * float(shares @ np.minimum.outer(times, times) @ shares)
    )
