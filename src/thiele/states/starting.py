"""Where a policy is at the projection's start: its state, and the months that it has counted."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

from thiele.contract.counts import Break, Count, Paid, Spell, suffix
from thiele.contract.flows import InState, Throughout
from thiele.contract.model import Model
from thiele.contract.moves import IN_FORCE, State
from thiele.contract.policy import Amount, Policy, always
from thiele.graph import nodes as g
from thiele.graph.data import Column, Label, Rule
from thiele.graph.nodes import Node

CLAIM_MONTHS = "claim_months"
_LONGEST = 2400
_WRONG_LIVES = Rule(
    "this state does not fit the number of lives",
    "Name a state of one life where the second life's columns are empty, and only there.",
)


@dataclass(frozen=True)
class _Entry:
    """What a word in the column `state` stands for."""

    state: State
    """The first phase of the state."""
    months: int | None = None
    """Those of its spell, if the word gives them."""
    off: int | None = None
    """Those of a break in a spell, if it is in one."""


class Start:
    def __init__(self, model: Model, policy: Policy) -> None:
        self._model, self._policy, self._contract = model, policy, model.contract
        self._firsts = {
            plain: model.contract.states[model.contract.state_called(plain)]
            for plain in model.contract.plain_states
        }
        self.months = cache(self._months)
        """A count's months at the start, for a policy that has it."""

    def given_for_now(self, given: Node, at_issue: Node | float) -> Node:
        """What the model points say of a policy, unless we have gone back to its issue."""
        model = self._model
        is_now = self._policy.clock is model.clock
        return given if is_now else g.where(model.is_new, given, at_issue)

    @cached_property
    def entry(self) -> dict[str, Node]:
        """1 for the state in which the policy was issued, which is the first that admits it."""
        firsts: dict[Amount, str] = {}
        for name, state in self._contract.states.items():
            if state.leading:
                firsts.setdefault(state.admits, name)
        found = {name: admits(self._policy) for admits, name in firsts.items()}
        return {state: found.get(state, g.ZERO) for state in self._contract.states}

    @cached_property
    def initial(self) -> dict[str, Node]:
        """1 for the state in which the policy starts, and 0 for the others."""
        plain, found = self._in_plain, {}
        for name, state in self._contract.states.items():
            found[name], values = plain[state.plain], dict(state.counts)
            for count, own in self._contract.counts.items():
                if type(count) is Break and state.plain not in count.spell.states:
                    found[name] &= g.equal(self.months(count), values.get(count, -1) or 0)
                elif (months := values.get(count)) is not None:
                    found[name] &= g.equal(g.minimum(self.months(count), own.most), months)
        return found

    @cached_property
    def _words(self) -> dict[str, _Entry]:
        words = {plain: _Entry(state) for plain, state in self._firsts.items()}
        for state in self._firsts.values():  # a single life, in a book that mixes one and two
            if len(state.lives) == 1 and state.leading and state.leading != IN_FORCE:
                words.setdefault(state.leading, _Entry(state))
        for count, own in self._contract.counts.items():
            for plain, state in self._firsts.items():
                for n in range(max(own.most + 1, own.named)):
                    word = plain + suffix(count, n, is_last=n == own.most and not own.is_read)
                    if type(count) is Spell and plain in count.states and (own.most or own.named):
                        words.setdefault(word, _Entry(state, months=n))
                    if type(count) is Break and plain not in count.spell.states:
                        words.setdefault(word, _Entry(state, off=n))
        return words

    def _by_word(self, values: list[Node]) -> Node:
        position = g.named(g.column("state", [*self._words]), Label("state", is_input=True))
        return g.choose(position, values)

    @cached_property
    def _in_plain(self) -> dict[str, Node]:
        firsts = self._firsts
        entry = {plain: self.entry[state.name] for plain, state in firsts.items()}
        if "state" not in self._model.points:
            return entry
        numbers = {plain: g.as_node(i) for i, plain in enumerate(firsts)}
        given = self._by_word(
            [
                g.check(numbers[own.state.plain], own.state.admits(self._policy), _WRONG_LIVES)
                for own in self._words.values()
            ]
        )
        if any(state.admits is not always for state in firsts.values()):
            given = g.named(given, Label("", self._model.run.place("model_points")))
        start = self.given_for_now(given, g.total(numbers[s] * p for s, p in entry.items()))
        return {plain: g.equal(start, number) for plain, number in numbers.items()}

    def _months(self, count: Count) -> Node:
        at_issue = -1 if type(count) is Break else 0
        if "state" in self._model.points:
            given = self._by_word([self._given(count, own) for own in self._words.values()])
        else:
            given = self._given(count, _Entry(next(iter(self._firsts.values()))))
        return self.given_for_now(given, at_issue)

    def _given(self, count: Count, own: _Entry) -> Node:
        """A policy in the state of its issue has been there since, unless that is a claim.

        One that is in no break has -1.
        """
        clock, plain = self._model.clock, own.state.plain
        match count:
            case Break(spell):
                return g.as_node(own.off if own.off is not None and own.off < spell.off else -1)
            case Paid(window, spell):
                column = f"{window.name}_months_paid"
                if column not in self._model.points and plain not in spell.states:
                    return g.ZERO
                return self._column(column, plain, f"the months for which {window.name} was paid")
            case Spell(states, off) if plain not in states and (own.off is None or not off):
                return g.ZERO
        if own.months is not None:
            return g.as_node(own.months)
        is_claim = CLAIM_MONTHS in self._model.points and self._pays_income(own.state)
        if self.entry[own.state.name] is not g.ZERO and own.off is None and not is_claim:
            return g.maximum(clock.elapsed, 0) * clock.months_in_step
        return self._column(CLAIM_MONTHS, plain, "the length of its spell")

    def _pays_income(self, state: State) -> bool:
        events = (flow.event for flow in self._contract.flows if flow.is_payment)
        return any(isinstance(e, InState | Throughout) and state.has_any(e.states) for e in events)

    def _column(self, name: str, state: str, what: str) -> Node:
        model = self._model
        if name in model.points:
            months = model.input(name)
            fix = f"Write the whole months, from 0 to {_LONGEST:,}."
            rule = Rule("{value} is not a number of whole months", fix, Column(name))
            holds = (months >= 0) & (months <= _LONGEST) & g.equal(months, g.floor(months))
            return g.check(months, holds, rule)
        rule = Rule(
            f"the policy starts as {state}, and the model points do not give {what}",
            f"Add the column {name}, in whole months.",
        )
        return g.named(g.check(g.ZERO, g.ZERO, rule), Label("", model.run.place("model_points")))
