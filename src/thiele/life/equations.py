"""Kolmogorov's forward equations and Thiele's equation, on SciPy's solver.

See Dickson, Hardy and Waters (3rd ed.), sections 7.4, 8.4.1 and 8.8.3.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from thiele import arguments
from thiele.arguments import INSTANT
from thiele.contract.policy import NEGATIVE_AMOUNT
from thiele.errors import NOWHERE, Place, bad_input
from thiele.graph import nodes as g
from thiele.graph.data import Floats, Rule
from thiele.graph.nodes import Node
from thiele.life.pieces import Piece, pieces
from thiele.life.rates import Rates
from thiele.spec.basis import Move

_NOT_A_RATE = Rule(
    "a yearly rate of {value} is not between -100% and 100%",
    "For five per cent, write '5%' or 0.05.",
)


def amount(rates: Rates, raw: Any, name: str) -> Node:
    return rates.value(raw, Place(field=name), lambda x: x >= 0, NEGATIVE_AMOUNT)


@dataclass(frozen=True)
class Policy:
    """A contract in continuous time. `term` and `at` are in years from now."""

    force_of_interest: Node
    term: float
    at: float
    outgo: Mapping[str, Node]
    """The yearly rate of benefits less premiums in each state."""
    on_moves: Mapping[Move, Node]
    at_maturity: Mapping[str, float]

    @classmethod
    def checked(
        cls,
        rates: Rates,
        interest: Any,
        term: float | None,
        at: float,
        outgo: Mapping[str, Node],
        on_moves: Mapping[Move, Node],
        at_maturity: Mapping[str, float],
    ) -> Policy:
        rate = rates.value(interest, Place(field="interest"), lambda x: abs(x) < 1, _NOT_A_RATE)
        years, time = arguments.term_of(term), arguments.years("at", at)
        if time > years:
            raise arguments.refused(
                "at", at, "is after the end of the term", "Write an earlier time."
            )
        if term is None and any(at_maturity.values()):
            message = "a policy for life does not mature."
            raise bad_input(Place(field="maturity_benefit"), message, "Add a term.")
        return cls(g.log(1 + rate), years, time, outgo, on_moves, at_maturity)


@dataclass(frozen=True)
class Path:
    """A row for each time, and a column for each state."""

    probability: Floats
    time_spent: Floats
    """The expected years in the state so far, discounted."""
    entries: Floats
    """The expected number of moves into it so far, discounted."""


class Chain:
    """States, and the intensities between them. An exit is a state that nobody leaves."""

    def __init__(self, rates: Rates, intensities: Mapping[Move, Node]) -> None:
        self.rates, self.intensities = rates, intensities
        self.in_force = tuple(dict.fromkeys(start for start, _ in intensities))
        self.states = tuple(dict.fromkeys([*self.in_force, *(end for _, end in intensities)]))
        self._from = np.array([self.states.index(start) for start, _ in intensities])
        self._to = np.array([self.states.index(end) for _, end in intensities])

    @property
    def final_exit(self) -> str:
        """Where those who reach `max_age` go: the first exit that is a death, or else the first."""
        exits = self.states[len(self.in_force) :]
        if not exits:
            fix = "Add a move to a state such as dead, or give a shorter term."
            raise bad_input(Place(field="transitions"), "there is no exit to take at max_age.", fix)
        words = ("dead", "death", "died")
        return next((name for name in exits if any(w in name.lower() for w in words)), exits[0])

    def forward(self, state: str, now: float, years: Floats, interest: float = 0) -> Path:
        """From a state at the duration `now`, to some rising times after it."""
        size, limit, force = len(self.states), self.rates.years_left(now), math.log1p(interest)
        unit = np.eye(size)
        into, change = unit[self._to], unit[self._to] - unit[self._from]

        def slope(piece: Piece, duration: float, y: Floats) -> Floats:
            flows, discount = y[self._from] * piece(duration), math.exp(-force * (duration - now))
            return np.concatenate([flows @ change, discount * y[:size], discount * (flows @ into)])

        y = np.append(unit[self.states.index(state)], np.zeros(2 * size))
        path, durations = np.tile(y, (len(years), 1)), now + years
        end = now + min(years[-1], limit)
        for piece in pieces(self.rates, list(self.intensities.values()), now, end):
            inside = (durations > piece.start) & (durations < piece.end)
            stops = np.concatenate([[piece.start], durations[inside], [piece.end]])
            solved = _solve(partial(slope, piece), y, stops, 1e-14)
            y = solved[-1]
            path[inside], path[durations >= piece.end] = solved[1:-1], y
        result = Path(*np.split(path, 3, axis=1))
        if (late := years > limit - INSTANT).any():
            exit, left = self.states.index(self.final_exit), y[: len(self.in_force)].sum()
            result.probability[late, : len(self.in_force)] = 0
            result.probability[late, exit] += left
            result.entries[late, exit] += left * math.exp(-force * limit)
        np.clip(result.probability, 0, 1, out=result.probability)
        return result

    def policy_values(self, policy: Policy, now: float, limit: float) -> dict[str, float]:
        """In each state in force. All have died `limit` years after the duration `now`."""
        size, count = len(self.in_force), len(self.intensities)
        nodes = [
            *self.intensities.values(),
            *(policy.on_moves.get(move, g.ZERO) for move in self.intensities),
            *(policy.outgo.get(state, g.ZERO) for state in self.in_force),
            policy.force_of_interest,
        ]
        unit = np.eye(len(self.states))[:, :size]
        out_of, change = unit[self._from], unit[self._to] - unit[self._from]

        def slope(piece: Piece, duration: float, value: Floats) -> Floats:
            rates = piece(duration)
            at_risk = rates[count : 2 * count] + change @ value
            claims = (rates[:count] * at_risk) @ out_of
            growth: Floats = rates[-1] * value - rates[2 * count : -1] - claims
            return growth

        end = now + min(policy.term, limit)
        parts = list(pieces(self.rates, nodes, now + policy.at, end))
        if policy.term < limit - INSTANT:
            value = np.array([policy.at_maturity.get(state, 0.0) for state in self.in_force])
        else:
            claims = [policy.on_moves.get((s, self.final_exit), g.ZERO) for s in self.in_force]
            value = self.rates.at(claims, np.array([end - 2 * INSTANT]))[:, 0]
        amounts = [value, *(piece.coefficients[count:-1].ravel() for piece in parts)]
        scale = np.abs(np.concatenate(amounts)).max() or 1
        for piece in reversed(parts):
            stops = np.array([piece.end, piece.start])
            value = _solve(partial(slope, piece), value, stops, 1e-14 * scale)[-1]
        return dict(zip(self.in_force, value.tolist(), strict=True))


def _solve(
    slope: Callable[[float, Floats], Floats], y: Floats, stops: Floats, tolerance: float
) -> Floats:
    """A row for each stop. LSODA turns to a stiff method at old ages, where intensities are large."""
    from scipy.integrate import solve_ivp

    solved = solve_ivp(
        slope, (stops[0], stops[-1]), y, "LSODA", t_eval=stops, rtol=1e-11, atol=tolerance
    )
    if not solved.success or not np.isfinite(solved.y).all():
        message = f"the equations cannot be solved near duration {stops[0]:g}."
        raise bad_input(NOWHERE, message, "Cap the intensities, or lower max_age.")
    rows: Floats = solved.y.T
    return rows
