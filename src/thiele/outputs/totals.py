"""Totals by step over many model points, and those from which a profit test's measures are made."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from thiele.engine.program import Program
from thiele.graph import nodes as g
from thiele.graph.data import Floats
from thiele.graph.nodes import Node
from thiele.outputs.lines import (
    CLOSING_RESERVE,
    DISCOUNTED_PROFIT,
    OPENING_RESERVE,
    PROFIT,
    SIGNATURE,
    Line,
)
from thiele.outputs.returns import value_at
from thiele.projection.profit import ProfitTest

NOISE = 1e-11
"""A profit this small beside the cash flows that made it is rounding, and counts as zero."""

PREMIUMS = Line("discounted_premiums", "Discounted premiums")
TURNOVER = Line("turnover", "Reserves and flows, added whatever their sign")
AT_ISSUE = Line("discounted_profit_at_issue", "Discounted profit of the time-0 row")
CAPITAL_COST = Line("discounted_cost_of_capital", "Discounted cost of capital")
REINSURANCE_COST = Line("discounted_cost_of_reinsurance", "Discounted cost of reinsurance")
_OF_MEASURES = (
    *(SIGNATURE, DISCOUNTED_PROFIT, PREMIUMS, TURNOVER, AT_ISSUE),
    *(CAPITAL_COST, REINSURANCE_COST),
)


@dataclass(frozen=True)
class Totals:
    """A program's totals, read by line. The last axis is the time line, from the time-0 row."""

    by_key: Mapping[str, Floats]
    per_year: int

    def __getitem__(self, line: Line) -> Floats:
        return self.by_key[line.key]

    def __contains__(self, line: Line) -> bool:
        return line.key in self.by_key

    @property
    def times(self) -> Floats:
        return np.arange(self[SIGNATURE].shape[-1]) / self.per_year

    @property
    def noise(self) -> Floats:
        return np.asarray(NOISE * np.abs(self[TURNOVER]))

    @property
    def profits(self) -> Floats:
        """The profit signature, with 0 for what is only rounding."""
        return np.where(np.abs(self[SIGNATURE]) > self.noise, self[SIGNATURE], 0.0)

    def earns(self, rate: float) -> bool:
        """Whether the NPV at a yearly rate is not negative, but for what a solve may miss by."""
        return value_at(self.times, self.profits, rate) >= -1e-9


def added(parts: Sequence[Totals]) -> Totals:
    """The totals that the measures of several runs together need.

    Each profit keeps its own date: among monthly steps, a year's falls in its last month.
    """
    per_year = max(part.per_year for part in parts)
    last = max((len(part.times) - 1) * per_year // part.per_year for part in parts)
    totals: dict[str, Floats] = {}
    for part in parts:
        for line in (line for line in _OF_MEASURES if line in part):
            dates = np.arange(len(part[line])) * (per_year // part.per_year)
            totals.setdefault(line.key, np.zeros(last + 1))[dates] += part[line]
    return Totals(totals, per_year)


def totals_program(
    test: ProfitTest, at_issue: Mapping[Line, Node], by_step: Mapping[Line, Node]
) -> Program:
    """Adds up lines over the model points, given each one's value for one policy."""
    count = test.model.optional("count", 1)
    return Program(
        test.length,
        -test.clock.elapsed,
        opening_totals={line.key: count * node for line, node in at_issue.items()},
        step_totals={line.key: count * node for line, node in by_step.items()},
    )


def measure_lines(test: ProfitTest) -> tuple[dict[Line, Node], dict[Line, Node]]:
    """The lines that a summary needs: in the time-0 row, and in each step."""
    sizes = (OPENING_RESERVE.name, CLOSING_RESERVE.name, *test.flows)
    premiums = [
        test.discounted_flow(name) for name in test.flows if test.projection.kind(name) == "premium"
    ]
    pairs = {
        SIGNATURE: (test.issue_row[PROFIT.name], test.signature),
        DISCOUNTED_PROFIT: test.discounted_profit,
        PREMIUMS: (g.total(pair[0] for pair in premiums), g.total(pair[1] for pair in premiums)),
        TURNOVER: (
            g.total(test.issue_row.get(name, g.ZERO) for name in sizes),
            test.overall(
                {state: g.total(row[name] for name in sizes) for state, row in test.rows.items()}
            ),
        ),
    }
    if test.model.run.capital is not None:
        pairs[CAPITAL_COST] = test.discounted_cost_of_capital
    if test.treaty:
        pairs[REINSURANCE_COST] = test.discounted_cost_of_reinsurance
    at_issue, by_step = ({line: pair[i] for line, pair in pairs.items()} for i in (0, 1))
    return at_issue | {AT_ISSUE: test.discounted_profit[0]}, by_step


def measure_program(test: ProfitTest) -> Program:
    """Just the totals that a summary needs."""
    return totals_program(test, *measure_lines(test))
