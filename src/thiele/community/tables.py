"""A study's findings, as Arrow tables."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from thiele.community.conditions import Findings
from thiele.community.occupants import MONTHS
from thiele.graph.data import Floats
from thiele.outputs.arrow_tables import table_from


def balance_sheet(findings: Findings) -> pa.Table:
    rows = [("resources", *item) for item in findings.resources.items()]
    rows += [("obligations", *item) for item in findings.obligations.items()]
    sides, items, amounts = zip(*rows, strict=True)
    return table_from({"side": sides, "item": items, "amount": np.array(amounts, float)})


def entrants(findings: Findings) -> pa.Table:
    income, outgo = findings.priced(1), findings.priced(-1)
    columns = {"share": findings.mix.found["count"]}
    columns |= {f"pv_{name}": values for name, values in findings.pricing.items()}
    columns |= {"income": income, "outgo": outgo, "surplus": income - outgo}
    return table_from({"id": findings.mix.points.ids, **columns})


def months(findings: Findings) -> pa.Table:
    return _counted("month", findings.numbers | findings.cash)


def years(findings: Findings) -> pa.Table:
    return _counted("year", by_year(findings))


def by_year(findings: Findings) -> dict[str, Floats]:
    """Beds are the year's most, other numbers its mean, and entrants and flows its total."""
    columns = {}
    for name, values in (findings.numbers | findings.cash).items():
        grid = values.reshape(-1, MONTHS)
        if name in findings.numbers:
            columns[name] = grid.max(axis=1) if name.startswith("beds_") else grid.mean(axis=1)
        else:
            ends = {"opening_cash": grid[:, 0], "closing_cash": grid[:, -1]}
            columns[name] = ends.get(name, grid.sum(axis=1))
    return columns


def _counted(period: str, columns: Mapping[str, Floats]) -> pa.Table:
    periods = np.arange(1, len(columns["entrants"]) + 1)
    return table_from({period: periods, **{name: x + 0.0 for name, x in columns.items()}})
