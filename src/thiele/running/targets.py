"""What a solve aims at, as a miss that is zero where the target is met."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from thiele.contract.flows import signed
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.data import Floats, Rule
from thiele.graph.nodes import Node
from thiele.outputs.distribution import quantile, tail_mean
from thiele.products.pensions.funding import Funding
from thiele.projection.profit import ProfitTest
from thiele.projection.projection import Projection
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


def targets_of(test: ProfitTest | Funding) -> list[Target]:
    """One for each parameter that the run solves for."""
    own, solves = _TARGETS[type(test)], test.model.run.solves
    return [_over_scenarios(target, solve) for solve in solves for target in own(test, solve)]


def _staying_in_force(test: ProfitTest, solve: Solve) -> Target:
    """Its miss is the number of steps in which the account cannot pay and nothing guarantees it."""
    main, scope, clock = test.projection, test.projection.scope(test.states[0]), test.clock
    moves = main.contract.moves
    lapses = g.total(own.when(scope) for own in moves.forced if own.exit == moves.lapse)
    lapses = main.spells.at(test.states[0], clock.step, lapses)
    if lapses is g.ZERO:
        message = "this product has no account that can run out."
        raise bad_input(solve.place("in_force_to"), message, "Choose another target.")
    end = g.minimum(main.length, main.contract.moves.lifetime(scope, main.basis.max_age))
    matters, words = (clock.step >= clock.elapsed) & (clock.step < end), "to the end of its term"
    if solve.in_force_to != "term":
        now = clock.issue_age + g.maximum(clock.elapsed, 0) / clock.per_year
        age = g.first(scope.checked(solve.in_force_to, lambda x: x > now, _AGE_PASSED))
        matters &= clock.exact_age < age - 1e-9
        words = f"to age {as_written(solve.in_force_to)}"
    return Target(g.sum_over_steps(matters & lapses), g.ONE, words)


def _profit_targets(test: ProfitTest, solve: Solve) -> Iterator[Target]:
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
        rate = test.discounting(solve.irr, "the target rate", is_target=typed_as_percent)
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


def _plan_targets(valuation: Funding, solve: Solve) -> Iterator[Target]:
    for name in solve.targets:
        top, bottom = (valuation.figures[part] for part in valuation.ratios[name])
        policy, wanted = valuation.member, getattr(solve, name)
        share = policy.fixed(wanted, partial(policy.checked, holds=_is_ratio, rule=_RATIO))
        yield Target(
            top - share * bottom, bottom, f"a {name.replace('_', ' ')} of {as_written(wanted)}"
        )


_TARGETS: dict[type, Callable[[Any, Solve], Iterator[Target]]] = {
    ProfitTest: _profit_targets,
    Funding: _plan_targets,
}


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
