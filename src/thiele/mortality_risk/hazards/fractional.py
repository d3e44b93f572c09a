"""The alpha family of fractional-age rules, and its closed forms (Jiang, chapter 3)."""

from __future__ import annotations

import math

import numpy as np

from thiele import arguments
from thiele.arguments import (
    Frequency,
    Rate,
    Timing,
    number,
    refused,
    whole_years,
)
from thiele.graph.data import Floats
from thiele.mortality_risk.hazards.death_rates import Table, checked, from_hazard


def fractional_survival(q: float, part: float, alpha: float) -> float:
    """Over the first `part` of a year, where survival to the power alpha runs in a straight line."""
    hazard, part, alpha = _year(q, part, alpha)
    if alpha == 0:
        return math.exp(-hazard * part)
    if part == 1:
        return math.exp(-hazard)
    return math.exp(math.log1p(part * math.expm1(-alpha * hazard)) / alpha)


def fractional_force(q: float, part: float, alpha: float) -> float:
    """The force of mortality `part` of the way through the year, under the same rule."""
    hazard, part, alpha = _year(q, part, alpha)
    if alpha == 0:
        return hazard
    return -math.expm1(-alpha * hazard) / (alpha * (1 - part + part * math.exp(-alpha * hazard)))


def _year(q: float, part: float, alpha: float) -> tuple[float, float, float]:
    if not 0 <= (rate := number("q", q)) < 1:
        raise refused("q", q, "is not a rate from 0 to below 1", "Write one such as 0.02.")
    return -math.log1p(-rate), number("part", part, 0, 1), number("alpha", alpha)


class AlphaRule:
    """A life at a table's first age, with a force of alpha x mu + beta.

    Within each year, mu follows the rule of the same alpha. Values are those of Jiang's
    Propositions 1 to 4, summed year by year. A term starts after the deferment.
    """

    def __init__(self, table: Table, *, alpha: float = 1, beta: float = 0) -> None:
        self._beta = number("beta", beta)
        powered = checked("table", table).transformed(alpha=alpha)
        # The force is least at the start of each year, where it is q + beta.
        from_hazard(table.first_age, powered.q + self._beta, "Raise beta or alpha.")
        self._alive = powered.survival

    def annuity(
        self,
        interest: Rate,
        *,
        term: int | None = None,
        deferment: int = 0,
        frequency: Frequency = 1,
        timing: Timing = "start",
    ) -> float:
        """1 a year while alive."""
        force = self._net_force(interest)
        opening, closing = self._discounted(force, term, deferment)
        arrear, per_year = arguments.in_arrear(timing), arguments.per_year(frequency)
        if per_year is None:
            level, rising = _integrals(force)
        else:
            times = (np.arange(per_year) + arrear) / per_year
            discount = np.exp(-force * times)
            level, rising = float(discount.mean()), float((times * discount).mean())
        return (level - rising) * opening + rising * closing

    def insurance(self, interest: Rate, *, term: int | None = None, deferment: int = 0) -> float:
        """1 at the moment of death."""
        force = self._net_force(interest)
        opening, closing = self._discounted(force, term, deferment)
        annuity = self.annuity(interest, term=term, deferment=deferment, frequency="continuous")
        return self._beta * annuity + _integrals(force)[0] * (opening - closing)

    def expectation(self, *, term: int | None = None) -> float:
        """The complete expectation of life within the term."""
        return self.annuity(0, term=term, frequency="continuous")

    def _net_force(self, interest: Rate) -> float:
        return math.log1p(arguments.rate("interest", interest)) + self._beta

    def _discounted(self, force: float, term: int | None, deferment: int) -> tuple[float, float]:
        """The sums of survival to each year's start and to its end, discounted from its start."""
        start, covered = whole_years("deferment", deferment), len(self._alive) - 1
        end = math.inf if term is None else start + whole_years("term", term)
        if end > covered and self._alive[-1] > 0:
            fault = f"runs past the table, which has {covered} ages and does not end in a rate of 1"
            fix = "Give a shorter term, or more ages."
            raise refused("term", "for life" if term is None else term, fault, fix)
        years = np.arange(start, int(min(end, covered)))
        discount: Floats = np.exp(-force * years)
        return float(discount @ self._alive[years]), float(discount @ self._alive[years + 1])


def _integrals(force: float) -> tuple[float, float]:
    """Of exp(-force s) and s exp(-force s) over a year. Near 0 the closed forms are 0/0."""
    if abs(force) < 1:
        terms = [(-force) ** n / math.factorial(n) for n in range(20)]
        level, rising = (sum(term / (n + k) for n, term in enumerate(terms)) for k in (1, 2))
        return level, rising
    level = -math.expm1(-force) / force
    return level, (level - math.exp(-force)) / force
