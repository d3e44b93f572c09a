"""The chance of each move between states in a step.

Deaths and other transitions come first, and then moves at exact ages. Lapses are taken at the step's
end from those still in force, and whoever is left at the end of the term then matures.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from thiele.contract.contract import OnMove, Policy
from thiele.contract.scope import Scope, Setting, require_known_ahead
from thiele.errors import Place, bad_input, shown, suggest
from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule
from thiele.graph.nodes import Node
from thiele.mortality.life import CERTAIN_FORCE, probability
from thiele.spec.basis import Move
from thiele.values.located import place_of

NEGATIVE_INTENSITY = Rule(
    "an intensity comes to {value}, which is negative", "Write one of 0 or more."
)
_TOO_LIKELY = Rule(
    "the probabilities of leaving one state add up to {value}, which is more than 1",
    "Lower them, or write intensities.",
)
_TOO_MANY = Rule(
    "the shares that leave one state on one date add up to {value}, which is more than 1",
    "Lower them. Each is a share of all those then in the state.",
)
_OFF_THE_STEP = Rule(
    "this move falls {value} years after issue, which is inside a step",
    "Use step: monthly, and ages and durations that are whole numbers of months.",
)


class Moves:
    def __init__(self, setting: Setting) -> None:
        self.setting, self.basis, self.clock = setting, setting.basis, setting.clock
        self.contract = setting.model.contract
        self.states, self.span = self.contract.states, 1 / self.clock.per_year
        self.places = (*self.states, *self.contract.exits)
        self._check_basis()
        self.continuous = any(rate.intensity is not None for rate in self.basis.moves.values())
        """Whether moves follow intensities, so that there can be several in a step."""
        self._counts: dict[tuple[tuple[Move, ...], Node], dict[tuple[str, Move], Node]] = {}
        self._after: dict[Move, Node] = {}

    def _check_basis(self) -> None:
        basis = self.basis
        if self.contract.moves_by == "mortality":
            if basis.transitions:
                fix = "Use mortality and lapse, or make the product's kind multi_state."
                raise bad_input(basis.place("transitions"), "this product has only one state.", fix)
            if basis.mortality is None:
                fix = "Add mortality: with a rate, a formula or {table: ...}. Write 0 for none."
                raise bad_input(basis.place("mortality"), "this field is missing.", fix)
        elif not basis.transitions:
            fix = f"Add transitions: such as {self.states[0]} -> {self.places[-2]}: {{intensity: mu}}."
            raise bad_input(basis.place("transitions"), "this field is missing.", fix)
        for text, (start, end) in zip(basis.transitions, basis.moves, strict=True):
            for name, allowed in ((start, self.states), (end, self.places)):
                if name not in allowed:
                    what = "an exit, which nobody leaves" if name in self.places else "not a state"
                    place = basis.place("transitions", text)
                    raise bad_input(place, f"{shown(name)} is {what}.", suggest(name, allowed))

    def steps_to(self, age: int) -> Node:
        """The steps from issue until nobody is in force, if nobody lives beyond an age."""
        return steps_to_age(self.setting, age)

    def life(self, index: int, state: str) -> Policy:
        """The first or second life of a policy in some state. Where there is one life, it is both."""
        return self.setting.scope(state)

    @cached_property
    def _steps_left(self) -> Node:
        """Steps from this one's start until `max_age`."""
        return steps_to_age(self.setting, self.basis.max_age) - self.clock.step

    @cached_property
    def before_lapses(self) -> dict[Move, Node]:
        """From each state at the step's start to each state or exit, staying put included."""
        last, chances = self._steps_left <= 1, {}
        if self.contract.moves_by == "mortality":
            scope, dead = self.setting.scope(self.states[0]), self.contract.deaths[0]
            q = g.where(last, 1, scope.death_rate(self.basis.mortality, self.span))
            q = scope.named("chance of death", q, "rate")
            chances = {(self.states[0], dead): q, (self.states[0], self.states[0]): 1 - q}
        else:
            moves = self._then_on_dates(self.through_step, self.states)
            final = (*self.contract.deaths, *self.contract.exits)[0]
            for i in self.states:
                others = [j for j in self.contract.exits if j != final]
                for j in others:
                    chances[i, j] = g.weigh(self._steps_left >= 1, moves.get((i, j), g.ZERO))
                rest = 1 - g.total(chances[i, j] for j in others)
                chances[i, final] = g.where(last, rest, moves.get((i, final), g.ZERO))
                chances |= {(i, j): g.weigh(~last, moves.get((i, j), g.ZERO)) for j in self.states}
            chances = {move: self._named(move, chance) for move, chance in chances.items()}
        return {(i, j): chances.get((i, j), g.ZERO) for i in self.states for j in self.places}

    @cached_property
    def through_step(self) -> dict[Move, Node]:
        """The chances before any move on a date."""
        return self._from_intensities() if self.continuous else self._from_probabilities()

    def without_leaving(self, states: Sequence[str]) -> dict[Move, Node]:
        """From each of some states to each, before lapses, never having been outside them."""
        if self.continuous:
            index = {state: i for i, state in enumerate(states)}
            entry = g.evolve(
                len(states),
                self._generator(index),
                lambda i, j: self._label(f"{states[i]} -> {states[j]} without a break"),
            )
            moves = {(i, j): entry(index[i], index[j]) for i in states for j in states}
        else:
            moves = {m: p for m, p in self.through_step.items() if set(m) <= set(states)}
        moves = self._then_on_dates(moves, states)
        alive = self._steps_left > 1
        return {(i, j): g.weigh(alive, moves.get((i, j), g.ZERO)) for i in states for j in states}

    @cached_property
    def on_dates(self) -> dict[Move, Node]:
        """The share of those in a state at the step's end who move then (section 9.7)."""
        shares: dict[Move, Node] = {}
        for move, rate in self.basis.moves.items():
            for name, years, share in rate.dates:
                self._check_date(move, rate.place(name))
                duration = years - self.clock.issue_age if name == "at_age" else g.as_node(years)
                steps = duration * self.clock.per_year - self.clock.step
                is_now = (steps > 1e-3) & (steps <= 1 + 1e-3) & (self._steps_left > 1)
                duration = g.check(duration, steps >= 1 - 1e-3, _OFF_THE_STEP)
                on_time = g.named(duration, Label("", rate.place(name))) > 0
                moving = g.weigh(on_time, _probability(self.setting.scope(move[0]), share))
                shares[move] = shares.get(move, g.ZERO) + g.weigh(is_now, moving)
        return shares

    def _check_date(self, move: Move, place: Place) -> None:
        if move[0] not in self.states or move[1] not in self.places:
            fix = "Write an intensity or a probability."
            raise bad_input(place, "this product cannot have a move at an exact time.", fix)
        on_time = ("end", "immediate") if self.continuous else ("end",)
        for flow in self.contract.flows:
            event = flow.event
            if isinstance(event, OnMove) and move in event.moves and event.timing not in on_time:
                message = (
                    f"'{flow.name}' has the timing '{event.timing}', which is before this move."
                )
                fix = "Give it the timing end, or lead this move to an exit with its own benefit."
                raise bad_input(place, message, fix)

    def _then_on_dates(self, moves: dict[Move, Node], states: Sequence[str]) -> dict[Move, Node]:
        """The chances from some states, once the moves at the step's end have followed `moves`."""
        after, arrivals = dict(moves), []
        for state in states:
            shares = {j: share for (i, j), share in self.on_dates.items() if i == state}
            if not shares:
                continue
            leave = self.share_leaving(shares.values())
            for i in states:
                there = moves.get((i, state), g.ZERO)
                after[i, state] = g.weigh(there, 1 - leave)
                arrivals += [((i, j), g.weigh(there, share)) for j, share in shares.items()]
        for move, chance in arrivals:
            after[move] = after.get(move, g.ZERO) + chance
        return after

    def share_leaving(self, shares: Iterable[Node]) -> Node:
        """The sum of the shares that leave one state on a date."""
        leave = g.total(shares)
        leave = g.minimum(g.check(leave, leave <= 1 + 1e-12, _TOO_MANY), 1)
        return g.named(leave, Label("", self.basis.place("transitions")))

    def _named(self, move: Move, chance: Node, when: str = "") -> Node:
        return self.setting.scope().named(f"chance of {' -> '.join(move)}{when}", chance, "rate")

    def after_lapses(self, start: str, end: str) -> Node:
        if (start, end) not in self._after:
            chance, lapse = self.before_lapses[start, end], self._lapses[start]
            if lapse is not g.ZERO and chance is not g.ZERO and end in self.states:
                chance = self._named((start, end), g.weigh(chance, 1 - lapse), " after lapses")
            elif lapse is not g.ZERO and end == self.contract.lapse:
                survive = g.total(self.before_lapses[start, j] for j in self.states)
                chance = self._named((start, end), chance + g.weigh(survive, lapse))
            self._after[start, end] = chance
        return self._after[start, end]

    @cached_property
    def _lapses(self) -> dict[str, Node]:
        return {state: self._lapse(self.setting.scope(state)) for state in self.states}

    def _lapse(self, scope: Scope) -> Node:
        stay = g.ONE
        if self.basis.lapse is not None:
            stay = (1 - _probability(scope, self.basis.lapse)) ** (g.ONE / self.clock.per_year)
        if self.basis.anniversary_lapse is not None:
            year_end = self.clock.ends_period(1, "", self.basis.place())
            stay *= 1 - g.weigh(year_end, _probability(scope, self.basis.anniversary_lapse))
        rate = scope.named("lapse rate", 1 - stay, "rate")
        forced = self.contract.lapses_when(scope)
        return rate if forced is g.ZERO else g.where(forced, 1, rate)

    def _yearly_probabilities(self, state: str) -> tuple[dict[Move, Node], Node]:
        """The moves out of a state that are given as probabilities, and their sum."""
        scope, given = self.setting.scope(state), self.basis.moves.items()
        raws = {m: r.probability for m, r in given if m[0] == state and r.probability is not None}
        chances = {move: _probability(scope, raw) for move, raw in raws.items()}
        if any(self.basis.moves[move].independent for move in raws):
            chances = _dependent(chances)
        leave = g.total(chances.values())
        leave = g.minimum(g.check(leave, leave <= 1 + 1e-12, _TOO_LIKELY), 1)
        return chances, g.named(leave, Label("", self.basis.place("transitions")))

    def _from_probabilities(self) -> dict[Move, Node]:
        """At most one move in a step. A month's exits are in the same proportions as the year's."""
        moves = {}
        for state in self.states:
            chances, leave = self._yearly_probabilities(state)
            stay = (1 - leave) ** (g.ONE / self.clock.per_year)
            if any(self.basis.moves[move].fractional_ages == "udd" for move in chances):
                stay = 1 - self.span * leave / (1 - self.clock.moment.part * leave)
            moves[state, state] = stay
            share = g.ONE if self.span == 1 else g.ratio(1 - stay, leave)
            moves |= {move: chance * share for move, chance in chances.items()}
        return moves

    @cached_property
    def _intensities(self) -> dict[Move, Node]:
        """Per step, and varying within it. A probability among intensities is a constant force."""
        forces: dict[Move, Node] = {}
        for state in self.states:
            chances, leave = self._yearly_probabilities(state)
            force = g.where(leave < 1, -g.log(1 - leave), CERTAIN_FORCE)
            forces |= {move: chance * g.ratio(force, leave) for move, chance in chances.items()}
        for move, rate in self.basis.moves.items():
            if rate.intensity is not None:
                forces[move] = intensity(
                    self.setting.scope(move[0], self.clock.running), rate.intensity
                )
            if move in forces:
                require_known_ahead(forces[move], rate.place(), "an intensity")
        return {move: force / self.clock.per_year for move, force in forces.items()}

    def _generator(self, index: dict[str, int]) -> dict[tuple[int, int], Node]:
        rates: dict[tuple[int, int], Node] = {}
        for state in (state for state in self.states if state in index):
            out = {j: force for (i, j), force in self._intensities.items() if i == state}
            rates |= {(index[state], index[j]): force for j, force in out.items() if j in index}
            if out:
                rates[index[state], index[state]] = -g.total(out.values())
        return rates

    def _from_intensities(self) -> dict[Move, Node]:
        """Kolmogorov's forward equations, across one step."""
        reached = {end for _, end in self._intensities}
        places = [place for place in self.places if place in self.states or place in reached]
        index = {place: i for i, place in enumerate(places)}
        entry = g.evolve(
            len(places),
            self._generator(index),
            lambda i, j: self._label(f"{places[i]} -> {places[j]}"),
        )
        return {(i, j): entry(index[i], index[j]) for i in self.states for j in places}

    def _label(self, name: str) -> Label:
        return self.setting.scope().label(name, "rate", self.basis.place("transitions"))

    def counts(self, moves: Sequence[Move], growth: Node) -> dict[tuple[str, Move], Node]:
        """For a policy in each state, the expected number of each move during the step.

        Each counts for what 1 paid at that moment has become by the step's end. A counter is one more
        column of the forward equations, which is fed by the move and feeds nothing.

        A move from a state to itself counts the years spent there, for a payment that is continuous.
        """
        key = (tuple(moves), growth)
        if key not in self._counts:
            require_known_ahead(
                growth, self.basis.place("interest"), "interest on an immediate benefit"
            )
            index = {state: i for i, state in enumerate(self.states)}
            rates, size = self._generator(index), len(index)
            for k, move in enumerate(moves):
                force = g.as_node(self.span) if move[0] == move[1] else self._intensities.get(move)
                if force is not None:
                    rates[index[move[0]], size + k] = force * growth ** (1 - g.WITHIN)
            note = "" if growth is g.ONE else " with interest"
            entry = g.evolve(
                size + len(moves),
                rates,
                lambda i, j: self._label(
                    f"{_counted(moves[j - size])}{note}, from {self.states[i]}"
                    if j >= size
                    else f"{self.states[i]} -> {self.states[j]}"
                ),
            )
            self._counts[key] = {
                (i, move): g.weigh(self._steps_left >= 1, entry(index[i], size + k))
                + self._at_step_end(i, move, entry(index[i], index[move[0]]))
                for i in self.states
                for k, move in enumerate(moves)
            }
        return self._counts[key]

    def _at_step_end(self, start: str, move: Move, there: Node) -> Node:
        """The moves not made by intensities: on dates, lapses, and deaths at `max_age`."""
        on_date = g.weigh(there, self.on_dates.get(move, g.ZERO))
        if move[1] == self.contract.lapse:
            return on_date + g.weigh(self.before_lapses[start, move[0]], self._lapses[start])
        is_final = move[1] == (*self.contract.deaths, *self.contract.exits)[0]
        return on_date + (g.weigh(g.equal(self._steps_left, 1), there) if is_final else g.ZERO)


