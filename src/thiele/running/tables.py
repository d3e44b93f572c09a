"""What the engine is asked for, and the Arrow tables made of its answers."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from thiele.engine.program import Outputs, Program
from thiele.graph import nodes as g
from thiele.graph.data import Floats, Integers
from thiele.projection.profit import ProfitTest
from thiele.readers.arrow import from_floats, from_numpy, from_texts, table_of, to_numpy
from thiele.readers.sheet import Sheet
from thiele.running.batch import Batch
from thiele.running.compiling import reads_scenarios
from thiele.running.measures import measure_program
from thiele.spec.basis import Basis
from thiele.spec.point_dates import ROUNDED_DOWN
from thiele.valuation import surplus

_ALWAYS_IN_DETAIL = ("account", "cash_value")
COUNTED_AGAIN = "premiums counted again"
"""An output for each model point: what fell due before the valuation, and is projected all the same."""


def _own(test: ProfitTest, name: str) -> str:
    """The key of a column of the profit test. Flows are named by users, so theirs are kept apart."""
    return f"flow {name}" if name in test.flows else name


def _state_columns(test: ProfitTest) -> dict[str, str]:
    """The column of the cash flows that counts the policies in each state, if there are several."""
    known_as = test.model.contract.known_as
    return {state: f"in_force_{known_as(state)}" for state in test.states if len(test.states) > 1}


def main_program(test: ProfitTest) -> Program:
    """Present values for each model point, and every column of the cash flows in total."""
    count, npv, premiums = test.model.optional("count", 1), test.npv(test.risk), test.pv_premiums
    per_row = {"npv": npv, "pv_premiums": premiums}
    if test.treaty:
        per_row["npv_gross"] = test.npv_gross
    per_row |= {f"pv_{name}": value for name, value in test.present_values.items()}
    if ROUNDED_DOWN in test.model.points:
        per_row[COUNTED_AGAIN] = g.weigh(g.column(ROUNDED_DOWN), test.premiums_due_at_start)

    measures = measure_program(test)
    fund = test.fund
    steps = {_own(test, name): test.column(name) for name in test.rows[test.states[0]]}
    steps |= {"in_force": test.in_force, "survivors": fund.survivors}
    # The fund of a cohort that has all left belongs to no policy in force.
    steps |= {
        "opening_fund": g.weigh(test.in_force > 0, fund.opening),
        "closing_fund": g.weigh(fund.survivors > 0, fund.closing),
    }
    for state, name in _state_columns(test).items():
        chance = g.weigh(test.counted, test.projection.probability[state])
        steps[name] = steps.get(name, g.ZERO) + chance
    # Under scenarios the margin is a ratio of means, which is taken afterwards.
    margin = (
        {"own npv": npv, "own premiums": premiums}
        if test.model.paths
        else {"profit_margin": g.ratio(npv, premiums)}
    )
    return Program(
        test.length,
        -test.clock.elapsed,
        {name: count * node for name, node in per_row.items()} | margin,
        {_own(test, name): count * node for name, node in test.issue_row.items()}
        | dict(measures.opening_totals),
        {name: count * node for name, node in steps.items()} | dict(measures.step_totals),
        simplifier=test.model.simplifier,
    )


def policies_table(batch: Batch, outputs: Outputs, solved: list[str]) -> pa.Table:
    values = {name: column for name, column in outputs.per_row.items() if name != COUNTED_AGAIN}
    if "own npv" in values:
        npv, premiums = values.pop("own npv"), values.pop("own premiums")
        values["profit_margin"] = np.divide(npv, premiums, np.zeros(len(npv)), where=premiums != 0)
    margin = values.pop("profit_margin")
    has_margin = (values["pv_premiums"] > 0) | ((values["pv_premiums"] == 0) & (margin != 0))
    columns = {
        "npv": from_numpy(values.pop("npv")),
        "profit_margin": from_numpy(margin, has_margin),
    }
    return after_keys(batch, solved, columns | {name: from_numpy(v) for name, v in values.items()})


def after_keys(batch: Batch, solved: list[str], results: Mapping[str, pa.Array]) -> pa.Table:
    """The ids, the solved parameters and then the results. A name that is taken gets `_solved` after it."""
    columns = {"id": batch.points.ids}
    for name in solved:
        heading = name
        while heading in columns or heading in results or (heading != name and heading in solved):
            heading += "_solved"
        columns[heading] = from_numpy(batch.found[name])
    return table_of(columns | dict(results))


def cashflows_table(test: ProfitTest, sums: Mapping[str, Floats]) -> pa.Table:
    """Up to the last step in which any policy is in force."""
    rows = 1 + int(np.flatnonzero(sums["in_force"]).max(initial=0))
    totals = {name: values[:rows] for name, values in sums.items()}
    steps, in_force = np.arange(len(totals["profit"])), totals["in_force"]
    columns = {"time": steps / test.clock.per_year}
    for name in ("in_force", *_state_columns(test).values()):
        columns[name] = totals[name].copy()
        columns[name][0] = totals[name][min(1, steps[-1])]
    names = [name for name in test.rows[test.states[0]] if name != "profit"]
    columns |= {name: totals[_own(test, name)] for name in names}
    columns |= {
        "profit_signature": totals["profit"],
        "partial_npv": np.cumsum(totals["discounted"]),
    }
    with np.errstate(all="ignore"):
        # Those in force at a step's end are those at the next one's start. After the last step
        # there is no next, and the share is that of the policies that have just matured.
        last = totals["closing_fund"][-1] / totals["survivors"][-1]
        columns["asset_share"] = np.append(totals["opening_fund"][1:] / in_force[1:], last)
    return table_of(
        {"step": from_numpy(steps), **{name: from_floats(v) for name, v in columns.items()}}
    )


def detail_columns(test: ProfitTest, state: str) -> dict[str, g.Node]:
    probability = g.weigh(test.counted, test.projection.probability[state])
    balances = {name: by_state[state] for name, by_state in test.balances.items()}
    missing = {name: g.ZERO for name in _ALWAYS_IN_DETAIL if name not in balances}
    return {
        "probability": probability,
        **test.rows[state],
        "discount_factor": test.risk.to_end,
        "asset_share": test.fund.share,
        **balances,
        **missing,
    }


def _is_weighted(test: ProfitTest) -> bool:
    """Whether a figure's mean over scenarios must be weighted by the chance of being there."""
    return bool(test.model.paths) and reads_scenarios(test.projection.probability.values())


