"""The measures for each combination of some model point columns."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from thiele.engine.groups import group_rows
from thiele.engine.program import add_totals
from thiele.errors import bad_input, require_known
from thiele.graph import nodes as g
from thiele.graph.data import Floats, Integers
from thiele.outputs.summary import MEASURE_COLUMNS, Summary, measures_table, summarise
from thiele.outputs.totals import Totals, measure_program
from thiele.projection.profit import ProfitTest
from thiele.readers.arrow import from_floats, from_texts, to_numpy
from thiele.running.batch import Batch
from thiele.running.portfolio import Portfolio
from thiele.spec.run import Run
from thiele.values.located import as_written

MOST_GROUPS = 5000
_AT_A_TIME = 16
_OFFSET = "offset of the group"

Key = tuple[float | str | None, ...]


@dataclass(frozen=True)
class Grouping:
    names: list[str]
    summaries: dict[Key, Summary]
    """In the order of the keys."""

    def table(self) -> pa.Table:
        keys = _key_columns(self.names, list(self.summaries), MEASURE_COLUMNS)
        return measures_table(keys, list(self.summaries.values()))


def group_measures(test: ProfitTest, portfolio: Portfolio, steps: int) -> Grouping:
    """Each group's totals go to a stretch of the time line of their own, `steps` long."""
    run, program = test.model.run, measure_program(test)
    program = replace(program, shift=program.shift + g.column(_OFFSET))
    totals: dict[Key, dict[str, Floats]] = defaultdict(dict)
    sizes: dict[Key, Floats] = defaultdict(lambda: np.zeros(2))

    for batch, of_row, keys in _grouped(run, portfolio):
        counts = np.array([np.bincount(of_row), np.bincount(of_row, batch.points.counts)])
        placed = batch.with_found({_OFFSET: (of_row % _AT_A_TIME * steps).astype(float)})
        for first in range(0, len(keys), _AT_A_TIME):
            found = placed.run(
                program, np.flatnonzero(of_row // _AT_A_TIME * _AT_A_TIME == first)
            ).totals
            for i, key in enumerate(keys[first : first + _AT_A_TIME]):
                add_totals(
                    totals[key],
                    {name: values[i * steps :][:steps] for name, values in found.items()},
                )
                sizes[key] += counts[:, first + i]

    per_year = test.clock.per_year
    return Grouping(
        list(dict.fromkeys(run.group_by)),
        {
            k: summarise(Totals(totals[k], per_year), int(sizes[k][0]), float(sizes[k][1]))
            for k in _in_order(totals)
        },
    )


def group_sums(
    run: Run, portfolio: Portfolio, results: Iterable[pa.Table], names: Sequence[str]
) -> tuple[dict[str, pa.Array], dict[str, Floats]]:
    """The keys of the groups, with their `members` and the sums of some columns of each batch's results."""
    sums: dict[Key, Floats] = defaultdict(lambda: np.zeros(1 + len(names)))
    for (batch, of_row, keys), table in zip(_grouped(run, portfolio), results, strict=True):
        columns = [batch.points.counts, *(to_numpy(table[name]) for name in names)]
        for key, own in zip(
            keys, np.transpose([np.bincount(of_row, x) for x in columns]), strict=True
        ):
            sums[key] += own
    order, taken = _in_order(sums), ("members", *names)
    return (
        _key_columns(list(dict.fromkeys(run.group_by)), order, taken),
        dict(zip(taken, np.transpose([sums[key] for key in order]).copy(), strict=True)),
    )


def _grouped(run: Run, portfolio: Portfolio) -> Iterator[tuple[Batch, Integers, list[Key]]]:
    """Each batch, with the group of each of its rows and the keys of those groups."""
    known, seen, names = portfolio.points.head.sheet.names, set[Key](), list[str]()
    for name in dict.fromkeys(run.group_by):
        names.append(run.product.subject.aliases.get(name, name))
        require_known(names[-1], known, run.place("group_by"), "a column of the model points")
    for batch in portfolio.batches():
        sheet = batch.points.sheet
        groups = group_rows([sheet.categories(name)[1].astype(float) for name in names], len(batch))
        keys = [
            tuple(_key(sheet.cell(row, name)) for name in names)
            for row in groups.example[: MOST_GROUPS + 1]
        ]
        if len(seen := seen.union(keys)) > MOST_GROUPS:
            message = f"there are over {MOST_GROUPS:,} groups."
            raise bad_input(run.place("group_by"), message, "Group by a column of bands instead.")
        yield batch, groups.of_row, keys


def _in_order(keys: Iterable[Key]) -> list[Key]:
    return sorted(keys, key=lambda key: [(x is None, 0 if x is None else x) for x in key])


def _key_columns(names: list[str], keys: list[Key], taken: Sequence[str]) -> dict[str, pa.Array]:
    columns = {}
    for name, values in zip(names, zip(*keys, strict=True), strict=True):
        is_text = any(isinstance(value, str) for value in values)
        own = f"{name}_group" if name in taken else name
        columns[own] = from_texts(values) if is_text else from_floats(np.array(values, float))
    return columns


def _key(value: object) -> float | str | None:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value) if value == value else None
    return None if value is None else as_written(value)
