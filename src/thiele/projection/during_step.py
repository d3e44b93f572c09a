"""The payments that fall in the course of a step, counted by Kolmogorov's equations."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache

from thiele.contract.contract import Contract
from thiele.contract.counts import Window
from thiele.contract.flows import OnMove, Throughout
from thiele.contract.moves import Way
from thiele.contract.policy import Policy, require_known_ahead
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.states.kolmogorov import solved
from thiele.states.step import Step

Counts = dict[str, Node]
"""By the state in which each is paid: a number of payments, each with its growth to the step's end."""


class DuringStep:
    def __init__(self, policy: Policy, contract: Contract, step: Step) -> None:
        self._policy, self._contract, self._step = policy, contract, step
        self._solved = cache(self._counted)

    def payments(self, event: OnMove | Throughout, growth: Node, state: str) -> Counts:
        """For a policy that is in a state when the moves that compete begin."""
        start = self._contract.known_as(state)
        counts = self._solved(event, growth, tuple(self._contract.plain_states), g.ONE)(start)
        if isinstance(event, Throughout) and event.window:
            return self._in_window(event, event.window, growth, state, counts)
        return counts

    def _in_window(
        self, event: Throughout, window: Window, growth: Node, state: str, counts: Counts
    ) -> Counts:
        """A spell is taken to have begun at any moment of its first step, each as likely.

        So in the step in which its wait ends, the chance that it has ended rises in a straight line.
        """
        policy, spell = self._policy.at(state), self._contract.spell_of(event)
        start, wait = policy.standing.plain, window.opens(policy)
        if_new = g.equal(wait, 0)
        if spell not in dict(policy.standing.counts):
            return {name: g.weigh(if_new, count) for name, count in counts.items()}
        if start not in spell.states:
            return {name: g.weigh(window.is_open(policy, spell), x) for name, x in counts.items()}
        months = policy.course.count(spell, state) + 1
        change = g.equal(months, wait)
        change -= g.equal(months, window.closes(policy)) if window.most else g.ZERO
        whole, rising = (
            self._solved(event, growth, spell.states, weight)(start) for weight in (g.ONE, g.WITHIN)
        )
        return {
            name: g.weigh(if_new, counts[name] - whole[name])
            + g.weigh(window.is_open(policy, spell), whole[name])
            + g.weigh(change, rising[name])
            for name in spell.states
        }

    def _counted(
        self, event: OnMove | Throughout, growth: Node, states: Sequence[str], weight: Node
    ) -> Callable[[str], Counts]:
        """From each of some states, for as long as the policy stays among them."""
        stage, policy, known = self._step.competing, self._policy, self._contract.plain_states
        during, at_end, runs = stage.during, stage.at_end, stage.runs
        assert during and at_end and runs is not None
        place = policy.course.basis.place("interest")
        require_known_ahead(growth, place, "interest on an immediate benefit")

        def paying(ways: Iterable[Way]) -> Node:
            moves = event.moves if isinstance(event, OnMove) else ()
            return g.total(way.chance * way.times(moves) for way in ways)

        rates = {name: paying(during(name)) for name in states}
        if isinstance(event, Throughout):
            span = g.as_node(1 / policy.clock.per_year)
            rates = {name: span * weight for name in states if known[name].has_any(event.states)}
        what = "years spent" if isinstance(event, Throughout) else "moves paid from"
        note = " with interest" * (growth is not g.ONE)
        note += " without a break" * (len(states) < len(known))
        note += ", rising through the step" * (weight is not g.ONE)
        counters = {i: f"{what} {i}{note}" for i, rate in rates.items() if rate is not g.ZERO}
        entry = solved(
            policy,
            [*states, *counters.values()],
            [((i, way.to), way.chance) for i in states for way in during(i)],
            lambda i, j: f"{i} -> {j}" if j in known else f"{j}, from {i}",
            [((i, name), rates[i] * growth ** (1 - g.WITHIN)) for i, name in counters.items()],
        )

        @cache
        def counts(start: str) -> Counts:
            found = [
                (g.weigh(runs, entry(start, counters[i])) if i in counters else g.ZERO)
                + g.weigh(paying(at_end(i)), entry(start, i))
                for i in states
            ]
            return dict(zip(states, self._step.spells.seen_from(start, found), strict=True))

        return counts
