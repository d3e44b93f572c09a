"""The report on a whole book."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from thiele.analysis.book import BookStudy
from thiele.analysis.manifest import book_input_hashes
from thiele.analysis.measures import Summary
from thiele.graph.data import Floats
from thiele.projection.contract import Kind
from thiele.report import figures, inputs
from thiele.report.charts import TIME, YEAR
from thiele.report.contents import DEFINITIONS, FOOTER, section
from thiele.report.drawing import bar_height, drawing
from thiele.report.measures import NAMES, headline, in_words
from thiele.report.model import Chart, Facts, Measure, Report, Table
from thiele.report.wording import written
from thiele.report.yearly import Years, cut_note, flows_of, numeric_columns
from thiele.spec.run import source_of

_MOST_SERIES = 8
_MOST_BARS = 24
_AT_MOST = ("discounted_payback_years", "new_business_strain")
_TOTALS = (
    "Totals",
    "The NPV is the sum of the products', each at its own risk discount rate. "
    "The IRR, payback and strain are those of the summed signature.",
)


def book_first_page(book: BookStudy) -> Report:
    run, summary = book.run, book.summary
    points = figures.counted(summary.model_points, "model point")
    if summary.policies != summary.model_points:
        points += f" ({figures.counted(summary.policies, 'policy', 'policies')})"
    file = source_of(run).path
    return Report(
        title=run.report.title or (figures.heading(file.stem) if file else "Book"),
        subtitle=f"Profit test of {figures.counted(len(book.studies), 'product')} and {points}",
        lead="These are the totals. Each product has a report of its own.",
        measures=_against_targets(book),
        front=[products_table(book), _signature(book)],
        sections=[],
        footer=FOOTER,
        paper=run.report.paper,
        notes=book.notes,
    )


def book_report(book: BookStudy, folders: Mapping[str, str]) -> Report:
    first = next(iter(book.studies.values()))
    hashes = list(book_input_hashes(book).items())
    sources = [
        Facts("Definitions", [*(d for d in DEFINITIONS if d[0] != "Asset share"), _TOTALS]),
        inputs.provenance(first)[0],
        Facts("Inputs", hashes, "The SHA-256 of each input.", verbatim=True),
    ]
    sections = [
        section("emergence", "How the profit emerges", [_partial_npv(book), _by_year(book)]),
        section("sensitivities", "Sensitivities", [_tornado(book), _sensitivities(book)]),
        section("products", "The products", [_tests(book, folders)]),
        section("method", "Definitions and sources", sources),
    ]
    return replace(book_first_page(book), sections=[s for s in sections if s.blocks])


def _against_targets(book: BookStudy) -> list[Measure]:
    summary, currency = book.summary, book.run.currency
    measures = headline(summary, currency)
    targets = {"npv": 0.0} | book.run.report.targets.model_dump(exclude_none=True)
    for name, target in targets.items():
        value, is_limit = getattr(summary, name), name in _AT_MOST
        slack = 1e-9 * (summary.pv_premiums if name in ("npv", "new_business_strain") else 1)
        met = False if is_limit else None
        if value is not None:
            met = value <= target + slack if is_limit else value >= target - slack
        words = f"at {'most' if is_limit else 'least'} {in_words(name, target, currency)}"
        measures[name] = replace(measures[name], target=words, met=met)
    return list(measures.values())


def products_table(book: BookStudy) -> Table:
    summaries = {name: study.summary for name, study in book.studies.items()}
    decimals = figures.decimals_for(max(max(abs(s.npv), s.pv_premiums) for s in summaries.values()))

    def row(name: str, s: Summary) -> list[str]:
        return [
            name,
            figures.natural(s.policies),
            *(figures.fixed(x, decimals) for x in (s.pv_premiums, s.new_business_strain, s.npv)),
            figures.percent(s.profit_margin),
            "several" if s.reasons.get("irr", "").startswith("several") else figures.percent(s.irr),
            figures.fixed(s.discounted_payback_years, 1),
        ]

    headings = ["Product", "Policies", NAMES["pv_premiums"], "Strain", "NPV", "Margin", "IRR"]
    return Table(
        "Measures by product",
        [*headings, "Payback (years)"],
        [row(name, summary) for name, summary in summaries.items()],
        "The total's strain, IRR and payback come from the summed signature.",
        total=row("Total", book.summary),
    )


@dataclass(frozen=True)
class _BookYears(Years):
    products: Mapping[str, Years]

    @property
    def count(self) -> int:
        """A product of a few large policies is shown for as long as it would be alone."""
        return max(
            years.count if years.columns["in_force"].any() else 1
            for years in self.products.values()
        )


def _years(book: BookStudy) -> _BookYears:
    products = {name: Years(columns, book.steps_per_year) for name, columns in book.columns.items()}
    return _BookYears(numeric_columns(book.cashflows), book.steps_per_year, products)


def _unit(book: BookStudy) -> str:
    return f" ({book.run.currency})" if book.run.currency else ""


def _signature(book: BookStudy) -> Chart:
    years = _years(book)
    series = {
        name: own.summed("profit_signature")[: years.count] for name, own in years.products.items()
    }
    if len(series) > _MOST_SERIES:
        rest = sorted(series, key=lambda name: -np.abs(series[name]).sum())[_MOST_SERIES - 1 :]
        series[f"{len(rest)} other products"] = np.sum([series.pop(n) for n in rest], axis=0)
    with drawing(YEAR, f"Profit{_unit(book)}", 2.8) as chart:
        chart.stacked(np.arange(years.count, dtype=float), series)
    caption = "The expected profit of each product in each year. Year 0 is the time-0 row."
    return Chart("Profit signature", chart.svg, caption + cut_note(years))


def _partial_npv(book: BookStudy) -> Chart:
    years, payback = _years(book), book.summary.discounted_payback_years
    times = years.columns["time"]
    shown = times <= max(years.count - 1, payback or 0)
    with drawing(TIME, f"Partial NPV{_unit(book)}", 2.3) as chart:
        chart.lines({"Partial NPV": (times[shown], years.columns["partial_npv"][shown])})
        if payback:
            chart.mark(payback, f"Payback: {figures.duration(payback)}")
    caption = "The present value of the whole book's profit up to each time."
    return Chart("Partial NPV and payback", chart.svg, caption)


def _by_year(book: BookStudy) -> Table:
    years = _years(book)

    def of_kind(kind: Kind) -> Floats:
        names = (book.flows[p][name] for p, s in book.studies.items() for name in flows_of(s, kind))
        return years.summed(dict.fromkeys(names))

    columns = {
        "Opening reserve": years.at_start("opening_reserve"),
        "Premiums": of_kind("premium"),
        "Expenses": of_kind("expense"),
        "Interest": years.summed("interest"),
        "Benefits": of_kind("benefit"),
    }
    if (income := of_kind("income")).any():
        columns["Other income"] = income
    if (reinsurance := of_kind("recovered") - of_kind("ceded")).any():
        columns["From reinsurer"] = reinsurance
    columns["Closing reserve"] = years.at_end("closing_reserve")
    if "tax" in years.columns:
        columns["Tax"] = years.summed("tax")
    if book.summary.cost_of_capital is not None:
        held = years.summed(["opening_capital", "capital_interest"])
        columns["From capital"] = held - years.summed("closing_capital")
    columns["Profit"] = years.summed("profit_signature")
    columns["Partial NPV"] = years.at_end("partial_npv")
    decimals = figures.decimals_for(max(np.abs(values).max() for values in columns.values()))
    in_force = years.at_start("in_force")
    rows = [
        [
            str(year),
            figures.fixed(in_force[year]),
            *(figures.fixed(values[year], decimals) for values in columns.values()),
        ]
        for year in range(years.count)
    ]
    caption = "Expected totals, weighted by count." + cut_note(years)
    return Table("All products", ["Year", "In force", *columns], rows, caption, text_columns=0)


def _tornado(book: BookStudy) -> Chart | None:
    if not book.outcomes:
        return None
    base = book.summary.npv
    ranked = sorted(book.outcomes, key=lambda name: -abs(book.outcomes[name].npv - base))
    changes = [book.outcomes[name].npv - base for name in ranked[:_MOST_BARS]]
    decimals = figures.decimals_for(100 * abs(changes[0]))
    with drawing(f"Change in NPV{_unit(book)}", "", bar_height(len(changes))) as chart:
        chart.sideways(ranked[:_MOST_BARS], changes, [figures.signed(c, decimals) for c in changes])
    caption = f"Against an NPV of {figures.money(base, book.run.currency)}, the largest first."
    return Chart("What moves the NPV", chart.svg, caption)


def _sensitivities(book: BookStudy) -> Table | None:
    if not book.outcomes:
        return None
    studies = book.studies if len(book.studies) <= _MOST_SERIES else {}
    changes = [
        {o.sensitivity.name: o.summary.npv - study.summary.npv for o in study.outcomes}
        for study in studies.values()
    ]
    decimals = figures.decimals_for(10 * abs(book.summary.npv))
    rows = [
        [
            name,
            *(figures.signed(c[name], decimals) if name in c else figures.NONE for c in changes),
            figures.signed(total.npv - book.summary.npv, decimals),
            figures.fixed(total.npv, decimals),
            figures.percent(total.profit_margin),
        ]
        for name, total in book.outcomes.items()
    ]
    headings = ["Sensitivity", *studies, "Total change", "NPV", "Margin"]
    caption = "A product that does not have a sensitivity counts unchanged in its total."
    return Table("Change in NPV under each sensitivity", headings, rows, caption)


def _tests(book: BookStudy, folders: Mapping[str, str]) -> Table:
    rows = [
        [
            name,
            run.product.name or figures.heading(run.product.kind),
            run.step,
            written(run.risk_discount_rate),
            run.reserves.method.replace("_", " "),
            "none" if run.tax is None else written(run.tax),
            f"{folders[name]}/",
        ]
        for name, run in book.run.products.items()
    ]
    headings = ["Product", "Contract", "Steps", "Discounted at", "Reserves", "Tax", "Folder"]
    caption = (
        "Each folder has that product's results, and its report has its terms and assumptions."
    )
    return Table("How each is tested", headings, rows, caption, text_columns=len(headings))
