"""Tells the ways of staying in a spell from those of leaving it and coming back within the step.

A life that comes back starts a new spell, so the chance of each length is exact on every monthly date.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations

from thiele.contract.counts import Spell
from thiele.contract.moves import Stage, Way
from thiele.contract.policy import Policy
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.spec.basis import Move
from thiele.states.kolmogorov import solved
from thiele.states.one_life import named_chance


class Unbroken:
    def __init__(
        self, policy: Policy, stage: Stage, spells: Sequence[Spell], states: Sequence[str]
    ) -> None:
        self._policy, self._stage, self._states = policy, stage, states
        self._spells = [spell for spell in spells if not spell.off]
        self._within = cache(self._staying_within)
        self._can_break = cache(self._has_way_back)

    def ways(self, start: str) -> Iterator[Way]:
        """The stage's ways, each split by the spells that it breaks."""
        split: set[str] = set()
        for way in self._stage.ways(start):
            own = [s for s in self._spells if {start, way.to} <= {*s.states} and self._can_break(s)]
            if not own:
                yield way
            elif way.to in split:  # two lives may reach one state by several ways
                yield replace(way, breaks=frozenset(own))
            else:
                split.add(way.to)
                yield from self._parts(start, way, own)

    def _parts(self, start: str, way: Way, spells: Sequence[Spell]) -> Iterator[Way]:
        """By inclusion and exclusion, from the chance of staying within each set of the spells."""
        move = (start, way.to)

        def within(kept: frozenset[Spell]) -> Node:
            common = tuple(s for s in self._states if all(s in spell.states for spell in kept))
            return self._within(common)(move) if kept else way.chance

        sets = [frozenset(c) for n in range(len(spells) + 1) for c in combinations(spells, n)]
        for kept in sets:
            chance = g.ZERO
            for more in (more for more in sets if more >= kept):
                chance = chance - within(more) if len(more - kept) % 2 else chance + within(more)
            breaks = frozenset(spells) - kept
            how = " after a break" if breaks else " without a break"
            chance = g.maximum(chance, 0) if breaks else chance
            if chance is not g.ZERO:
                named = named_chance(self._policy, move, chance, how)
                yield replace(way, chance=named, breaks=breaks)

    def _has_way_back(self, spell: Spell) -> bool:
        stage, states = self._stage, self._states
        if not (stage.during and stage.at_end):
            return False
        outside = [w.to for i in spell.states for w in stage.during(i)]
        outside = [j for j in dict.fromkeys(outside) if j in states and j not in spell.states]
        for here in outside:
            onward = [*stage.at_end(here), *(stage.during(here) if stage.runs is not None else ())]
            if any(way.to in spell.states for way in onward):
                return True
            outside += dict.fromkeys(w.to for w in onward if w.to in states and w.to not in outside)
        return False

    def _staying_within(self, states: tuple[str, ...]) -> Callable[[Move], Node]:
        """From each of some states to each, never having been outside them."""
        stage = self._stage
        assert stage.during and stage.at_end
        during = [((i, way.to), way.chance) for i in states for way in stage.during(i)]
        if stage.runs is not None:
            entry = solved(self._policy, states, during, lambda i, j: f"{i} -> {j} without a break")
            during = [((i, j), entry(i, j)) for i in states for j in states]
        found: dict[Move, Node] = {}
        for (i, j), chance in during:
            for way in stage.at_end(j) if j in states else ():
                found[i, way.to] = found.get((i, way.to), g.ZERO) + g.weigh(way.chance, chance)
        return lambda move: found.get(move, g.ZERO)
