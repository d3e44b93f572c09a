"""Measures of a profit signature. See Dickson, Hardy and Waters (3rd ed.), section 13.5."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from thiele.errors import listed
from thiele.graph.data import Floats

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
    model_points: int
    policies: float
    """The sum of `count`."""
    reasons: Mapping[str, str] = field(default_factory=dict)
    """Why each measure that is None does not exist."""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def summarise(
    times: Floats,
    signature: Floats,
    discounted: Floats,
    turnover: Floats,
    totals: Mapping[str, float],
) -> Summary:
    """`turnover` is the size of the cash flows and reserves from which each profit was netted."""
    reasons = {}
    rates = internal_rates(times, np.where(np.abs(signature) > NOISE * turnover, signature, 0.0))
    if len(rates) != 1:
        found = listed(f"{rate:.2%}" for rate in rates)
        reasons["irr"] = (
            f"several rates give an NPV of zero: {found}"
            if rates
            else "no rate gives an NPV of zero"
        )
        if not rates and (signature >= -NOISE * turnover).all():
            reasons["irr"] += ", since there is no loss to repay"
    npv, premiums = totals["npv"], totals["pv_premiums"]
    if premiums <= 0:
        reasons["profit_margin"] = "there are no premiums"
    repaid = np.cumsum(discounted) >= -NOISE * np.maximum.accumulate(turnover)
    first = int(np.argmax(np.abs(signature) > NOISE * turnover))
    repaid[:first] &= repaid[first]  # empty rows before the first loss have repaid nothing
    if not repaid.any():
        reasons["discounted_payback_years"] = "the partial NPV stays negative"
    return Summary(
        npv=npv,
        irr=None if "irr" in reasons else rates[0],
        profit_margin=None if "profit_margin" in reasons else npv / premiums,
        discounted_payback_years=float(times[repaid.argmax()]) if repaid.any() else None,
        pv_premiums=premiums,
        model_points=int(totals["model_points"]),
        policies=totals["policies"],
        reasons=reasons,
    )


def internal_rates(times: Floats, amounts: Floats) -> list[float]:
    """Every yearly rate at which the amounts have no present value, lowest first."""
    times, amounts = times[amounts != 0], amounts[amounts != 0]
    changes = np.count_nonzero(np.diff(np.sign(amounts)))
    if not changes:
        return []
    amounts = amounts / np.abs(amounts).max()

    def value(forces: Floats, weights: Floats) -> Floats:
        """At the first or last date, whichever keeps every factor below 1."""
        dates = np.where(forces < 0, times[-1], times[0])
        present: Floats = np.einsum(
            "ft,t->f", np.exp(forces[:, None] * (dates[:, None] - times)), weights
        )
        return present

    def crossings(grid: Floats, weights: Floats) -> Floats:
        signs = value(grid, weights) >= 0
        at = np.flatnonzero(signs[1:] != signs[:-1])
        low, high = grid[at], grid[at + 1]
        for _ in range(60 if len(at) else 0):
            middle = (low + high) / 2
            same = (value(middle, weights) >= 0) == signs[at]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        return (low + high) / 2

    grid = _GRID[[0, -1]]  # by Descartes' rule, one change of sign means one root
    if changes > 1:
        # Two roots too close for the grid have a turning point between them, so add those to it.
        grid = np.union1d(_GRID, crossings(_GRID, amounts * times))
    return [float(rate) for rate in np.expm1(crossings(grid, amounts))]
