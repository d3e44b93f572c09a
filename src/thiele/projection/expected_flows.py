"""What a flow is expected to pay in a step, and what that is worth at the step's end."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from thiele.contract.contract import Contract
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
from thiele.contract.moves import Timing
from thiele.contract.policy import Amount, Policy
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.projection.during_step import DuringStep
from thiele.projection.means import Means
from thiele.states.step import Step, Turn


@dataclass(frozen=True)
class Expected:
    """A flow in one step, for a policy in some state at the step's start."""

    amount: Node
    accumulated: Callable[[Node], Node]
    """Its worth at the step's end, given the growth of money over the step."""


class Expecting:
    def __init__(self, policy: Policy, contract: Contract, step: Step, means: Means) -> None:
        self._means, self._contract = means, contract
        self._policy, self._step, self._states = policy, step, step.states
        self._amounts: dict[tuple[Amount, str], Node] = {}
        self._during = DuringStep(policy, contract, step)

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
                there = self._contract.state_called(at)
                return self._policy.course.on_entry(there, self._amount(flow, there))
            return self._read(flow, at)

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
        return g.weigh(due[1], self._read(flow, due[0])) if due else g.ZERO

    def _read(self, flow: Flow, turn: Turn) -> Node:
        return self._means.as_carried(self._amount(flow, turn.way.to), turn)

    def _amount(self, flow: Flow, state: str) -> Node:
        if (key := (flow.amount, state)) not in self._amounts:
            self._amounts[key] = flow.amount(self._policy.at(state))
        return self._amounts[key]

    def _due(self, event: Event, turn: Turn) -> tuple[Turn, Node] | None:
        """If an event can fall on this turn: where its amount is read, and how often it is paid."""
        here, is_start = turn.way.to, turn.before is None
        state = self._states.get(here)
        match event:
            case InState(due, states, timing):
                if (
                    (is_start if timing == "start" else turn.competes)
                    and state
                    and state.has_any(states)
                ):
                    often = self._means.as_carried(due(self._policy.at(here)), turn)
                    often = g.weigh(often, self._in_window(event, turn))
                    return None if often is g.ZERO else (turn, often)
            case OnMove(moves) if turn.billed and (times := turn.way.times(moves)):
                return turn.billed, g.as_node(times)
            case AtMaturity(states, ends) if not turn.after and state and state.leading:
                last = ends(self._policy) if ends else self._policy.course.matures
                return (turn, last) if state.has_any(states) and last is not g.ZERO else None
            case AtStepEnd() if is_start:
                return turn, g.ONE
        return None

    def _in_window(self, event: InState, turn: Turn) -> Node:
        """The share of a payment that is made. One at the step's end goes by the months then reached."""
        if (window := event.window) is None:
            return g.ONE
        spell, spells = self._contract.spell_of(event), self._step.spells
        if event.timing == "start":
            return window.share(self._policy.at(turn.way.to), spell)
        return g.total(
            g.weigh(
                own.share,
                spells.onward(own.state, own.pace, window.share(self._policy.at(own.state), spell)),
            )
            for own in self._step.onward(turn)
        )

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
                for state, count in self._during.payments(event, growth, here).items():
                    chance = g.weigh(turn.chance, self._means.as_carried(count, turn))
                    yield turn if state == self._states[here].plain else state, chance
            if turn.before and not turn.competes and isinstance(event, OnMove):
                here = turn.before.way.to
                made = self._step.as_made_from(here, turn.way)
                yield turn.before, turn.chance * made.times(event.moves)


def carry(timing: Timing, growth: Node) -> Node:
    """What 1 paid at this time in the step has become by its end."""
    if timing == "end" or growth is g.ONE:
        return g.ONE
    if timing == "immediate":  # spread evenly: i / delta, which tends to 1 + i / 2
        tiny = abs(growth - 1) < 1e-8
        return g.where(tiny, (growth + 1) / 2, (growth - 1) / g.log(growth))
    return growth if timing == "start" else g.sqrt(growth)
