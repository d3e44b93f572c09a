"""The figures of one policy of a profit test, by step and state, and their table: `detail`."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from thiele.engine.program import Outputs, Program
from thiele.graph import nodes as g
from thiele.graph.data import Floats
from thiele.graph.nodes import Node
from thiele.outputs import lines
from thiele.outputs.arrow_tables import table_from
from thiele.outputs.measures import NPV, NPV_GROSS, PROFIT_MARGIN, PV_PREMIUMS
from thiele.outputs.tables import policy_measures
from thiele.projection.profit import ProfitTest
from thiele.readers.arrow import from_numpy, from_texts
from thiele.scenarios.paths import SCENARIO

Figures = dict[str, Node]
"""By the name of each one's column."""

_ALWAYS_IN_DETAIL = ("account", "cash_value")
_PROBABILITY = lines.PROBABILITY.name


def _step_columns(test: ProfitTest, state: str) -> Figures:
    balances = {name: by_state[state] for name, by_state in test.balances.items()}
    return {
        _PROBABILITY: g.weigh(test.counted, test.projection.probability[state]),
        **test.rows[state],
        lines.DISCOUNT_FACTOR.name: test.risk.to_end,
        lines.ASSET_SHARE.name: test.fund.share,
        **balances,
        **{name: g.ZERO for name in _ALWAYS_IN_DETAIL if name not in balances},
    }


def _issue_columns(test: ProfitTest) -> Figures:
    """The columns of the time-0 row that may be other than 0, but for the probability."""
    return test.issue_row | {
        lines.DISCOUNT_FACTOR.name: test.risk.to_issue,
        lines.ASSET_SHARE.name: test.fund.share_at_start,
    }


def policy_figures(test: ProfitTest, state: str, at_issue: bool) -> tuple[Figures, Figures]:
    """What can be explained of a policy as a whole, and of a step or else the time-0 row."""
    values = policy_measures(test)
    overall = {NPV.name: values[NPV], PROFIT_MARGIN.name: values[NPV] / values[PV_PREMIUMS]}
    overall |= {measure.name: node for measure, node in values.items() if measure is not NPV_GROSS}
    first, discounted = test.discounted_profit
    so_far: Node = test.projection.scope(state).named(
        lines.PARTIAL_NPV.name, g.previous(lambda: so_far, first) + discounted
    )
    weighted = {
        lines.SIGNATURE.name: (test.issue_row[lines.PROFIT.name], test.signature),
        lines.PARTIAL_NPV.name: (first, so_far),
        lines.IN_FORCE.name: (g.ONE, test.in_force),
    }
    by_step = _step_columns(test, state)
    if at_issue:
        by_step = dict.fromkeys(by_step, g.ZERO) | _issue_columns(test) | {_PROBABILITY: g.ONE}
    return overall, by_step | {name: pair[0 if at_issue else 1] for name, pair in weighted.items()}


def _is_weighted(test: ProfitTest) -> bool:
    """Whether a figure's mean over scenarios must be weighted by the chance of being there."""
    chances = Program(g.ONE, series=test.projection.probability)
    return bool(test.model.paths) and SCENARIO in chances.columns


def _key(place: int | str, name: str) -> str:
    """The output that holds a column, in the state of that number or in the time-0 row."""
    return f"{place} {name}"


def detail_program(test: ProfitTest) -> Program:
    series, is_weighted = {}, _is_weighted(test)
    for i, state in enumerate(test.states):
        columns = _step_columns(test, state)
        for name, node in columns.items():
            weighs = is_weighted and name != _PROBABILITY
            series[_key(i, name)] = g.weigh(columns[_PROBABILITY], node) if weighs else node
    per_row = {_key("issue", name): node for name, node in _issue_columns(test).items()}
    per_row["shift"] = -test.clock.elapsed
    per_row |= {_key(i, "start"): p for i, p in enumerate(test.projection.initial.values())}
    return Program(test.length, per_row=per_row, series=series, simplifier=test.model.simplifier)


def detail_table(test: ProfitTest, ids: pa.Array, outputs: Outputs) -> pa.Table:
    """For each model point its time-0 row, then each state's steps while the policy is in force.

    `outputs` are those of `detail_program` for the model points with these ids.
    A figure is null only where the policy cannot be, and the input does not define it.
    """
    states, is_weighted = range(len(test.states)), _is_weighted(test)
    starts = np.array([outputs.per_row[_key(i, "start")] for i in states]).T

    def stacked(name: str) -> Floats:
        """Shaped (model points, states, 1 + steps)."""
        series = np.array([outputs.series[_key(i, name)] for i in states])
        if is_weighted and name != _PROBABILITY:
            with np.errstate(all="ignore"):
                series /= [outputs.series[_key(i, _PROBABILITY)] for i in states]
        otherwise = np.full(len(ids), float(name == _PROBABILITY))
        opening = outputs.per_row.get(_key("issue", name), otherwise)[:, None, None]
        parts = [np.broadcast_to(opening, (*starts.shape, 1)), series.transpose(2, 0, 1)]
        return np.concatenate(parts, axis=2)

    is_in_force = np.nansum(stacked(_PROBABILITY), axis=1, keepdims=True) > 0
    kept = np.repeat(is_in_force, len(states), axis=1)
    kept[:, :, 0] = starts > 0
    point, state, position = np.nonzero(kept)
    steps = np.maximum(position + outputs.per_row["shift"].astype(np.int64)[point], 0)
    columns = {
        "id": ids.take(from_numpy(point)),
        "state": from_texts(test.states).take(from_numpy(state)),
        "step": steps,
        "time": steps / test.clock.per_year,
    }
    names = _step_columns(test, test.states[0])
    return table_from(columns | {name: stacked(name)[kept] + 0.0 for name in names})
