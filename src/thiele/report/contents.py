"""Gathers a run's report."""

from __future__ import annotations

from thiele.analysis.study import Study
from thiele.products import Product
from thiele.report import figures, inputs
from thiele.report.charts import Charts
from thiele.report.measures import headline
from thiele.report.model import Block, Facts, Report, Section
from thiele.report.profit_table import profit_tables
from thiele.report.wording import Wording
from thiele.version import __version__


def build_report(study: Study) -> Report:
    product, charts = study.run.product, Charts(study)
    assert isinstance(product, Product)
    say, summary = Wording(study), study.summary
    terms = [
        (name, text[:1].upper() + text[1:] if " " in text and "_" not in text else text)
        for name, text in product.terms(say)
    ]
    front: list[Block] = [Facts("The product", terms), charts.signature()]
    points = figures.counted(summary.model_points, "model point")
    return Report(
        title=product.name or figures.heading(product.kind),
        subtitle=f"Profit test of {points}, in {study.run.step} steps",
        lead=(type(product).__doc__ or "").strip().splitlines()[0],
        measures=list(headline(summary).values()),
        front=front,
        sections=[
            Section("charts", "How the profit emerges", [c for c in [charts.asset_share()] if c]),
            Section("profit-test", "Profit test", list(profit_tables(study)), wide=True),
            Section("assumptions", "Assumptions", inputs.assumptions(study)),
            Section("provenance", "Versions and inputs", inputs.provenance(study)),
        ],
        footer=f"Thiele {__version__}",
        notes=study.test.model.notes,
    )
