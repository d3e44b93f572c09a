"""What carrying out a plan's valuation has of its own."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial

import pyarrow as pa

from thiele.contract.model import Shock
from thiele.engine.program import Outputs, Program
from thiele.graph.nodes import Node
from thiele.outputs import plan_tables
from thiele.outputs.plan_tables import PlanSummary
from thiele.outputs.workings import Figures
from thiele.products.pensions.funding import Funding
from thiele.readers.arrow import table_of
from thiele.running.batch import Batch
from thiele.running.compiling import compile_plan
from thiele.running.detail import Detail
from thiele.running.grouping import group_sums
from thiele.running.portfolio import Portfolio, Sums
from thiele.running.product_study import ProductStudy
from thiele.running.study import result_table
from thiele.spec.points import PointSet
from thiele.spec.run import Run
from thiele.spec.table_cache import Tables


class PlanStudy(ProductStudy[Funding, PlanSummary]):
    """A finished valuation."""

    has_issue_row = False

    @staticmethod
    def _compile(
        run: Run, points: PointSet, tables: Tables, solved: Iterable[str], shock: Shock | None
    ) -> Funding:
        """Under a sensitivity a plan holds only what was solved for, since it has no other prices."""
        return compile_plan(run, points, tables, solved, shock and replace(shock, prices=None))

    def _measure_program(self, test: Funding) -> Program:
        return Program(test.length, per_row=_counted(test, test.figures))

    @staticmethod
    def _tally(batch: Batch, outputs: Outputs) -> dict[str, float]:
        return {name: float(values.sum()) for name, values in outputs.per_row.items()}

    def _summarise(self, sums: Sums, portfolio: Portfolio) -> PlanSummary:
        points, solved = portfolio.points, dict(portfolio.shared or {})
        return plan_tables.plan_summary(sums.tallied, len(points), points.policies, solved)

    def _project(self) -> Sums:
        columns = _counted(self.test, self.test.columns)
        program = replace(self._measure_program(self.test), step_totals=columns)
        return self._stored(program, lambda outputs: plan_tables.with_ratios(outputs.per_row))

    def _finish(self) -> None:
        model, terms, basis = self.test.model, self.test.terms, self.run.basis
        if terms.pot and basis.transitions:
            model.note(
                f"{basis.place('transitions')}: not used, since each member is taken to stay until retirement."
            )
        if (
            terms.income.guarantee
            and terms.income.guarantee_left is None
            and "state" in model.points
        ):
            model.note(
                f"{terms.income.place}: there is no guarantee_left, so pensions in payment have no guarantee."
            )
        self.groups  # noqa: B018  so that a fault in it is raised by the run

    def figures(self, state: str, step: int | None, issue: int) -> tuple[Figures, Figures]:
        test, by_step = self.test, self.test.columns | self.test.workings
        ratios = {n: test.figures[a] / test.figures[b] for n, (a, b) in test.ratios.items()}
        # A name may stand both for a figure of the valuation and for a column.
        hidden = () if step is None else by_step
        return {n: x for n, x in (test.figures | ratios).items() if n not in hidden}, by_step

    @cached_property
    def workings(self) -> Detail:
        program = Program(self.test.length, series=self.test.columns | self.test.workings)
        return Detail(self.kept, program, partial(plan_tables.detail_table, self.test))

    def summary_row(self) -> pa.Table:
        return plan_tables.summary_row(self.summary)

    @result_table
    def cashflows(self) -> pa.Table:
        return plan_tables.cashflows_table(self.test, self.totals.by_key)

    @result_table
    def years(self) -> pa.Table:
        return plan_tables.years_table(self.test, self.cashflows)

    @result_table
    def sensitivities(self) -> pa.Table | None:
        return plan_tables.sensitivities_table(self.test, self.shocked)

    @result_table
    def groups(self) -> pa.Table | None:
        if not self.run.group_by:
            return None
        names = list(self.test.figures)
        keys, sums = group_sums(self.run, self.portfolio, self.store.parts(), names)
        return table_of(keys | plan_tables.with_ratios(sums))


def _counted(test: Funding, amounts: Mapping[str, Node]) -> dict[str, Node]:
    count = test.model.optional("count", 1)
    return {name: count * amount for name, amount in amounts.items()}
