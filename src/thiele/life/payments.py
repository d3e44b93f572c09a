"""The present value of each kind of payment, given the time of death.

Formulas are from Dickson, Hardy and Waters (3rd ed.), chapters 4 and 5.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from thiele.arguments import INSTANT
from thiele.graph.data import Floats


@dataclass(frozen=True)
class Payoff:
    """A function of the time of death. Whoever dies at a time is not alive at it."""

    value: Callable[[Floats], Floats]
    breaks: Floats
    """The function is smooth between these times, and constant after the last."""

    def scaled(self, factor: float) -> Payoff:
        return Payoff(lambda death: factor * self.value(death), self.breaks)


def total(payoffs: Sequence[Payoff]) -> Payoff:
    return Payoff(
        lambda death: np.sum([payoff.value(death) for payoff in payoffs], axis=0),
        np.concatenate([payoff.breaks for payoff in payoffs]),
    )


@dataclass(frozen=True)
class Terms:
    """Times are in years. `term` starts when `deferment` ends, and is finite."""

    interest: float
    deferment: float
    term: float
    frequency: int | None
    increase: float
    growth: float

    def discount(self, since: Floats) -> Floats:
        """From so long after the deferment."""
        return np.power(1 + self.interest, -(self.deferment + since))

    def amount(self, year: Floats) -> Floats:
        """In a year of the term, counted from 0."""
        return (1 + self.increase * year) * np.power(1 + self.growth, year)

    @property
    def edges(self) -> Floats:
        """The ends of periods since the deferment, from 0. Under continuous payment, of years."""
        per_year = self.frequency or 1
        periods = math.ceil(self.term * per_year - 1e-6)
        return np.minimum(np.arange(periods + 1) / per_year, self.term)


def insurance(terms: Terms) -> Payoff:
    def value(death: Floats) -> Floats:
        since, m = death - terms.deferment, terms.frequency
        is_covered = (since > INSTANT) & (since <= terms.term + INSTANT)
        since = np.clip(since, 0, terms.term)
        paid = np.ceil((since - INSTANT) * m) / m if m else since
        amount = terms.amount(np.ceil(since - INSTANT) - 1)
        return np.where(is_covered, amount * terms.discount(paid), 0)

    return Payoff(value, terms.deferment + terms.edges)


def pure_endowment(interest: float, term: float) -> Payoff:
    worth = (1 + interest) ** -term
    return Payoff(lambda death: worth * (death > term + INSTANT), np.array([term]))


def annuity(terms: Terms, guarantee: float, in_arrear: bool) -> Payoff:
    if terms.frequency is None:
        return _continuous_annuity(terms, guarantee)
    starts, certain = terms.edges[:-1], round(guarantee * terms.frequency)
    due = terms.edges[1:] if in_arrear else starts
    each = terms.amount(np.floor(starts + INSTANT)) * terms.discount(due) / terms.frequency
    so_far = np.append(0, np.cumsum(each))

    def value(death: Floats) -> Floats:
        since = death - terms.deferment - INSTANT
        return np.where(since > 0, so_far[np.maximum(np.searchsorted(due, since), certain)], 0)

    return Payoff(value, terms.deferment + np.append(0, due))


def _continuous_annuity(terms: Terms, guarantee: float) -> Payoff:
    force, edges = math.log1p(terms.interest), terms.edges

    def within(year: Floats, part: Floats) -> Floats:
        certain = -np.expm1(-force * part) / force if force else part
        return terms.amount(year) * terms.discount(year) * certain

    so_far = np.append(0, np.cumsum(within(edges[:-1], np.diff(edges))))

    def value(death: Floats) -> Floats:
        since = death - terms.deferment
        paid_for = np.clip(since, guarantee, terms.term)
        year = np.floor(paid_for)
        worth = so_far[year.astype(int)] + within(year, paid_for - year)
        return np.where(since > INSTANT, worth, 0)

    return Payoff(value, terms.deferment + np.append(edges, guarantee))
