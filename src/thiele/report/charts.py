"""The charts of a run. Each gives None where it does not apply."""

from __future__ import annotations

import numpy as np

from thiele.analysis.study import Study
from thiele.graph.data import Floats
from thiele.report import figures
from thiele.report.drawing import drawing
from thiele.report.model import Chart
from thiele.report.yearly import Years, policy_years, portfolio_years

YEAR = "Year of the projection"
TIME = "Years from the start"
_THINNEST_COHORT = 0.05
"""Per-policy figures are drawn while this share is in force. Beyond it, a few survivors share all."""


class Charts:
    def __init__(self, study: Study, currency: str = "") -> None:
        self.study, self.years = study, portfolio_years(study)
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
        who = f"Model point {self.study.batch.points.id_of(int(self.study.kept[0]))}"
        is_cut = 0 < self.policy.columns["in_force"][-1] < _THINNEST_COHORT
        return (
            f"{who}, while {figures.percent(_THINNEST_COHORT, 0)} are in force."
            if is_cut
            else f"{who}."
        )


def cut_note(years: Years) -> str:
    if not years.is_cut:
        return ""
    return f" After year {years.count - 1} fewer than 1 in 2,000 are in force; the measures count them all."
