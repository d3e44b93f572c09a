"""From a run's spec to its profit test."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from thiele.errors import bad_input, shown
from thiele.products import Product
from thiele.projection.model import Model, Shock
from thiele.projection.profit import ProfitTest
from thiele.projection.scope import PREMIUM_NAMES, RESERVED
from thiele.projection.tables import Tables
from thiele.spec.points import Book
from thiele.spec.reserves import VALUED_ON_A_BASIS
from thiele.spec.run import Run

_PROPHET_NAMES = {"INIT_POLS_IF": "count", "DURATIONIF_M": "duration_months"}


def compile_run(
    run: Run,
    points: Book,
    tables: Tables,
    solved: Iterable[str] = (),
    shock: Shock | None = None,
) -> ProfitTest:
    """`solved` names the parameters that will be given for each model point."""
    product, schema = run.product, points.schema
    if not isinstance(product, Product):
        raise bad_input(run.place("product"), "this is not a product.", "Use a kind such as Term.")
    for part, names in (("parameters", product.parameters), ("define", product.define)):
        for name in names:
            if name in RESERVED and name not in PREMIUM_NAMES:
                message = f"{shown(name)} already has a meaning in formulas."
                raise bad_input(product.place(part, name), message, f"Rename it: my_{name}, say.")
    for name in product.define:
        if name in schema:
            message = f"{shown(name)} is also a column of the model points."
            fix = "Rename one, or make it a parameter, which a column can replace."
            raise bad_input(product.place("define", name), message, fix)
    schema = replace(schema, numeric=schema.numeric.union(solved))
    model = Model(
        run, product.contract(), schema, tables, points.require_numbers, frozenset(solved), shock
    )

    for theirs, ours in _PROPHET_NAMES.items():
        if ours not in schema and points.head.sheet.find(theirs):
            model.note(
                f"{points.head.sheet.origin}: {theirs} is not used. To use it, add columns: {{{ours}: {theirs}}}."
            )
    reserves = run.reserves
    if reserves.basis and reserves.method not in VALUED_ON_A_BASIS:
        model.note(f"{reserves.place('basis')}: this basis serves only to analyse surplus.")
    if reserves.values is not None and reserves.method != "given":
        model.note(
            f"{reserves.place('values')}: the method '{reserves.method}' does not use values."
        )
    test = ProfitTest(model)
    for name in product.define:  # a mistake in a definition that nothing uses is still a mistake
        test.projection.scope(test.states[0]).number(name, product.place("define", name))
    return test
