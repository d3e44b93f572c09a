"""Two lives, from the model of one. See Dickson, Hardy and Waters (3rd ed.), chapter 10."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

from thiele.contract.contract import DEAD, IN_FORCE, Contract, Policy
from thiele.contract.scope import Setting, require_known_ahead
from thiele.errors import bad_input, listed, shown
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.projection.views import Composed, Person
from thiele.spec.basis import Move
from thiele.states.chances import Moves, intensity, steps_to_age

Pair = tuple[str | None, str | None]
"""The state of each life, or None for one that has gone."""

BOTH, FIRST_ONLY, SECOND_ONLY = "both", "first_only", "second_only"
ALIVE: dict[str, Pair] = {
    BOTH: (IN_FORCE, IN_FORCE),
    FIRST_ONLY: (IN_FORCE, None),
    SECOND_ONLY: (None, IN_FORCE),
    DEAD: (None, None),
}
_WHO_DIES = {
    (BOTH, SECOND_ONLY): 0,
    (BOTH, FIRST_ONLY): 1,
    (FIRST_ONLY, DEAD): 0,
    (SECOND_ONLY, DEAD): 1,
    (BOTH, DEAD): 0,
}


@dataclass(frozen=True)
class Couple:
    single: Contract
    """Gives the states and exits of one life, and what moves it between them."""
    ends: Mapping[Pair, str] = field(default_factory=dict)
    """The pairs in which the policy is no longer in force, with its exit. Otherwise it lasts until
    both lives have gone, and takes the exit of the last."""
    together: str = DEAD
    """The exit when a common shock kills both."""

    @cached_property
    def _pairs(self) -> dict[str, Pair]:
        if self.single.moves_by == "mortality":
            pairs = ALIVE
        else:
            own = (*self.single.states, None)
            pairs = {f"{a or 'gone'} & {b or 'gone'}": (a, b) for a, b in product(own, own)}
        return {name: pair for name, pair in pairs.items() if any(pair) and pair not in self.ends}

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self._pairs)

    def members(self, state: str) -> Pair:
        return self._pairs[state]

    def place(self, pair: Pair) -> str | None:
        """The policy's state or exit. None if both have gone, and it depends on how."""
        return self.ends.get(pair) or next((s for s, p in self._pairs.items() if p == pair), None)

    def moves(self, setting: Setting) -> Moves:
        return JointMoves(setting, self)


class JointMoves(Composed):
    def __init__(self, setting: Setting, couple: Couple) -> None:
        super().__init__(setting)
        self.couple = couple
        self._people: dict[tuple[int, str], Person] = {}

    def _person(self, index: int, state: str | None = None) -> Person:
        key = (index, state or self.states[0])
        if key not in self._people:
            self._people[key] = Person(self.setting, self.couple.single, *key)
        return self._people[key]

    def life(self, index: int, state: str) -> Policy:
        return self._person(index, state).scope(self.couple.members(state)[index])

    def steps_to(self, age: int) -> Node:
        return g.maximum(*(steps_to_age(self._person(index), age) for index in (0, 1)))

    @cached_property
    def before_lapses(self) -> dict[Move, Node]:
        is_dependent = self.couple.single.moves_by == "mortality" and self.basis.transitions
        parts: dict[Move, list[Node]] = {move: [] for move in product(self.states, self.places)}
        for move, chance in self._dependent() if is_dependent else self._independent():
            parts[move].append(chance)
        named = self.setting.scope().named
        return {
            (i, j): named(f"chance of {i} -> {j}", g.total(chances), "rate")
            for (i, j), chances in parts.items()
        }

    def _independent(self) -> Iterator[tuple[Move, Node]]:
        """The product of the two lives' chances. If both go in one step, either is as likely to be first."""
        couple, single = self.couple, self.couple.single
        own = [Moves(self._person(index)).before_lapses for index in (0, 1)]

        def ways(index: int, start: str | None) -> list[tuple[str | None, Node]]:
            if start is None:
                return [(None, g.ONE)]
            return [(j, p) for (i, j), p in own[index].items() if i == start and p is not g.ZERO]

        for state in self.states:
            first, second = couple.members(state)
            for (a, p), (b, q) in product(ways(0, first), ways(1, second)):
                pair = (a if a in single.states else None, b if b in single.states else None)
                if any(pair):
                    yield (state, str(couple.place(pair))), p * q
                elif a and b:
                    yield (state, couple.ends.get((None, second), b)), p * q / 2
                    yield (state, couple.ends.get((first, None), a)), p * q / 2
                else:
                    yield (state, str(a or b)), p * q

    def _dependent(self) -> Iterator[tuple[Move, Node]]:
        """Kolmogorov's equations for the four states of figure 10.2, and then any deaths at `max_age`."""
        names, left = list(ALIVE), [self._left(index) for index in (0, 1)]
        rates: dict[tuple[int, int], Node] = {}
        for (start, end), force in self._forces().items():
            i, j = names.index(start), names.index(end)
            rates[i, j] = g.weigh(left[_WHO_DIES[start, end]] >= 1, force) / self.clock.per_year
            rates[i, i] = rates.get((i, i), g.ZERO) - rates[i, j]
        label = self.setting.scope().label
        entry = g.evolve(len(names), rates, lambda i, j: label(f"{names[i]} -> {names[j]}", "rate"))
        last_exit = self.couple.together
        for state, end in product(self.states, names):
            if state != BOTH and end not in (state, DEAD):
                continue
            chance, (first, second) = entry(names.index(state), names.index(end)), ALIVE[end]
            if end not in self.states:
                yield (state, self.couple.place((first, second)) or last_exit), chance
                continue
            fates = [
                [(own, steps > 1), (None, steps <= 1)] if own else [(None, g.ONE)]
                for own, steps in zip((first, second), left, strict=True)
            ]
            for (a, p), (b, q) in product(*fates):
                place = self.couple.place((a, b)) if a or b else last_exit
                yield (state, str(place)), g.weigh(p & q, chance)

    def _left(self, index: int) -> Node:
        return steps_to_age(self._person(index), self.basis.max_age) - self.clock.step

    def _forces(self) -> dict[Move, Node]:
        """Each is worked out for the life that dies. One that is not given is that life's `mu`."""
        given, forces = self.basis.moves, {}
        for text, (move, rate) in zip(self.basis.transitions, given.items(), strict=True):
            if move not in _WHO_DIES or rate.intensity is None or rate.dates:
                fix = f"Give an intensity for {listed(map(' -> '.join, _WHO_DIES), last='or')}."
                place = self.basis.place("transitions", text)
                raise bad_input(place, f"{shown(text)} cannot be given so for two lives.", fix)
        for move, index in _WHO_DIES.items():
            person = self._person(index)
            scope = person.scope(clock=person.clock.running)
            if move[0] in self.states and move in given:
                forces[move] = intensity(scope, given[move].intensity)
                require_known_ahead(forces[move], given[move].place(), "an intensity")
            elif move[0] in self.states and move != (BOTH, DEAD):
                forces[move] = scope["mu"]
        return forces
