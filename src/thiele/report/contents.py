"""Gathers a run's report."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from thiele.analysis.study import Projected, Study
from thiele.products import ProductKind
from thiele.report import figures, inputs, pricing_tables
from thiele.report.charts import Charts
from thiele.report.measures import headline, in_words
from thiele.report.model import Block, Facts, Measure, Report, Section, Table
from thiele.report.profit_table import profit_tables
from thiele.report.scenarios import scenario_blocks
from thiele.report.wording import Wording, goals
from thiele.values.formula import number_in
from thiele.values.located import as_written
from thiele.version import __version__

DEFINITIONS = [
    (
        "Profit",
        "The opening reserve, premiums and interest, less expenses, benefits and the closing reserve.",
    ),
    (
        "Time-0 row",
        "Any entry fee, less the expenses of issue and the first reserve, with no interest.",
    ),
    (
        "Profit signature",
        "Each step's profit, times the chance that the policy is in force at its start.",
    ),
    ("NPV", "The signature's present value at the risk discount rate."),
    (
        "Profit margin",
        "The NPV over the present value of premiums and entry fees, at the same rate.",
    ),
    ("IRR", "The rate at which the signature's present value is zero."),
    (
        "Discounted payback",
        "The first time at which the present value of the profit so far is not negative.",
    ),
    ("New business strain", "The loss in the time-0 row."),
    ("Asset share", "Cash flows with interest, before tax, for each policy still in force."),
    (
        "Order of events",
        "Premiums and expenses; then deaths and other moves; then lapses; then maturities.",
    ),
]
_TAX = ("Tax", "On profit and on the interest earned by capital. A loss is relieved at once.")
_CAPITAL = [
    (
        "From capital",
        "Capital released and its interest, less capital set up. It is part of the profit.",
    ),
    ("Cost of capital", "How much higher the NPV would be if no capital were held."),
]
_AT_MOST = ("discounted_payback_years", "new_business_strain")
_PORTRAIT = 142
FOOTER = f"Thiele {__version__}"


def title_of(study: Projected) -> str:
    run = study.run
    return run.report.title or run.product.name or figures.heading(run.product.kind)


def lead_of(study: Projected) -> str:
    product = study.run.product
    lead = (type(product).__doc__ or "").strip().partition("\n")[0]
    return f"{product.name}. {lead}" if study.run.report.title and product.name else lead


def product_facts(study: Projected) -> list[tuple[str, str]]:
    product, say = study.run.product, Wording(study)
    assert isinstance(product, ProductKind)
    terms = product.all_terms(say)
    ranges = [f"{name.replace('_', ' ')} is {span}" for name, span in say.ranges.items()]
    return [*terms, ("Where", "; ".join(ranges))] if ranges else terms


def first_page(study: Study) -> Report:
    words = outline(study)
    chart = Charts(study, study.run.report.currency).signature()
    return replace(words, front=[*words.front, chart])


def outline(study: Study) -> Report:
    """The first page less its chart, which is slow to draw."""
    run, summary = study.run, study.summary
    points = figures.counted(summary.model_points, "model point")
    if summary.policies != summary.model_points:
        points += f" ({figures.counted(summary.policies, 'policy', 'policies')})"
    return Report(
        title=title_of(study),
        subtitle=f"Profit test of {points}, in {run.step} steps",
        lead=lead_of(study),
        measures=_against_targets(study),
        front=[
            Facts("The product", product_facts(study)),
            Facts("The test", _basis_of_test(study)),
        ],
        sections=[],
        footer=FOOTER,
        paper=run.report.paper,
        notes=study.test.model.notes,
    )


def build_report(study: Study) -> Report:
    run, charts = study.run, Charts(study, study.run.report.currency)
    emerging = [
        charts.cash_flows(),
        charts.partial_npv(),
        charts.asset_share(),
        charts.account(),
        charts.occupancy(),
    ]
    definitions = [
        *DEFINITIONS,
        *[_TAX] * (run.tax is not None),
        *_CAPITAL * (run.capital is not None),
    ]
    sections = [
        section("scenarios", "Scenarios", scenario_blocks(study)),
        section("emergence", "How the profit emerges", emerging),
        section(
            "sensitivities",
            "Sensitivities",
            [charts.tornado(), pricing_tables.sensitivity_table(study)],
        ),
        section(
            "groups",
            "Who subsidises whom",
            [*charts.margins_by_group(), pricing_tables.group_table(study)],
        ),
        section(
            "surplus",
            "Where the profit comes from",
            [charts.sources_of_profit(), pricing_tables.surplus_table(study)],
        ),
        section(
            "rates", "Rates" if run.solves else "Model points", pricing_tables.rate_tables(study)
        ),
        section("profit-test", "Profit test", profit_tables(study)),
        section("assumptions", "Assumptions, as written", inputs.assumptions(study)),
        section(
            "method",
            "Definitions and sources",
            [Facts("Definitions", definitions), *inputs.provenance(study)],
        ),
    ]
    return replace(first_page(study), sections=[s for s in sections if s.blocks])


def section(name: str, title: str, blocks: Iterable[Block | None]) -> Section:
    kept = [block for block in blocks if block]
    return Section(
        name, title, kept, any(isinstance(b, Table) and _width(b) > _PORTRAIT for b in kept)
    )


def _width(table: Table) -> int:
    """About how many characters its figures take across the page."""
    columns = list(zip(table.headings, *table.rows, strict=True))[table.text_columns :]
    return sum(2 + max(map(len, [*heading.split(), *cells])) for heading, *cells in columns)


def _basis_of_test(study: Study) -> list[tuple[str, str]]:
    run, say = study.run, Wording(study)
    parts = [
        f"Discounted at {say.rate(run.risk_discount_rate)}",
        "no reserves"
        if run.reserves.method == "none"
        else f"{run.reserves.method.replace('_', ' ')} reserves",
        "before tax" if run.tax is None else f"after tax of {say(run.tax)}",
        *["after the cost of capital"] * (run.capital is not None),
        *[f"over {figures.duration(run.horizon)} only"] * (run.horizon is not None),
    ]
    facts = [("Profit", "; ".join(parts))]
    if found_in := study.summary.distribution:
        count = figures.counted(found_in.scenarios, "scenario")
        chance = figures.percent(found_in.chance_of_loss)
        facts.append(("Scenarios", f"Means over {count}, of which {chance} make a loss"))
    if run.solves:
        scope = "the portfolio" if study.summary.solved else "each model point"
        facts.append(("Price", f"{say.solved()}, solved so that {scope} {goals(run.solves)}"))
    return facts


def _against_targets(study: Study) -> list[Measure]:
    """The report's own targets; or else those that were solved for, and the risk discount rate."""
    run, currency = study.run, study.run.report.currency
    targets = {"npv": 0.0, "irr": number_in(as_written(run.risk_discount_rate))}
    for solve in run.solves:
        solved = [
            name
            for name in solve.targets
            if name in ("profit_margin", "irr") or (name == "npv" and study.summary.solved)
        ]
        targets |= {name: number_in(as_written(getattr(solve, name))) for name in solved}
    targets |= run.report.targets.model_dump(exclude_none=True)
    measures = []
    for name, measure in headline(study.summary, currency).items():
        value, target = getattr(study.summary, name), targets.get(name)
        if target is None:
            measures.append(measure)
            continue
        slack = 1e-9 * (study.summary.pv_premiums if name in ("npv", "new_business_strain") else 1)
        sign, bound = (-1, "at most") if name in _AT_MOST else (1, "at least")
        met = (
            (False if name in _AT_MOST else None)
            if value is None
            else sign * (value - target) >= -slack
        )
        measures.append(
            replace(measure, target=f"{bound} {in_words(name, target, currency)}", met=met)
        )
    return measures
