"""The states that a policy can be in, and the ways in which it leaves them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from thiele.contract.counts import Count, Spell, suffix
from thiele.contract.policy import Amount, Policy, always
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.spec.basis import Basis, Move

Timing = Literal["start", "middle", "end", "immediate"]

IN_FORCE, DEAD, LAPSED = "in_force", "dead", "lapsed"

MoveName = Move | str
"""A move from one state to another, or from `ANY`; or one of the words below."""
ANY = "*"
DEATH, LAPSE, EXIT = "death", "lapse", "exit"
"""The policy ends in a claim on death; by lapsing; in any way but by maturing."""
FIRST_DEATH, SECOND_DEATH = "first_death", "second_death"

SHORT_COUNT = 132


@dataclass(frozen=True)
class State:
    """A state in which a policy is in force."""

    name: str
    words: tuple[str, ...]
    """What the user may call it, first the name that it has in totals."""
    lives: tuple[str | None, ...]
    """The state of each life, or None for one that has gone."""
    leading: str | None
    """Of the lives' states, the one that is listed last. It stands for them all in a formula."""
    follows_mortality: bool = True
    """Whether a death that no transition names follows the basis's `mortality`."""
    counts: tuple[tuple[Count, int | None], ...] = ()
    """What is counted in it, each with its months, or with None if that is on the inner axis."""
    admits: Amount = always
    """Whether a model point can be in it at all, as one on a single life cannot be in `both`."""

    @classmethod
    def of_one_life(cls, name: str, *, follows_mortality: bool = True) -> State:
        return cls(name, (name,), (name,), name, follows_mortality)

    @property
    def plain(self) -> str:
        """The name of the state that this is a phase of, or else its own."""
        return self.words[0]

    @property
    def on_axis(self) -> Count | None:
        return next((count for count, months in self.counts if months is None), None)

    def name_at(self, months: int, *, is_last: bool) -> str:
        """The name of one position on its axis, such as `sick_month_2`."""
        count = self.on_axis
        return self.name + (suffix(count, months, is_last=is_last) if count else "")

    def has_any(self, names: Collection[str] | None) -> bool:
        """Whether the policy, or either life, is in one of these states. None stands for all."""
        return names is None or any(word in names for word in (*self.words, *self.lives))

    def has_all(self, names: Collection[str] | None) -> bool:
        """Whether someone is alive, and the policy or all who are alive are in these states."""
        living = [life for life in self.lives if life]
        if not living or names is None:
            return bool(living)
        return any(word in names for word in self.words) or all(life in names for life in living)


@dataclass(frozen=True)
class Counted:
    """How far a count goes, and how it is kept."""

    limit: Node | None
    """The months beyond which nothing changes for a policy, if there are any such."""
    most: int
    """The most months that any model point's windows tell apart."""
    is_on_axis: bool
    is_read: bool = False
    """Whether formulas read it as `months_in_state`."""
    named: int = 0
    """If they do, the latest month that the model points name, as `sick_month_9` does."""

    @property
    def is_short(self) -> bool:
        """Whether it has all its positions in every step, however short the policy."""
        return not self.is_read and 0 < self.most <= SHORT_COUNT


@dataclass(frozen=True)
class Way:
    """One thing that can become of a policy in some state, staying put included."""

    to: str
    chance: Node
    made: tuple[frozenset[MoveName], ...] = ()
    """For each move that it makes, the names that the move goes by. Two lives may make two."""
    breaks: frozenset[Spell] = frozenset()
    """The spells that it leaves and comes back to."""

    def times(self, names: Iterable[MoveName]) -> int:
        """How many of its moves go by any of these names."""
        return sum(not move.isdisjoint(names) for move in self.made)


Ways = Callable[[str], Sequence[Way]]
"""The ways out of each state."""


@dataclass(frozen=True)
class Stage:
    """Moves that compete with each other. `ways` is what `during` and then `at_end` come to."""

    ways: Ways
    alone: Callable[[Move], Ways] | None = None
    """Gives the ways of a life's move that does not compete, but has a turn of its own."""
    during: Ways | None = None
    """The moves in the course of the step, out of the states as the user knows them."""
    at_end: Ways | None = None
    """Those on exact dates, `max_age` included."""
    runs: Node | None = None
    """Where `during` holds intensities for a step, and not chances: whether they act in this step."""


@dataclass(frozen=True)
class Forced:
    """At the step's end, every policy in these states that meets the condition takes the exit."""

    exit: str
    when: Amount
    states: tuple[str, ...] | None = None
    goes_by_start: bool = False
    """Whether the condition is read in the state of the step's start, and not in that reached."""


@dataclass(frozen=True)
class Moves:
    """How a policy moves between its states and leaves them. The rates are those of a basis."""

    stage: Callable[[Policy, Mapping[str, State], Moves], Stage]
    """Gives the moves of the lives, for these states and exits."""
    lifetime: Callable[[Policy, int], Node] = Policy.steps_to
    """The steps from issue until nobody is in force, if nobody lives beyond an age."""
    claim: Callable[[Sequence[Node | None]], Node] = lambda deaths: g.total(
        q for q in deaths if q is not None
    )
    """The chance of a claim on death, from each life's chance of dying. One that has gone has None."""
    term: Any = None
    """A value in years, or None for life."""
    exits: tuple[str, ...] = (DEAD, LAPSED)
    deaths: tuple[str, ...] = (DEAD,)
    """The exits that are deaths. Whoever reaches the basis's `max_age` takes the first."""
    lapse: str = LAPSED
    """The exit that the basis's lapses lead to."""
    claim_timing: Timing = "end"
    """When a death claim is settled, and so when its expenses are."""
    forced: tuple[Forced, ...] = ()
    open_while: Mapping[str, Amount] = field(default_factory=dict)
    """For an exit that not every policy has at all times: whether it can be taken in the step."""
    checks: tuple[Callable[[Basis], None], ...] = ()
    """Each refuses a basis on which the contract would make no sense."""

    def if_open(self, policy: Policy, place: str, rate: Node) -> Node:
        """The rate of a move to a place, or 0 while the policy cannot go there."""
        is_open = self.open_while.get(place, always)
        return g.weigh(is_open(policy.course.scope()), rate)

    def ending(self, place: str) -> set[MoveName]:
        """The names of a policy's move to this place, beside those of the states."""
        names = {DEATH: place in self.deaths, LAPSE: place == self.lapse, EXIT: place in self.exits}
        return {name for name, fits in names.items() if fits}

    def way(self, start: str, end: str, chance: Node) -> Way:
        """A way of a policy on one life."""
        names = {(start, end), (ANY, end), *self.ending(end)}
        names |= {FIRST_DEATH} if end in self.deaths else set()
        return Way(end, chance, (frozenset(names),) * (start != end))
