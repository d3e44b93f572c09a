"""The summary's measures in words, for the report and the terminal alike."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from thiele.products.pensions.funding import RATIOS
from thiele.report import figures
from thiele.report.model import Measure
from thiele.running.distribution import Distribution
from thiele.running.measures import Signature, Summary
from thiele.running.plans import PlanSummary
from thiele.running.returns import HIGHEST, rate_in_words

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
COLUMNS = [NAMES["npv"], NAMES["profit_margin"], NAMES["irr"], "Payback (years)"]
"""The headings of `cells`."""
_AT_MOST = ("discounted_payback_years", "new_business_strain")


def in_words(name: str, value: float | None, currency: str = "") -> str:
    if value is None:
        return "none"
    if name == "irr" and value > HIGHEST:
        return rate_in_words(value)
    if name in ("profit_margin", "irr"):
        return figures.percent(value)
    return figures.duration(value) if name.endswith("years") else figures.money(value, currency)


def measure_of(summary: Summary, name: str, currency: str = "") -> Measure:
    reason = summary.reasons.get(name, "")
    value = in_words(name, getattr(summary, name), currency)
    value = "several" if reason.startswith("several") else value
    return Measure(NAMES[name], value, reason or summary.remarks.get(name, ""))


def headline(summary: Summary, currency: str = "") -> dict[str, Measure]:
    return {
        name: measure_of(summary, name, currency)
        for name in NAMES
        if name not in OPTIONAL or getattr(summary, name) is not None
    }


def held_against(
    summary: Summary, signature: Signature, targets: Mapping[str, float], currency: str
) -> list[Measure]:
    """The headline, with each target and whether it is met. The NPV's is zero unless one is given.

    A target IRR is met if the NPV at that rate is not negative, whatever the IRR itself may be.
    """
    measures = headline(summary, currency)
    for name, target in {"npv": 0.0, **targets}.items():
        value = getattr(summary, name)
        is_limit = summary.irr_is_cost if name == "irr" else name in _AT_MOST
        slack = 1e-9 * (summary.pv_premiums if name in ("npv", "new_business_strain") else 1)
        met: bool | None
        if name == "irr":
            met = signature.earns(target)
        elif value is None:  # a loss that is never repaid misses
            met = False if is_limit else None
        else:
            met = value <= target + slack if is_limit else value >= target - slack
        words = f"at {'most' if is_limit else 'least'} {in_words(name, target, currency)}"
        if name == "irr" and value is None:
            words = f"no loss at {in_words(name, target)}"
        measures[name] = replace(measures[name], target=words, met=met)
    return list(measures.values())


def cells(summary: Summary, decimals: int = 2) -> list[str]:
    """The chief measures, for a row of a table."""
    return [
        figures.fixed(summary.npv, decimals),
        figures.percent(summary.profit_margin),
        "cost " * summary.irr_is_cost + measure_of(summary, "irr").value,
        figures.fixed(summary.discounted_payback_years, 1),
    ]


def size_of(summary: Summary) -> str:
    points = figures.counted(summary.model_points, "model point")
    if summary.policies == summary.model_points:
        return points
    return f"{points} ({figures.counted(summary.policies, 'policy', 'policies')})"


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
