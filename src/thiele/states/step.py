"""All that can happen to a policy in one step, in order, as a tree of turns.

The basis gives the order: by default the moves of the lives compete first, and lapses are taken from
those still in force. Then come any exits that the contract forces. Whoever is left at the end of the
term matures.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial

from thiele.contract.contract import Contract
from thiele.contract.flows import OnMove
from thiele.contract.moves import ANY, Forced, MoveName, State, Way
from thiele.contract.policy import Policy
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.spec.basis import LAPSE, MORTALITY, Move
from thiele.states.one_life import named_chance, share_alone, staying


@dataclass(frozen=True, eq=False)
class Turn:
    """A point that a policy can reach within a step. The first is the step's start."""

    way: Way
    """How it came from the turn `before`."""
    chance: Node
    """From the step's start."""
    before: Turn | None = None
    billed: Turn | None = None
    """Where an amount on its move is read: the turn before, unless it goes by the step's start."""
    competes: bool = False
    """Whether it is where the competing moves have led."""
    after: list[Turn] = field(default_factory=list)

    @property
    def path(self) -> list[Turn]:
        return [*(self.before.path if self.before else ()), self]


@dataclass(frozen=True)
class _Round:
    """One stage of the step. `ways` is given the state at the step's start, and the state reached."""

    name: str
    ways: Callable[[str, str], Sequence[Way]]
    goes_by_start: bool = False


class Step:
    """The turns of a contract on one basis."""

    def __init__(self, policy: Policy, contract: Contract) -> None:
        self._policy, self._basis = policy, policy.course.basis
        self._contract, self._moves, self.states = contract, contract.moves, contract.states
        self.competing = self._moves.stage(policy, self.states, self._moves)
        for check in self._moves.checks:
            check(self._basis)
        self._check_dates()
        self.lapse_rate = cache(self._lapse_rate)
        self.turns = cache(self._turns)
        """For a policy that starts in a state, each turn after the one before it."""

    def _check_dates(self) -> None:
        on_time = ("end",) if self.competing.runs is None else ("end", "immediate")
        for (start, end), rate in self._basis.competing.items():
            way = self._moves.way(start, end, g.ONE)
            for flow in self._contract.flows if rate.dates else ():
                event = flow.event
                if (
                    isinstance(event, OnMove)
                    and way.times(event.moves)
                    and event.timing not in on_time
                ):
                    message = (
                        f"'{flow.name}' has the timing '{event.timing}', which is before this move."
                    )
                    fix = (
                        "Give it the timing end, or lead this move to an exit with its own benefit."
                    )
                    raise bad_input(rate.place(rate.dates[0][0]), message, fix)

    def ends(self, start: str) -> list[Turn]:
        """The ways in which the step can turn out. Their chances add up to 1."""
        return [turn for turn in self.turns(start) if not turn.after]

    def _turns(self, start: str) -> list[Turn]:
        turns = [Turn(Way(start, g.ONE), g.ONE)]
        for own in self._rounds:
            for turn in [turn for turn in turns if not turn.after and turn.way.to in self.states]:
                here = turn.way.to
                for way in own.ways(start, here):
                    chance = g.weigh(turn.chance, way.chance)
                    if chance is not way.chance:
                        how = f" by way of {here}" * (here not in (start, way.to))
                        how += f" after {own.name}" * (way.to in self.states)
                        chance = named_chance(self._policy, (start, way.to), chance, how)
                    billed = turns[0] if own.goes_by_start else turn
                    turn.after.append(Turn(way, chance, turn, billed, own is self._main))
                turns += turn.after
        return turns

    @cached_property
    def _main(self) -> _Round:
        return _Round("deaths", lambda _, here: self.competing.ways(here))

    @cached_property
    def _rounds(self) -> list[_Round]:
        """Lapses go by the state at the step's start, unless the basis gives them a place in its order."""
        by_start, lapse = LAPSE not in self._basis.order, self._moves.lapse

        def lapses(start: str, here: str) -> Sequence[Way]:
            if not self.states[here].leading:
                return ()
            billed = start if by_start else here
            return self._leaving(billed, here, lapse, self.lapse_rate(billed))

        rounds: dict[Move | str, _Round] = {
            MORTALITY: self._main,
            LAPSE: _Round("lapses", lapses, by_start),
        }
        rounds |= {m: self._in_turn(m) for m in self._basis.moves if m in self._basis.turns}
        forced = [_Round("exits", partial(self._forced, own)) for own in self._moves.forced]
        return [*(rounds[turn] for turn in self._basis.turns), *forced]

    def _in_turn(self, move: Move) -> _Round:
        """A death is each life's own. Another move is the policy's, unless the basis says otherwise."""
        name, (source, target) = " -> ".join(move), move
        if (
            target in self._moves.deaths or self._basis.moves[move].of == "life"
        ) and self.competing.alone:
            ways = self.competing.alone(move)
            return _Round(name, lambda _, here: ways(here))

        @cache
        def as_a_whole(here: str) -> Sequence[Way]:
            if (state := self.states[here]).leading != source:
                return ()
            share = share_alone(self._policy.at(here), move, self._moves)
            return self._leaving(here, here, target, share, self._with_lives_in(state, target))

        return _Round(name, lambda _, here: as_a_whole(here))

    def _with_lives_in(self, state: State, target: str) -> str:
        """The state in which all who are alive are in `target`. Within one spell, its time goes on."""
        lives = tuple(life and target for life in state.lives)
        alike = [other for other in self.states.values() if other.lives == lives]
        same = [s for s in alike if (s.spell, s.months) == (state.spell, state.months)]
        return (same or alike)[0].name if alike else target

    def _forced(self, forced: Forced, _: str, here: str) -> Sequence[Way]:
        state = self.states[here]
        if not (state.has_any(forced.states) if forced.states else state.leading):
            return ()
        return self._leaving(here, here, forced.exit, forced.when(self._policy.at(here)))

    def _leaving(
        self, billed: str, here: str, to: str, share: Node, place: str = ""
    ) -> Sequence[Way]:
        """The ways of a move that the policy makes as a whole. There are none if nobody makes it.

        `place` is the policy's state afterwards, where `to` is that of its lives.
        """
        if share is g.ZERO:
            return ()
        names = frozenset({*_names(self.states[billed], to), *self._moves.ending(to)})
        return [Way(here, 1 - share), Way(place or to, share, (names,))]

    def as_made_from(self, here: str, way: Way) -> Way:
        """A way under the names of the state that it truly leaves, though it may go by another."""
        if not way.times([LAPSE]):
            return way
        return self._leaving(here, here, way.to, way.chance)[1]

    def _lapse_rate(self, state: str) -> Node:
        """The share of policies in a state that lapse in the step."""
        policy, basis, stay = self._policy.at(state), self._basis, g.ONE
        if basis.lapse is not None:
            stay = staying(policy, policy.probability(basis.lapse))
        if basis.anniversary_lapse is not None:
            year_end = policy.clock.ends_period(1, "", basis.place())
            stay *= 1 - g.weigh(year_end, policy.probability(basis.anniversary_lapse))
        return policy.named("lapse rate", 1 - stay, "rate")


def _names(state: State, to: str) -> Iterator[MoveName]:
    return ((word, to) for word in (*state.words, *state.lives, ANY) if word)
