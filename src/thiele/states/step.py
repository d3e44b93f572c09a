"""All that can happen to a policy in one step, in order, as a tree of turns.

The basis gives the order: by default the moves of the lives compete first, and lapses are taken from
those still in force. Then come any exits that the contract forces. Whoever is left at the end of the
term matures.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial

from thiele.contract.contract import Contract
from thiele.contract.counts import Count, Paid, Spell
from thiele.contract.flows import OnMove
from thiele.contract.moves import ANY, Forced, MoveName, State, Way
from thiele.contract.policy import Policy, require_known_ahead
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.spec.basis import LAPSE, MORTALITY, Move
from thiele.states.one_life import named_chance, share_alone, staying
from thiele.states.phases import Pace, Phases
from thiele.states.time_in_state import Spells
from thiele.states.unbroken import Unbroken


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
    fresh: frozenset[Count] = frozenset()
    """The counts that have started again on the way to it."""
    after: list[Turn] = field(default_factory=list)

    @property
    def path(self) -> list[Turn]:
        return [*(self.before.path if self.before else ()), self]


@dataclass(frozen=True)
class Arrival:
    """How a policy that is in force at a turn comes to start the next step, if its term goes on."""

    turn: Turn
    state: str
    pace: Pace
    share: Node
    """Of those at the turn."""

    @property
    def chance(self) -> Node:
        return g.weigh(self.turn.chance, self.share)


@dataclass(frozen=True)
class _Round:
    """One stage of the step. `ways` is given the state at the step's start, and the state reached."""

    name: str
    ways: Callable[[str, str], Sequence[Way]]
    goes_by_start: bool = False
    """Whether its chances are read at the step's start."""
    bills_start: bool = False
    """Whether the amounts on its moves are too."""


class Step:
    """The turns of a contract on one basis. `read` gives a state's value for a policy at a turn."""

    def __init__(
        self, policy: Policy, contract: Contract, spells: Spells, read: Callable[[Node, Turn], Node]
    ) -> None:
        self._policy, self._basis, self._read = policy, policy.course.basis, read
        self._contract, self._moves, self.states = contract, contract.moves, contract.states
        self.spells, self._phases = spells, Phases(contract)
        self.competing = self._moves.stage(policy, contract.plain_states, self._moves)
        """Its ways lead from and to the states as the user knows them."""
        self.arrivals = cache(self._arrivals)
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

    def _arrivals(self, start: str) -> list[Arrival]:
        ends = (turn for turn in self.ends(start) if turn.way.to in self.states)
        return [arrival for turn in ends for arrival in self.onward(turn)]

    def onward(self, turn: Turn) -> list[Arrival]:
        """Were the step to end at this turn."""
        start = turn.path[0].way.to

        def is_paid(count: Paid) -> Node:
            return count.window.is_open(self._policy.at(start), count.spell)

        found = self._phases.next(start, turn.way.to, turn.fresh, is_paid)
        return [Arrival(turn, *own) for own in found]

    def _turns(self, start: str) -> list[Turn]:
        turns = [Turn(Way(start, g.ONE), g.ONE)]
        for own in self._rounds:
            for turn in [turn for turn in turns if not turn.after and turn.way.to in self.states]:
                here, billed = turn.way.to, turns[0] if own.bills_start else turn
                read_at = turns[0] if own.goes_by_start else turn
                for given in own.ways(start, here):
                    to, fresh = self._phases.moved(here, given)
                    way = replace(given, to=to, chance=self._read(given.chance, read_at))
                    chance = g.weigh(turn.chance, way.chance)
                    if chance is not way.chance:
                        how = f" by way of {here}" * (here not in (start, to))
                        how += " and a break" * bool(turn.way.breaks)
                        how += f" after {own.name}" * (to in self.states)
                        chance = named_chance(self._policy, (start, to), chance, how)
                    competes = own is self._main
                    turn.after.append(Turn(way, chance, turn, billed, competes, turn.fresh | fresh))
                turns += turn.after
        return turns

    @cached_property
    def _main(self) -> _Round:
        contract, policy = self._contract, self._policy
        if not contract.counts:
            return _Round("deaths", lambda _, here: self.competing.ways(here))
        spells = [count for count in contract.counts if type(count) is Spell]
        unbroken = Unbroken(policy, self.competing, spells, [*contract.plain_states])

        @cache
        def ways(plain: str) -> list[Way]:
            found = list(unbroken.ways(plain))
            chances = self.spells.seen_from(plain, [way.chance for way in found])
            if len(contract.states) > len(contract.plain_states):
                what = "where several periods are counted, the chance of a move"
                require_known_ahead(g.total(chances), self._basis.place("transitions"), what)
            return [replace(way, chance=x) for way, x in zip(found, chances, strict=True)]

        return _Round("deaths", lambda _, here: ways(self.states[here].plain))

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
            LAPSE: _Round("lapses", lapses, by_start, by_start),
        }
        rounds |= {m: self._in_turn(m) for m in self._basis.moves if m in self._basis.turns}
        forced = [
            _Round("exits", partial(self._forced, own), own.goes_by_start)
            for own in self._moves.forced
        ]
        return [*(rounds[turn] for turn in self._basis.turns), *forced]

    def _in_turn(self, move: Move) -> _Round:
        """A death is each life's own. Another move is the policy's, unless the basis says otherwise."""
        name, (source, target) = " -> ".join(move), move
        if (
            target in self._moves.deaths or self._basis.moves[move].of == "life"
        ) and self.competing.alone:
            ways = self.competing.alone(move)
            return _Round(name, lambda _, here: ways(self.states[here].plain))

        @cache
        def as_a_whole(here: str) -> Sequence[Way]:
            if (state := self.states[here]).leading != source:
                return ()
            share = share_alone(self._policy.at(here), move, self._moves)
            return self._leaving(here, here, target, share, self._with_lives_in(state, target))

        return _Round(name, lambda _, here: as_a_whole(here))

    def _with_lives_in(self, state: State, target: str) -> str:
        """The state in which all who are alive are in `target`."""
        lives, plain = tuple(life and target for life in state.lives), self._contract.plain_states
        return next((name for name, other in plain.items() if other.lives == lives), target)

    def _forced(self, forced: Forced, start: str, here: str) -> Sequence[Way]:
        state = self.states[here]
        if not (state.has_any(forced.states) if forced.states else state.leading):
            return ()
        share = forced.when(self._policy.at(start if forced.goes_by_start else here))
        return self._leaving(here, here, forced.exit, share)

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
