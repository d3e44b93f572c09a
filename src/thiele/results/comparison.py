"""What `thiele.compare` gives."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pyarrow as pa

from thiele.outputs.arrow_tables import table_from
from thiele.outputs.summary import measures_table
from thiele.results.folder import Contents, Wanted, write_folder
from thiele.running import comparing


class Comparison:
    """Two or more runs side by side."""

    def __init__(self, comparison: comparing.Comparison) -> None:
        self._comparison = comparison

    @property
    def measures(self) -> pa.Table:
        """A row for each `run`, with the summary's measures."""
        studies = self._comparison.studies
        return measures_table({"run": list(studies)}, [s.summary for s in studies.values()])

    @property
    def differences(self) -> pa.Table:
        """A row for each `field` that differs and each `run`, with the `value` as it was written."""
        from thiele.report.wording import written

        rows = [
            (".".join(field), name, None if value is None else written(value))
            for field, values in self._comparison.differences.items()
            for name, value in zip(self._comparison.studies, values, strict=True)
        ]
        names = ("field", "run", "value")
        return table_from({name: [row[i] for row in rows] for i, name in enumerate(names)})

    @property
    def walk(self) -> pa.Table:
        """A row for each `change` on the way `from` one run `to` the next, with its `effect` and `npv`."""
        rows = [
            (*ends, change)
            for ends, changes in self._comparison.walks.items()
            for change in changes
        ]
        return table_from(
            {
                "from": [start for start, _, _ in rows],
                "to": [end for _, end, _ in rows],
                "change": [", ".join(map(".".join, change.fields)) for *_, change in rows],
                "effect": np.array([change.effect for *_, change in rows], float),
                "npv": np.array([change.npv for *_, change in rows], float),
            }
        )

    def write(
        self, folder: str | Path, *, report: bool = True, pdf: bool = False, csv: bool = False
    ) -> list[Path]:
        """Writes the report and the walk, and returns the files."""
        from thiele.report.comparison_report import comparison_report

        studies = list(self._comparison.studies.values())
        first, *rest = (study.inputs() for study in studies)
        contents = Contents(
            command="compare",
            inputs=sum(rest, first),
            notes=self._comparison.notes,
            tables={"walk": self.walk},
            report=lambda: comparison_report(self._comparison),
            templates=studies[0].run.report.templates,
        )
        return write_folder(folder, contents, Wanted(report=report, pdf=pdf, csv=csv))
