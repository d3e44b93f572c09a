"""Yield curves: a table of spot or forward rates, as the spot rate at any time."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np

from thiele.errors import InputError, Place, bad_input, shown
from thiele.graph import nodes as g
from thiele.graph.data import Axis, Cells, Floats
from thiele.graph.nodes import Node
from thiele.readers.files import scaled
from thiele.readers.keyed import place_rows
from thiele.readers.numbers import readings
from thiele.readers.options import Options
from thiele.readers.sheet import Sheet, squashed
from thiele.values.columns import chosen_column

_TERMS = ("term", "maturity", "tenor", "year", "years", "t", "time", "month", "months")
_TENOR = re.compile(r"(?i)(.*\d)\s*(y|yrs?|years?|m|mo|months?)")


@dataclass(frozen=True, eq=False)
class YieldCurve:
    terms: Cells
    spots: Cells
    """Both start with a row for time 0, which has the first rate."""
    how: str

    @property
    def summary(self) -> str:
        return f"Terms {self.terms.values[1]:g} to {self.terms.values[-1]:g} years; {self.how}"

    def spot(self, t: Node, interpolation: str, extrapolation: str) -> Node:
        """`forward` holds the forward rate level between terms, or after the last; `linear` and `spot` the spot."""
        starts, last = self.terms.values[:-1].tolist(), float(self.terms.values[-1])
        ends = (*(math.nextafter(term, 0) for term in starts[1:]), math.inf)
        t = g.maximum(t, 1e-9)
        i = g.find(Axis(f"term of {self.spots.name}", tuple(starts), ends), t)
        (t0, s0), (t1, s1) = ((g.take(self.terms, at), g.take(self.spots, at)) for at in (i, i + 1))
        share = (t - t0) / (t1 - t0)
        by_forward = g.exp(((1 - share) * t0 * g.log(1 + s0) + share * t1 * g.log(1 + s1)) / t) - 1
        within = by_forward if interpolation == "forward" else s0 + share * (s1 - s0)
        return g.where(t <= last, within, by_forward if extrapolation == "forward" else s1)


def yield_curve(sheet: Sheet, column: str | None, kind: str | None, options: Options) -> YieldCurve:
    """A forward rate serves from the term before its own up to that."""
    term = sheet.find(*_TERMS) or sheet.names[0]
    column = chosen_column(sheet, column, [term], options.place, "curve")
    heading = squashed(column)
    kind = kind or ("forward" if "forward" in heading or "fwd" in heading else "spot")
    terms, rates = _terms(sheet, term), scaled(sheet, column, options)
    distinct, positions = np.unique(terms, return_inverse=True)
    rows = place_rows(sheet, [term], [positions], (len(distinct),))
    if kind == "forward" and distinct[0] == 0:
        message = "a forward rate at term 0 suggests that terms mark the starts of their periods."
        raise bad_input(
            sheet.place(int(rows[0]), term), message, "Give each the term at which its period ends."
        )
    rows = rows[distinct > 0]
    last_filled = int(np.flatnonzero(~np.isnan(rates[rows])).max(initial=0))
    rows = rows[: last_filled + 1]
    if not len(rows):
        raise bad_input(sheet.origin, "the curve has no term above 0.", "Add one.")
    if len(bad := rows[~(np.abs(rates[rows]) < 1)]):
        say = lambda row: (
            "the cell is empty."
            if np.isnan(rates[row])
            else f"{rates[row]:g} is not a yearly rate."
        )
        raise InputError(
            *sheet.problems(
                bad, column, say, "For five per cent write 5% or 0.05, or add per: 100."
            )
        )
    terms, spots = terms[rows], rates[rows]
    if kind == "forward":
        spots = np.expm1(np.cumsum(np.diff(terms, prepend=0) * np.log1p(spots)) / terms)

    def cells(values: Floats, name: str, of: str) -> Cells:
        def source(position: tuple[int, ...]) -> Place:
            return sheet.place(int(rows[max(position[0] - 1, 0)]), of)

        return Cells(values, name, (("term", tuple(f"{x:g}" for x in (0, *terms))),), source)

    name = sheet.title + " as spot rates" * (kind == "forward")
    return YieldCurve(
        cells(np.append(0, terms), f"terms of {sheet.title}", term),
        cells(np.append(spots[0], spots), name, column),
        f"{kind} rates from column {column}",
    )


def _terms(sheet: Sheet, column: str) -> Floats:
    """In years, from numbers or from tenors such as `6M` and `10Y`."""
    texts, codes = sheet.categories(column)
    if texts and all(tenors := [_TENOR.fullmatch(text) for text in texts]):
        sizes = np.array([readings(m[1]).point for m in tenors if m], float)
        per_year = [12 if m[2][0] in "mM" else 1 for m in tenors if m]
        terms = np.append(sizes / per_year, np.nan)[codes]
    else:
        terms = sheet.numbers(column) / (12 if "month" in column.lower() else 1)
    if len(bad := np.flatnonzero(~((terms >= 0) & (terms <= 1000)))):
        say = lambda row: f"{shown(sheet.cell(row, column))} is not a term."
        raise InputError(
            *sheet.problems(bad, column, say, "Write years from the projection's start.")
        )
    return terms
