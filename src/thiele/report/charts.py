"""The charts of a run. Each gives None where it does not apply."""

from __future__ import annotations

import numpy as np

from thiele.analysis.study import Study
from thiele.graph.data import Floats
from thiele.report import figures
from thiele.report.drawing import bar_height, drawing
from thiele.report.model import Chart
from thiele.report.yearly import (
    cut_note,
    flows_of,
    margins_of,
    policy_years,
    portfolio_years,
    surplus_years,
)

_MOST_BARS = 24
YEAR = "Year of the projection"
TIME = "Years from the start"
_THINNEST_COHORT = 0.15
"""Per-policy figures are drawn while this share is in force. Beyond it, a few survivors share all."""


_MOST_STATES = 8


class Charts:
    def __init__(self, study: Study, currency: str = "") -> None:
        self.study, self.years = study, portfolio_years(study)
        self.currency = currency
        self.policy = policy_years(study)
        self.unit = f" ({currency})" if currency else ""
        self.x = np.arange(self.years.count, dtype=float)

    def _by_year(self, names: str | list[str]) -> Floats:
        return self.years.summed(names)[: len(self.x)]

    def signature(self) -> Chart:
        profit = self._by_year("profit_signature")
        with drawing(YEAR, f"Profit{self.unit}", 2.5) as chart:
            chart.bars(self.x, profit)
        caption = "The expected profit of all model points in each year. Year 0 is the time-0 row."
        return Chart("Profit signature", chart.svg, caption + cut_note(self.years))

    def cash_flows(self) -> Chart:
        series = {
            "Premiums": self._by_year(flows_of(self.study, "premium")),
            "Other income": self._by_year(flows_of(self.study, "income")),
            "Interest": self._by_year("interest"),
        }
        series |= {
            figures.heading(name): -self._by_year(name) for name in flows_of(self.study, "benefit")
        }
        series["Expenses"] = -self._by_year(flows_of(self.study, "expense"))
        ceded, recovered = (
            self._by_year(flows_of(self.study, kind)) for kind in ("ceded", "recovered")
        )
        series["Reinsurance"] = recovered - ceded
        with drawing(YEAR, f"Income and outgo{self.unit}") as chart:
            chart.stacked(self.x, {name: values for name, values in series.items() if values.any()})
        return Chart(
            "Cash flows by kind",
            chart.svg,
            "All model points. Income is above the line, outgo below.",
        )

    def partial_npv(self) -> Chart:
        columns, payback = self.years.columns, self.study.summary.discounted_payback_years
        shown = columns["time"] <= max(self.x[-1], payback or 0)
        with drawing(TIME, f"Partial NPV{self.unit}", 2.3) as chart:
            chart.lines({"Partial NPV": (columns["time"][shown], columns["partial_npv"][shown])})
            if payback:
                chart.mark(payback, f"Payback: {figures.duration(payback)}")
        caption = "The present value of the profit up to each time, at the risk discount rate."
        return Chart(
            "Partial NPV and payback",
            chart.svg,
            caption + " It stays negative." * (payback is None),
        )

    def sources_of_profit(self) -> Chart | None:
        if self.study.surplus is None or len(self.x) < 2:
            return None
        years = surplus_years(self.study)
        series = {
            figures.heading(name): years.summed(name)[1 : len(self.x)]
            for name in margins_of(self.study)
        }
        with drawing(YEAR, f"Profit{self.unit}") as chart:
            chart.stacked(
                self.x[1:],
                {name: values for name, values in series.items() if (abs(values) > 0.005).any()},
            )
        return Chart(
            "Sources of profit", chart.svg, "From year 1. The parts add up to the profit signature."
        )

    def account(self) -> Chart | None:
        ledger = self.study.test.model.contract.ledger
        if "account" not in ledger or not len((account := self._per_policy("account"))[0]):
            return None
        series = {"Account": account}
        for name in ("premium", *(name for name in ledger if name != "account")):
            times, amounts = self._per_policy(name)
            series[f"{figures.heading(name)} to date"] = times, np.cumsum(amounts)
        with drawing(TIME, f"Amount{self.unit}") as chart:
            chart.lines(series)
        return Chart(
            "The account",
            chart.svg,
            f"{self.about_policy} Its account, and what has gone in and out.",
        )

    def occupancy(self) -> Chart | None:
        contract = self.study.test.model.contract
        states = list(dict.fromkeys(map(contract.known_as, contract.states)))
        if len(states) == 1:
            return None
        series = {
            figures.heading(s): self.years.at_start(f"in_force_{s}")[1 : len(self.x)]
            for s in states
        }
        if len(series) > _MOST_STATES:
            smallest = sorted(series, key=lambda name: -series[name].sum())[_MOST_STATES - 1 :]
            series["All others"] = np.sum([series.pop(name) for name in smallest], axis=0)
        with drawing(YEAR, "Policies in force") as chart:
            chart.stacked(self.x[1:], series)
        return Chart(
            "Occupancy by state",
            chart.svg,
            "The expected number in each state at the year's start.",
        )

    def tornado(self) -> Chart | None:
        base, outcomes = self.study.summary.npv, self.study.outcomes
        if not outcomes:
            return None
        ranked = sorted(outcomes, key=lambda outcome: -abs(outcome.summary.npv - base))[:_MOST_BARS]
        changes = [outcome.summary.npv - base for outcome in ranked]
        texts = [
            figures.signed(change, figures.decimals_for(100 * max(map(abs, changes))))
            for change in changes
        ]
        with drawing(f"Change in NPV{self.unit}", "", bar_height(len(ranked))) as chart:
            chart.sideways([outcome.sensitivity.name for outcome in ranked], changes, texts)
        caption = f"Against an NPV of {figures.money(base, self.currency)}, the largest first."
        return Chart("What moves the NPV", chart.svg, caption)

    def margins_by_group(self) -> list[Chart]:
        """One chart for each column grouped by, the others being added together."""
        grouping, charts = self.study.grouping, []
        for i, name in enumerate(grouping.names if grouping else ()):
            sums: dict[float | str | None, Floats] = {}
            for key, summary in grouping.summaries.items() if grouping else ():
                sums[key[i]] = sums.get(key[i], 0) + np.array([summary.npv, summary.pv_premiums])
            ranked = sorted(sums, key=lambda value: (value is None, 0 if value is None else value))
            margins = {
                value: sums[value][0] / sums[value][1] for value in ranked if sums[value][1] > 0
            }
            if not 0 < len(margins) <= _MOST_BARS * 2:
                continue
            with drawing(
                "Profit margin (%)", figures.heading(name), bar_height(len(margins))
            ) as chart:
                values = list(margins.values())
                chart.sideways(
                    list(map(figures.key, margins)),
                    [100 * m for m in values],
                    list(map(figures.percent, values)),
                )
            overall = figures.percent(self.study.summary.profit_margin)
            caption = f"Together they earn {overall}. Those above that subsidise those below."
            charts.append(Chart(f"Margin by {name.replace('_', ' ')}", chart.svg, caption))
        return charts

    def _per_policy(self, name: str) -> tuple[Floats, Floats]:
        """A column of the first kept model point, at the end of each step that is worth drawing."""
        columns = self.policy.columns
        in_force = columns["in_force"]
        steps = np.flatnonzero(in_force >= _THINNEST_COHORT)[1:]
        values = columns[name][steps] / in_force[steps]
        return steps / self.policy.per_year - name.startswith(
            "opening"
        ) / self.policy.per_year, values

    def asset_share(self) -> Chart | None:
        names = {"Asset share": "asset_share", "Reserve": "opening_reserve"}
        if "cash_value" in self.study.test.balances:
            names["Cash value"] = "cash_value"
        series = {title: self._per_policy(name) for title, name in names.items()}
        times, shares = series["Asset share"]
        if not len(times):
            return None
        if (
            self.policy.columns["closing_reserve"][round(times[-1] * self.policy.per_year)] == 0
            and len(times) > 2
        ):
            series["Asset share"] = times[:-1], shares[:-1]  # the last is net of what maturity pays
        with drawing(TIME, f"Per policy in force{self.unit}") as chart:
            chart.lines(series)
        caption = f"{self.about_policy} The asset share is what it has built up, the reserve what is held."
        title = "Asset share against reserve" + " and cash value" * ("Cash value" in series)
        return Chart(title, chart.svg, caption)

    @property
    def about_policy(self) -> str:
        who = f"Model point {self.study.kept.points.id_of(0)}"
        is_cut = 0 < self.policy.columns["in_force"][-1] < _THINNEST_COHORT
        return (
            f"{who}, while {figures.percent(_THINNEST_COHORT, 0)} are in force."
            if is_cut
            else f"{who}."
        )
