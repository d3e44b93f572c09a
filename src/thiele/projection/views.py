"""A projection seen as a simpler one, so that moves can be composed from those of its parts."""

from __future__ import annotations

from dataclasses import replace

from thiele.clock import Clock
from thiele.contract.contract import Contract, Outcome, Policy
from thiele.contract.scope import Scope, Setting
from thiele.errors import Place
from thiele.graph.nodes import Node
from thiele.states.chances import Moves


class View:
    """The same policy under a contract that has only some of its states, and perhaps another clock."""

    def __init__(self, whole: Setting, contract: Contract, clock: Clock | None = None) -> None:
        self.whole, self.model = whole, replace(whole.model, contract=contract)
        self.basis, self.clock, self.context = whole.basis, clock or whole.clock, whole.context

    def scope(self, state: str | None = None, clock: Clock | None = None) -> Scope:
        return self.whole.scope(state, clock or self.clock)

    def meaning(self, name: str, scope: Scope, place: Place) -> Node:
        return self.whole.meaning(name, scope, place)

    def epv(self, flow: str, place: Place) -> Node:
        return self.whole.epv(flow, place)

    def annuity(self, frequency: int, place: Place) -> Node:
        return self.whole.annuity(frequency, place)

    def life(self, index: int, state: str) -> Policy:
        return self.whole.life(index, state)

    @property
    def outcome(self) -> Outcome:
        return self.whole.outcome


class Person(View):
    """One of two lives, with its own age, columns and state. The policy is in `joint_state`."""

    def __init__(
        self,
        whole: Setting,
        single: Contract,
        index: int,
        joint_state: str,
        issue_age: Node | None = None,
    ) -> None:
        joint = whole.model.contract
        super().__init__(whole, replace(single, values=joint.values, ledger=joint.ledger))
        if not index:  # the second life is told apart by its clock
            self.context = ", ".join(filter(None, ["first life", whole.context]))
        else:
            self.model = replace(self.model, is_second_life=True)
            age = self.model.input("issue_age") if issue_age is None else issue_age
            note = ", ".join(filter(None, ["second life", self.clock.note]))
            self.clock = replace(self.clock, issue_age=age, note=note)
        self._joint_state = joint_state
        self._scopes: dict[tuple[str | None, Clock], Scope] = {}

    def scope(self, state: str | None = None, clock: Clock | None = None) -> Scope:
        key = (state, clock or self.clock)
        if key not in self._scopes:
            self._scopes[key] = Scope(self, *key)
        return self._scopes[key]

    def meaning(self, name: str, scope: Scope, place: Place) -> Node:
        return self.whole.scope(self._joint_state)[name]


class Composed(Moves):
    """Moves that are built from other moves, which check the basis themselves.

    A benefit is paid by the states at a step's start and end, even if its timing is immediate.
    """

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.continuous = False

    def _check_basis(self) -> None:
        pass
