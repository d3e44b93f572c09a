"""The life functions that one life and a pair of lives share."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import overload

from thiele import arguments
from thiele.arguments import Frequency, Rate, Timing
from thiele.graph.data import Floats
from thiele.life import payments
from thiele.life.lifetime import Lifetime
from thiele.life.present_value import PresentValue

_Times = Sequence[float] | Floats


class Status(Lifetime):
    """A life, or a pair of lives until the first or last death. Times are in years from now."""

    @overload
    def survival(self, years: float) -> float: ...
    @overload
    def survival(self, years: _Times) -> Floats: ...
    def survival(self, years: float | _Times) -> float | Floats:
        """The chance of being alive after so many years."""
        return _at(self._survival, years)

    @overload
    def force(self, years: float) -> float: ...
    @overload
    def force(self, years: _Times) -> Floats: ...
    def force(self, years: float | _Times) -> float | Floats:
        """The force of mortality after so many years. Where it jumps, its value just after."""
        return _at(self._force, years)

    def expectation(self, *, term: float | None = None, curtate: bool = False) -> float:
        """The expected years of life within the term: complete, or whole years only."""
        return self.annuity(
            0, term=term, frequency=1 if curtate else "continuous", timing="end"
        ).mean

    def insurance(
        self,
        interest: Rate,
        *,
        term: float | None = None,
        deferment: float = 0,
        frequency: Frequency = 1,
        increase: Rate = 0,
        growth: Rate = 0,
    ) -> PresentValue:
        """1 at the end of the period of death, if that is in the term that follows the deferment.

        After k whole years of the term, the amount is (1 + `increase` k) (1 + `growth`)^k.
        """
        terms = self._terms(interest, term, deferment, frequency, increase, growth)
        return PresentValue([(self, payments.insurance(terms))])

    def pure_endowment(self, interest: Rate, term: float) -> PresentValue:
        """1 at the end of the term, if alive then."""
        rate, years = arguments.rate("interest", interest), arguments.years("term", term)
        return PresentValue([(self, payments.pure_endowment(rate, years))])

    def annuity(
        self,
        interest: Rate,
        *,
        term: float | None = None,
        deferment: float = 0,
        frequency: Frequency = 1,
        timing: Timing = "start",
        guarantee: float = 0,
        increase: Rate = 0,
        growth: Rate = 0,
    ) -> PresentValue:
        """1 a year while alive, for the term that follows the deferment. It rises as `insurance` does.

        The first `guarantee` years are paid in full to whoever survives the deferment.
        """
        certain = arguments.whole_periods(
            "guarantee", arguments.years("guarantee", guarantee), arguments.per_year(frequency)
        )
        terms = self._terms(interest, term, deferment, frequency, increase, growth, certain)
        if certain > terms.term:
            fix = "Shorten the guarantee, or lengthen the term."
            raise arguments.refused("guarantee", guarantee, "years is longer than the term", fix)
        return PresentValue([(self, payments.annuity(terms, certain, arguments.in_arrear(timing)))])

    def _terms(
        self,
        interest: Rate,
        term: float | None,
        deferment: float,
        frequency: Frequency,
        increase: Rate,
        growth: Rate,
        guarantee: float = 0,
    ) -> payments.Terms:
        per_year = arguments.per_year(frequency)
        years = arguments.whole_periods("term", arguments.term_of(term), per_year)
        return payments.Terms(
            arguments.rate("interest", interest),
            arguments.years("deferment", deferment),
            min(years, math.ceil(max(self._limit, guarantee))),
            per_year,
            arguments.number("increase", increase),
            arguments.rate("growth", growth),
        )


def _at(function: Callable[[Floats], Floats], years: float | _Times) -> float | Floats:
    values = function(arguments.numbers("years", years))
    return values if values.ndim else float(values)
