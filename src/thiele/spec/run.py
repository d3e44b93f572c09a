"""The run: a product, a basis and model points, and what to do with them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    SerializeAsAny,
    model_validator,
)

from thiele.errors import InputError, bad_input, listed, shown, suggest
from thiele.readers.dates import readings
from thiele.spec.base import (
    Data,
    Invalid,
    Names,
    Number,
    Rate,
    Spec,
    Value,
    Words,
    invalid,
    tree_of,
    validated,
)
from thiele.spec.basis import Basis
from thiele.spec.books import in_product, is_book, laid_out, with_book_setting
from thiele.spec.documents import Documents, with_setting
from thiele.spec.product import ProductSpec, product_of_kind
from thiele.spec.reserves import Reserves
from thiele.spec.scenarios import Scenarios
from thiele.spec.solve import PLAN_TARGETS, TARGETS, Solve
from thiele.values.located import as_written, place_of

TABLES = ("summary", "policies", "cashflows", "detail", "sensitivities", "surplus")
_OF_PROFIT = (
    *("risk_discount_rate", "reserves", "tax", "capital"),
    *("scenarios", "surplus_order", "horizon"),
)
_OF_POLICIES = ("lapse", "anniversary_lapse")
Margin = Literal["interest", "expense", "mortality", "lapse"]
MARGINS: tuple[Margin, ...] = ("interest", "expense", "mortality", "lapse")


class Targets(Spec):
    """What a report holds the measures against."""

    npv: Number | None = Field(None, description="The least NPV.")
    profit_margin: Number | None = Field(None, description="The least profit margin.")
    irr: Number | None = Field(None, description="The least internal rate of return.")
    discounted_payback_years: Number | None = Field(None, description="The longest payback.")
    new_business_strain: Number | None = Field(None, description="The largest strain.")


class Report(Spec):
    """How the report looks."""

    title: Words | None = Field(None, description="The title, if not the product's name.")
    currency: Words = Field("", description="A sign or code to put before amounts.")
    paper: Literal["a4", "letter"] = Field("a4", description="The size of the PDF's pages.")
    targets: Targets = Field(default_factory=Targets, description="Targets for the measures.")
    templates: Data = Field(None, description="A folder of templates that replace Thiele's own.")


class Expectation(Spec):
    """A figure that the run must give."""

    summary: Words | None = Field(None, description="A measure of the summary.")
    policies: Words | None = Field(None, description="A column of policies, by id.")
    cashflows: Words | None = Field(None, description="A column of cashflows, by step.")
    detail: Words | None = Field(None, description="A column of detail, by step.")
    sensitivities: Words | None = Field(
        None, description="A measure of the sensitivities, by name."
    )
    surplus: Words | None = Field(None, description="A column of the analysis of surplus, by step.")
    id: Words | None = Field(None, description="For detail: the model point, if not the first.")
    state: Words | None = Field(None, description="For detail: the state, if not the first.")
    equals: Data = Field(None, description="The figure, or the figures by step or id.")
    within: Number = Field(description="The largest difference that passes.")

    def check(self) -> None:
        self.one_of(*TABLES, example="{summary: npv, equals: 74.13, within: 0.005}")
        if "equals" not in self._written.fields:
            raise bad_input(self.place("equals"), "this field is missing.", "Add equals: ...")
        if self.within < 0:
            raise bad_input(self.place("within"), f"{self.within} is negative.", "Write 0 or more.")
        if (self.summary is None) != (isinstance(self.equals, dict) and bool(self.equals)):
            fix = "Write one number for summary, and otherwise {1: ..., 2: ...} by step or id."
            raise bad_input(self.place("equals"), f"{shown(self.equals)} has the wrong form.", fix)


@dataclass(frozen=True)
class Source:
    """The files that a run was read from. It plays no part in whether two runs are equal."""

    path: Path | None = field(default=None, compare=False)
    hashes: dict[Path, str] = field(default_factory=dict, compare=False)


def _solves(raw: Any) -> Solve | list[Solve] | None:
    if isinstance(raw, list):
        return [Solve.model_validate(item) for item in raw]
    return None if raw is None else Solve.model_validate(raw)


def _date(raw: Any) -> date:
    found = set(readings(as_written(raw)).values()) if len(as_written(raw)) > 5 else set()
    if len(found) != 1:
        what = "could be either of two dates" if found else "is not a date"
        raise invalid(place_of(raw), f"{shown(raw)} {what}.", "Write the year first: 2026-12-31.")
    return found.pop()


class Run(Spec):
    """Everything that a profit test needs."""

    product: Annotated[SerializeAsAny[ProductSpec], BeforeValidator(product_of_kind)] = Field(
        description="The product, or the path of its file."
    )
    basis: Basis = Field(description="The assumptions to project on, or the path of their file.")
    model_points: Data = Field(None, description="The policies: a list of rows, or a file.")
    step: Literal["annual", "monthly"] = Field(description="The length of a step.")
    valuation_date: Annotated[date | None, PlainValidator(_date)] = Field(
        None, description="The date at which the projection starts."
    )
    risk_discount_rate: Rate = Field(
        None, description="The yearly rate at which profit is discounted."
    )
    funding: Literal["projected_unit_credit", "traditional_unit_credit"] = Field(
        "projected_unit_credit", description="How a plan's benefits are spread over service."
    )
    reserves: Reserves = Field(default_factory=Reserves, description="The reserves to hold.")
    tax: Value = Field(None, description="The rate of tax on profit. A loss is relieved at once.")
    capital: Value = Field(None, description="What is held above the reserve for each policy.")
    solve: Annotated[Solve | list[Solve] | None, PlainValidator(_solves), SerializeAsAny()] = Field(
        None, description="Parameters to find, and their targets."
    )
    sensitivities: Data = Field(None, description="Overlays on the run, by name, or 'standard'.")
    scenarios: Scenarios | None = Field(None, description="Random variables, and their paths.")
    group_by: Names = Field(default_factory=list, description="Columns to give the measures by.")
    surplus_order: list[Margin] = Field(
        default_factory=lambda: list(MARGINS), description="The order of the analysis of surplus."
    )
    report: Report = Field(default_factory=Report, description="How the report looks.")
    horizon: Number | None = Field(None, description="Stop after so many years.")
    detail: Data = Field(None, description="The ids whose workings are kept, or 'all'.")
    expect: list[Expectation] = Field(default_factory=list, description="Figures to check.")

    _source: Source = PrivateAttr(default=Source())

    @model_validator(mode="wrap")
    @classmethod
    def _follow_paths(cls, raw: Any, validate: Any) -> Any:
        documents = Documents()
        try:
            run = validate(documents.expand(raw, "run"))
        except InputError as error:
            raise Invalid(error) from None
        if documents.hashes:
            run._source = Source(None, documents.hashes)
        return run

    @property
    def steps_per_year(self) -> int:
        return 12 if self.step == "monthly" else 1

    @property
    def scenario_count(self) -> int:
        return self.scenarios.count if self.scenarios else 0

    @property
    def solves(self) -> list[Solve]:
        return self.solve if isinstance(self.solve, list) else [self.solve] if self.solve else []

    @property
    def solved(self) -> list[str]:
        """The parameters that are solved for."""
        return [name for solve in self.solves for name in solve.for_]

    @property
    def bases(self) -> list[Basis]:
        others = (self.reserves.basis, *(solve.equivalence for solve in self.solves))
        return [self.basis, *(basis for basis in others if basis)]

    def check(self) -> None:
        if self.product.is_plan:
            self._check_plan()
        elif self.risk_discount_rate is None:
            fix = "Add risk_discount_rate: ..."
            raise bad_input(self.place("risk_discount_rate"), "this field is missing.", fix)
        elif self.has("funding"):
            raise bad_input(self.place("funding"), "only a pension plan is funded.", "Remove it.")
        for solve in self.solves:
            for name in (*solve.targets, *["in_force_to"] * (solve.in_force_to is not None)):
                if (name in PLAN_TARGETS) != self.product.is_plan:
                    own = (n for n in TARGETS if (n in PLAN_TARGETS) == self.product.is_plan)
                    message = f"this kind of product has no {name}."
                    raise bad_input(solve.place(name), message, f"Use {listed(own, last='or')}.")
            for name in solve.for_:
                if name not in self.product.parameters:
                    fix = suggest(name, self.product.parameters)
                    fix = fix or f"Add parameters: {{{name}: a first guess}} to the product."
                    raise bad_input(
                        solve.place("for"), f"{shown(name)} is not a parameter of the product.", fix
                    )
                if self.solved.count(name) > 1:
                    raise bad_input(
                        solve.place("for"), f"{name} is solved for twice.", "Name it once."
                    )
            if solve.tails and not self.scenarios:
                fix = "Add scenarios: to the run."
                raise bad_input(solve.place(solve.tails[0]), "this needs scenarios.", fix)
            if solve.across != self.solves[0].across:
                fix = "Give them all the same 'across'."
                raise bad_input(
                    solve.place(), "parameters that are solved together differ in scope.", fix
                )
        if self.scenarios and self.scenarios.reserve and self.horizon is not None:
            message = "these reserves look to the contract's end, past the horizon."
            raise bad_input(self.scenarios.place("reserve"), message, "Leave one of them out.")
        if sorted(self.surplus_order) != sorted(MARGINS):
            fix = f"List each of {listed(MARGINS)} once."
            raise bad_input(
                self.place("surplus_order"), f"{self.surplus_order} is not an order.", fix
            )
        if self.horizon is not None:
            steps = self.horizon * self.steps_per_year
            if steps < 1 or abs(steps - round(steps)) > 1e-3:
                message = f"{shown(self.horizon)} years is not a whole number of {self.step} steps."
                raise bad_input(
                    self.place("horizon"), message, "Write a number of years, such as 10."
                )

    def _check_plan(self) -> None:
        """What belongs to a profit test would be passed over in silence, so it is refused."""
        parts = ((self, _OF_PROFIT), (self.report, ["targets"]), (self.basis, _OF_POLICIES))
        for spec, names in parts:
            for name in filter(spec.has, names):
                raise bad_input(spec.place(name), f"{name} means nothing for a plan.", "Remove it.")
        for expense in self.basis.expenses.values():
            if expense.when not in ("issue", "year", "month", "death"):
                message = f"a plan has no {expense.when}."
                raise bad_input(expense.place("when"), message, "Use year, month or death.")
        if self.step != "monthly":
            raise bad_input(
                self.place("step"), "a plan pays inside the year.", "Use step: monthly."
            )


class BookRun(Spec):
    """Several products in one run. Any field of a `Run` that is given here is shared by them all."""

    products: dict[Words, Run] = Field(description="By name: a run file, or the fields of a run.")
    report: Report = Field(default_factory=Report, description="How the book's report looks.")
    expect: list[Expectation] = Field(default_factory=list, description="Totals to check.")

    _source: Source = PrivateAttr(default=Source())

    @model_validator(mode="wrap")
    @classmethod
    def _lay_out(cls, raw: Any, validate: Any) -> Any:
        if not isinstance(raw, dict):
            return validate(raw)
        documents = Documents()
        try:
            raw = documents.expand(raw, "run")
            if is_book(raw):
                raw = laid_out(raw)
                for name, fields in raw["products"].items():
                    with in_product(name):
                        raw["products"][name] = validated(Run, fields)
        except InputError as error:
            raise Invalid(error) from None
        book = validate(raw)
        book._source = Source(None, documents.hashes)
        return book

    @property
    def currency(self) -> str:
        reports = (self.report, *(run.report for run in self.products.values()))
        return next((report.currency for report in reports if report.currency), "")

    def check(self) -> None:
        """Totals mean nothing unless the products start together, end together and share a currency."""
        runs = self.products.items()
        dates = [run.valuation_date for _, run in runs if run.valuation_date]
        horizon = next(iter(self.products.values())).horizon
        for name, run in runs:
            if run.product.is_plan:
                message = f"{shown(name)} is a plan, and has no profit to add to a book's."
                raise bad_input(run.place("product"), message, "Value it in a run of its own.")
            for keys, own, other in (
                (["valuation_date"], run.valuation_date, dates[0] if dates else None),
                (["report", "currency"], run.report.currency or None, self.currency),
                (["horizon"], run.horizon or "none", horizon or "none"),
            ):
                if own is not None and own != other:
                    message = (
                        f"the {keys[-1]} of {shown(name)} is {shown(own)}, "
                        f"but elsewhere in the book it is {shown(other)}."
                    )
                    fix = "Give every product the same, so that they can be added."
                    raise bad_input(run.place(*keys), message, fix)
        for expectation in self.expect:
            for table in ("policies", "detail", "surplus"):
                if getattr(expectation, table):
                    message = f"a book's expect is on its totals, and {table} is by product."
                    fix = "Move it to an expect in that product's entry."
                    raise bad_input(expectation.place(table), message, fix)


def words_of(run: Run) -> set[str]:
    """Every word that the run's product, bases and settings use."""

    def texts(value: Any) -> Iterator[str]:
        if isinstance(value, str):
            yield value
        elif isinstance(value, Spec):
            for name in value.model_fields_set - {"model_points", "expect", "name", "report"}:
                yield from texts(getattr(value, name))
        elif isinstance(value, dict | list):
            for item in (*value, *value.values()) if isinstance(value, dict) else value:
                yield from texts(item)

    return set(re.findall(r"[^\W\d]\w*", " ".join(texts(run))))


