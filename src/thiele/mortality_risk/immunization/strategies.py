"""What `thiele hedge` does: every strategy for two run files."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from thiele.errors import Place, bad_input
from thiele.mortality.keys import whole_numbers
from thiele.mortality_risk.immunization import report
from thiele.mortality_risk.immunization.exposures import exposure
from thiele.mortality_risk.immunization.matching import SIZE_FREE, STRATEGIES, mix
from thiele.mortality_risk.immunization.outcomes import simulate
from thiele.mortality_risk.immunization.shocks import Shocks
from thiele.readers.files import read_table
from thiele.readers.options import options_from
from thiele.readers.sheet import Sheet
from thiele.report.blocks import Table
from thiele.results.folder import Contents


@dataclass(frozen=True)
class Options:
    strategy: str
    form: str
    sigma: str | None
    loadings: Path | None
    independent: bool
    after: int | None
    simulations: int
    seed: int

    def __post_init__(self) -> None:
        is_random = self.loadings or self.independent or self.after is not None
        if self.sigma is None and (is_random or "_n" in self.strategy):
            message = "these options need the size of the shocks to mortality."
            raise bad_input(Place(field="--sigma"), message, "Add, say, --sigma 2%.")

    @property
    def in_words(self) -> str:
        words = f"Matched on {self.form}"
        if self.sigma is not None:
            words += f", with sigma {self.sigma} "
            words += "drawn afresh" if self.independent else "in a random walk"
        return words if self.after is None else f"{words} to year {self.after}"


@dataclass(frozen=True)
class Hedge:
    tables: list[Table]
    verdict: str
    contents: Contents


def find_hedge(first: Path, second: Path, options: Options) -> Hedge:
    names = (first.stem, second.stem) if first.stem != second.stem else ("A", "B")
    runs = a, b = exposure(first), exposure(second)
    inputs, loadings, shocks, outcomes = a._inputs + b._inputs, None, None, None
    if options.loadings:
        sheet = read_table(options.loadings, options_from({}, Place()))
        inputs, loadings = replace(inputs, sheets=[*inputs.sheets, sheet]), _loadings(sheet)
    if options.sigma is not None:
        shocks = Shocks(options.sigma, loadings=loadings, independent=options.independent)
    chosen, *mixes = (
        mix(a, b, strategy=strategy, form=options.form, realised=shocks)
        for strategy in (options.strategy, *(STRATEGIES if shocks else SIZE_FREE))
    )
    if shocks:
        outcomes = simulate(
            a, b, shocks, simulations=options.simulations, seed=options.seed, after=options.after
        )
    tables = [
        report.durations_table(names, runs, options.form),
        report.mixes_table(names, mixes, outcomes),
    ]
    contents = Contents(
        command="hedge",
        inputs=inputs,
        options=asdict(options),
        notes=list(dict.fromkeys([*a.notes, *b.notes, *inputs.notes])),
        summary={"strategy": chosen.strategy, "form": chosen.form, "weight": chosen.weight},
        tables={"mixes": report.mixes_columns(mixes)},
        report=lambda: report.build_report(
            names, runs, chosen, tables, outcomes, options.in_words, inputs
        ),
        templates=a._run.report.templates,
    )
    return Hedge(tables, report.verdict(names, chosen), contents)


def _loadings(sheet: Sheet) -> dict[int, float]:
    """The `ages.csv` of `thiele fit` heads them `b1`, and may end with an open age such as `101+`."""
    age = sheet.require("age", sheet.origin)
    b = sheet.find("b") or sheet.find("b1") or sheet.require("b", sheet.origin)
    if sheet.find("b2"):
        message = "these are the loadings of a model with several indices."
        raise bad_input(sheet.origin, message, "Use those of a Lee-Carter fit.")
    ages, values = whole_numbers(sheet, age, "an age", 200, may_run_on=True), sheet.numbers(b)
    for row in np.flatnonzero(np.diff(ages) != 1)[:1].tolist():
        fix = "Give each whole age in order, with no gaps."
        raise bad_input(sheet.place(row + 1, age), "this is not the next age.", fix)
    for row in np.flatnonzero(~np.isfinite(values))[:1].tolist():
        raise bad_input(sheet.place(row, b), f"age {ages[row]} has no value.", "Fill it in.")
    loadings = dict(zip(ages.tolist(), values.tolist(), strict=True))
    if str(sheet.cell(len(sheet) - 1, age)).endswith("+"):
        loadings |= dict.fromkeys(range(ages[-1], 201), float(values[-1]))
    return loadings
