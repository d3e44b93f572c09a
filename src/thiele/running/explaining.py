"""Finds the figure of a run that is asked about, and explains it."""

from __future__ import annotations

from thiele.contract.scope import Scope
from thiele.engine.program import Program
from thiele.errors import Place, bad_input, shown, suggest
from thiele.graph import nodes as g
from thiele.graph.data import Label
from thiele.graph.nodes import Node
from thiele.graph.simplify import Simplifier
from thiele.products.pensions.funding import Valuation
from thiele.projection.profit import ProfitTest
from thiele.running.batch import Batch
from thiele.running.compiling import reads_scenarios
from thiele.running.explanation import Explanation, Tree
from thiele.running.tables import detail_columns

Figures = dict[str, Node]


def explain(
    test: ProfitTest | Valuation,
    batch: Batch,
    figure: str,
    step: int | None,
    state: str | None,
    scenario: int | None = None,
) -> Explanation:
    """`batch` holds the one model point. Amounts are for one of its policies."""
    count, place = batch.scenarios, Place(field="scenario")
    if scenario is not None and scenario not in range(1, count + 1):
        fix = f"They run from 1 to {count}." if count else "Leave it out."
        raise bad_input(place, f"this run has no scenario {shown(scenario)}.", fix)
    batch = batch.in_scenario(scenario or 1) if count else batch
    dates = {"elapsed": test.clock.elapsed, "length": test.projection.length}
    initial = {f"in {name}": chance for name, chance in test.projection.initial.items()}
    starts = batch.with_paths(Program(test.length, per_row=dates | initial))
    values = batch.interpreter(starts, 0)
    elapsed, length = (int(values.at(starts.per_row[name], 0)) for name in dates)
    state = state or max(test.states, key=lambda s: values.at(starts.per_row[f"in {s}"], 0))
    if state not in test.states:
        raise bad_input(
            Place(field="state"), f"{shown(state)} is not a state.", suggest(state, test.states)
        )

    issue = max(-elapsed, 0)
    first = 1 if isinstance(test, Valuation) else issue
    if step is not None and not first <= step <= max(length - elapsed, issue):
        fix = f"Its steps run from {first} to {max(length - elapsed, issue)}."
        raise bad_input(
            Place(field="step"), f"model point {batch.points.id_of(0)} has no step {step}.", fix
        )
    if isinstance(test, Valuation):
        overall = test.figures | {
            n: test.figures[a] / test.figures[b] for n, (a, b) in test.ratios.items()
        }
        by_step = test.columns | test.workings
        if step is not None:  # a name may stand both for a figure of the valuation and for a column
            overall = {name: node for name, node in overall.items() if name not in by_step}
    else:
        overall, by_step = _profit_figures(test, state, step == issue)
    node = _named(test.projection.scope(state), figure, overall, by_step, step)
    (root,) = Simplifier(keep_labels=True).simplify([g.named(node, Label(figure))])
    if scenario is None and reads_scenarios([root]):
        fix = "Name one: --scenario 1, or in Python scenario=1."
        raise bad_input(place, f"{figure} differs from scenario to scenario.", fix)
    program = batch.with_paths(Program(test.length, series={"figure": root}))
    k = max(elapsed if step is None else step - 1 + elapsed, 0)
    tree = Tree(batch.interpreter(program, 0), batch, elapsed, k)
    return tree.explain(program.series["figure"], k)


def _profit_figures(test: ProfitTest, state: str, at_issue_row: bool) -> tuple[Figures, Figures]:
    """Those of the policy as a whole, and those of a step."""
    scope, npv = test.projection.scope(state), test.npv(test.risk)
    overall = {"npv": npv, "profit_margin": npv / test.pv_premiums, "pv_premiums": test.pv_premiums}
    overall |= {f"pv_{name}": value for name, value in test.present_values.items()}
    at_issue, discounted = test.discounted_profit
    partial_npv = scope.named("partial_npv", g.previous(lambda: partial_npv, at_issue) + discounted)
    by_step = detail_columns(test, state)
    by_step |= {
        "profit_signature": test.signature,
        "partial_npv": partial_npv,
        "in_force": test.in_force,
    }
    if at_issue_row:
        row = test.issue_row | {
            "profit_signature": test.issue_row["profit"],
            "partial_npv": at_issue,
        }
        row |= {"probability": g.ONE, "in_force": g.ONE, "discount_factor": test.risk.to_issue}
        by_step = dict.fromkeys(by_step, g.ZERO) | row | {"asset_share": test.fund.share_at_start}
    return overall, by_step


def _named(scope: Scope, figure: str, overall: Figures, by_step: Figures, step: int | None) -> Node:
    if figure in overall:
        return overall[figure]
    place = Place(field="the figure")
    if figure not in by_step and not scope.knows(figure):
        known = [*overall, *by_step, *scope.model.parameters, *scope.model.run.product.define]
        raise bad_input(
            place, f"{shown(figure)} is not a figure of this run.", suggest(figure, known)
        )
    node = by_step[figure] if figure in by_step else scope.number(figure, place)
    if step is None and (node.varies or figure in by_step):
        raise bad_input(place, f"{figure} differs from step to step.", "Name a step: --step 1.")
    return node
