"""Carries out a book: each product as a run of its own, and their totals."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from thiele.engine.backends import Engine
from thiele.errors import Place, bad_input, listed, shown, suggest
from thiele.graph.data import Floats
from thiele.readers.arrow import from_numpy, from_texts, table_of, to_numpy
from thiele.running.comparing import essence
from thiele.running.distribution import Distribution, distribution_of
from thiele.running.measures import TOTALS, Signature, Summary, measures_table, summarise
from thiele.running.store import PolicyStore
from thiele.running.study import Study, carry_out, sensitivities_table
from thiele.spec.base import tree_of
from thiele.spec.books import in_product
from thiele.spec.run import BookRun, source_of
from thiele.values.located import as_written

_AT_START = ("in_force", "opening_reserve", "opening_capital")
_AT_END = ("closing_reserve", "closing_capital", "partial_npv")
_AFTER_FLOWS = (
    *("interest", "closing_reserve", "profit_before_tax", "opening_capital", "capital_interest"),
    *("tax", "closing_capital", "profit_signature", "partial_npv"),
)


@dataclass(frozen=True)
class BookStudy:
    run: BookRun
    studies: Mapping[str, Study]

    @property
    def steps_per_year(self) -> int:
        """Of the total cash flows, which are by year if any product's are."""
        return min(study.run.steps_per_year for study in self.studies.values())

    @cached_property
    def summary(self) -> Summary:
        solved = {
            f"{product}.{name}": value
            for product, study in self.studies.items()
            for name, value in study.summary.solved.items()
        }
        return replace(
            self._summary(self.signature), solved=solved, distribution=self._distribution
        )

    @cached_property
    def signature(self) -> Signature:
        return _added([study.signature for study in self.studies.values()])

    @cached_property
    def _distribution(self) -> Distribution | None:
        """NPVs can be added scenario by scenario only if the products have the same paths."""
        studies = self.studies.values()
        paths = [
            (s.run.step, tree_of(s.run.scenarios.model_copy(update={"reserve": None})))
            for s in studies
            if s.run.scenarios
        ]
        if not paths or any(
            essence(list(own), None) != essence(list(paths[0]), None) for own in paths
        ):
            return None
        apart = [s.by_scenario for s in studies if s.by_scenario]
        fixed = math.fsum(s.summary.npv for s in studies if not s.by_scenario)
        npvs = fixed + np.sum([own.npvs for own in apart], axis=0)
        return distribution_of(npvs, np.sum([own.noise for own in apart], axis=0))

    @cached_property
    def outcomes(self) -> dict[str, Summary]:
        """By sensitivity. A product that does not have one counts as it is."""
        studies = self.studies.values()
        names = dict.fromkeys(name for study in studies for name in study.shocked)
        return {
            name: self._summary(_added([s.shocked.get(name, s.signature) for s in studies]))
            for name in names
        }

    def _summary(self, signature: Signature) -> Summary:
        summaries = [study.summary for study in self.studies.values()]
        return summarise(
            signature.totals,
            signature.per_year,
            sum(summary.model_points for summary in summaries),
            math.fsum(summary.policies for summary in summaries),
        )

    @cached_property
    def measures(self) -> pa.Table:
        summaries = [study.summary for study in self.studies.values()]
        return measures_table({"product": from_texts(list(self.studies))}, summaries)

    @cached_property
    def sensitivities(self) -> pa.Table | None:
        return sensitivities_table(self.summary, list(self.outcomes.items()))

    @cached_property
    def flows(self) -> dict[str, dict[str, str]]:
        """For each product, its flows' names in the totals. Only flows of one kind are added, so
        where two kinds have one name, each gets its kind after it."""
        kinds: dict[str, set[str]] = {name: {""} for name in (*_AT_START, *_AFTER_FLOWS)}
        tests = {product: study.test for product, study in self.studies.items()}
        for test in tests.values():
            for name in test.flows:
                kinds.setdefault(name, set()).add(test.projection.kind(name))

        def renamed(name: str, kind: str) -> str:
            is_free = kinds.get(name, {kind}) == {kind}
            return name if is_free else renamed(f"{name}_{kind}", kind)

        return {
            product: {name: renamed(name, test.projection.kind(name)) for name in test.flows}
            for product, test in tests.items()
        }

    @property
    def _flow_names(self) -> list[str]:
        return list(dict.fromkeys(name for own in self.flows.values() for name in own.values()))

    @cached_property
    def columns(self) -> dict[str, dict[str, Floats]]:
        """Each product's cash flows, on the steps of the total and to its end."""
        found = {}
        for product, study in self.studies.items():
            table, names = study.cashflows, self.flows[product]
            own = {n: n for n in (*_AT_START, *_AFTER_FLOWS) if n in table.column_names}
            own = {n: n for n in own if n not in names} | {new: old for old, new in names.items()}
            every = study.run.steps_per_year // self.steps_per_year
            found[product] = {
                name: _gathered(name, to_numpy(table[old]), every) for name, old in own.items()
            }
        rows = max(len(columns["in_force"]) for columns in found.values())
        return {
            product: {
                name: np.pad(v, (0, rows - len(v)), "edge" if name == "partial_npv" else "constant")
                for name, v in columns.items()
            }
            for product, columns in found.items()
        }

    @cached_property
    def cashflows(self) -> pa.Table:
        parts = list(self.columns.values())
        names = ["in_force", "opening_reserve", *self._flow_names, *_AFTER_FLOWS]
        names = [name for name in names if any(name in part for part in parts)]
        steps = np.arange(len(parts[0]["in_force"]))
        totals = {name: np.zeros(len(steps)) for name in names}
        for part in parts:
            own = {"profit_before_tax": part["profit_signature"]} | part
            for name in totals.keys() & own.keys():
                totals[name] += own[name]
        columns = {"step": steps, "time": steps / self.steps_per_year, **totals}
        return table_of({name: from_numpy(values) for name, values in columns.items()})

    def policy_parts(self) -> Iterator[pa.Table]:
        """The model points' results, a batch at a time. Ids are text unless all are of one type."""
        kinds = {study.portfolio.points.head.ids.type for study in self.studies.values()}
        for product, study in self.studies.items():
            own = {new: f"pv_{old}" for old, new in self.flows[product].items()}
            for table in study.store.parts():
                zeros = np.zeros(len(table))
                columns = {
                    "product": from_texts([product]).take(from_numpy(zeros.astype(np.int64))),
                    "id": table["id"] if len(kinds) == 1 else table["id"].cast(pa.string()),
                    **{name: table[name] for name in ("npv", "profit_margin", "pv_premiums")},
                }
                for name in self._flow_names:
                    column = table[own[name]] if name in own else from_numpy(zeros)
                    columns.setdefault(f"pv_{name}", column)
                yield table_of(columns)

    @cached_property
    def policies(self) -> pa.Table:
        return pa.concat_tables(self.policy_parts())

    @cached_property
    def notes(self) -> list[str]:
        notes = list(dict.fromkeys(source_of(self.run).notes))
        notes += [
            f"{product}: {note}"
            for product, study in self.studies.items()
            for note in study.test.model.notes
        ]
        for product, study in self.studies.items():
            given = {as_written(name) for name in study.run.sensitivities or ()}
            if lacking := [shown(name) for name in self.outcomes if name not in given]:
                notes.append(
                    f"{product}: it has no sensitivity {listed(lacking, most=3, last='or')}, "
                    "so there the total counts it unchanged."
                )
        if not self._distribution and any(s.by_scenario for s in self.studies.values()):
            notes.append(
                "The products differ in scenarios or step, so the total has a mean but no distribution."
            )
        return notes


