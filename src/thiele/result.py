"""The results that `thiele.run` and `thiele.compare` give."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from thiele.analysis import comparing
from thiele.analysis.book import BookStudy, product_named
from thiele.analysis.explaining import Explanation, explain
from thiele.analysis.manifest import book_manifest, manifest
from thiele.analysis.measures import Summary, measures_table
from thiele.analysis.store import POLICIES, write_parquet
from thiele.analysis.study import Study
from thiele.errors import Place, bad_input
from thiele.output_folder import MANIFEST, folder_names, replacing
from thiele.readers.arrow import from_numpy, from_texts, table_of
from thiele.spec.books import in_product

_TABLES = ("cashflows", "detail", "sensitivities", "groups", "surplus", "scenarios")


class Result:
    """The measures and tables of a run. A table that does not apply to the run is None."""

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
    def sensitivities(self) -> pa.Table | None:
        return self._study.sensitivities

    @property
    def groups(self) -> pa.Table | None:
        """The measures for each combination of the columns in `group_by`."""
        return self._study.groups

    @property
    def surplus(self) -> pa.Table | None:
        """Each step's profit by source. It is worked out on first use."""
        return self._study.surplus

    @property
    def scenarios(self) -> pa.Table | None:
        """A row for each `scenario`, with the summary's measures."""
        return self._study.scenarios

    @property
    def rate_table(self) -> pa.Table | None:
        """The parameters solved on a grid, in a form that a look-up can read."""
        return self._study.rate_table

    @property
    def backend(self) -> str:
        """`native` or `numpy`."""
        return self._study.portfolio.engine.backend

    @property
    def notes(self) -> list[str]:
        """Anything in the input that is allowed, but may not be what was meant."""
        return list(self._study.test.model.notes)

    def explain(
        self,
        figure: str,
        *,
        id: object = None,
        step: int | None = None,
        state: str | None = None,
        scenario: int | None = None,
    ) -> Explanation:
        """How a figure of one policy is worked out. It is the first model point's unless `id` is given."""
        test, portfolio = self._study.test, self._study.portfolio
        row = 0 if id is None else portfolio.points.rows_of([id], Place(field="id"))[0]
        return explain(test, portfolio.take(np.array([row])), figure, step, state, scenario)

    def write(
        self,
        folder: str | Path,
        *,
        report: bool = True,
        pdf: bool = False,
        workbook: bool = False,
        csv: bool = False,
    ) -> list[Path]:
        """Writes the results into a folder, and returns the files. A failure changes nothing."""
        with replacing(Path(folder)) as new:
            names = write_outputs(
                self._study, new, report=report, pdf=pdf, workbook=workbook, csv=csv
            )
        return [Path(folder) / name for name in names]

    def __repr__(self) -> str:
        return (
            f"<Result: NPV {self.summary.npv:,.2f} on {self.summary.model_points:,} model points>"
        )

    def _repr_html_(self) -> str:
        from thiele.report.contents import first_page
        from thiele.report.rendering import Renderer

        return Renderer(self._study.run.report.templates).html(
            first_page(self._study), "notebook.html"
        )


class BookResult:
    """The totals of a book, and the results of each of its products."""

    def __init__(self, book: BookStudy) -> None:
        self._study = book

    @property
    def products(self) -> Mapping[str, Result]:
        return {name: Result(study) for name, study in self._study.studies.items()}

    @property
    def summary(self) -> Summary:
        return self._study.summary

    @property
    def measures(self) -> pa.Table:
        """A row for each `product`, with the summary's measures."""
        return self._study.measures

    @property
    def policies(self) -> pa.Table:
        """A row for each model point of each `product`."""
        return self._study.policies

    @property
    def cashflows(self) -> pa.Table:
        """A row for each step, all products together; for each year, if any has annual steps."""
        return self._study.cashflows

    @property
    def sensitivities(self) -> pa.Table | None:
        return self._study.sensitivities

    @property
    def backend(self) -> str:
        return next(iter(self.products.values())).backend

    @property
    def notes(self) -> list[str]:
        return list(self._study.notes)

    def explain(
        self,
        figure: str,
        *,
        product: str | None = None,
        id: object = None,
        step: int | None = None,
        state: str | None = None,
        scenario: int | None = None,
    ) -> Explanation:
        """How a figure of one policy of a product is worked out."""
        name = product_named(self._study.run, product, Place(field="product"))
        return self.products[name].explain(figure, id=id, step=step, state=state, scenario=scenario)

    def write(
        self,
        folder: str | Path,
        *,
        report: bool = True,
        pdf: bool = False,
        workbook: bool = False,
        csv: bool = False,
    ) -> list[Path]:
        """Writes the totals into a folder, and each product's results into a subfolder."""
        with replacing(Path(folder)) as new:
            names = write_book_outputs(
                self._study, new, report=report, pdf=pdf, workbook=workbook, csv=csv
            )
        return [Path(folder) / name for name in names]

    def __repr__(self) -> str:
        return f"<BookResult: NPV {self.summary.npv:,.2f} on {len(self.products):,} products>"

    def _repr_html_(self) -> str:
        from thiele.report.book import book_first_page
        from thiele.report.rendering import Renderer

        return Renderer(self._study.run.report.templates).html(
            book_first_page(self._study), "notebook.html"
        )


