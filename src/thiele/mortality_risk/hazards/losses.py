"""Losses, their hazard-transform premium, and the order of two of them (Jiang, section 6.1)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from thiele.arguments import (
    number,
    positive,
    refused,
    series,
)
from thiele.errors import Place, bad_input
from thiele.graph.data import Floats


@dataclass(frozen=True)
class Exponential:
    """A loss or claim with an exponential distribution."""

    mean: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", positive("mean", self.mean))

    def premium(self, *, alpha: float = 1, beta: float = 0) -> float:
        """The integral of S(t)^alpha exp(-beta t), where S(t) is the chance of a loss above t."""
        rate = positive("alpha", alpha) / self.mean
        if rate + number("beta", beta) <= 0:
            raise refused("beta", beta, "makes the premium infinite", f"Keep it above {-rate:g}.")
        return 1 / (rate + number("beta", beta))


class Discrete:
    """A loss that is one of `amounts`. They are equally likely unless `probabilities` is given."""

    def __init__(self, amounts: ArrayLike, *, probabilities: ArrayLike | None = None) -> None:
        sizes = series("amounts", amounts)
        chances = np.full(len(sizes), 1 / len(sizes))
        if probabilities is not None:
            chances = series("probabilities", probabilities)
        if len(chances) != len(sizes) or abs(chances.sum() - 1) > 1e-9:
            fault = f"there are {len(chances)}, and they add up to {chances.sum():.10g}."
            fix = f"Give one for each of the {len(sizes)} amounts, adding up to 1."
            raise bad_input(Place(field="probabilities"), fault, fix)
        self.amounts, index = np.unique(sizes[chances > 0], return_inverse=True)
        self.probabilities = np.bincount(index, chances[chances > 0] / chances.sum())

    def premium(self, *, alpha: float = 1, beta: float = 0) -> float:
        """The integral of S(t)^alpha exp(-beta t), where S(t) is the chance of a loss above t."""
        weights = distorted(self, positive("alpha", alpha))
        premium = float(weights @ charged(self.amounts, number("beta", beta)))
        if not np.isfinite(premium):
            fix = "Beta is per unit of money: bring it nearer to 0."
            raise refused("beta", beta, "makes the premium too large to hold", fix)
        return premium


Loss = Exponential | Discrete


def checked_loss(name: str, given: object) -> Loss:
    if not isinstance(given, Exponential | Discrete):
        raise refused(name, given, "is not a loss", "Give Discrete(amounts) or Exponential(mean).")
    return given


def distorted(loss: Discrete, alpha: float) -> Floats:
    """The chance of each amount once survival is raised to the power alpha."""
    reaching = _at_least(loss, loss.amounts)
    with np.errstate(divide="ignore"):
        onward = np.log1p(-np.minimum(loss.probabilities / reaching, 1))
    weights: Floats = -(reaching**alpha) * np.expm1(alpha * onward)
    return weights


def charged(amounts: Floats, beta: float) -> Floats:
    """The integral of exp(-beta t) up to each amount."""
    with np.errstate(over="ignore"):
        return -np.expm1(-beta * amounts) / beta if beta else amounts


def _at_least(loss: Loss, amounts: Floats) -> Floats:
    if isinstance(loss, Exponential):
        return np.exp(-amounts / loss.mean)
    tail = np.append(np.cumsum(loss.probabilities[::-1])[::-1], 0)
    return np.asarray(tail[np.searchsorted(loss.amounts, amounts)], dtype=float)


@dataclass(frozen=True)
class RiskComparison:
    premiums: tuple[float, float]
    always_cheaper: Literal["first", "second", "equal"] | None
    """By stochastic dominance, which settles it for every transform. None if the curves cross."""


def compare_risks(
    first: Loss, second: Loss, *, alpha: float = 1, beta: float = 0
) -> RiskComparison:
    first, second = checked_loss("first", first), checked_loss("second", second)
    premiums = first.premium(alpha=alpha, beta=beta), second.premium(alpha=alpha, beta=beta)
    if _no_larger(first, second):
        return RiskComparison(premiums, "equal" if _no_larger(second, first) else "first")
    return RiskComparison(premiums, "second" if _no_larger(second, first) else None)


def _no_larger(loss: Loss, other: Loss) -> bool:
    if isinstance(loss, Exponential):
        return isinstance(other, Exponential) and loss.mean <= other.mean
    ours, theirs = _at_least(loss, loss.amounts), _at_least(other, loss.amounts)
    return bool(np.all(ours <= theirs * (1 + 1e-10)))