def steps_to_age(setting: Setting, age: int) -> Node:
    """The number of steps from issue that start below an age."""
    issue_age, basis = setting.clock.issue_age, setting.basis
    rule = Rule(f"the issue age {{value}} is not below the max_age of {age}", "Raise max_age.")
    years = age - g.check(issue_age, issue_age < age - 1e-6, rule)
    label = Label(f"steps to age {age}", basis.place("max_age"))
    return g.named(-g.floor(1e-9 - years * setting.clock.per_year), label)


def intensity(scope: Scope, raw: Any) -> Node:
    return scope.checked(raw, lambda x: x >= 0, NEGATIVE_INTENSITY)


def _counted(move: Move) -> str:
    return f"years spent {move[0]}" if move[0] == move[1] else f"moves {' -> '.join(move)}"


def _dependent(independent: dict[Move, Node]) -> dict[Move, Node]:
    """Yearly rates of moves that compete, from the rate of each alone (section 9.5.2)."""
    forces = {m: g.where(q < 1, -g.log(1 - q), CERTAIN_FORCE) for m, q in independent.items()}
    force = g.total(forces.values())
    return {move: own * g.ratio(1 - g.exp(-force), force) for move, own in forces.items()}


def _probability(scope: Scope, raw: Any) -> Node:
    return g.named(probability(scope.value(raw)), Label("", place_of(raw)))
