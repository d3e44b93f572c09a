"""The best reinsurance that a budget buys at a hazard-transform premium (Jiang, section 6.2).

The ceded amount R(x) minimises E exp(g (X - R)), where g is the risk aversion. Where no bound
binds, the first-order condition gives (g - beta) R(x) = g x + (1 - alpha) log S(x) - a constant.
Jiang's Theorems 2 and 3 lack the term in S, and so hold only at alpha = 1.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from thiele.arguments import (
    not_negative,
    number,
    positive,
    refused,
)
from thiele.graph.data import Floats
from thiele.mortality_risk.hazards.losses import (
    Discrete,
    Exponential,
    Loss,
    charged,
    checked_loss,
    distorted,
)


@dataclass(frozen=True)
class Reinsurance:
    ceded: Callable[[float], float] = field(repr=False)
    """What the reinsurer pays on a loss."""
    certainty_equivalent: float
    """The sure loss that is as bad as what the insurer keeps, before the premium."""
    share: float | None
    retention: float | None
    """For an exponential loss, the reinsurer pays `share` of the excess over `retention`."""


def optimal_reinsurance(
    loss: Loss, budget: float, *, risk_aversion: float, alpha: float = 1, beta: float = 0
) -> Reinsurance:
    """Among treaties that pay from 0 to the whole loss, and no less on a larger loss."""
    loss, budget = checked_loss("loss", loss), positive("budget", budget)
    aversion = positive("risk_aversion", risk_aversion)
    alpha, beta = positive("alpha", alpha), number("beta", beta)
    if beta >= aversion:
        raise refused("beta", beta, "is not below the risk aversion", "Lower beta.")
    if isinstance(loss, Exponential):
        return _exponential(1 / loss.mean, budget, aversion, alpha, beta)
    if budget >= (whole := loss.premium(alpha=alpha, beta=beta)):
        fault = f"is enough to cede the whole loss, which costs {whole:.10g}"
        raise refused("budget", budget, fault, "Lower it.")
    return _discrete(loss, budget, aversion, alpha, beta)


def _exponential(
    rate: float, budget: float, aversion: float, alpha: float, beta: float
) -> Reinsurance:
    share = (aversion - (1 - alpha) * rate) / (aversion - beta)
    if not 0 < share <= 1 or not 0 < budget * (alpha * rate / share + beta) <= 1:
        fault = "has no best treaty of a share above a retention on these terms"
        raise refused("loss", Exponential(1 / rate), fault, "Give it as Discrete(amounts).")
    retention = -math.log(budget * (alpha * rate / share + beta)) / (alpha * rate)
    below = float(charged(np.array([retention]), rate - aversion)[0])
    above = math.exp((aversion - rate) * retention) / (rate - aversion * (1 - share))
    return Reinsurance(
        lambda amount: share * max(not_negative("loss", amount) - retention, 0),
        math.log(rate * (below + above)) / aversion,
        share,
        retention,
    )


def _discrete(
    loss: Discrete, budget: float, aversion: float, alpha: float, beta: float
) -> Reinsurance:
    from scipy.optimize import brentq

    amounts, weights, slope = loss.amounts, distorted(loss, alpha), aversion - beta
    if not weights.all():
        raise refused("alpha", alpha, "leaves some amounts with no weight", "Bring it nearer to 1.")
    pains, costs = np.log(loss.probabilities) + aversion * amounts, np.log(weights)

    def treaty(level: float) -> Floats:
        return _pooled(amounts, pains - level, costs, slope)

    # Below the first level all is ceded, and above the second nothing.
    ratios = pains - costs
    level = brentq(
        lambda level: weights @ charged(treaty(level), beta) / budget - 1,
        ratios.min() - slope * amounts[-1] - 1,
        ratios.max() + 1,
        xtol=1e-14,
        maxiter=500,
    )
    paid = treaty(level)

    def ceded(amount: float) -> float:
        if (given := not_negative("loss", amount)) > amounts[-1]:
            fix = f"The treaty is found only up to {amounts[-1]:.10g}."
            raise refused("loss", amount, "is above the largest amount", fix)
        return min(float(np.interp(given, amounts, paid)), given)

    kept = float(np.logaddexp.reduce(pains - aversion * paid))
    return Reinsurance(ceded, kept / aversion, None, None)


def _pooled(amounts: Floats, pains: Floats, costs: Floats, slope: float) -> Floats:
    """The best payment on each amount, with neighbours pooled wherever it would fall.

    `pains` and `costs` are the logarithms of the two sides of the first-order condition at R = 0.
    """
    pools: list[tuple[float, int, float, float]] = []
    for index, sides in enumerate(zip(pains.tolist(), costs.tolist(), strict=True)):
        start, (pain, cost) = index, sides
        while True:
            paid = min(max((pain - cost) / slope, 0), amounts[start])
            if not pools or pools[-1][0] <= paid:
                break
            _, start, earlier_pain, earlier_cost = pools.pop()
            pain, cost = np.logaddexp(pain, earlier_pain), np.logaddexp(cost, earlier_cost)
        pools.append((paid, start, pain, cost))
    widths = np.diff([pool[1] for pool in pools], append=len(amounts))
    return np.repeat([float(pool[0]) for pool in pools], widths)