def detail_program(test: ProfitTest) -> Program:
    series = {
        f"{i} {name}": node
        for i, state in enumerate(test.states)
        for name, node in detail_columns(test, state).items()
    }
    if _is_weighted(test):
        for key, node in series.items():
            state, _, name = key.partition(" ")
            if name != "probability":
                series[key] = g.weigh(series[f"{state} probability"], node)
    per_row = {
        **{_own(test, name): node for name, node in test.issue_row.items()},
        "discount_factor": test.risk.to_issue,
        "asset_share": test.fund.share_at_start,
        "step": -test.clock.elapsed,
    }
    per_row |= {f"{i} state": start for i, start in enumerate(test.projection.initial.values())}
    return Program(test.length, per_row=per_row, series=series, simplifier=test.model.simplifier)


def detail_table(test: ProfitTest, batch: Batch, outputs: Outputs, rows: Integers) -> pa.Table:
    """For each model point its time-0 row, then each state's steps while the policy is in force.

    `outputs` are those of `detail_program` for these rows of the batch.
    A figure is null only where the policy cannot be, and the input does not define it.
    """
    states = range(len(test.states))
    names = list(detail_columns(test, test.states[0]))
    starts = np.array([outputs.per_row[f"{i} state"] for i in states]).T
    shift = outputs.per_row["step"].astype(np.int64)
    if _is_weighted(test):
        with np.errstate(all="ignore"):
            for key, values in outputs.series.items():
                if key.partition(" ")[2] != "probability":
                    values[:] /= outputs.series[f"{key.partition(' ')[0]} probability"]

    def stacked(name: str) -> Floats:
        """Shaped (model points, states, 1 + steps)."""
        series = np.array([outputs.series[f"{i} {name}"] for i in states]).transpose(2, 0, 1)
        opening = outputs.per_row.get(
            _own(test, name), np.full(len(rows), float(name == "probability"))
        )
        return np.concatenate(
            [np.broadcast_to(opening[:, None, None], (*starts.shape, 1)), series], axis=2
        )

    kept = np.repeat(
        np.nansum(stacked("probability"), axis=1, keepdims=True) > 0, len(states), axis=1
    )
    kept[:, :, 0] = starts > 0
    point, state, position = np.nonzero(kept)
    steps = np.maximum(position + shift[point], 0)
    columns = {
        "id": batch.points.ids.take(from_numpy(rows[point])),
        "state": from_texts(test.states).take(from_numpy(state)),
        "step": from_numpy(steps),
        "time": from_numpy(steps / test.clock.per_year),
    }
    return table_of(columns | {name: from_floats(stacked(name)[kept] + 0.0) for name in names})


def surplus_program(test: ProfitTest, reference: Basis) -> Program:
    count = test.model.optional("count", 1)
    return Program(
        test.length,
        -test.clock.elapsed,
        opening_totals={"expense": count * surplus.expense_at_issue(test)},
        step_totals={name: count * node for name, node in surplus.margins(test, reference).items()},
    )


def surplus_table(cashflows: pa.Table, margins: Mapping[str, Floats]) -> pa.Table:
    profit, is_taxed = (
        to_numpy(cashflows["profit_signature"]),
        "profit_before_tax" in cashflows.column_names,
    )
    before_tax = to_numpy(cashflows["profit_before_tax"]) if is_taxed else profit
    columns = {name: values[: len(profit)] for name, values in margins.items()}
    columns["other"] = before_tax - sum(columns.values())
    if is_taxed:
        columns["tax_and_capital"] = profit - before_tax
    parts = {name: from_numpy(values + 0.0) for name, values in columns.items()}
    return table_of(
        {
            "step": cashflows["step"],
            "time": cashflows["time"],
            **parts,
            "profit": from_numpy(profit),
        }
    )


def rate_table(grid: Sheet, policies: pa.Table, solved: Mapping[str, str]) -> pa.Table:
    """The solved parameters by the names that vary in the grid, which a look-up can use as its keys."""
    names = [name for name in grid.names if name not in ("id", "count", *solved)]
    names = [name for name in names if name in grid.headings or name not in grid.derived]
    keys = [name for name in names if len(grid.table[name].unique()) > 1] or ["issue_age"]
    return table_of(
        {
            **{name: grid.table[name] for name in keys},
            **{n: policies[own] for n, own in solved.items()},
        }
    )
