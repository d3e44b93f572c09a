"""Measures of a profit signature. See Dickson, Hardy and Waters (3rd ed.), section 13.5."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from thiele.analysis.distribution import Distribution
from thiele.engine.program import Program
from thiele.errors import listed
from thiele.graph import nodes as g
from thiele.graph.data import Floats
from thiele.projection.profit import ProfitTest
from thiele.readers.arrow import from_floats, from_numpy, table_of

NOISE = 1e-11
"""A profit this small beside the cash flows that made it is rounding, and counts as zero."""
_WIDEST_FORCE = 30.0
_GRID = (
    np.sinh(np.linspace(-np.arcsinh(_WIDEST_FORCE * 50), np.arcsinh(_WIDEST_FORCE * 50), 601)) / 50
)
"""Forces of interest, from an IRR of -99.99999999999% to one of 1e15%, and closest near zero."""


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
    signature, noise = totals["profit"], NOISE * np.abs(totals["turnover"])
    times, reasons = np.arange(len(signature)) / per_year, {}
    signature = np.where(np.abs(signature) > noise, signature, 0.0)
    rates = internal_rates(times, signature) if rates is None else rates
    if len(rates) > 1:
        reasons["irr"] = (
            f"several rates give an NPV of zero: {listed(f'{rate:.2%}' for rate in rates)}"
        )
    elif not rates:
        no_loss = ", since there is no loss to repay" if (signature >= 0).all() else ""
        reasons["irr"] = f"no rate gives an NPV of zero{no_loss}"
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
        irr=None if "irr" in reasons else rates[0],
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


def internal_rates(times: Floats, amounts: Floats) -> list[float]:
    """Every yearly rate at which the amounts have no present value, lowest first."""
    times, amounts = times[amounts != 0], amounts[amounts != 0]
    changes = np.count_nonzero(np.diff(np.sign(amounts)))
    if not changes:
        return []
    amounts = amounts / np.abs(amounts).max()

    def factors(forces: Floats) -> Floats:
        """To the first or last date, whichever keeps them below 1. Underflow would only be slow."""
        dates = np.where(forces < 0, times[-1], times[0])
        return np.asarray(np.exp(np.maximum(forces[:, None] * (dates[:, None] - times), -600)))

    def value(discount: Floats, weights: Floats) -> Floats:
        return np.asarray(np.einsum("ft,t->f", discount, weights))

    def crossings(grid: Floats, values: Floats, weights: Floats, halvings: int) -> Floats:
        signs = values >= 0
        at = np.flatnonzero(signs[1:] != signs[:-1])
        low, high = grid[at], grid[at + 1]
        for _ in range(halvings if len(at) else 0):
            middle = (low + high) / 2
            same = (value(factors(middle), weights) >= 0) == signs[at]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        return (low + high) / 2

    grid = _GRID if changes > 1 else _GRID[[0, -1]]  # by Descartes' rule, one change means one root
    values = value(on_grid := factors(grid), amounts)
    if changes > 1:
        # Two roots too close for the grid have a turning point between them, so add those to it.
        turns = crossings(grid, value(on_grid, amounts * times), amounts * times, 36)
        grid, order = np.unique(np.append(grid, turns), return_index=True)
        values = np.append(values, value(factors(turns), amounts))[order]
    return [float(rate) for rate in np.expm1(crossings(grid, values, amounts, 60))]


def many_rates(totals: Mapping[str, Floats], per_year: int) -> Iterator[list[float]]:
    """The internal rates of each row of totals. Where there are several, they are only rough."""
    times = np.arange(totals["profit"].shape[1]) / per_year
    factors = np.exp(_GRID * (np.where(_GRID < 0, times[-1], 0) - times[:, None]))
    for first in range(0, len(totals["profit"]), 256):
        profit, turnover = (totals[name][first : first + 256] for name in ("profit", "turnover"))
        amounts = np.where(np.abs(profit) > NOISE * np.abs(turnover), profit, 0.0)
        values = np.einsum("st,tf->sf", amounts, factors)
        crosses = (values[:, 1:] >= 0) != (values[:, :-1] >= 0)
        at = crosses.argmax(axis=1)
        low, high, sign = _GRID[at], _GRID[at + 1], values[np.arange(len(at)), at] >= 0
        for _ in range(44):
            middle = (low + high) / 2
            dates = np.where(middle < 0, times[-1], 0)[:, None] - times
            same = (np.einsum("st,st->s", amounts, np.exp(middle[:, None] * dates)) >= 0) == sign
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        for i, rate in enumerate(np.expm1((low + high) / 2).tolist()):
            if amounts[i].any() and not values[i].all():  # too far from either end to weigh
                yield internal_rates(times, amounts[i])
            else:
                rough = np.expm1(_GRID[:-1][crosses[i]]).tolist()
                yield [rate] if len(rough) == 1 else rough
