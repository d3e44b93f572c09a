"""What a flow is expected to pay in a step, and what that is worth at the step's end."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from thiele.contract.contract import AtMaturity, AtStepEnd, Event, Flow, InState, OnMove, Timing
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.states.chances import Moves


@dataclass(frozen=True)
class Expected:
    """A flow in one step, for a policy in some state at the step's start."""

    amount: Node
    accumulated: Callable[[Node], Node]
    """Its worth at the step's end, given the growth of money over the step."""


class Expecting:
    """`matures` is whether the step is the last of the term."""

    def __init__(self, moves: Moves, matures: Node) -> None:
        self._moves, self._matures, self._scope = moves, matures, moves.setting.scope

    def together(self, flows: Sequence[Flow], state: str) -> Expected:
        """The sum of flows that share a name, under that name."""
        name, parts = flows[0].name, [self.one(flow, state) for flow in flows]
        is_certain = all(isinstance(f.event, InState) and f.event.timing == "start" for f in flows)
        label = name if is_certain else f"expected {name}"
        amount = self._scope(state).named(label, g.total(part.amount for part in parts))
        if len(parts) == 1 and (timing := self._timing(flows[0].event)):
            return Expected(amount, lambda growth: amount * _carry(timing, growth))
        return Expected(amount, lambda growth: g.total(p.accumulated(growth) for p in parts))

    def one(self, flow: Flow, state: str) -> Expected:
        def paid(chances: Iterable[tuple[str, Node]]) -> Node:
            """An amount that cannot be paid is not even looked at."""
            possible = [(self._scope(i), chance) for i, chance in chances if chance is not g.ZERO]
            return g.total(g.weigh(chance, flow.amount(scope)) for scope, chance in possible)

        event, timing = flow.event, self._timing(flow.event)
        if timing is None and isinstance(event, OnMove):

            def accumulated(growth: Node) -> Node:
                counts = self._moves.counts(event.moves, growth)
                return paid((move[0], counts[state, move]) for move in event.moves)

            return Expected(accumulated(g.ONE), accumulated)
        amount = paid(self._chances(event, state))
        return Expected(amount, lambda growth: amount * _carry(timing or "end", growth))

    def _timing(self, event: Event) -> Timing | None:
        """When in the step it happens, unless that takes the intensities to tell."""
        timing: Timing = getattr(event, "timing", "end")
        return None if timing == "immediate" and self._moves.continuous else timing

    def _chances(self, event: Event, state: str) -> Iterator[tuple[str, Node]]:
        """Each state whose amount may be paid to a policy that starts in `state`, with its chance."""
        moves, in_force = self._moves, self._moves.states
        match event:
            case InState(due, states, "start"):
                if state in (states or in_force):
                    yield state, due(self._scope(state))
            case InState(due, states):
                for j in states or in_force:
                    if (chance := moves.before_lapses[state, j]) is not g.ZERO:
                        yield j, g.weigh(chance, due(self._scope(j)))
            case OnMove(listed):
                ends = [j for i, j in listed if i == state]
                before, after = moves.before_lapses, moves.after_lapses
                yield (
                    state,
                    g.total(before[state, j] if j in in_force else after(state, j) for j in ends),
                )
            case AtMaturity(states):
                for j in states or in_force:
                    yield j, g.weigh(self._matures, moves.after_lapses(state, j))
            case AtStepEnd():
                yield state, g.ONE


def _carry(timing: Timing, growth: Node) -> Node:
    """What 1 paid at this time in the step has become by its end."""
    if timing == "end" or growth is g.ONE:
        return g.ONE
    if timing == "immediate":  # spread evenly: i / delta, which tends to 1 + i / 2
        tiny = abs(growth - 1) < 1e-8
        return g.where(tiny, (growth + 1) / 2, (growth - 1) / g.log(growth))
    return growth if timing == "start" else g.sqrt(growth)
