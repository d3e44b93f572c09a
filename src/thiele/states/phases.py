"""Unbroken spells in some states, counted in months, for waiting and benefit periods.

Each state of a spell is split into phases by the whole months that the spell has lasted. A life that
stays within the spell's states for all of a month goes up one phase. One that leaves and comes back,
even within the month, starts again. So the chance of each phase is exact on every monthly date.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from thiele.clock import Clock
from thiele.contract.contract import AtMaturity, Contract, Event, InState, OnMove
from thiele.contract.scope import Scope, Setting, require_known_ahead
from thiele.errors import Place, bad_input
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.projection.views import View
from thiele.spec.basis import Move
from thiele.states.chances import Moves


@dataclass(frozen=True)
class Spell:
    states: tuple[str, ...]
    months: int
    """How far it is counted. Longer spells share the last phase."""
    place: Place


class Spells:
    """The phases of a contract's states. A state that is in no spell is its own only phase."""

    def __init__(self, spells: Sequence[Spell]) -> None:
        self.spells = spells
        self._spell = {state: spell for spell in spells for state in spell.states}
        self._phases = {
            state: (
                *(f"{state}_month_{month}" for month in range(1, spell.months + 1)),
                f"{state}_month_{spell.months + 1}_on",
            )
            for state, spell in self._spell.items()
        }
        self.known = {phase: state for state, phases in self._phases.items() for phase in phases}

    def of(self, state: str) -> tuple[str, ...]:
        return self._phases.get(state, (state,))

    def known_as(self, phase: str) -> str:
        return self.known.get(phase, phase)

    def lasted(self, phase: str) -> int:
        """Whole months."""
        return self.of(self.known_as(phase)).index(phase)

    def going_on(self, phase: str, end: str) -> str | None:
        """The phase of `end` after a further month of the same spell, if that can be."""
        spell = self._spell.get(self.known_as(phase))
        if spell is None or end not in spell.states:
            return None
        return self.of(end)[min(self.lasted(phase) + 1, spell.months)]

    def _all(
        self, states: Iterable[str], start: int = 0, end: int | None = None
    ) -> tuple[str, ...]:
        return tuple(phase for state in states for phase in self.of(state)[start:end])

    def event(self, event: Event, waiting: int = 0, months: int | None = None) -> Event:
        """The same event on phases. An income is paid for so many `months` after `waiting`."""
        if isinstance(event, InState | AtMaturity) and event.states:
            end = None if months is None else waiting + months
            return replace(event, states=self._all(event.states, waiting, end))
        if isinstance(event, OnMove):
            moves = (
                (phase, end)
                for i, j in event.moves
                for phase in self.of(i)
                for end in ([phase] if i == j else [self.of(j)[0], self.going_on(phase, j)])
                if end
            )
            return replace(event, moves=tuple(moves))
        return event

    def refine(self, contract: Contract) -> Contract:
        """With its states and premiums on phases. Each flow still needs `event`."""
        premiums = contract.premiums
        if premiums and premiums.states:
            premiums = replace(premiums, states=self._all(premiums.states))
        states = self._all(contract.states)
        return replace(contract, states=states, premiums=premiums, phases=self.known)


class _Unrefined(View):
    """The policy on the states that the user knows, each seen in its first phase."""

    def __init__(self, whole: Setting, plain: Contract, spells: Spells) -> None:
        super().__init__(whole, plain)
        self._spells = spells

    def scope(self, state: str | None = None, clock: Clock | None = None) -> Scope:
        return super().scope(state and self._spells.of(state)[0], clock)


class SpellMoves(Moves):
    """The moves between phases, from those between the states of the `plain` contract."""

    def __init__(self, setting: Setting, plain: Contract, spells: Spells) -> None:
        self._plain = Moves(_Unrefined(setting, plain, spells))
        self._spells = spells
        super().__init__(setting)

    def _check_basis(self) -> None:
        if self.clock.per_year != 12:
            message = "a waiting or benefit period is counted in months."
            raise bad_input(self._spells.spells[0].place, message, "Use step: monthly.")

    def _same_in_each_phase(self, chances: Iterable[Node]) -> None:
        what = "with a waiting or benefit period, the chance of a move"
        require_known_ahead(g.total(chances), self.basis.place("transitions"), what)

    @cached_property
    def before_lapses(self) -> dict[Move, Node]:
        spells, plain = self._spells, self._plain.before_lapses
        self._same_in_each_phase(plain.values())
        unbroken, afresh = {}, dict(plain)
        for spell in spells.spells:
            for move, chance in self._plain.without_leaving(spell.states).items():
                if chance is not g.ZERO:
                    unbroken[move] = self._named(move, chance, " without a break")
                    rest = g.maximum(plain[move] - chance, 0)
                    afresh[move] = self._named(move, rest, " after a break")
        chances = {(i, j): g.ZERO for i in self.states for j in self.places}
        for (i, j), chance in afresh.items():
            for phase in spells.of(i):
                chances[phase, spells.of(j)[0]] = chance
                if later := spells.going_on(phase, j):
                    chances[phase, later] = unbroken.get((i, j), g.ZERO)
        return chances

    def counts(self, moves: Sequence[Move], growth: Node) -> dict[tuple[str, Move], Node]:
        """A move between states is counted once: from the policy's own phase, or else the first."""
        key, known_as = (tuple(moves), growth), self._spells.known_as
        if key not in self._counts:
            refined: dict[Move, list[Move]] = {}
            for i, j in moves:
                refined.setdefault((known_as(i), known_as(j)), []).append((i, j))
            plain = self._plain.counts(list(refined), growth)
            self._same_in_each_phase(plain.values())
            counts = {(state, move): g.ZERO for state in self.states for move in moves}
            for state in self.states:
                for known, own in refined.items():
                    move = next((move for move in own if move[0] == state), own[0])
                    counts[state, move] = plain[known_as(state), known]
            self._counts[key] = counts
        return self._counts[key]
