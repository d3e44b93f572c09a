"""The summary's measures in words, for the report and the terminal alike."""

from __future__ import annotations

from thiele.analysis.distribution import Distribution
from thiele.analysis.measures import Summary
from thiele.analysis.plans import PlanSummary
from thiele.projection.plans.valuation import RATIOS
from thiele.report import figures
from thiele.report.model import Measure

NAMES = {
    "npv": "NPV",
    "profit_margin": "Profit margin",
    "irr": "IRR",
    "discounted_payback_years": "Discounted payback",
    "pv_premiums": "PV of premiums",
    "new_business_strain": "New business strain",
    "cost_of_capital": "Cost of capital",
    "npv_gross": "NPV before reinsurance",
}
OPTIONAL = ("cost_of_capital", "npv_gross")
"""Measures that are shown only where they exist."""


def in_words(name: str, value: float | None, currency: str = "") -> str:
    if value is None:
        return "none"
    if name in ("profit_margin", "irr"):
        return figures.percent(value)
    return figures.duration(value) if name.endswith("years") else figures.money(value, currency)


def headline(summary: Summary, currency: str = "") -> dict[str, Measure]:
    return {
        name: Measure(
            title, in_words(name, getattr(summary, name), currency), summary.reasons.get(name, "")
        )
        for name, title in NAMES.items()
        if name not in OPTIONAL or getattr(summary, name) is not None
    }


def spread(found: Distribution, currency: str = "") -> list[tuple[str, str]]:
    """The NPV's distribution, as names and figures."""
    amounts = {
        "Mean NPV": found.mean,
        "Standard error": found.standard_error,
        "Standard deviation": found.standard_deviation,
        "5% quantile": found.quantiles["5%"],
        "Median": found.quantiles["50%"],
        "95% quantile": found.quantiles["95%"],
        "CTE of the worst 5%": found.cte["5%"],
        "Quantile reserve": found.quantile_reserve,
        "CTE reserve": found.cte_reserve,
    }
    return [
        ("Scenarios", figures.natural(found.scenarios)),
        ("Chance of a loss", figures.percent(found.chance_of_loss)),
        *((name, figures.money(x, currency)) for name, x in amounts.items() if x is not None),
    ]


PLAN_NAMES = {
    "replacement_ratio": "Replacement ratio",
    "pension": "Starting pension",
    "fund": "Fund at retirement",
    "final_salary": "Final pay",
    "contributions": "This year's contributions",
    "liability": "Actuarial liability",
    "normal_cost": "Normal cost",
    "normal_cost_rate": "Normal cost rate",
    "employer_cost": "Employer's cost",
    "salary": "This year's pay",
    "pv_benefits": "Present value of benefits",
}


def plan_measures(summary: PlanSummary) -> list[str]:
    """Those to show for this kind of plan, the chief one first."""
    return [name for name in PLAN_NAMES if getattr(summary, name) is not None][:6]


def plan_cell(name: str, value: float | None, currency: str = "") -> str:
    return figures.percent(value) if name in RATIOS else figures.money(value, currency)


def plan_headline(summary: PlanSummary, currency: str = "") -> dict[str, Measure]:
    return {
        name: Measure(PLAN_NAMES[name], plan_cell(name, getattr(summary, name), currency))
        for name in plan_measures(summary)
    }