class Comparison:
    """Two or more runs side by side."""

    def __init__(self, comparison: comparing.Comparison) -> None:
        self._comparison = comparison

    @property
    def measures(self) -> pa.Table:
        """A row for each `run`, with the summary's measures."""
        studies = self._comparison.studies
        return measures_table(
            {"run": from_texts(list(studies))}, [s.summary for s in studies.values()]
        )

    @property
    def differences(self) -> pa.Table:
        """A row for each `field` that differs and each `run`, with the `value` as it was written."""
        from thiele.report.wording import written

        rows = [
            (".".join(field), name, None if value is None else written(value))
            for field, values in self._comparison.differences.items()
            for name, value in zip(self._comparison.studies, values, strict=True)
        ]
        return table_of(
            {
                name: from_texts([row[i] for row in rows])
                for i, name in enumerate(("field", "run", "value"))
            }
        )

    @property
    def walk(self) -> pa.Table:
        """A row for each `change` on the way `from` one run `to` the next, with its `effect` and `npv`."""
        rows = [
            (*ends, change)
            for ends, changes in self._comparison.walks.items()
            for change in changes
        ]
        return table_of(
            {
                "from": from_texts([start for start, _, _ in rows]),
                "to": from_texts([end for _, end, _ in rows]),
                "change": from_texts(
                    [", ".join(map(".".join, change.fields)) for *_, change in rows]
                ),
                "effect": from_numpy(np.array([change.effect for *_, change in rows], float)),
                "npv": from_numpy(np.array([change.npv for *_, change in rows], float)),
            }
        )

    def write(self, folder: str | Path, *, pdf: bool = False) -> list[Path]:
        """Writes `comparison.html` and the walk, and returns the files."""
        from thiele.report.comparison import comparison_report

        first = next(iter(self._comparison.studies.values()))
        with replacing(Path(folder), stale=["comparison.pdf"]) as new:
            _write_report(
                comparison_report(self._comparison), new / "comparison", first, html=True, pdf=pdf
            )
            write_parquet([self.walk], new / "walk.parquet")
            names = sorted(path.name for path in new.iterdir())
        return [Path(folder) / name for name in names]


def study_of(result: Result) -> Study:
    return result._study


def write_outputs(
    study: Study, folder: Path, *, report: bool, pdf: bool, workbook: bool, csv: bool
) -> list[str]:
    """Fills an empty folder, or one that has only the policies, and returns the names of its files."""
    if workbook and study.run.scenarios:
        fix = "Leave the workbook out, or follow one scenario with: thiele explain --scenario 1."
        raise bad_input(study.run.place("scenarios"), "a workbook cannot hold scenarios.", fix)
    tables = {name: table for name in _TABLES if (table := getattr(study, name)) is not None}
    _write_json(folder / "summary.json", study.summary.to_dict())
    study.store.save(folder / POLICIES)
    for name, table in tables.items():
        write_parquet([table], folder / f"{name}.parquet")
    if csv or study.rate_table is not None:
        from thiele.report.csv_files import write_csv

        tables = tables | {"summary": measures_table({}, [study.summary])} if csv else {}
        for name, table in (tables | {"rate_table": study.rate_table}).items():
            if table is not None:
                write_csv([table], folder / f"{name}.csv")
        if csv:
            write_csv(study.store.parts(), folder / "policies.csv")
    templates = dict[Path, str]()
    if report or pdf:
        from thiele.report.contents import build_report

        templates = _write_report(
            build_report(study), folder / "report", study, html=report, pdf=pdf
        )
    if workbook:
        from thiele.report.workbook.writing import write_workbook

        write_workbook(study, folder / "workbook.xlsx")
    names = sorted(path.name for path in folder.iterdir())
    _write_json(folder / MANIFEST, manifest(study, names, templates))
    return [*names, MANIFEST]


def write_book_outputs(
    book: BookStudy, folder: Path, *, report: bool, pdf: bool, workbook: bool, csv: bool
) -> list[str]:
    """The same for a book. The files of its products are named with their subfolders."""
    folders, of_products = folder_names(book.studies), list[str]()
    for product, study in book.studies.items():
        own = folder / folders[product]
        own.mkdir(exist_ok=True)
        with in_product(product):
            files = write_outputs(study, own, report=report, pdf=pdf, workbook=workbook, csv=csv)
        of_products += [f"{own.name}/{name}" for name in files]
    tables = {"cashflows": book.cashflows, "measures": book.measures}
    if book.sensitivities is not None:
        tables["sensitivities"] = book.sensitivities
    _write_json(folder / "summary.json", book.summary.to_dict())
    write_parquet(book.policy_parts(), folder / POLICIES)
    for name, table in tables.items():
        write_parquet([table], folder / f"{name}.parquet")
    if csv:
        from thiele.report.csv_files import write_csv

        for name, table in (tables | {"summary": measures_table({}, [book.summary])}).items():
            write_csv([table], folder / f"{name}.csv")
        write_csv(book.policy_parts(), folder / "policies.csv")
    templates = dict[Path, str]()
    if report or pdf:
        from thiele.report.book import book_report

        templates = _write_report(
            book_report(book, folders), folder / "report", book, html=report, pdf=pdf
        )
    names = [*sorted(path.name for path in folder.iterdir() if path.is_file()), *of_products]
    _write_json(folder / MANIFEST, book_manifest(book, names, templates, folders))
    return [*names, MANIFEST]


def _write_report(
    report: Any, stem: Path, study: Study | BookStudy, *, html: bool, pdf: bool
) -> dict[Path, str]:
    """Returns the hashes of any templates of the user's that were used."""
    from thiele.report.rendering import Renderer

    renderer = Renderer(study.run.report.templates)
    if html:
        stem.with_suffix(".html").write_text(renderer.html(report), encoding="utf-8")
    if pdf:
        stem.with_suffix(".pdf").write_bytes(renderer.pdf(report))
    return renderer.hashes


def _write_json(path: Path, content: Any) -> None:
    text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", errors="replace")
