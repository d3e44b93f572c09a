"""The chance of each move of one life in a step, where the moves compete.

Deaths and other transitions come first, and then moves at exact ages.
See Dickson, Hardy and Waters (3rd ed.), chapters 8 and 9.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, cached_property, partial

from thiele.contract.moves import Moves, Stage, State, Way
from thiele.contract.policy import Policy, require_known_ahead
from thiele.errors import bad_input, shown, suggest
from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule
from thiele.graph.nodes import Node
from thiele.mortality.life import CERTAIN_FORCE
from thiele.spec.basis import Basis, Move, Transition
from thiele.states.kolmogorov import solved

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
_NO_MORTALITY = Rule(
    "this field is missing",
    "Add mortality: with a rate, a formula or {table: ...}. Write 0 for none.",
)


def one_life(policy: Policy, states: Mapping[str, State], moves: Moves) -> Stage:
    return OneLife(policy, states, moves, policy.course.basis.moves).stage


class OneLife:
    """`given` are those of the basis's transitions that this life makes.

    With `has_stand_ins`, others take the place of its mortality, which need be given only if it is reached.
    """

    def __init__(
        self,
        life: Policy,
        states: Mapping[str, State],
        moves: Moves,
        given: Mapping[Move, Transition],
        *,
        has_stand_ins: bool = False,
    ) -> None:
        self.life, self.basis, self.clock = life, life.course.basis, life.clock
        self.states, self.moves, self._all = states, moves, given
        competing = self.basis.competing
        self.given = given = {move: rate for move, rate in given.items() if move in competing}
        self.span, self.places = 1 / self.clock.per_year, (*states, *moves.exits)
        self.continuous = any(rate.intensity is not None for rate in given.values())
        """Whether moves follow intensities, so that there can be several in a step."""
        self.final = (*moves.deaths, *moves.exits)[0]
        """The exit at `max_age`."""
        self.by_mortality = [
            name
            for name, state in states.items()
            if state.follows_mortality and moves.deaths and (name, self.final) not in self._all
        ]
        """The states whose deaths no transition names."""
        self._missing: Node | None = None
        if self.by_mortality and self.basis.mortality is None:
            place = self.basis.place("mortality")
            if not has_stand_ins:
                raise bad_input(place, f"{_NO_MORTALITY.message}.", _NO_MORTALITY.fix)
            self._missing = g.named(g.check(g.ZERO, g.ZERO, _NO_MORTALITY), Label("", place))
        self._check_basis()

    def _check_basis(self) -> None:
        basis, first = self.basis, next(iter(self.states.values()))
        if not (first.follows_mortality or basis.transitions):
            fix = f"Add transitions: such as {first.name} -> {self.places[-2]}: {{intensity: mu}}."
            raise bad_input(basis.place("transitions"), "this field is missing.", fix)
        for move, rate in self._all.items():
            for name, allowed in zip(move, (self.states, self.places), strict=True):
                if name not in allowed:
                    what = "an exit, which nobody leaves" if name in self.places else "not a state"
                    if not (fix := suggest(name, allowed)).startswith("Did"):
                        fix += " Or add it to the product's states or exits." * (
                            name not in self.places
                        )
                    raise bad_input(basis.place_of_move(move), f"{shown(name)} is {what}.", fix)
            if rate.of == "policy" and move[1] in self.moves.deaths:
                raise bad_input(rate.place("of"), "a death is each life's own.", "Remove of.")

    @cached_property
    def stage(self) -> Stage:
        def ways(chances: Callable[[], Mapping[Move, Node]]) -> Callable[[str], Sequence[Way]]:
            return lambda state: [
                self.moves.way(i, j, chance)
                for j in self.places
                if (chance := chances().get((i := state, j), g.ZERO)) is not g.ZERO
            ]

        return Stage(
            ways(lambda: self._chances),
            lambda move: ways(cache(partial(self._alone, move))),
            ways(lambda: self.forces if self.continuous else self.through_step),
            ways(lambda: self._at_end),
            self.steps_left >= 1 if self.continuous else None,
        )

    def _alone(self, move: Move) -> dict[Move, Node]:
        share = share_alone(self.life.at(move[0]), move, self.moves)
        return {(i, i): g.ONE for i in self.states} | {(move[0], move[0]): 1 - share, move: share}

    @cached_property
    def steps_left(self) -> Node:
        """Steps from this one's start until `max_age`."""
        return self.life.steps_to(self.basis.max_age) - self.clock.step

    @cached_property
    def _chances(self) -> dict[Move, Node]:
        """From each state at the step's start to each state or exit, staying put included."""
        last, final, chances = self.steps_left <= 1, self.final, dict[Move, Node]()
        if not self.given:
            for state in self.states:
                life = self.life.at(state)
                q = g.where(last, 1, self._death_rate(state))
                q = life.named("chance of death", q, "rate")
                chances |= {(state, final): q, (state, state): 1 - q}
            return chances
        moves = self._then_on_dates(self.through_step)
        others = [j for j in self.moves.exits if j != final]
        for i in self.states:
            for j in others:
                chances[i, j] = g.weigh(self.steps_left >= 1, moves.get((i, j), g.ZERO))
            rest = 1 - g.total(chances[i, j] for j in others)
            chances[i, final] = g.where(last, rest, moves.get((i, final), g.ZERO))
            chances |= {(i, j): g.weigh(~last, moves.get((i, j), g.ZERO)) for j in self.states}
        return {move: named_chance(self.life, move, chance) for move, chance in chances.items()}

    # In the course of the step.

    def _death_rate(self, state: str) -> Node:
        if state not in self.by_mortality:
            return g.ZERO
        if self._missing is not None:
            return self._missing
        return self.life.at(state).death_rate(self.basis.mortality, self.span)

    @cached_property
    def through_step(self) -> dict[Move, Node]:
        """The chances before any move on a date."""
        if not self.continuous:
            return self._from_probabilities()
        reached = {end for _, end in self.forces}
        places = [place for place in self.places if place in self.states or place in reached]
        entry = solved(self.life, places, self.forces.items(), lambda i, j: f"{i} -> {j}")
        return {(i, j): entry(i, j) for i in self.states for j in places}

    def _yearly_probabilities(
        self, state: str, *, with_deaths: bool
    ) -> tuple[dict[Move, Node], Node]:
        """The moves out of a state that are given as probabilities, and their sum.

        `with_deaths` adds the basis's mortality as one more of them, for which the others make room.
        """
        life, given = self.life.at(state), self.given.items()
        raws = {m: r.probability for m, r in given if m[0] == state and r.probability is not None}
        chances = {m: self.moves.if_open(life, m[1], life.probability(x)) for m, x in raws.items()}
        is_independent = any(self.given[move].independent for move in raws)
        if with_deaths and state in self.by_mortality:
            year = self.clock.moment.anniversary
            q = life.mortality(self.basis.mortality, lambda table: table.death(year, 1))
            if not is_independent:
                others = share_leaving(self.basis, chances.values(), _TOO_LIKELY)
                room = g.where(q + others > 1, (1 - q) / others, 1)
                chances = {move: chance * room for move, chance in chances.items()}
            chances[state, self.final] = q
        chances = _dependent(chances) if is_independent else chances
        return chances, share_leaving(self.basis, chances.values(), _TOO_LIKELY)

    def _from_probabilities(self) -> dict[Move, Node]:
        """At most one move in a step. A month's exits are in the same proportions as the year's."""
        moves: dict[Move, Node] = {}
        for state in self.states:
            rates = [
                r for m, r in self.given.items() if m[0] == state and r.probability is not None
            ]
            if not rates:
                q = self._death_rate(state)
                moves |= {(state, self.final): q, (state, state): 1 - q}
                continue
            chances, leave = self._yearly_probabilities(state, with_deaths=True)
            is_uniform = any(rate.fractional_ages == "udd" for rate in rates)
            stay = moves[state, state] = staying(self.life, leave, is_uniform=is_uniform)
            share = g.ONE if self.span == 1 else g.ratio(1 - stay, leave)
            moves |= {move: chance * share for move, chance in chances.items()}
        return moves

    @cached_property
    def forces(self) -> dict[Move, Node]:
        """Per step, and varying within it. A probability among intensities is a constant force."""
        forces: dict[Move, Node] = {}
        for state in self.states:
            chances, leave = self._yearly_probabilities(state, with_deaths=False)
            force = _force(leave)
            forces |= {move: chance * g.ratio(force, leave) for move, chance in chances.items()}
        for move, rate in self.given.items():
            if rate.intensity is not None:
                force = self.life.at(move[0]).intensity(rate.intensity)
                forces[move] = self.moves.if_open(self.life, move[1], force)
            if move in forces:
                require_known_ahead(forces[move], rate.place(), "an intensity")
        for state in self.by_mortality:
            running = self.life.at(state, self.clock.running)
            force = running["mu"] if self._missing is None else self._missing
            forces[state, self.final] = force
            require_known_ahead(
                force, self.basis.place("mortality"), "among intensities, mortality"
            )
        return {move: force / self.clock.per_year for move, force in forces.items()}

    # At the step's end.

    @cached_property
    def on_dates(self) -> dict[Move, Node]:
        """The share of those in a state at the step's end who move then (section 9.7)."""
        return {
            move: self.moves.if_open(
                self.life, move[1], _on_dates(self.life.at(move[0]), rate, self.steps_left > 1)
            )
            for move, rate in self.given.items()
            if rate.dates
        }

    def _staying_on_dates(self, state: str) -> Node:
        shares = [share for (i, _), share in self.on_dates.items() if i == state]
        return 1 - share_leaving(self.basis, shares) if shares else g.ONE

    def _then_on_dates(self, moves: dict[Move, Node]) -> dict[Move, Node]:
        """The chances once the moves at the step's end have followed `moves`."""
        stays = {state: self._staying_on_dates(state) for state in self.states}
        after = {(i, j): g.weigh(chance, stays.get(j, g.ONE)) for (i, j), chance in moves.items()}
        for (state, j), share in self.on_dates.items():
            for i in self.states:
                arrives = g.weigh(moves.get((i, state), g.ZERO), share)
                after[i, j] = after.get((i, j), g.ZERO) + arrives
        return after

    @cached_property
    def _at_end(self) -> dict[Move, Node]:
        shares, left = dict(self.on_dates), self.steps_left
        for state in self.states:
            shares[state, state] = g.weigh(left > 1, self._staying_on_dates(state))
            shares[state, self.final] = shares.get((state, self.final), g.ZERO) + g.equal(left, 1)
        return shares