def _added(signatures: Sequence[Signature]) -> Signature:
    """Each profit keeps its own date: among monthly steps, a year's falls in its last month."""
    per_year = max(signature.per_year for signature in signatures)
    last = max((len(s.totals["profit"]) - 1) * per_year // s.per_year for s in signatures)
    totals: dict[str, Floats] = {}
    for signature in signatures:
        for name in TOTALS:
            if (values := signature.totals.get(name)) is not None:
                dates = np.arange(len(values)) * (per_year // signature.per_year)
                totals.setdefault(name, np.zeros(last + 1))[dates] += values
    return Signature(totals, per_year)


def _gathered(name: str, values: Floats, every: int) -> Floats:
    """A column with so many steps made one. The time-0 row stays apart."""
    starts = np.append(0, np.arange(1, len(values), every))
    if name in _AT_START:
        return values.take(starts)
    if name in _AT_END:
        return values.take(np.append(starts[1:] - 1, -1))
    return np.add.reduceat(values, starts)


def product_named(book: BookRun, name: object, place: Place) -> str:
    if name is None:
        fix = f"Name one of them: {listed(book.products, last='or')}."
        raise bad_input(place, "this run has several products.", fix)
    if (text := as_written(name)) not in book.products:
        message = f"{shown(text)} is not a product of the book."
        raise bad_input(place, message, suggest(text, book.products))
    return text


def carry_out_book(
    book: BookRun,
    model_points: Any,
    engine: Engine,
    stores: Mapping[str, PolicyStore] | None = None,
) -> BookStudy:
    """`model_points` gives other model points for some of the products, by name."""
    if not isinstance(model_points, Mapping | None):
        fix = "Write --set products.NAME.model_points=FILE, or in Python {NAME: model points}."
        raise bad_input(Place(), "each product of a book has its own model points.", fix)
    given = {
        product_named(book, name, Place(field="model_points")): points
        for name, points in (model_points or {}).items()
    }
    studies = {}
    for name, run in book.products.items():
        with in_product(name):
            studies[name] = carry_out(run, given.get(name), engine, (stores or {}).get(name))
    return BookStudy(book, studies)
