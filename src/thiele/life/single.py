"""One life."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from thiele import arguments
from thiele.arguments import INSTANT
from thiele.graph import nodes as g
from thiele.graph.data import Floats
from thiele.graph.nodes import Node
from thiele.life.equations import Chain, Policy, amount
from thiele.life.lifetime import Lifetime
from thiele.life.quadrature import distinct
from thiele.life.rates import SPAN, Rates
from thiele.life.status import Status
from thiele.mortality import life as mortalities

_SUDDEN = 1e7
"""The force that stands for an infinite one in Thiele's equation: death within seconds."""


class Life(Status):
    """A life selected at `issue_age`, and alive `duration` years later, which is now.

    `mortality` is written as in a basis. `columns` gives any other names that it uses, such as
    `sex`, and `issue_year` the calendar year. Whoever reaches `max_age` dies.
    """

    def __init__(
        self,
        issue_age: float,
        mortality: Any,
        *,
        duration: float = 0,
        issue_year: float | None = None,
        max_age: float = 130,
        columns: Mapping[str, float | str] | None = None,
    ) -> None:
        rates = self._rates = Rates.checked(issue_age, mortality, issue_year, max_age, columns)
        self._duration = arguments.years("duration", duration)
        rates.years_left(self._duration)
        self._death = rates.ask(lambda life: life.death(rates.moment, SPAN))
        self._mu = rates.ask(self._true_force)

    def _true_force(self, life: mortalities.Life) -> Node:
        at = self._rates.moment
        if isinstance(life, mortalities.YearlyRates):
            return life.unbounded_force(at)
        return life.force(at)

    def after(self, years: float) -> Self:
        """A life like this one, given that it is alive so many years from now."""
        later = copy.copy(self)
        later._duration += arguments.years("years", years)
        self._rates.years_left(later._duration)
        return later

    def policy_value(
        self,
        interest: Any,
        *,
        term: float | None = None,
        at: float = 0,
        premium: Any = 0,
        income: Any = 0,
        death_benefit: Any = 0,
        maturity_benefit: float = 0,
    ) -> float:
        """The policy value `at` years from now, by Thiele's equation (textbook 7.4).

        `premium` and `income` are yearly rates of continuous payment, and `death_benefit` is paid
        at once. These and `interest` may be any value of a basis, such as a formula in `duration`.
        """
        rates, dying = self._rates, ("alive", "dead")
        chain = Chain(rates, {dying: g.minimum(self._mu, _SUDDEN)})
        policy = Policy.checked(
            rates,
            interest,
            term,
            at,
            {"alive": amount(rates, income, "income") - amount(rates, premium, "premium")},
            {dying: amount(rates, death_benefit, "death_benefit")},
            {"alive": arguments.number("maturity_benefit", maturity_benefit)},
        )
        left = self.after(policy.at)._all_dead_by(policy.term - policy.at)
        return chain.policy_values(policy, self._duration, policy.at + left)["alive"]

    def _all_dead_by(self, within: float) -> float:
        """The end of the year in which the table runs out, if it does so within so many years."""
        breaks = distinct(self._breaks())
        breaks = breaks[breaks <= within + INSTANT]
        return float(breaks[self._survival(breaks) == 0].min(initial=self._limit))

    @property
    def _limit(self) -> float:
        return self._rates.years_left(self._duration)

    @property
    def _first_deaths(self) -> Mapping[frozenset[Lifetime], int]:
        return {frozenset([self]): 1}

    def _breaks(self) -> Floats:
        now, limit = self._duration, self._limit
        return np.append(self._rates.breaks(now, now + limit) - now, limit)

    def _survival(self, years: Floats) -> Floats:
        survival = np.where(years > INSTANT, 0.0, 1.0)
        asked = (years > INSTANT) & (years < self._limit - INSTANT)
        if asked.any():
            survival[asked] = self._survival_to(self._duration + years[asked])
        return survival

    def _survival_to(self, durations: Floats) -> Floats:
        """Through each whole policy year on the way, and then part or all of the last."""
        first = math.floor(self._duration + INSTANT / 2)
        last = np.maximum(np.ceil(durations - INSTANT) - 1, first)
        whole = np.arange(first, last.max())
        year = np.concatenate([whole, last])
        start = np.maximum(self._duration - year, 0)
        span = np.minimum(np.concatenate([whole + 1, durations]) - year, 1) - start
        living = 1 - self._rates.read([self._death], year, start, span)[0]

        opening = np.cumprod(np.append(1, np.nan_to_num(living[: len(whole)])))
        reaching = opening[(year - first).astype(int)]
        for i in np.flatnonzero(np.isnan(living) & (reaching > 0))[:1]:
            raise self._rates.fault(self._death, year[i], start[i], span[i])
        return np.where(reaching > 0, reaching * living, 0)[len(whole) :]

    def _force(self, years: Floats) -> Floats:
        force, asked = np.full(years.shape, np.inf), years < self._limit - INSTANT
        force[asked] = self._rates.at([self._mu], self._duration + years[asked])[0]
        return force

    def __repr__(self) -> str:
        return f"Life(issue_age={self._rates.issue_age:g}, duration={self._duration:g})"
