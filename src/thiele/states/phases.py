"""Gives each state its counts of months, and says how they change with a move and with time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import islice, product

from thiele.contract.contract import Contract
from thiele.contract.counts import Break, Count, Paid, Spell, can_pause, suffix
from thiele.contract.moves import Counted, State, Way
from thiele.errors import Place, bad_input, listed, shown
from thiele.graph import nodes as g
from thiele.graph.nodes import Node

MOST_PHASES = 160
_FEW_MONTHS = 4
"""A contract's only count runs more quickly as phases, if it is as short as this."""

Values = dict[Count, int | None]
"""The counts that a policy has, each with its months, or None where it is on the inner axis."""


class Pace(Enum):
    """How a policy's position on the inner axis in the next step follows from that in this."""

    RESTARTS = auto()
    HOLDS = auto()
    RISES = auto()


@dataclass(frozen=True)
class Need:
    """A count that a contract needs."""

    count: Spell | Paid
    limit: Node | None
    """The months beyond which nothing changes, if there are any such."""
    most: int | None
    """The most months that any model point's windows tell apart."""
    is_read: bool
    """Whether formulas read it, in which case it must be on the inner axis."""
    place: Place
    named: int = 0


def with_counts(plain: Contract, needs: Sequence[Need]) -> Contract:
    """The longest counts go on the inner axis, as far as no state has two. The rest make phases."""
    counted, taken = dict[Count, Counted](), set[str]()
    for need in sorted(needs, key=lambda need: (not need.is_read, -(need.most or 0))):
        count = need.count
        states = (
            {*count.states} if type(count) is Spell and not can_pause(count) else {*plain.states}
        )
        is_tiny = not need.is_read and need.most is not None and need.most <= _FEW_MONTHS
        is_quicker_split = is_tiny and len(needs) == 1 and not can_pause(count)
        is_on_axis = taken.isdisjoint(states) and not is_quicker_split
        if not is_on_axis and (need.is_read or need.most is None):
            raise _too_many(need, taken & states)
        taken |= states if is_on_axis else set()
        counted[count] = Counted(need.limit, need.most or 0, is_on_axis, need.is_read, need.named)
        if type(count) is Spell and count.off:
            counted[Break(count)] = Counted(None, count.off - 1, is_on_axis=False)
    phases: dict[str, State] = {}
    for state in plain.states.values():
        for phase in islice(_phases(state, counted), MOST_PHASES + 1):
            phases[phase.name] = phase
    if len(phases) > max(MOST_PHASES, len(plain.states)):
        worst = max(needs, key=lambda n: (n.most or 0) * (not counted[n.count].is_on_axis))
        raise _too_many(worst, taken)
    contract = replace(plain, states=phases, counts=counted)
    made = {name for name, phase in phases.items() if name != phase.plain}
    for name in (*plain.states, *plain.moves.exits):
        others = replace(contract, states={n: s for n, s in phases.items() if n != name})
        if name in made or others.position_called(name)[0] != name:
            raise bad_input(needs[0].place, f"{shown(name)} names two states.", "Rename it.")
    return contract


def _too_many(need: Need, states: set[str]) -> Exception:
    message = (
        f"in {listed(sorted(states))}, several things are counted in months at once. One may be of "
        f"any length, and the others together may take {MOST_PHASES} values."
    )
    fix = "Give the benefits the same states and off_months, or shorten a period."
    return bad_input(need.place, message, fix)


def _phases(state: State, counted: Mapping[Count, Counted]) -> Iterator[State]:
    def each(count: Count) -> list[Values]:
        own = counted[count]
        return [{count: n} for n in ([None] if own.is_on_axis else range(own.most + 1))]

    def choices(count: Count) -> list[Values]:
        match count:
            case Spell(states, off) if state.name not in states:
                paused = product(each(Break(count)), each(count)) if off else ()
                return [{}, *(gap | months for gap, months in paused)]
            case Break():
                return [{}]
        return each(count)

    for parts in product(*map(choices, counted)):
        values = {count: n for part in parts for count, n in part.items()}
        name = state.name + "".join(
            suffix(count, n, is_last=n == counted[count].most)
            for count, n in values.items()
            if n is not None
        )
        yield replace(state, name=name, counts=tuple(values.items()))


class Phases:
    """The changes of a contract's counts. Within a step they only restart, and at its end they rise."""

    def __init__(self, contract: Contract) -> None:
        self._states, self._counted = contract.states, contract.counts
        self._named = {(s.plain, frozenset(s.counts)): s.name for s in self._states.values()}

    def _name(self, plain: str, values: Values) -> str:
        return self._named[plain, frozenset(values.items())]

    def _new(self, count: Count) -> int | None:
        return None if self._counted[count].is_on_axis else 0

    def moved(self, here: str, way: Way) -> tuple[str, set[Count]]:
        """The phase that a way leads to, and the counts that start again on it."""
        plain = self._states[way.to].plain if way.to in self._states else way.to
        if not self._counted or not any(s.plain == plain for s in self._states.values()):
            return way.to, set()
        values, fresh = dict(self._states[here].counts), set[Count]()
        for spell in (count for count in self._counted if type(count) is Spell):
            if plain in spell.states:
                values.pop(Break(spell), None)
                if spell not in values or spell in way.breaks:
                    fresh.add(spell)
            elif not spell.off:
                values.pop(spell, None)
            elif spell in values and Break(spell) not in values:
                fresh.add(Break(spell))
        return self._name(plain, values | {count: self._new(count) for count in fresh}), fresh

    def next(
        self, start: str, end: str, fresh: frozenset[Count], is_paid: Callable[[Paid], Node]
    ) -> Iterator[tuple[str, Pace, Node]]:
        """The phases in which the next step starts, each with its pace and the share that it takes."""
        before, state = self._states[start], self._states[end]
        rises: dict[Count, Node] = {}
        for count, _ in state.counts:
            match count:
                case Spell(states):
                    rises[count] = g.as_node(count not in fresh and before.plain in states)
                case Break():
                    rises[count] = g.as_node(count not in fresh)
                case Paid(_, spell):
                    rises[count] = is_paid(count) if before.plain in spell.states else g.ZERO
        options = [
            [(up, x) for up, x in ((True, share), (False, 1 - share)) if x is not g.ZERO]
            for share in rises.values()
        ]
        for chosen in product(*options):
            share = g.ONE
            for _, part in chosen:
                share = g.weigh(share, part)
            risen = {count for count, (up, _) in zip(rises, chosen, strict=True) if up}
            later = self._states[self._name(state.plain, self._risen(dict(state.counts), risen))]
            pace = Pace.RISES if later.on_axis in risen else Pace.HOLDS
            is_new = later.on_axis is None or later.on_axis in fresh
            yield later.name, Pace.RESTARTS if is_new else pace, share

    def _risen(self, values: Values, risen: set[Count]) -> Values:
        ended: set[Count] = set()
        for count in risen:
            if (months := values[count]) is not None:
                values[count] = min(months + 1, self._counted[count].most)
                if type(count) is Break and months == values[count]:
                    ended |= {count, count.spell}
        return {count: months for count, months in values.items() if count not in ended}
