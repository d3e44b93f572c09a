"""`thiele hedge`."""

from __future__ import annotations

import csv
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from thiele.cli.console import say, say_columns, say_written
from thiele.errors import Place, bad_input
from thiele.output_folder import replacing
from thiele.readers.files import read_table
from thiele.readers.options import options_from


def hedge(
    first: Annotated[Path, typer.Argument(metavar="A.yaml", help="One run.", show_default=False)],
    second: Annotated[
        Path, typer.Argument(metavar="B.yaml", help="The run to offset it.", show_default=False)
    ],
    strategy: Annotated[str, typer.Option(help="What to match, such as D^p or C_n^p.")] = "D^p",
    form: Annotated[str, typer.Option(help="mu, q, p, ln_mu, odds or logit.")] = "mu",
    sigma: Annotated[
        str | None,
        typer.Option(metavar="NUMBER", help="Simulate yearly shocks of this size, such as 2%."),
    ] = None,
    loadings: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of age and b, by which sigma is multiplied."),
    ] = None,
    independent: Annotated[
        bool, typer.Option("--independent", help="Draw each year afresh, not as a random walk.")
    ] = False,
    after: Annotated[
        int | None, typer.Option(metavar="YEARS", help="Simulate only so many years' experience.")
    ] = None,
    simulations: Annotated[int, typer.Option(help="How many paths to draw.")] = 10_000,
    seed: Annotated[int, typer.Option(help="The same seed gives the same paths.")] = 1,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path(
        "outputs", "hedge"
    ),
) -> None:
    """Find the mix of two runs whose mortality risks offset.

    \b
    Example:
      thiele hedge term.yaml annuity.yaml --sigma 2%
    """
    from thiele.mortality_risk import immunization
    from thiele.mortality_risk.immunization import report
    from thiele.mortality_risk.immunization.matching import SIZE_FREE
    from thiele.report.rendering import Renderer

    shocks, outcomes, subtitle = None, None, f"Matched on {form}"
    if sigma is not None:
        shocks = immunization.Shocks(sigma, **_loadings(loadings), independent=independent)
        subtitle += f", with sigma {sigma} " + (
            "drawn afresh" if independent else "in a random walk"
        )
        subtitle += "" if after is None else f" to year {after}"
    elif loadings or independent or after is not None or "_n" in strategy:
        message = "these options need the size of the shocks to mortality."
        raise bad_input(Place(field="--sigma"), message, "Add, say, --sigma 2%.")
    names = (first.stem, second.stem) if first.stem != second.stem else ("A", "B")
    runs = a, b = immunization.exposure(first), immunization.exposure(second)
    chosen = immunization.mix(a, b, strategy, form, realised=shocks)
    listed = immunization.STRATEGIES if shocks else SIZE_FREE
    mixes = [immunization.mix(a, b, each, form, realised=shocks) for each in listed]
    if shocks:
        outcomes = immunization.simulate(a, b, shocks, simulations, seed=seed, after=after)
    tables = [report.durations_table(names, runs, form), report.mixes_table(names, mixes, outcomes)]
    page = Renderer(None).html(report.build_report(names, runs, chosen, tables, outcomes, subtitle))
    with replacing(out) as new:
        (new / "hedge.html").write_text(page, encoding="utf-8")
        with (new / "mixes.csv").open("w", newline="", encoding="utf-8") as file:
            rows = [(m.strategy, m.form, m.weight, *m.changes) for m in mixes]
            csv.writer(file).writerows(
                [("strategy", "form", "weight", "change_a", "change_b"), *rows]
            )
    for table in tables:
        say_columns([table.headings, *table.rows])
        say()
    say(f"{report.verdict(names, chosen)}\n")
    say_written(out, [out / "hedge.html", out / "mixes.csv"])


def _loadings(path: Path | None) -> dict[str, Any]:
    if path is None:
        return {}
    sheet = read_table(path, options_from({}, Place()))
    age, b = (sheet.require(name, sheet.origin) for name in ("age", "b"))
    ages, values = sheet.numbers(age).tolist(), sheet.numbers(b).tolist()
    for row, (x, value) in enumerate(zip(ages, values, strict=True)):
        if x < 0 or x % 1 or x != ages[0] + row:
            fix = "Give each whole age in order, with no gaps."
            raise bad_input(sheet.place(row, age), "this is not the next age.", fix)
        if not math.isfinite(value):
            raise bad_input(sheet.place(row, b), f"age {x:.0f} has no value.", "Fill it in.")
    return {"b": values, "first_age": int(ages[0])}
