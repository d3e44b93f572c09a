"""The measures for each combination of some model point columns."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from thiele.analysis.measures import MEASURES, Summary, measure_program, measures_table, summarise
from thiele.analysis.portfolio import Portfolio
from thiele.engine.groups import group_rows
from thiele.engine.program import add_totals
from thiele.errors import bad_input, shown, suggest
from thiele.graph import nodes as g
from thiele.graph.data import Floats
from thiele.projection.profit import ProfitTest
from thiele.readers.arrow import from_floats, from_texts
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
        keys = {}
        for name, values in zip(self.names, zip(*self.summaries, strict=True), strict=True):
            is_text = any(isinstance(value, str) for value in values)
            own = f"{name}_group" if name in (*MEASURES, "policies", "model_points") else name
            keys[own] = from_texts(values) if is_text else from_floats(np.array(values, float))
        return measures_table(keys, list(self.summaries.values()))


def group_measures(test: ProfitTest, portfolio: Portfolio, steps: int) -> Grouping:
    """Each group's totals go to a stretch of the time line of their own, `steps` long."""
    run, known = test.model.run, portfolio.points.head.sheet.names
    names = list(dict.fromkeys(run.group_by))
    for name in names:
        if name not in known:
            message = f"{shown(name)} is not a column of the model points."
            raise bad_input(run.place("group_by"), message, suggest(name, known))
    program = measure_program(test)
    program = replace(program, shift=program.shift + g.column(_OFFSET))
    totals: dict[Key, dict[str, Floats]] = defaultdict(dict)
    sizes: dict[Key, Floats] = defaultdict(lambda: np.zeros(2))

    for batch in portfolio.batches():
        sheet = batch.points.sheet
        groups = group_rows([sheet.categories(name)[1].astype(float) for name in names], len(batch))
        keys = [
            tuple(_key(sheet.cell(row, name)) for name in names)
            for row in groups.example[: MOST_GROUPS + 1]
        ]
        if len(totals.keys() | keys) > MOST_GROUPS:
            message = f"there are over {MOST_GROUPS:,} groups."
            raise bad_input(run.place("group_by"), message, "Group by a column of bands instead.")
        counts = np.array(
            [np.bincount(groups.of_row), np.bincount(groups.of_row, batch.points.counts)]
        )
        placed = batch.with_found({_OFFSET: (groups.of_row % _AT_A_TIME * steps).astype(float)})
        for first in range(0, len(groups), _AT_A_TIME):
            found = placed.run(
                program, np.flatnonzero(groups.of_row // _AT_A_TIME * _AT_A_TIME == first)
            ).totals
            for i, key in enumerate(keys[first : first + _AT_A_TIME]):
                add_totals(
                    totals[key],
                    {name: values[i * steps :][:steps] for name, values in found.items()},
                )
                sizes[key] += counts[:, first + i]

    order = sorted(
        totals, key=lambda key: [(value is None, 0 if value is None else value) for value in key]
    )
    per_year = test.clock.per_year
    return Grouping(
        names,
        {k: summarise(totals[k], per_year, int(sizes[k][0]), float(sizes[k][1])) for k in order},
    )


def _key(value: object) -> float | str | None:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value) if value == value else None
    return None if value is None else as_written(value)
