"""Two lives, from the model of one. See Dickson, Hardy and Waters (3rd ed.), chapter 10."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from itertools import permutations, product

from thiele.contract.contract import Contract
from thiele.contract.moves import (
    ANY,
    DEAD,
    FIRST_DEATH,
    SECOND_DEATH,
    MoveName,
    Moves,
    Stage,
    State,
    Way,
    Ways,
)
from thiele.contract.policy import Policy, always, require_known_ahead
from thiele.errors import bad_input, listed, shown
from thiele.graph import nodes as g
from thiele.graph.data import Label
from thiele.graph.nodes import Node
from thiele.spec.basis import Move
from thiele.spec.points import ONE_LIFE
from thiele.states.kolmogorov import solved
from thiele.states.one_life import OneLife, named_chance

Pair = tuple[str | None, ...]
"""The state or exit of each life, or None for one that had gone already."""
Outcomes = Callable[[Pair], Iterable[tuple[Pair, Node]]]
"""What can become of two lives, with the chance or force of each."""

BOTH, FIRST_ONLY, SECOND_ONLY = "both", "first_only", "second_only"
SINGLE = "single"
_ALIVE: dict[tuple[bool, ...], str] = {
    (True,): SINGLE,
    (True, True): BOTH,
    (True, False): FIRST_ONLY,
    (False, True): SECOND_ONLY,
}
_DEPENDENT = (
    *((BOTH, SECOND_ONLY), (BOTH, FIRST_ONLY), (FIRST_ONLY, DEAD), (SECOND_ONLY, DEAD)),
    (BOTH, DEAD),
)
"""The transitions of figure 10.2, which make lives dependent. The last is a common shock."""


def _is_single(_: Policy) -> Node:
    return g.named(g.column(ONE_LIFE), Label(ONE_LIFE, is_input=True))


def _alive(pair: Sequence[str | None]) -> str:
    return _ALIVE.get(tuple(map(bool, pair)), DEAD)


@dataclass(frozen=True)
class Couple:
    """A policy on two lives, each of which has the states and exits of `single`."""

    single: Contract
    ends: Mapping[str, str | None] = field(default_factory=dict)
    """Where the policy ends with one life left, as `first_only`: its exit, or None for the leaver's.
    Otherwise it lasts until both have gone, and takes the exit of the last."""
    together: str | None = None
    """The exit when dependent lives go in one step, if not that of the last."""
    has_singles: bool = False
    """Whether some model points have no second life. They have states of their own."""

    @cached_property
    def states(self) -> dict[Pair, State]:
        own, found = list(self.single.states), {}
        is_plain = len(own) == 1 and self.single.states[own[0]].follows_mortality
        admits = (lambda policy: 1 - _is_single(policy)) if self.has_singles else always
        for pair in product([*own, None], repeat=2):
            if any(pair) and (alive := _alive(pair)) not in self.ends:
                name = alive if is_plain else " & ".join(life or "gone" for life in pair)
                words, leading = (
                    dict.fromkeys([name, alive]),
                    max(filter(None, pair), key=own.index),
                )
                found[pair] = State(name, tuple(words), pair, leading, admits=admits)
        for life in own if self.has_singles else ():
            words = dict.fromkeys([name := SINGLE if is_plain else f"{life} alone", SINGLE, BOTH])
            found[life,] = State(name, tuple(words), (life,), life, admits=_is_single)
        return found

    def claim(self, deaths: Sequence[Node | None]) -> Node:
        """The chance that deaths at these rates end the policy in a claim."""
        if len(living := [q for q in deaths if q is not None]) < 2:
            return g.total(living)
        (p, q), ends = (
            living,
            [self.ends.get(left, "goes on") for left in (SECOND_ONLY, FIRST_ONLY)],
        )
        alone = p * (1 - q) * (ends[0] is None) + q * (1 - p) * (ends[1] is None)
        return alone + p * q * (sum(end in (None, "goes on") for end in ends) / 2)

    @property
    def contract(self) -> Contract:
        moves = self.single.moves
        exits = (*moves.exits, *filter(None, self.ends.values()))
        joint = replace(
            moves,
            stage=lambda policy, _, joint: _TwoLives(self, policy, joint).stage,
            lifetime=lambda policy, age: g.maximum(*(policy.life(i).steps_to(age) for i in (0, 1))),
            claim=self.claim,
            exits=tuple(dict.fromkeys(exits)),
        )
        states = {state.name: state for state in self.states.values()}
        return replace(self.single, states=states, moves=joint)


class _TwoLives:
    """The chances of a couple's moves on one basis."""

    def __init__(self, couple: Couple, policy: Policy, moves: Moves) -> None:
        self._couple, self._policy, self._moves = couple, policy, moves
        self._pairs = {state.name: pair for pair, state in couple.states.items()}
        single, basis = couple.single, policy.course.basis
        self._own, self._deaths = single.states, single.moves.deaths
        self._joint = {m: r for m, r in basis.moves.items() if m[0] not in self._own}
        for move, rate in self._joint.items():
            if move not in _DEPENDENT or rate.intensity is None or rate.dates:
                fix = f"Give an intensity for {listed(map(' -> '.join, _DEPENDENT), last='or')}."
                message = f"{shown(' -> '.join(move))} cannot be given so for two lives."
                raise bad_input(basis.place_of_move(move), message, fix)
        given = {move: rate for move, rate in basis.moves.items() if move not in self._joint}
        self._lives = [
            OneLife(policy.life(i), self._own, single.moves, given, has_stand_ins=bool(self._joint))
            for i in (0, 1)
        ]
        for move in self._joint:
            if move not in basis.competing or not (
                self._lives[0].by_mortality or move == (BOTH, DEAD)
            ):
                message = "this stands in for a life's mortality, among the moves that compete."
                fix = "Leave it out of order, and name no other death of a life."
                raise bad_input(basis.place_of_move(move), message, fix)

    @property
    def stage(self) -> Stage:
        """Payments in the course of a step are counted exactly, where the lives have intensities."""
        first, second = (life.stage for life in self._lives)

        def joined(own: Ways | None, outcomes: Outcomes, *, is_named: bool = False) -> Ways:
            """`own` are the first life's ways, which are also those of a policy on one life."""

            def ways(state: str) -> list[Way]:
                if len(pair := self._pairs[state]) == 2:
                    return self._settled(pair, outcomes(pair), is_named=is_named)
                assert own
                return self._settled(pair, (((w.to,), w.chance) for w in own(str(pair[0]))))

            return cache(ways)

        def apart(*each: Ways | None, is_named: bool = False) -> Ways:
            return joined(each[0], partial(_independent, each=each), is_named=is_named)

        def alone(move: Move) -> Ways:
            return apart(*(own.alone and own.alone(move) for own in (first, second)))

        ways = apart(first.ways, second.ways, is_named=True)
        if self._joint:
            ways = joined(first.ways, self._dependent, is_named=True)
        if first.runs is None:
            return Stage(ways, alone)
        during = joined(first.during, lambda pair: self._forces(self._filled(pair)))
        return Stage(ways, alone, during, apart(first.at_end, second.at_end), g.ONE)

    # From what becomes of the lives to what becomes of the policy.

    def _settled(
        self, start: Pair, outcomes: Iterable[tuple[Pair, Node]], *, is_named: bool = False
    ) -> list[Way]:
        """If both lives go in one step, either is as likely to have been first."""
        chances: dict[tuple[str, tuple[frozenset[MoveName], ...]], list[Node]] = {}
        for end, chance in outcomes:
            leaving = [i for i, life in enumerate(start) if life and end[i] not in self._own]
            staying = [i for i in range(len(start)) if i not in leaving]
            ways = dict.fromkeys(
                self._way(start, end, [*o, *staying]) for o in permutations(leaving)
            )
            for way in ways:
                chances.setdefault(way, []).append(chance / len(ways))
        name, found = self._couple.states[start].name, []
        for (to, made), parts in chances.items():
            chance = g.total(parts)
            if is_named:
                own = [
                    m
                    for names in made
                    for m in names
                    if m[0] in self._own and m[1] in self._lives[0].places
                ]
                is_one = sum(to == other for other, _ in chances) == 1
                how = "" if is_one else f" by {listed(map(' -> '.join, own))}"
                chance = named_chance(self._policy, (name, to), chance, how)
            found.append(Way(to, chance, made))
        return found

    def _way(
        self, start: Pair, end: Pair, order: Sequence[int]
    ) -> tuple[str, tuple[frozenset[MoveName], ...]]:
        """Where the policy is, and what moves it has made, once its lives have moved in this order."""
        couple, now, made, exit = self._couple, list(start), list[set[MoveName]](), None
        for i in order:
            old, new = now[i], end[i]
            if exit or not old or not new or old == new:
                continue
            made.append({(old, new), (ANY, new)})
            if new in self._deaths:
                made[-1].add(FIRST_DEATH if all(now) else SECOND_DEATH)
            now[i] = new if new in self._own else None
            if not any(now) or _alive(now) in couple.ends:
                exit = couple.ends.get(_alive(now)) or new
        if self._joint and len(start) == 2 and all(start) and self._own.keys().isdisjoint(end):
            exit = couple.together or exit
        to = exit or couple.states[tuple(now)].name
        if made:
            pairs = [
                (couple.states[start].name, to),
                (_alive(start), to),
                (_alive(start), _alive(now)),
            ]
            made[-1] |= {
                *[(ANY, _alive(now))] * (not exit and _alive(now) != _alive(start)),
                *self._moves.ending(to),
                *((i, j) for i, j in pairs if i != j),
            }
        return to, tuple(map(frozenset, made))

    # Dependent lives.

    def _forces(self, pair: Pair) -> Iterator[tuple[Pair, Node]]:
        """For a step. Each is worked out for the life that moves, or the first life for a shock."""
        here = [life if life in self._own else None for life in pair]
        if not any(here) or _alive(here) in self._couple.ends:
            return
        for i, life in enumerate(self._lives):
            for (old, new), force in life.forces.items():
                if old == here[i]:
                    after = (*here[:i], None, *here[i + 1 :])
                    is_usual = new == life.final and old in life.by_mortality
                    given = self._given((_alive(here), _alive(after)), i, old) if is_usual else None
                    own = force if given is None else given
                    yield (*pair[:i], new, *pair[i + 1 :]), g.weigh(life.steps_left >= 1, own)
        if all(here) and (shock := self._given((BOTH, DEAD), 0, str(here[0]))) is not None:
            yield (self._lives[0].final,) * 2, g.weigh(self._lives[0].steps_left >= 1, shock)

    def _given(self, move: Move, index: int, state: str) -> Node | None:
        if (rate := self._joint.get(move)) is None:
            return None
        force = self._lives[index].life.at(state).intensity(rate.intensity)
        require_known_ahead(force, rate.place(), "an intensity")
        return force / self._policy.clock.per_year

    def _filled(self, pair: Pair) -> Pair:
        """With a life that had gone already taken for dead."""
        return tuple(life or self._lives[0].final for life in pair)

    @cached_property
    def _through_step(self) -> dict[tuple[Pair, Pair], Node]:
        pairs = [pair for pair in self._couple.states if len(pair) == 2]
        places, forces = [self._filled(pair) for pair in pairs], []
        for pair in places:
            for end, force in self._forces(pair):
                forces.append(((pair, end), force))
                places += [end] * (end not in places)

        def name(pair: Pair) -> str:
            here = tuple(life if life in self._own else None for life in pair)
            return state.name if (state := self._couple.states.get(here)) else _alive(here)

        entry = solved(self._policy, places, forces, lambda i, j: f"{name(i)} -> {name(j)}")
        return {(i, j): entry(self._filled(i), j) for i in pairs for j in places}

    def _dependent(self, start: Pair) -> Iterator[tuple[Pair, Node]]:
        """Kolmogorov's equations for both lives together, and then any moves on dates."""
        at_end = [life.stage.at_end for life in self._lives]
        for (i, middle), chance in self._through_step.items():
            if i != start or chance is g.ZERO:
                continue
            here = tuple(life if life in self._own else None for life in middle)
            if here not in self._couple.states:
                yield middle, chance
                continue
            for end, share in _independent(here, at_end):
                yield (
                    tuple(b or a for a, b in zip(middle, end, strict=True)),
                    g.weigh(share, chance),
                )


def _independent(pair: Pair, each: Sequence[Ways | None]) -> Iterator[tuple[Pair, Node]]:
    """The product of the two lives' chances."""
    first, second = (
        [(way.to, way.chance) for way in ways(state)] if state and ways else [(state, g.ONE)]
        for state, ways in zip(pair, each, strict=True)
    )
    return (((a, b), p * q) for (a, p), (b, q) in product(first, second))