def named_chance(policy: Policy, move: Move, chance: Node, when: str = "") -> Node:
    return policy.named(f"chance of {' -> '.join(move)}{when}", chance, "rate")


def share_leaving(basis: Basis, shares: Iterable[Node], rule: Rule = _TOO_MANY) -> Node:
    """The sum of the shares that leave one state together."""
    leave = g.total(shares)
    leave = g.minimum(g.check(leave, leave <= 1 + 1e-12, rule), 1)
    return g.named(leave, Label("", basis.place("transitions")))


def staying(policy: Policy, yearly: Node, *, is_uniform: bool = False) -> Node:
    """The chance of no move in the step, from that of a move in the year: at a constant force, or evenly."""
    clock = policy.clock
    if is_uniform:
        return 1 - 1 / clock.per_year * yearly / (1 - clock.moment.part * yearly)
    return (1 - yearly) ** (g.ONE / clock.per_year)


def share_alone(policy: Policy, move: Move, moves: Moves) -> Node:
    """The share of those in a state who make a move that has a turn of its own."""
    rate = policy.course.basis.moves[move]
    share = g.ZERO if rate.share is None else policy.probability(rate.share)
    if rate.probability is not None:
        is_uniform = rate.fractional_ages == "udd"
        share = 1 - staying(policy, policy.probability(rate.probability), is_uniform=is_uniform)
    if rate.intensity is not None:
        force = policy.intensity(rate.intensity) / policy.clock.per_year
        require_known_ahead(force, rate.place(), "an intensity")
        share = solved(policy, move, [(move, force)], lambda i, j: f"{i} -> {j} alone")(*move)
    share = moves.if_open(policy, move[1], share + (1 - share) * _on_dates(policy, rate))
    return policy.named(f"share moving {' -> '.join(move)}", share, "rate")


def _on_dates(life: Policy, rate: Transition, is_alive: Node = g.ONE) -> Node:
    """The share that a transition's `at_age` and `at_duration` move at the step's end."""
    clock, shares = life.clock, []
    for name, years, share in rate.dates:
        duration = years - clock.issue_age if name == "at_age" else g.as_node(years)
        steps = duration * clock.per_year - clock.step
        is_now = (steps > 1e-3) & (steps <= 1 + 1e-3) & is_alive
        duration = g.check(duration, steps >= 1 - 1e-3, _OFF_THE_STEP)
        on_time = g.named(duration, Label("", rate.place(name))) > 0
        shares.append(g.weigh(is_now, g.weigh(on_time, life.probability(share))))
    return g.total(shares)


def _force(yearly: Node) -> Node:
    return g.where(yearly < 1, -g.log(1 - yearly), CERTAIN_FORCE)


def _dependent(independent: dict[Move, Node]) -> dict[Move, Node]:
    """Yearly rates of moves that compete, from the rate of each alone (section 9.5.2)."""
    forces = {move: _force(q) for move, q in independent.items()}
    force = g.total(forces.values())
    return {move: own * g.ratio(1 - g.exp(-force), force) for move, own in forces.items()}
