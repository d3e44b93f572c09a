"""A life that moves between states. See Dickson, Hardy and Waters (3rd ed.), chapter 8."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from thiele import arguments
from thiele.arguments import Frequency, Rate, Timing
from thiele.contract.policy import NEGATIVE_INTENSITY
from thiele.errors import Place, bad_input, shown, suggest
from thiele.graph import nodes as g
from thiele.graph.data import Floats
from thiele.graph.nodes import Node
from thiele.life.equations import Chain, Path, Policy, amount
from thiele.life.rates import Rates
from thiele.spec.base import tree_of
from thiele.spec.basis import Move, parse_move


class MultiStateLife:
    """A life whose `transitions` map `a -> b` to an intensity. The rest is as for `Life`.

    `mortality` only gives `mu`. Times are in years from now, and each result is by state.
    """

    def __init__(
        self,
        issue_age: float,
        transitions: Mapping[str, Any],
        *,
        mortality: Any = None,
        duration: float = 0,
        issue_year: float | None = None,
        max_age: float = 130,
        columns: Mapping[str, float | str] | None = None,
    ) -> None:
        self._rates = Rates.checked(issue_age, mortality, issue_year, max_age, columns)
        self._duration = arguments.years("duration", duration)
        self._limit = self._rates.years_left(self._duration)
        moves = _by_move("transitions", transitions)
        if not moves:
            fix = "Write them as {'healthy -> dead': 0.01}."
            raise bad_input(Place(field="transitions"), "there are none.", fix)
        intensities = {move: self._intensity(raw, move) for move, raw in moves.items()}
        self._chain = Chain(self._rates, intensities)

    def _intensity(self, raw: Any, move: Move) -> Node:
        place = Place(field="transitions").at(_written(move))
        raw = tree_of(raw, place)
        if isinstance(raw, Mapping) and "probability" in raw:
            fix = "Write its intensity, or use a run."
            raise bad_input(place, "a probability does not say when in the year a move falls.", fix)
        if isinstance(raw, Mapping) and raw.keys() == {"intensity"}:
            raw = raw["intensity"]
        return self._rates.value(raw, place, lambda x: x >= 0, NEGATIVE_INTENSITY)

    def probabilities(self, state: str, years: float) -> dict[str, float]:
        """The chance of being in each state after so many years, from `state` now."""
        path = self._forward(state, np.array([arguments.years("years", years)]))
        return _named(self._chain.states, path.probability[0])

    def annuities(
        self,
        state: str,
        interest: Rate,
        *,
        term: float | None = None,
        frequency: Frequency = 1,
        timing: Timing = "start",
    ) -> dict[str, float]:
        """The expected present value of 1 a year while in each state, from `state` now."""
        rate, per_year = arguments.rate("interest", interest), arguments.per_year(frequency)
        years = arguments.whole_periods("term", arguments.term_of(term), per_year)
        years, lag = min(years, math.ceil(self._limit)), arguments.in_arrear(timing)
        if per_year is None or years == 0:
            values = self._forward(state, np.array([years]), rate).time_spent[0]
        else:
            due = (np.arange(round(years * per_year)) + lag) / per_year
            values = (1 + rate) ** -due @ self._forward(state, due).probability / per_year
        return _named(self._chain.in_force, values)

    def insurances(
        self, state: str, interest: Rate, *, term: float | None = None
    ) -> dict[str, float]:
        """The expected present value of 1 paid at once on every entry to each state, from `state`."""
        years = np.array([min(arguments.term_of(term), self._limit)])
        path = self._forward(state, years, arguments.rate("interest", interest))
        return _named(self._chain.states, path.entries[0])

    def policy_values(
        self,
        interest: Any,
        *,
        term: float | None = None,
        at: float = 0,
        premium: Mapping[str, Any] | None = None,
        income: Mapping[str, Any] | None = None,
        benefits: Mapping[str, Any] | None = None,
        maturity_benefit: Mapping[str, float] | None = None,
    ) -> dict[str, float]:
        """The policy value in each state `at` years from now, by Thiele's equation (textbook 8.8.3).

        `premium` and `income` are yearly rates of continuous payment, by state. `benefits` are paid
        at once on moves, written `a -> b`.
        """
        rates, chain = self._rates, self._chain
        outgo = dict.fromkeys(chain.in_force, g.ZERO)
        for name, sign, given in (("income", 1, income), ("premium", -1, premium)):
            for state, raw in self._by_state(name, given).items():
                outgo[state] += sign * amount(rates, raw, f"{name}.{state}")
        on_moves = {}
        for move, raw in _by_move("benefits", benefits).items():
            if move not in chain.intensities:
                fix = suggest(_written(move), map(_written, chain.intensities))
                raise arguments.refused("benefits", _written(move), "is not a transition here", fix)
            on_moves[move] = amount(rates, raw, f"benefits.{_written(move)}")
        at_maturity = {
            state: arguments.number(f"maturity_benefit.{state}", raw)
            for state, raw in self._by_state("maturity_benefit", maturity_benefit).items()
        }
        policy = Policy.checked(rates, interest, term, at, outgo, on_moves, at_maturity)
        rates.years_left(self._duration + policy.at)
        return chain.policy_values(policy, self._duration, self._limit)

    def _forward(self, state: str, years: Floats, interest: float = 0) -> Path:
        self._check_state("state", state)
        return self._chain.forward(state, self._duration, years, interest)

    def _by_state(self, name: str, given: object) -> Mapping[str, Any]:
        by_state = _mapping(name, given, self._chain.in_force[0])
        for state in by_state:
            self._check_state(name, state)
        return by_state

    def _check_state(self, name: str, state: str) -> None:
        chain = self._chain
        if state not in chain.in_force:
            fault = "is an exit, which nobody leaves" if state in chain.states else "is not a state"
            raise arguments.refused(name, state, fault, suggest(state, chain.in_force))


def _mapping(name: str, given: object, example: str) -> Mapping[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise arguments.refused(name, given, "is not a mapping", f"Write {{'{example}': ...}}.")
    return given or {}


def _by_move(name: str, given: object) -> dict[Move, Any]:
    moves = {}
    for text, raw in _mapping(name, given, "healthy -> dead").items():
        if (move := parse_move(str(text), Place(field=name))) in moves:
            raise bad_input(Place(field=name), f"{shown(text)} is written twice.", "Keep one.")
        moves[move] = raw
    return moves


def _written(move: Move) -> str:
    return " -> ".join(move)


def _named(states: Sequence[str], values: Floats) -> dict[str, float]:
    return dict(zip(states, values[: len(states)].tolist(), strict=True))
