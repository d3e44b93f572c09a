"""Measures of a profit signature. See Dickson, Hardy and Waters (3rd ed.), section 13.5."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from thiele.engine.program import Program
from thiele.graph import nodes as g
from thiele.graph.data import Floats
from thiele.projection.profit import ProfitTest
from thiele.readers.arrow import from_floats, from_numpy, table_of
from thiele.running.distribution import Distribution
from thiele.running.returns import return_of, value_at

NOISE = 1e-11
"""A profit this small beside the cash flows that made it is rounding, and counts as zero."""


@dataclass(frozen=True)
class Summary:
    """The measures of all model points together. One that does not exist is None."""

    npv: float
    irr: float | None
    profit_margin: float | None
    discounted_payback_years: float | None
    pv_premiums: float
    new_business_strain: float
    cost_of_capital: float | None
    model_points: int
    policies: float
    """The sum of `count`."""
    solved: Mapping[str, float] = field(default_factory=dict)
    """The parameters that were solved across the portfolio."""
    reasons: Mapping[str, str] = field(default_factory=dict)
    """Why each measure that is None does not exist."""
    npv_gross: float | None = None
    """The NPV as it would be with no reinsurance."""
    distribution: Distribution | None = None
    """The NPV's, under scenarios. The other measures are then those of the mean cash flows."""
    irr_is_cost: bool = False
    """Whether profits come before losses, so that a lower IRR is better."""
    remarks: Mapping[str, str] = field(default_factory=dict)
    """What a reader must know of a measure that does exist."""

    def to_dict(self) -> dict[str, Any]:
        found = asdict(self)
        if self.distribution is None:
            del found["distribution"]
        return found


@dataclass(frozen=True)
class Signature:
    """The totals by step that a summary is made from. Those of several runs can be added."""

    totals: Mapping[str, Floats]
    per_year: int

    @property
    def times(self) -> Floats:
        return np.arange(self.totals["profit"].shape[-1]) / self.per_year

    @property
    def noise(self) -> Floats:
        return np.asarray(NOISE * np.abs(self.totals["turnover"]))

    @property
    def profits(self) -> Floats:
        """With 0 for what is only rounding."""
        return np.where(np.abs(self.totals["profit"]) > self.noise, self.totals["profit"], 0.0)

    def earns(self, rate: float) -> bool:
        """Whether the NPV at a yearly rate is not negative, but for what a solve may miss by."""
        return value_at(self.times, self.profits, rate) >= -1e-9


MEASURES = (
    *("npv", "profit_margin", "irr", "discounted_payback_years"),
    *("pv_premiums", "new_business_strain", "cost_of_capital", "npv_gross"),
)
TOTALS = (
    *("profit", "discounted", "pv premiums", "turnover", "at issue"),
    *("cost of capital", "cost of reinsurance"),
)
"""All that `measure_program` may give."""


def measure_program(test: ProfitTest) -> Program:
    """Just the totals that a summary needs."""
    count, sizes = (
        test.model.optional("count", 1),
        ("opening_reserve", "closing_reserve", *test.flows),
    )
    premiums = [
        test.discounted_flow(name) for name in test.flows if test.projection.kind(name) == "premium"
    ]
    pairs = {
        "profit": (test.issue_row["profit"], test.signature),
        "discounted": test.discounted_profit,
        "pv premiums": (
            g.total(pair[0] for pair in premiums),
            g.total(pair[1] for pair in premiums),
        ),
        "turnover": (
            g.total(test.issue_row.get(name, g.ZERO) for name in sizes),
            test.overall(
                {state: g.total(row[name] for name in sizes) for state, row in test.rows.items()}
            ),
        ),
    }
    if test.model.run.capital is not None:
        pairs["cost of capital"] = test.discounted_cost_of_capital
    if test.treaty:
        pairs["cost of reinsurance"] = test.discounted_cost_of_reinsurance
    opening = {name: pair[0] for name, pair in pairs.items()} | {
        "at issue": test.discounted_profit[0]
    }
    return Program(
        test.length,
        -test.clock.elapsed,
        opening_totals={name: count * node for name, node in opening.items()},
        step_totals={name: count * pair[1] for name, pair in pairs.items()},
    )


def summarise(
    totals: Mapping[str, Floats],
    per_year: int,
    model_points: int,
    policies: float,
    rates: list[float] | None = None,
) -> Summary:
    """The measures, from the totals of `measure_program` and any internal `rates` already known."""
    whole = Signature(totals, per_year)
    signature, noise, times = whole.profits, whole.noise, whole.times
    irr = return_of(times, signature, rates)
    reasons = {"irr": irr.remark} if irr.rate is None else {}
    npv, premiums = math.fsum(totals["discounted"]), math.fsum(totals["pv premiums"])
    if premiums <= 0:
        reasons["profit_margin"] = "there are no premiums"
    repaid = np.cumsum(totals["discounted"]) >= -np.maximum.accumulate(noise)
    first = int(np.argmax(signature != 0))
    repaid[:first] &= repaid[first]  # empty rows before the first loss have repaid nothing
    if not repaid.any():
        reasons["discounted_payback_years"] = "the partial NPV stays negative"
    if "cost of capital" not in totals:
        reasons["cost_of_capital"] = "no capital is held"
    if "cost of reinsurance" not in totals:
        reasons["npv_gross"] = "there is no reinsurance"
    return Summary(
        npv=npv,
        npv_gross=None
        if "npv_gross" in reasons
        else npv + math.fsum(totals["cost of reinsurance"]),
        irr=irr.rate,
        profit_margin=None if "profit_margin" in reasons else npv / premiums,
        discounted_payback_years=float(times[repaid.argmax()]) if repaid.any() else None,
        pv_premiums=premiums,
        new_business_strain=max(0.0, -math.fsum(totals["at issue"])),
        cost_of_capital=None
        if "cost_of_capital" in reasons
        else math.fsum(totals["cost of capital"]),
        model_points=model_points,
        policies=policies,
        reasons=reasons,
        irr_is_cost=irr.is_cost,
        remarks={"irr": irr.remark} if irr.remark and irr.rate is not None else {},
    )


def measures_table(keys: Mapping[str, pa.Array], summaries: Sequence[Summary]) -> pa.Table:
    """A row for each summary, after some columns that tell the rows apart."""
    columns = dict(keys)
    for name in (*MEASURES, "policies"):
        columns[name] = from_floats(
            np.array([getattr(summary, name) for summary in summaries], float)
        )
    columns["model_points"] = from_numpy(
        np.array([summary.model_points for summary in summaries], np.int64)
    )
    return table_of(columns)
