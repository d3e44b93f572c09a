"""The profit test by year, laid out like Table 13.3 of Dickson, Hardy and Waters (3rd ed.)."""

from __future__ import annotations

import numpy as np

from thiele.analysis.study import Study
from thiele.graph.data import Floats
from thiele.report import figures
from thiele.report.model import Table
from thiele.report.yearly import Years, cut_note, flows_of, policy_years, portfolio_years

_MOST_BENEFIT_COLUMNS = 3


def profit_tables(study: Study) -> list[Table]:
    row, states, points = 0, study.test.states, study.kept.points
    who = f"model point {points.id_of(row)}"
    facts = {
        name: points.sheet.cell(row, name)
        for name in points.sheet.names
        if name not in ("id", "count")
    }
    facts |= {
        name: float(values[row]) for name, values in study.kept.found.items() if name.isidentifier()
    }
    about = ", ".join(
        f"{name.replace('_', ' ')} {figures.natural(value) if isinstance(value, int | float) else value}"
        for name, value in list(facts.items())[:12]
        if value is not None
    )
    rolled = " Months are added up into years." if study.run.steps_per_year > 1 else ""
    caption = (
        f"{figures.heading(about)}. From the opening reserve to the profit, figures are for one policy in "
        f"force at the start of the year. The signature is the profit times the chance of that.{rolled}"
    )
    tables = [_table(study, f"One policy: {who}", policy_years(study), caption, per_policy=True)]
    if len(states) > 1 and study.run.steps_per_year == 1:
        for state in states:
            if (years := policy_years(study, state)).columns["in_force"].any():
                caption = f"For one policy in the state {state} at the start of the year."
                tables.append(
                    _table(
                        study, f"One policy while {state}: {who}", years, caption, per_policy=True
                    )
                )
    if study.summary.model_points > 1:
        caption = f"Expected totals, weighted by count.{rolled}"
        tables.append(
            _table(study, "All model points", portfolio_years(study), caption, per_policy=False)
        )
    return tables


def _columns(study: Study, years: Years) -> dict[str, Floats]:
    benefits = flows_of(study, "benefit")
    columns = {
        "Opening reserve": years.at_start("opening_reserve"),
        "Premiums": years.summed(flows_of(study, "premium")),
        "Expenses": years.summed(flows_of(study, "expense")),
        "Interest": years.summed("interest"),
    }
    if income := flows_of(study, "income"):
        columns["Other income"] = years.summed(income)
    if len(benefits) > _MOST_BENEFIT_COLUMNS or any(
        figures.heading(name) in columns for name in benefits
    ):
        columns["Benefits"] = years.summed(benefits)
    else:
        columns |= {figures.heading(name): years.summed(name) for name in benefits}
    columns["Closing reserve"] = years.at_end("closing_reserve")
    if study.test.treaty:
        columns["From reinsurer"] = years.summed(flows_of(study, "recovered")) - years.summed(
            flows_of(study, "ceded")
        )
    if "tax" in years.columns:
        columns["Tax"] = years.summed("tax")
    if study.run.capital is not None:
        released = years.summed(["opening_capital", "capital_interest"]) - years.summed(
            "closing_capital"
        )
        columns["From capital"] = released
    if study.test.treaty:
        columns["Gross profit"] = years.summed("profit_gross")
    return columns | {"Profit": years.summed("profit_signature")}


def _table(study: Study, title: str, years: Years, caption: str, *, per_policy: bool) -> Table:
    in_force, columns = years.at_start("in_force"), _columns(study, years)
    if per_policy:
        with np.errstate(all="ignore"):
            columns = {name: values / in_force for name, values in columns.items()}
        columns["Signature"] = years.summed("profit_signature")
    columns["Partial NPV"] = years.at_end("partial_npv")
    shown = [year for year in range(years.count) if in_force[year] > 0 or not per_policy]
    decimals = figures.decimals_for(max(np.abs(values[shown]).max() for values in columns.values()))
    rows = [
        [
            str(year),
            figures.fixed(in_force[year], 5 if per_policy else 2),
            *(figures.fixed(values[year], decimals) for values in columns.values()),
        ]
        for year in shown
    ]
    return Table(
        title, ["Year", "In force", *columns], rows, caption + cut_note(years), text_columns=0
    )
