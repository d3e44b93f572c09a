"""Normal shocks to alpha and beta, and the mortality swap (Jiang, section 7.2)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from thiele.arguments import (
    Rate,
    not_negative,
    positive,
    refused,
    whole_years,
)
from thiele.life import Life
from thiele.mortality_risk.hazards.death_rates import Table, checked, from_hazard


def shocked(
    table: Table, *, alpha: float = 1, beta: float = 0, alpha_sd: float = 0, beta_sd: float = 0
) -> Table:
    """The table of expected survival from the first age, where alpha and beta are uncertain.

    They are independent and normal, and are drawn once for all years (Jiang, Theorem 4).
    """
    mean = checked("table", table).transformed(alpha=alpha, beta=beta)
    closed = table.q == 1
    total = np.cumsum(np.where(closed, 0, table.hazard))
    variance = (not_negative("alpha_sd", alpha_sd) * total) ** 2
    variance += (not_negative("beta_sd", beta_sd) * np.arange(1, len(total) + 1)) ** 2
    hazard = mean.hazard - np.diff(variance, prepend=0) / 2
    return from_hazard(table.first_age, hazard, "Lower alpha_sd or beta_sd, or use fewer ages.")


@dataclass(frozen=True)
class Swap:
    death_leg: float
    """The expected present value of the claims on all the insured lives."""
    survival_leg: float
    """The expected present value of the payments to one annuitant."""

    @property
    def annuities(self) -> float:
        """The number for which the two sides are worth the same."""
        return self.death_leg / self.survival_leg


def swap(
    insured: Table,
    annuitants: Table,
    interest: Rate,
    term: int,
    *,
    sum_assured: float,
    payment: float,
    policies: float = 1,
) -> Swap:
    """Death claims for annuity payments, both at each year's end. Lives are at the first ages.

    Each year's deaths are the fall in expected survival. Proposition 8 leaves them unshocked.
    """
    years = whole_years("term", term)
    claims = _life("insured", insured, years).insurance(interest, term=years).mean
    income = _life("annuitants", annuitants, years).annuity(interest, term=years, timing="end").mean
    if not income:
        raise refused("term", term, "years holds no annuity payment", "Check it and the table.")
    cover = positive("policies", policies) * positive("sum_assured", sum_assured)
    return Swap(cover * claims, positive("payment", payment) * income)


def _life(name: str, table: Table, term: int) -> Life:
    if len(checked(name, table).q) < term and table.survival[-1] > 0:
        fault = f"years runs past the {len(table.q)} ages of the table for the {name}"
        raise refused("term", term, fault, "Give a shorter term, or more ages.")
    return Life(table.first_age, table.mortality)
