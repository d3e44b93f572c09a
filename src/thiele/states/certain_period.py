"""A guarantee period: a policy whose lives have died stays in force until the period is over."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

from thiele.contract.contract import DEAD, Amount, Contract, Policy
from thiele.contract.scope import Setting
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.projection.views import Composed, View
from thiele.spec.basis import Move
from thiele.states.chances import Moves

GUARANTEED, EXPIRED = "guaranteed", "expired"


def with_guarantee(living: Contract, first_step: Amount, end_step: Amount) -> Contract:
    """A death in the steps from `first_step` until `end_step` leads to the state `guaranteed`."""
    return replace(
        living,
        states=(*living.states, GUARANTEED),
        exits=(*living.exits, EXPIRED),
        claims=tuple((state, end) for state in living.states for end in (DEAD, GUARANTEED)),
        moves=lambda setting: _Guaranteed(setting, living, first_step, end_step),
    )


class _Guaranteed(Composed):
    def __init__(self, setting: Setting, living: Contract, first: Amount, end: Amount) -> None:
        super().__init__(setting)
        self._living: Moves = (living.moves or Moves)(View(setting, living))
        self._first, self._end = first, end

    def steps_to(self, age: int) -> Node:
        return g.maximum(self._living.steps_to(age), self._period[1])

    def life(self, index: int, state: str) -> Policy:
        return self._living.life(index, state)

    @cached_property
    def _period(self) -> tuple[Node, Node]:
        return self._first(self.setting.scope()), self._end(self.setting.scope())

    @cached_property
    def before_lapses(self) -> dict[Move, Node]:
        chances = dict(self._living.before_lapses) | {(GUARANTEED, GUARANTEED): g.ONE}
        is_covered = (self.clock.step >= self._period[0]) & (self.clock.step < self._period[1])
        for state in self._living.states:
            dies = chances[state, DEAD]
            chances[state, GUARANTEED] = g.weigh(is_covered, dies)
            chances[state, DEAD] = g.weigh(~is_covered, dies)
        return {(i, j): chances.get((i, j), g.ZERO) for i in self.states for j in self.places}

    def after_lapses(self, start: str, end: str) -> Node:
        """The guarantee expires at a step's end, after any payment in arrears. It cannot lapse."""
        goes_on = self.clock.step + 1 < self._period[1]
        if end in (GUARANTEED, EXPIRED):
            share = goes_on if end == GUARANTEED else ~goes_on
            return g.weigh(share, self.before_lapses[start, GUARANTEED])
        if start == GUARANTEED or end == DEAD:
            return self.before_lapses[start, end]
        return self._living.after_lapses(start, end)
