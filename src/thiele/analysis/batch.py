"""Runs programs on some model points, and turns any undefined result into a located error."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from thiele.engine.backends import Engine
from thiele.engine.faults import Fault, trace
from thiele.engine.interpreter import Interpreter
from thiele.engine.numpy_job import NumpyJob, extent_of
from thiele.engine.program import Outputs, Program, Rows, UndefinedLength
from thiele.errors import InputError, Problem, listed, shown
from thiele.graph import nodes as g
from thiele.graph.data import Column, Floats, Integers
from thiele.spec.points import ModelPoints

_MOST_TRACED = 5


@dataclass(frozen=True)
class Batch:
    points: ModelPoints
    engine: Engine
    per_year: int
    found: Mapping[str, Floats] = field(default_factory=dict)
    """Columns that were worked out, such as solved parameters. They hide any of the same name."""

    def __len__(self) -> int:
        return len(self.points)

    def with_found(self, columns: Mapping[str, Floats]) -> Batch:
        return replace(self, found={**self.found, **columns})

    def take(self, rows: Integers) -> Batch:
        found = {name: values[rows] for name, values in self.found.items()}
        return replace(
            self, points=replace(self.points, sheet=self.points.sheet.take(rows)), found=found
        )

    def values(self, column: Column) -> Floats:
        return self.found[column.name] if column.name in self.found else self.points.values(column)

    def rows(self, program: Program) -> Rows:
        return Rows(len(self), {column: self.values(column) for column in program.columns})

    def run(self, program: Program, only: Integers | None = None) -> Outputs:
        """Every per-row output and total is finite, or else this raises."""
        rows = self.rows(program.simplified)
        rows = rows if only is None else rows.take(only)
        try:
            outputs = self.engine.prepare(program, rows).run()
        except UndefinedLength as error:
            raise self.error(
                program, [error.row if only is None else int(only[error.row])]
            ) from None
        if _is_defined(outputs):
            return outputs
        indices = np.arange(len(self)) if only is None else only
        suspects = _undefined_rows(outputs)
        if not len(suspects):  # the fault shows only in a total, so ask for each row's share of it
            shares = {f"0 {name}": node for name, node in program.opening_totals.items()}
            shares |= {name: g.sum_over_steps(node) for name, node in program.step_totals.items()}
            by_row = Program(program.length, program.shift, shares)
            suspects = _undefined_rows(self.engine.prepare(by_row, rows).run())
        if problems := self._problems(program, indices[suspects[:_MOST_TRACED]]):
            raise InputError(*problems)
        # Native code rearranges sums, and may meet an undefined value that the graph gives no weight.
        outputs = NumpyJob(program.simplified, rows).run()
        if not _is_defined(outputs):
            raise self.error(program, indices[_undefined_rows(outputs)[:_MOST_TRACED]].tolist())
        return outputs

    def interpreter(self, program: Program, row: int) -> Interpreter:
        """The interpreter for one model point, on the graph with all its labels."""
        rows = self.rows(program).take(np.array([row]))
        try:
            return Interpreter(rows.columns, extent_of(program, rows)[0])
        except UndefinedLength:
            return Interpreter(rows.columns, np.ones(1, np.int64))

    def error(self, program: Program, rows: list[int]) -> InputError:
        too_large = Problem(
            self.points.sheet.origin, "the results are too large to hold.", "Check the amounts."
        )
        return InputError(*(self._problems(program, np.array(rows)) or [too_large]))

    def _problems(self, program: Program, rows: Integers) -> list[Problem]:
        """One problem for each different fault among these rows."""
        found: dict[object, Problem] = {}
        for row in rows.tolist():
            if fault := next(self._faults(program, row), None):
                problem = self._described(fault, row)
                found.setdefault((problem.place, fault.message), problem)
        return list(found.values())

    def _faults(self, program: Program, row: int) -> Iterator[Fault]:
        values = self.interpreter(program, row)
        for node in program.roots[: len(program.roots) - len(program.series)]:
            for step in np.flatnonzero(~np.isfinite(values[node][:, 0])).tolist():
                yield trace(values, node, step)

    def _described(self, fault: Fault, row: int) -> Problem:
        who, sheet = f"model point {self.points.id_of(row)}", self.points.sheet
        if fault.column is None:
            if fault.step is not None:
                who += f", policy year {fault.step // self.per_year + 1}"
            return Problem(fault.place, f"{fault.message} ({who}).", fault.fix)
        name = fault.column.name
        cell, place = sheet.cell(row, name), sheet.place(row, name)
        if cell is None or not fault.column.labels:
            message = "the cell is empty" if cell is None else f"{shown(cell)} is not a number"
            return Problem(place, f"{message} ({who}).", "Fill it in.")
        known = listed(fault.column.labels, last="or")
        where = f" in {fault.place}" if str(fault.place) else ""
        fix = f"Use {known}{', or add an entry there' if where else ''}."
        return Problem(place, f"{shown(cell)} has no entry{where} ({who}).", fix)


def _is_defined(outputs: Outputs) -> bool:
    with np.errstate(all="ignore"):
        arrays = (*outputs.per_row.values(), *outputs.totals.values())
        return all(np.isfinite(values.sum()) for values in arrays)


def _undefined_rows(outputs: Outputs) -> Integers:
    undefined = [~np.isfinite(values) for values in outputs.per_row.values()]
    return np.flatnonzero(np.any(undefined, axis=0))