def source_of(run: Run | BookRun) -> Source:
    return run._source


def load(path: str | Path, settings: Iterable[str] = ()) -> Run | BookRun:
    """Reads a run file. Each setting, such as `basis.interest=4%`, changes one field of it."""
    documents = Documents()
    raw = documents.read(path, "run")
    if is_book(raw):
        raw = laid_out(raw)
        for setting in settings:
            raw = with_book_setting(raw, setting, documents)
        return _read_from(validated(BookRun, raw), Source(Path(path).absolute(), documents.hashes))
    if "product" not in raw and ("kind" in raw or "interest" in raw):
        what = "product" if "kind" in raw else "basis"
        fix = f"Give a run file, which names this one as its {what}."
        raise bad_input(raw.place, f"this is a {what}, not a run.", fix)
    for setting in settings:
        raw = with_setting(raw, setting, documents)
    run = validated(Run, raw)
    run._source = Source(Path(path).absolute(), documents.hashes)
    return run


def checked_copy(run: Run | dict[str, Any]) -> Run:
    """A copy in which every value has a place, validated afresh in case it was changed in Python."""
    copy = validated(Run, tree_of(run))
    if isinstance(run, Run):
        copy._source = Source(run._source.path, run._source.hashes | copy._source.hashes)
    return copy


def checked_book(book: BookRun | dict[str, Any]) -> BookRun:
    """The same, for a book."""
    copy = validated(BookRun, tree_of(book) if isinstance(book, BookRun) else _placed(book))
    given = book.products if isinstance(book, BookRun) else book.get("products") or {}
    hashes = dict(copy._source.hashes)
    for spec in (*given.values(), book):
        if isinstance(spec, Run | BookRun):
            hashes |= spec._source.hashes
    return _read_from(
        copy, Source(book._source.path if isinstance(book, BookRun) else None, hashes)
    )


def _placed(book: dict[str, Any]) -> Any:
    """As located data, but for any whole `Run`, which the shared fields do not merge with."""
    tree = tree_of(book)
    if isinstance(book.get("products"), dict):
        tree["products"].update({k: v for k, v in book["products"].items() if isinstance(v, Run)})
    return tree


def _read_from(book: BookRun, source: Source) -> BookRun:
    book._source = source
    for run in book.products.values():
        run._source = source
    return book


def without_extras(run: Run) -> Run:
    """The run less its sensitivities and groups, for work that does not show them."""
    return run.model_copy(update={"sensitivities": None, "group_by": []})
