"""Finds the parameters at which each model point, or the whole portfolio, meets its targets."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from thiele.analysis.batch import Batch
from thiele.analysis.distribution import quantile, tail_mean
from thiele.analysis.roots import Residual, Roots, find_joint_roots, find_least, find_roots
from thiele.engine.backends import Engine
from thiele.engine.program import Program, UndefinedLength
from thiele.errors import InputError, Problem, bad_input, listed, shown, suggest
from thiele.graph import nodes as g
from thiele.graph.data import Column, Flags, Floats, Rule
from thiele.graph.nodes import Node
from thiele.projection.discounting import Discounting
from thiele.projection.moves import steps_to_age
from thiele.projection.plans.valuation import Valuation
from thiele.projection.profit import ProfitTest
from thiele.projection.projection import Projection, signed
from thiele.spec.solve import Solve
from thiele.values.formula import number_in
from thiele.values.located import as_written

_MARGIN = Rule(
    "a profit margin of {value} is not below 100%", "For five per cent, write 5% or 0.05."
)
_AGE_PASSED = Rule(
    "the policyholder has already reached the age of {value}",
    "Write a later age, or term for the whole contract.",
)
_RATIO = Rule("{value} is not a share of pay", "For 65 per cent, write 65% or 0.65.")
_TRIALS_SHOWN = 6
_MOST_MISSES = 1 << 22
"""Model points times scenarios whose misses are held at once."""


def _mean(values: Floats) -> Floats:
    return np.asarray(values.mean(axis=0))


@dataclass(frozen=True)
class Target:
    miss: Node
    """An amount of money for one policy, which is zero where the target is met."""
    scale: Node
    words: str
    shared: float = 0.0
    """What the misses of a whole portfolio must add up to."""
    statistic: Callable[[Floats], Floats] = _mean
    """Makes one miss of those of all scenarios."""


def _staying_in_force(test: ProfitTest, solve: Solve) -> Target:
    """Its miss is the number of steps in which the account cannot pay and nothing guarantees it."""
    main, scope, clock = test.projection, test.projection.scope(test.states[0]), test.clock
    lapses = test.model.contract.lapses_when(scope)
    if lapses is g.ZERO:
        message = "this product has no account that can run out."
        raise bad_input(solve.place("in_force_to"), message, "Choose another target.")
    end = g.minimum(main.length, steps_to_age(main, main.basis.max_age))
    matters, words = (clock.step >= clock.elapsed) & (clock.step < end), "to the end of its term"
    if solve.in_force_to != "term":
        now = clock.issue_age + g.maximum(clock.elapsed, 0) / clock.per_year
        age = g.first(scope.checked(solve.in_force_to, lambda x: x > now, _AGE_PASSED))
        matters &= clock.exact_age < age - 1e-9
        words = f"to age {as_written(solve.in_force_to)}"
    return Target(g.sum_over_steps(matters & lapses), g.ONE, words)


def _targets(test: ProfitTest, solve: Solve) -> Iterator[Target]:
    main, scope, model = test.projection, test.projection.scope(test.states[0]), test.model
    if solve.in_force_to is not None:
        if len(model.run.solves) > 1:
            raise solve.not_alone()
        yield _staying_in_force(test, solve)
    if solve.equivalence is not None:
        on_basis = Projection(
            model,
            solve.equivalence,
            model.clock_at_issue,
            main.reserving,
            context="premium basis",
            pricing=main.pricing,
        )
        values = [(on_basis.kind(name), on_basis.value_at_issue(name)) for name in on_basis.flows]
        income = g.total(value for kind, value in values if kind == "premium")
        yield Target(g.total(signed(*value) for value in values), income, "equivalence")
    if solve.irr is not None:
        typed_as_percent = as_written(solve.irr).endswith("%")
        rate = Discounting(main, solve.irr, "the target rate", is_target=typed_as_percent)
        yield Target(test.npv(rate), test.pv_premiums, f"an IRR of {as_written(solve.irr)}")
    if solve.npv is not None:
        npv, words = test.npv(test.risk), f"an NPV of {as_written(solve.npv)}"
        if solve.across == "model_point":
            yield Target(npv - g.first(scope.value(solve.npv)), test.pv_premiums, words)
        elif (total := number_in(as_written(solve.npv))) is not None:
            yield Target(npv, test.pv_premiums, words, total)
        else:
            raise bad_input(
                solve.place("npv"), "the NPV of a portfolio is one number.", "Write it so."
            )
    if solve.profit_margin is not None:
        margin = g.first(scope.checked(solve.profit_margin, lambda x: x < 1, _MARGIN))
        words = f"a profit margin of {as_written(solve.profit_margin)}"
        # With no premiums there is no margin, although the equation holds.
        premiums = g.where(test.pv_premiums > 0, test.pv_premiums, g.UNDEFINED)
        premiums = test.pv_premiums if solve.across == "portfolio" else premiums
        yield Target(test.npv(test.risk) - margin * test.pv_premiums, premiums, words)
    if solve.chance_of_loss is not None:
        words = f"a chance of a loss of {as_written(solve.chance_of_loss)}"
        even = partial(quantile, level=solve.chance_of_loss)
        yield Target(test.npv(test.risk), test.pv_premiums, words, statistic=even)


def _plan_targets(valuation: Valuation, solve: Solve) -> Iterator[Target]:
    for name in solve.targets:
        if name not in valuation.ratios:
            fix = suggest("", valuation.ratios) or "Remove solve."
            raise bad_input(solve.place(name), f"this kind of plan has no {name}.", fix)
        top, bottom = (valuation.figures[part] for part in valuation.ratios[name])
        policy, wanted = valuation.projection.policy, getattr(solve, name)
        share = policy.fixed(wanted, partial(policy.checked, holds=_is_ratio, rule=_RATIO))
        yield Target(
            top - share * bottom, bottom, f"a {name.replace('_', ' ')} of {as_written(wanted)}"
        )


def _is_ratio(x: Node) -> Node:
    return (x >= 0) & (x <= 5)


def _over_scenarios(target: Target, solve: Solve) -> Target:
    if solve.quantile is not None:
        words = f"{target.words} at the {as_written(solve.quantile)} quantile"
        return replace(target, words=words, statistic=partial(quantile, level=solve.quantile))
    if solve.cte is not None:
        words = f"{target.words} over the worst {as_written(solve.cte)} of scenarios"
        return replace(target, words=words, statistic=partial(tail_mean, share=solve.cte))
    return target


class Solver:
    def __init__(self, test: ProfitTest | Valuation) -> None:
        run = test.model.run
        self.place, self.names = run.solves[0].place(), run.solved
        self.across_portfolio = run.solves[0].across == "portfolio"
        self.finds_least = run.solves[0].in_force_to is not None
        self.targets = [
            _over_scenarios(target, solve)
            for solve in run.solves
            for target in (
                _targets(test, solve)
                if isinstance(test, ProfitTest)
                else _plan_targets(test, solve)
            )
        ]
        self.defaults = np.array([[float(run.product.parameters[name])] for name in self.names])
        weight = test.model.optional("count", 1) if self.across_portfolio else g.ONE
        self.misses = Program(
            test.length, per_row={str(i): weight * t.miss for i, t in enumerate(self.targets)}
        )
        scales = {f"scale {i}": weight * target.scale for i, target in enumerate(self.targets)}
        self.program = Program(
            test.length, per_row={**self.misses.per_row, **scales}, simplifier=test.model.simplifier
        )
        self.program.build()
        for name in self.names:
            if Column(name) not in self.program.simplified.columns:
                message = f"nothing in the target depends on {shown(name)}."
                raise bad_input(
                    self.place.at("for"), message, "Use it in the premium or a benefit."
                )

    def _residual(self, batch: Batch, guess: Floats) -> Residual:
        """The misses of each model point, shaped (targets, model points)."""
        batch = batch.with_found(dict(zip(self.names, guess, strict=True)))
        changing = frozenset(map(Column, self.names))
        try:
            job = batch.engine.prepare(self.program, batch.rows(self.program.simplified), changing)
        except UndefinedLength as error:
            raise batch.error(self.program, [error.row]) from None

        def residual(x: Floats) -> tuple[Floats, Floats]:
            try:
                outputs = job.run(dict(zip(map(Column, self.names), x, strict=True))).per_row
            except UndefinedLength as error:
                tried = batch.with_found(dict(zip(self.names, x, strict=True)))
                raise tried.error(self.program, [error.row]) from None
            misses, scales = np.split(np.array(list(outputs.values())), 2)
            if not np.isfinite(misses).all() and np.array_equal(x, guess):
                misses = np.array(list(batch.run(self.misses).per_row.values()))
            return misses, scales

        return residual

    def _by_scenario(self, batch: Batch, guess: Floats, x: Floats) -> Iterator[Floats]:
        """For a few scenarios at a time, the misses and then scales: (figures, scenarios, rows)."""
        for _, size, crossed in batch.crossings():
            found = self._residual(crossed, np.tile(guess, size))(np.tile(x, size))
            yield np.concatenate(found).reshape(-1, size, len(batch))

    def _statistics(self, figures: Floats) -> tuple[Floats, Floats]:
        misses, scales = np.split(figures, 2)
        found = [target.statistic(own) for target, own in zip(self.targets, misses, strict=True)]
        return np.array(found), scales.mean(axis=1)

    def _stochastic(self, batch: Batch, guess: Floats) -> Residual:
        """The misses of each model point over its scenarios, which are the same at each try."""
        size = max(_MOST_MISSES // batch.scenarios, 1)
        slices = np.split(np.arange(len(batch)), range(size, len(batch), size))
        parts = [(rows, batch.take(rows)) for rows in slices]

        def residual(x: Floats) -> tuple[Floats, Floats]:
            found = [
                self._statistics(
                    np.concatenate(list(self._by_scenario(part, guess[:, rows], x[:, rows])), 1)
                )
                for rows, part in parts
            ]
            misses, scales = np.concatenate(found, axis=2)
            return misses, scales

        return residual

    def for_each(self, batch: Batch) -> dict[str, Floats]:
        """Each model point's own solution. A column of the same name is a first guess."""
        guess = np.repeat(self.defaults, len(batch), axis=1)
        for own, name in zip(guess, self.names, strict=True):
            if name in batch.points.sheet.names:
                np.copyto(own, given := batch.points.numbers(name), where=np.isfinite(given))
        residual = (self._stochastic if batch.scenarios else self._residual)(batch, guess)
        found = self._solve(residual, guess, lambda i: f"model point {batch.points.id_of(i)}")
        return dict(zip(self.names, found, strict=True))

    def for_all(
        self, batches: Callable[[], Iterable[Batch]], engine: Engine, *, is_held: bool
    ) -> dict[str, float]:
        """The one solution of all model points. Batches that are held in memory are prepared only once."""

        def prepared(batch: Batch) -> Residual:
            guess = np.repeat(self.defaults, len(batch), axis=1)

            def by_scenario(x: Floats) -> tuple[Floats, Floats]:
                parts = self._by_scenario(batch, guess, np.repeat(x, len(batch), axis=1))
                misses, scales = np.split(np.hstack([part.sum(axis=2) for part in parts]), 2)
                return misses, scales

            if batch.scenarios:
                return by_scenario
            residual = self._residual(batch, guess)

            def summed(x: Floats) -> tuple[Floats, Floats]:
                misses, scales = residual(np.repeat(x, len(batch), axis=1))
                return misses.sum(axis=1, keepdims=True), scales.sum(axis=1, keepdims=True)

            return summed

        kept = list(map(prepared, batches())) if is_held else []
        shared = np.array([[target.shared] for target in self.targets])

        def residual(x: Floats) -> tuple[Floats, Floats]:
            parts = (
                engine.each(lambda f: f(x), kept)
                if kept
                else engine.each(lambda b: prepared(b)(x), batches())
            )
            misses, scales = self._statistics(
                np.concatenate(np.sum(list(parts), axis=0))[..., None]
            )
            return misses - shared, scales

        found = self._solve(residual, self.defaults, lambda _: "the portfolio")
        return dict(zip(self.names, found[:, 0].tolist(), strict=True))

    def _solve(self, residual: Residual, guess: Floats, who: Callable[[int], str]) -> Floats:
        if self.finds_least:
            return self._least(residual, guess, who)
        tried: list[tuple[Floats, Floats]] = []

        def recorded(x: Floats) -> tuple[Floats, Floats]:
            misses, scales = residual(x.reshape(guess.shape))
            if len(tried) < _TRIALS_SHOWN:
                tried.append((x.reshape(guess.shape), misses))
            return misses.reshape(x.shape), scales.reshape(x.shape)

        roots = (
            find_roots(recorded, guess[0]) if len(guess) == 1 else find_joint_roots(recorded, guess)
        )
        best = roots.x.reshape(guess.shape)
        self._require_effect(residual, guess, best == guess, who)
        if not roots.met.all():
            tried.append((best, residual(best)[0]))
            raise InputError(*self._missed(roots, tried, who))
        return best

    def _require_effect(
        self, residual: Residual, guess: Floats, unmoved: Flags, who: Callable[[int], str]
    ) -> None:
        """Where every value is as good as any other, the first guess must not pass for a solution."""
        for i in np.flatnonzero(unmoved.any(axis=1)):
            is_idle, misses = unmoved[i].copy(), residual(guess)[0]
            for factor in (0.5, 2):
                other = guess.copy()
                other[i] = factor * np.where(guess[i] == 0, 0.01, guess[i])
                try:
                    is_idle &= (residual(other)[0] == misses).all(axis=0)
                except InputError:  # it sets the term, say, and so has an effect
                    return
            if is_idle.any():
                cases = np.flatnonzero(is_idle)
                others = f", or of {len(cases) - 1:,} more" if len(cases) > 1 else ""
                message = (
                    f"{self.names[i]} has no effect on the target of {who(int(cases[0]))}{others}."
                )
                fix = (
                    "If its term or its premiums are over, leave it out of this run. "
                    "Otherwise change the first guess."
                )
                raise bad_input(self.place, message, fix)

    def _least(self, residual: Residual, guess: Floats, who: Callable[[int], str]) -> Floats:
        residual(guess)  # a fault in the input shows itself at the first guess
        roots = find_least(lambda x: residual(x[None])[0][0] == 0, guess[0])
        if not roots.met.all():
            case, goal = int(np.argmin(roots.met)), self.targets[0].words
            message = f"no value of {self.names[0]} keeps {who(case)} in force {goal}."
            fix = (
                f"Values up to {roots.x[case]:.3g} were tried. "
                "See that a premium falls due before the account runs out."
            )
            raise bad_input(self.place, message, fix)
        return roots.x[None]

    def _missed(
        self, roots: Roots, tried: list[tuple[Floats, Floats]], who: Callable[[int], str]
    ) -> Iterator[Problem]:
        missed = np.flatnonzero(~roots.met)
        for case in missed[:5].tolist():
            *trials, closest = (
                f"{listed(f'{value:.7g}' for value in x[:, case])} "
                + (
                    f"misses by {listed(f'{m:,.2f}' for m in miss[:, case])}"
                    if np.isfinite(miss[:, case]).all()
                    else "is not allowed"
                )
                for x, miss in tried
            )
            goal = listed(target.words for target in self.targets)
            yield Problem(
                self.place,
                f"no value of {listed(self.names)} gives {goal} for {who(case)}.",
                f"Tried: {'; '.join(dict.fromkeys(trials))}. At best, {closest}.\n"
                "  Change the target or the first guess.",
            )
        if len(missed) > 5:
            yield Problem(self.place, f"{len(missed) - 5:,} more model points miss it too.")
