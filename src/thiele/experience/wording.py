"""A study's figures as text, for the terminal and the report alike."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from thiele.errors import listed
from thiele.experience.findings import Findings, Found
from thiele.experience.spec import Decrement
from thiele.report import figures
from thiele.report.blocks import Table
from thiele.report.figures import NONE, fixed, heading, percent

Row = Mapping[str, Any]
MOST_ROWS = 120
_LAWS = {"gompertz": "Gompertz's law", "makeham": "Makeham's law"}


def title_of(findings: Findings) -> str:
    return findings.spec.name or "Experience study"


def extent(findings: Findings) -> str:
    spec, records = findings.spec, sum(findings.reconciliation["records"].to_pylist())
    window = f"{f' from {spec.start}' if spec.start else ''}{f' to {spec.end}' if spec.end else ''}"
    return figures.counted(records, "record") + (f",{window}" if window else "")


def unit_of(decrement: Decrement) -> tuple[str, int]:
    """What rates are shown in, and how many of it make 1."""
    if decrement.kind == "lapse":
        return "Rate, %", 100
    return ("Intensity" if decrement.move else "Rate") + " per 1,000", 1000


def interval(row: Row, name: str, scale: float, decimals: int, sign: str = "") -> str:
    low, high = row[f"{name}_low"], row[f"{name}_high"]
    if low is None or high is None:
        return NONE
    return f"{fixed(scale * low, decimals)}{sign} to {fixed(scale * high, decimals)}{sign}"


def _figures(row: Row, decrement: Decrement, prefix: str, level: str) -> dict[str, str]:
    unit, scale = unit_of(decrement)
    exposure = row[f"{prefix}{'initial' if decrement.is_initial else 'central'}_exposure"]
    rate, decimals = row[f"{prefix}rate"], 0 if prefix else 1
    cells = {
        "Exposure": fixed(exposure, decimals),
        "Actual": fixed(row[f"{prefix}events"], 0),
        unit: fixed(None if rate is None else scale * rate),
        f"{level} interval": interval(row, f"{prefix}rate", scale, 2),
    }
    if "expected" in row:
        cells["Expected"] = fixed(row[f"{prefix}expected"], decimals)
        cells["A/E"] = percent(row[f"{prefix}ae"], 0)
        cells["Its interval"] = interval(row, f"{prefix}ae", 100, 0, "%")
    return cells


def level_of(findings: Findings) -> str:
    return f"{100 * findings.spec.confidence:.6g}%"


def rates_table(findings: Findings, found: Found, by: tuple[str, ...], prefix: str = "") -> Table:
    decrement, level = found.decrement, level_of(findings)
    table = found.rates.get(by, found.fit)
    assert table is not None
    rows = [
        [
            *(figures.key(row[name]) for name in by),
            *_figures(row, decrement, prefix, level).values(),
        ]
        for row in table.slice(0, MOST_ROWS * bool(by)).to_pylist()
    ]
    total, names = _figures(found.total, decrement, prefix, level), [*map(heading, by)] or [""]
    caption = f"Exposure is {'initial' if decrement.is_initial else 'central'}, in years."
    if len(table) > MOST_ROWS:
        caption += (
            f" These are the first {MOST_ROWS} rows; the table's file has all {len(table):,}."
        )
    return Table(
        heading(decrement.name)
        + (f" by {listed(name.replace('_', ' ') for name in by)}" if by else "")
        + (", by amount" if prefix else ""),
        [*names, *total],
        rows,
        caption,
        text_columns=len(names),
        total=["All", *[""] * (len(names) - 1), *total.values()],
    )


def fit_table(found: Found) -> Table | None:
    """None for crude rates, which have no parameters."""
    fit = found.decrement.analysis.fit
    if fit is None or found.fit is None or fit.model == "crude":
        return None
    by, rows = found.fit_by, []
    names = [name for name in ("a", "b", "c", "multiple") if f"{name}_se" in found.fit.column_names]
    for row in found.fit.slice(0, MOST_ROWS).to_pylist():
        errors = {name: row[f"{name}_se"] for name in names}
        rows.append(
            [
                *([figures.key(row[name]) for name in by] or ["All"]),
                fixed(row["events"], 0),
                *(f"{row[n]:.5g} ({NONE if e is None else f'{e:.2g}'})" for n, e in errors.items()),
                fixed(row["chi_square"], 1),
                fixed(row["degrees_of_freedom"], 0),
                fixed(row["p_value"], 3),
            ]
        )
    keys = [*map(heading, by)] or [""]
    model = _LAWS.get(fit.model, "a multiple of the basis" + ", by amount" * fit.by_amount)
    caption = f"The force is {'a + ' * (fit.model == 'makeham')}b c^age. " * (fit.model in _LAWS)
    return Table(
        f"{heading(found.decrement.name)} as {model}",
        [
            *keys,
            "Events",
            *(n if len(n) == 1 else heading(n) for n in names),
            "Chi-square",
            "d.f.",
            "p",
        ],
        rows,
        f"{caption}Standard errors are in brackets. A small p says that the shape does not fit.",
        text_columns=len(keys),
    )


def reconciliation_table(findings: Findings) -> Table:
    columns = findings.reconciliation.to_pydict()
    items = columns.pop("item")
    if columns["lives"][1:] == columns["records"][1:]:
        del columns["lives"]
    rows = [
        [heading(item), *(fixed(values[i], 0) for values in columns.values())]
        for i, item in enumerate(items)
        if columns["records"][i]
    ]
    total = ["All", *(fixed(sum(filter(None, values)), 0) for values in columns.values())]
    return Table("What became of the records", ["", *map(heading, columns)], rows, total=total)
