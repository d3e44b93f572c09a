"""The result of a run."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import pyarrow as pa

from thiele.analysis.manifest import manifest
from thiele.analysis.measures import Summary
from thiele.analysis.study import Study
from thiele.output_folder import MANIFEST, replacing


class Result:
    """The measures and tables of a run. It is made by `thiele.run`."""

    def __init__(self, study: Study) -> None:
        self._study = study

    @property
    def summary(self) -> Summary:
        return self._study.summary

    @property
    def policies(self) -> pa.Table:
        """A row for each model point, in input order."""
        return self._study.policies

    @property
    def cashflows(self) -> pa.Table:
        """A row for each step, all model points together."""
        return self._study.cashflows

    @property
    def detail(self) -> pa.Table:
        """A row for each kept model point, state and step."""
        return self._study.detail

    @property
    def backend(self) -> str:
        """`native` or `numpy`."""
        return self._study.batch.engine.backend

    @property
    def notes(self) -> list[str]:
        """Anything in the input that is allowed, but may not be what was meant."""
        return list(self._study.test.model.notes)

    def write(self, folder: str | Path, *, report: bool = True) -> list[Path]:
        """Writes the results into a folder, and returns the files. A failure changes nothing."""
        from pyarrow import parquet

        with replacing(Path(folder)) as new:
            _write_json(new / "summary.json", self.summary.to_dict())
            for name in ("policies", "cashflows", "detail"):
                parquet.write_table(getattr(self, name), new / f"{name}.parquet")
            if report:
                from thiele.report.html import render_html

                (new / "report.html").write_text(render_html(self._study), encoding="utf-8")
            names = sorted(path.name for path in new.iterdir())
            _write_json(new / MANIFEST, manifest(self._study, names))
        return [Path(folder) / name for name in (*names, MANIFEST)]

    def __repr__(self) -> str:
        return (
            f"<Result: NPV {self.summary.npv:,.2f} on {self.summary.model_points:,} model points>"
        )


def study_of(result: Result) -> Study:
    return result._study


def _write_json(path: Path, content: Any) -> None:
    text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")
