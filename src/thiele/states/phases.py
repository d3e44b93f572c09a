"""Unbroken spells in some states, counted in months, for flows that are paid in part of one.

Each state of a spell is split into phases by the whole months that the spell has lasted. A life that
stays within the spell's states for all of a month goes up one phase. One that leaves and comes back,
even within the month, starts again. So the chance of each phase is exact on every monthly date.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

from thiele.contract.contract import Contract
from thiele.contract.flows import InState
from thiele.contract.moves import Stage, State, Way, Ways
from thiele.contract.policy import Policy, require_known_ahead
from thiele.errors import Place, bad_input, listed, shown
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.spec.basis import Move
from thiele.states.kolmogorov import solved
from thiele.states.one_life import named_chance

MOST_MONTHS = 132
"""Over all states. Each month that is counted is a state of the graph, with its own reserve."""


@dataclass(frozen=True)
class _Spell:
    states: tuple[str, ...]
    months: int
    """How far it is counted. Longer spells share the last phase."""
    place: Place


def with_phases(plain: Contract) -> Contract:
    """The contract with its states split as far as the windows of its flows need."""
    if not (spells := _spells(plain)):
        return plain
    phases = {name: [state] for name, state in plain.states.items()}
    for number, spell in enumerate(spells):
        for name in spell.states:
            names = [f"{name}_month_{month + 1}" for month in range(spell.months + 1)]
            names[-1] += "_on"
            if taken := next((n for n in names if n in (*plain.states, *plain.moves.exits)), None):
                message = f"{shown(taken)} names two states."
                raise bad_input(spell.place, message, "Rename or remove one.")
            phases[name] = [
                replace(plain.states[name], name=phase, spell=number, months=months)
                for months, phase in enumerate(names)
            ]
    moves = replace(
        plain.moves, stage=lambda policy, *_: _Phased(policy, plain, spells, phases).stage
    )
    states = {phase.name: phase for own in phases.values() for phase in own}
    return replace(plain, states=states, moves=moves)


def _spells(plain: Contract) -> list[_Spell]:
    found: dict[tuple[str, ...], _Spell] = {}
    for event in (flow.event for flow in plain.flows):
        if not (isinstance(event, InState) and (window := event.window)):
            continue
        states = tuple(name for name, state in plain.states.items() if state.has_any(event.states))
        if (first := next(iter(plain.states))) in states:
            message = f"policies start in {shown(first)}, so a spell cannot be counted there."
            fix = "Put another state first, or write the amount by t."
            raise bad_input(window.place, message, fix)
        if other := next((s for s in found if s != states and {*s} & {*states}), None):
            message = f"another benefit counts its spells in {listed(other)}."
            fix = "Give both the same states, and write the amount by state."
            raise bad_input(window.place, message, fix)
        months = max(
            window.wait + (window.most or 0), found[states].months if states in found else 0
        )
        found[states] = _Spell(states, months, window.place)
        if (size := sum(len(key) * spell.months for key, spell in found.items())) > MOST_MONTHS:
            message = (
                f"waiting and benefit periods come to {size} months over all their states, "
                f"and the most is {MOST_MONTHS}."
            )
            fix = "For a benefit that runs to an age, leave out benefit_months and use the term."
            raise bad_input(window.place, message, fix)
    return list(found.values())


class _Phased:
    """The moves between phases, from those between the states of the `plain` contract."""

    def __init__(
        self,
        policy: Policy,
        plain: Contract,
        spells: Sequence[_Spell],
        phases: Mapping[str, Sequence[State]],
    ) -> None:
        self._policy, self._spells, self._phases = policy, spells, phases
        self._by_name = {phase.name: phase for own in phases.values() for phase in own}
        self._plain = plain.moves.stage(policy, plain.states, plain.moves)
        if policy.clock.per_year != 12:
            message = "a waiting or benefit period is counted in months."
            raise bad_input(spells[0].place, message, "Use step: monthly.")

    @property
    def stage(self) -> Stage:
        ways = cache(lambda name: list(self._ways(self._by_name[name])))
        return replace(self._plain, ways=ways, alone=self._plain.alone and self._alone)

    def _alone(self, move: Move) -> Ways:
        """A move in its own turn takes no time, so within a spell it keeps the phase."""
        assert self._plain.alone
        plain = self._plain.alone(move)

        def phased(phase: State, way: Way) -> Way:
            if not (own := self._phases.get(way.to)):
                return way
            return replace(way, to=own[phase.months if own[0].spell == phase.spell else 0].name)

        return lambda name: [
            phased(self._by_name[name], w) for w in plain(self._by_name[name].words[0])
        ]

    def _ways(self, phase: State) -> Iterator[Way]:
        for way, unbroken in self._split[phase.words[0]]:
            own = self._phases.get(way.to)
            if way.chance is not g.ZERO:
                yield replace(way, to=own[0].name) if own else way
            if own and unbroken is not g.ZERO:
                yield Way(own[min(phase.months + 1, len(own) - 1)].name, unbroken, way.made)

    @cached_property
    def _split(self) -> dict[str, list[tuple[Way, Node]]]:
        """Each way with the chance of taking it after a break, and the chance of doing so with none."""
        policy, found = self._policy, dict[str, list[tuple[Way, Node]]]()
        unbroken = {move: p for spell in self._spells for move, p in self._within(spell).items()}
        for state in self._phases:
            ways = self._plain.ways(state)
            what = "with a waiting or benefit period, the chance of a move"
            chances = g.total(way.chance for way in ways)
            require_known_ahead(chances, policy.course.basis.place("transitions"), what)
            found[state] = []
            for way in ways:
                if (chance := unbroken.pop(move := (state, way.to), g.ZERO)) is g.ZERO:
                    found[state].append((way, chance))
                    continue
                rest = named_chance(
                    policy, move, g.maximum(way.chance - chance, 0), " after a break"
                )
                chance = named_chance(policy, move, chance, " without a break")
                found[state].append((replace(way, chance=rest), chance))
        return found

    def _within(self, spell: _Spell) -> dict[Move, Node]:
        """From each of a spell's states to each, never having been outside them."""
        plain, states = self._plain, spell.states
        during = [((i, w.to), w.chance) for i in states for w in (plain.during or plain.ways)(i)]
        if plain.runs is not None:
            entry = solved(self._policy, states, during, lambda i, j: f"{i} -> {j} without a break")
            during = [((i, j), entry(i, j)) for i in states for j in states]
        found: dict[Move, Node] = {}
        for (i, j), chance in during:
            if j in states:
                for way in plain.at_end(j) if plain.at_end else [Way(j, g.ONE)]:
                    if way.to in states:
                        then = g.weigh(way.chance, chance)
                        found[i, way.to] = found.get((i, way.to), g.ZERO) + then
        return found
