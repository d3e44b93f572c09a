"""Carries out a book: each product as a run of its own, and their totals."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from thiele.contract.flows import Kind
from thiele.engine.backends import Engine
from thiele.errors import Place, bad_input, listed, require_known, shown
from thiele.graph.data import Floats
from thiele.outputs import lines
from thiele.outputs.arrow_tables import table_from
from thiele.outputs.distribution import Distribution, distribution_of
from thiele.outputs.lines import Line, flow_line, period_starts
from thiele.outputs.manifest import BookInputs, as_json
from thiele.outputs.measures import NPV, PROFIT_MARGIN, PV_PREMIUMS
from thiele.outputs.store import PolicyStore
from thiele.outputs.summary import Summary, measures_table, sensitivities_table, summarise
from thiele.outputs.totals import Totals, added
from thiele.readers.arrow import from_numpy, from_texts, to_numpy
from thiele.running.comparing import essence
from thiele.running.profit_study import ProfitStudy
from thiele.running.study import Study, result_table
from thiele.spec.base import tree_of
from thiele.spec.books import in_product
from thiele.spec.run import BookRun, source_of
from thiele.values.located import as_written

_OWN_LINES = (*lines.BEFORE_FLOWS, *lines.AFTER_FLOWS)


class BookStudy(Study[Summary]):
    """A finished book."""

    run: BookRun
    products: dict[str, ProfitStudy]

    def __init__(
        self, run: BookRun, model_points: Any, engine: Engine, stores: Mapping[str, PolicyStore]
    ) -> None:
        """`model_points` gives other model points for some of the products, by name."""
        if not isinstance(model_points, Mapping | None):
            fix = "Write --set products.NAME.model_points=FILE, or in Python {NAME: model points}."
            raise bad_input(Place(), "each product of a book has its own model points.", fix)
        given = {
            product_named(run, name, Place(field="model_points")): points
            for name, points in (model_points or {}).items()
        }
        self.run, self.backend, self.products = run, engine.backend, {}
        for name, own in run.products.items():
            with in_product(name):
                self.products[name] = ProfitStudy(own, given.get(name), engine, stores[name])
        studies = self.products.values()
        self.steps_per_year = min(study.run.steps_per_year for study in studies)
        """Of the total cash flows, which are by year if any product's are."""
        self.totals = added([study.totals for study in studies])
        solved = {
            f"{product}.{name}": value
            for product, study in self.products.items()
            for name, value in study.summary.solved.items()
        }
        self.summary = replace(
            self._summarise(self.totals), solved=solved, distribution=self._distribution()
        )
        names = dict.fromkeys(name for study in studies for name, _ in study.shocked)
        self.shocked = [(name, self._under(name)) for name in names]
        self.notes = self._notes()

    def _distribution(self) -> Distribution | None:
        """NPVs can be added scenario by scenario only if the products have the same paths."""
        studies = self.products.values()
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

    def _under(self, sensitivity: str) -> Summary:
        """The summary under a sensitivity. A product that does not have it counts as it is."""
        parts = [
            {o.sensitivity.name: o.totals for o in study.outcomes}.get(sensitivity, study.totals)
            for study in self.products.values()
        ]
        return self._summarise(added(parts))

    def _summarise(self, totals: Totals) -> Summary:
        summaries = [study.summary for study in self.products.values()]
        points = sum(summary.model_points for summary in summaries)
        return summarise(totals, points, math.fsum(summary.policies for summary in summaries))

    def summary_row(self) -> pa.Table:
        return measures_table({}, [self.summary])

    def inputs(self) -> BookInputs:
        return BookInputs.of({name: study.inputs() for name, study in self.products.items()})

    def as_run(self) -> dict[str, Any]:
        own = as_json(self.run.model_dump(exclude_unset=True, exclude={"products"}))
        return {"products": {name: study.as_run() for name, study in self.products.items()}, **own}

    @result_table
    def measures(self) -> pa.Table:
        summaries = [study.summary for study in self.products.values()]
        return measures_table({"product": list(self.products)}, summaries)

    @result_table
    def sensitivities(self) -> pa.Table | None:
        return sensitivities_table(self.summary, self.shocked)

    @cached_property
    def flows(self) -> dict[str, dict[str, Line]]:
        """For each product, the line of the totals that each of its flows goes to.

        Only flows of one kind are added, so where two kinds have one name, each gets its kind after it.
        """
        kinds: dict[str, set[str]] = {line.name: {""} for line in _OWN_LINES}
        tests = {product: study.test for product, study in self.products.items()}
        for test in tests.values():
            for name in test.flows:
                kinds.setdefault(name, set()).add(test.projection.kind(name))

        def renamed(name: str, kind: Kind) -> Line:
            is_free = kinds.get(name, {kind}) == {kind}
            return flow_line(name, kind) if is_free else renamed(f"{name}_{kind}", kind)

        return {
            product: {name: renamed(name, test.projection.kind(name)) for name in test.flows}
            for product, test in tests.items()
        }

    @property
    def _flow_lines(self) -> list[Line]:
        return list(dict.fromkeys(line for own in self.flows.values() for line in own.values()))

    @cached_property
    def columns(self) -> dict[str, dict[Line, Floats]]:
        """Each product's cash flows, on the steps of the total and to its end."""
        found = {}
        for product, study in self.products.items():
            table, flows = study.cashflows, self.flows[product]
            own = {x.name: x for x in _OWN_LINES if x.name in table.column_names} | flows
            starts = period_starts(len(table), study.run.steps_per_year // self.steps_per_year)
            found[product] = {x: x.gathered(to_numpy(table[n]), starts) for n, x in own.items()}
        rows = max(len(columns[lines.IN_FORCE]) for columns in found.values())
        return {
            product: {
                x: np.pad(v, (0, rows - len(v)), "edge" if x is lines.PARTIAL_NPV else "constant")
                for x, v in columns.items()
            }
            for product, columns in found.items()
        }

    @result_table
    def cashflows(self) -> pa.Table:
        parts = list(self.columns.values())
        steps = np.arange(len(parts[0][lines.IN_FORCE]))
        columns = {"step": steps, "time": steps / self.steps_per_year}
        untaxed = [{lines.PROFIT_BEFORE_TAX: part[lines.SIGNATURE]} | part for part in parts]
        for line in (*lines.BEFORE_FLOWS, *self._flow_lines, *lines.AFTER_FLOWS):
            if any(line in part for part in parts):
                columns[line.name] = sum(
                    (p[line] for p in untaxed if line in p), np.zeros(len(steps))
                )
        return table_from(columns)

    def policy_parts(self) -> Iterator[pa.Table]:
        """The model points' results, a batch at a time. Ids are text unless all are of one type."""
        kinds = {study.portfolio.points.head.ids.type for study in self.products.values()}
        for product, study in self.products.items():
            own = {new: f"pv_{old}" for old, new in self.flows[product].items()}
            for table in study.store.parts():
                zeros = np.zeros(len(table))
                columns = {
                    "product": from_texts([product]).take(from_numpy(zeros.astype(np.int64))),
                    "id": table["id"] if len(kinds) == 1 else table["id"].cast(pa.string()),
                    **{m.name: table[m.name] for m in (NPV, PROFIT_MARGIN, PV_PREMIUMS)},
                }
                for line in self._flow_lines:
                    column = table[own[line]] if line in own else zeros
                    columns.setdefault(f"pv_{line.name}", column)
                yield table_from(columns)

    def _notes(self) -> list[str]:
        notes = list(dict.fromkeys(source_of(self.run).notes))
        notes += [
            f"{product}: {note}" for product, study in self.products.items() for note in study.notes
        ]
        for product, study in self.products.items():
            given = {as_written(name) for name in study.run.sensitivities or ()}
            if lacking := [shown(name) for name, _ in self.shocked if name not in given]:
                notes.append(
                    f"{product}: it has no sensitivity {listed(lacking, most=3, last='or')}, "
                    "so there the total counts it unchanged."
                )
        if not self.summary.distribution and any(s.by_scenario for s in self.products.values()):
            notes.append(
                "The products differ in scenarios or step, so the total has a mean but no distribution."
            )
        return notes


def product_named(book: BookRun, name: object, place: Place) -> str:
    if name is None:
        fix = f"Name one of them: {listed(book.products, last='or')}."
        raise bad_input(place, "this run has several products.", fix)
    return require_known(as_written(name), book.products, place, "a product of the book")
