"""What a flow is expected to pay in a step, and what that is worth at the step's end."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from thiele.contract.flows import (
    AtMaturity,
    AtStepEnd,
    Event,
    Flow,
    InState,
    OnMove,
    Throughout,
    timing_of,
)
from thiele.contract.moves import Timing, Way
from thiele.contract.policy import Amount, Policy, require_known_ahead
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.projection.means import Means
from thiele.states.kolmogorov import solved
from thiele.states.step import Step, Turn


@dataclass(frozen=True)
class Expected:
    """A flow in one step, for a policy in some state at the step's start."""

    amount: Node
    accumulated: Callable[[Node], Node]
    """Its worth at the step's end, given the growth of money over the step."""


class Expecting:
    def __init__(self, policy: Policy, step: Step, means: Means) -> None:
        self._means = means
        self._policy, self._step, self._states = policy, step, step.states
        self._amounts: dict[tuple[Amount, str], Node] = {}
        self._counts = cache(self._counted)

    def together(self, flows: Sequence[Flow], state: str) -> Expected:
        """The sum of flows that share a name, under that name."""
        name, parts = flows[0].name, [self.one(flow, state) for flow in flows]
        is_certain = all(isinstance(f.event, InState) and f.event.timing == "start" for f in flows)
        label = name if is_certain else f"expected {name}"
        amount = self._policy.at(state).named(label, g.total(part.amount for part in parts))
        if len(parts) == 1 and not self.is_integrated(event := flows[0].event):
            return Expected(amount, lambda growth: amount * carry(timing_of(event), growth))
        return Expected(amount, lambda growth: g.total(p.accumulated(growth) for p in parts))

    def one(self, flow: Flow, start: str) -> Expected:
        def paid(chances: Iterable[tuple[Node, Node]]) -> Node:
            by_amount: dict[Node, Node] = {}
            for amount, chance in chances:
                by_amount[amount] = by_amount.get(amount, g.ZERO) + chance
            return g.total(g.weigh(chance, amount) for amount, chance in by_amount.items())

        def read(at: Turn | str) -> Node:
            if isinstance(at, str):
                return self._amount(flow, at)
            return self._means.as_carried(self._amount(flow, at.way.to), at)

        event = flow.event
        if isinstance(event, Throughout) and not self.is_integrated(event):
            fix = "Write intensities in each basis, or use frequency: 12."
            raise bad_input(flow.place, "a continuous payment needs intensities.", fix)
        if isinstance(event, OnMove | Throughout) and self.is_integrated(event):

            def accumulated(growth: Node) -> Node:
                found = self._integrated(event, start, growth)
                return paid((read(at), count) for at, count in found if count is not g.ZERO)

            return Expected(accumulated(g.ONE), accumulated)
        due = ((turn, self._due(event, turn)) for turn in self._step.turns(start))
        amount = paid((read(own[0]), g.weigh(turn.chance, own[1])) for turn, own in due if own)
        return Expected(amount, lambda growth: amount * carry(timing_of(event), growth))

    def paid(self, flow: Flow, turn: Turn) -> Node:
        """What a flow pays on a turn, to a policy that comes to it."""
        due = self._due(flow.event, turn)
        return g.weigh(due[1], self._amount(flow, due[0].way.to)) if due else g.ZERO

    def _amount(self, flow: Flow, state: str) -> Node:
        if (key := (flow.amount, state)) not in self._amounts:
            self._amounts[key] = flow.amount(self._policy.at(state))
        return self._amounts[key]

    def _due(self, event: Event, turn: Turn) -> tuple[Turn, Node] | None:
        """If an event can fall on this turn: where its amount is read, and how often it is paid."""
        here, is_start = turn.way.to, turn.before is None
        state = self._states.get(here)
        match event:
            case InState(due, timing=timing):
                if (
                    (is_start if timing == "start" else turn.competes)
                    and state
                    and event.covers(state)
                ):
                    return (
                        None if (often := due(self._policy.at(here))) is g.ZERO else (turn, often)
                    )
            case OnMove(moves) if turn.billed and (times := turn.way.times(moves)):
                return turn.billed, g.as_node(times)
            case AtMaturity(states) if not turn.after and state and state.has_any(states):
                return None if (last := self._policy.course.matures) is g.ZERO else (turn, last)
            case AtStepEnd() if is_start:
                return turn, g.ONE
        return None

    # Payments in the course of the step, from intensities.

    def is_integrated(self, event: Event) -> bool:
        """Whether it takes the intensities to tell when in the step the event happens."""
        return timing_of(event) == "immediate" and self._step.competing.runs is not None

    def _integrated(
        self, event: OnMove | Throughout, start: str, growth: Node
    ) -> Iterator[tuple[Turn | str, Node]]:
        """The expected number of payments in each state, each with its growth to the step's end."""
        for turn in self._step.turns(start):
            if turn.after and turn.after[0].competes:
                here = turn.way.to
                known = self._states[here].words[0]
                for state, count in self._counts(event, growth)(known).items():
                    yield turn if state == known else state, g.weigh(turn.chance, count)
            if turn.before and not turn.competes and isinstance(event, OnMove):
                here = turn.before.way.to
                made = self._step.as_made_from(here, turn.way)
                yield turn.before, turn.chance * made.times(event.moves)

    def _counted(
        self, event: OnMove | Throughout, growth: Node
    ) -> Callable[[str], dict[str, Node]]:
        """From each state that the user knows, the payments that are read in each."""
        stage, policy = self._step.competing, self._policy
        during, at_end, runs = stage.during, stage.at_end, stage.runs
        assert during and at_end and runs is not None
        place = policy.course.basis.place("interest")
        require_known_ahead(growth, place, "interest on an immediate benefit")
        known = {state.words[0]: state for state in self._states.values()}

        def paying(ways: Iterable[Way]) -> Node:
            moves = event.moves if isinstance(event, OnMove) else ()
            return g.total(way.chance * way.times(moves) for way in ways)

        rates = {name: paying(during(name)) for name in known}
        if isinstance(event, Throughout):
            span = g.as_node(1 / policy.clock.per_year)
            rates = {name: span for name, state in known.items() if state.has_any(event.states)}
        what = "years spent" if isinstance(event, Throughout) else "moves paid from"
        note = "" if growth is g.ONE else " with interest"
        counters = {i: f"{what} {i}{note}" for i, rate in rates.items() if rate is not g.ZERO}
        entry = solved(
            policy,
            [*known, *counters.values()],
            [((i, way.to), way.chance) for i in known for way in during(i)],
            lambda i, j: f"{i} -> {j}" if j in known else f"{j}, from {i}",
            [((i, name), rates[i] * growth ** (1 - g.WITHIN)) for i, name in counters.items()],
        )
        return cache(
            lambda start: {
                i: (g.weigh(runs, entry(start, counters[i])) if i in counters else g.ZERO)
                + g.weigh(paying(at_end(i)), entry(start, i))
                for i in known
            }
        )


def carry(timing: Timing, growth: Node) -> Node:
    """What 1 paid at this time in the step has become by its end."""
    if timing == "end" or growth is g.ONE:
        return g.ONE
    if timing == "immediate":  # spread evenly: i / delta, which tends to 1 + i / 2
        tiny = abs(growth - 1) < 1e-8
        return g.where(tiny, (growth + 1) / 2, (growth - 1) / g.log(growth))
    return growth if timing == "start" else g.sqrt(growth)
