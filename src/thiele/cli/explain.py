"""`thiele explain`."""

from __future__ import annotations

from typing import Annotated

import typer

from thiele import api
from thiele.cli.console import PointsFile, RunFile, Settings, say
from thiele.result import study_of
from thiele.spec.run import load, without_extras


def explain(
    file: RunFile,
    figure: Annotated[
        str,
        typer.Argument(
            metavar="FIGURE",
            help="A column of the results, such as profit or npv, or any name that a formula can use.",
        ),
    ],
    id: Annotated[
        str | None, typer.Option("--id", help="The model point. By default, the first.")
    ] = None,
    step: Annotated[int | None, typer.Option(help="The step; 0 is the time-0 row.")] = None,
    state: Annotated[str | None, typer.Option(help="The state at the step's start.")] = None,
    depth: Annotated[int | None, typer.Option(min=0, help="Show only so many levels.")] = None,
    model_points: PointsFile = None,
    settings: Settings = None,
) -> None:
    """Show how a figure is worked out, down to the line or cell that each input came from.

    \b
    Example:
      thiele explain runs/term.yaml --id 1 --step 3 profit
    """
    spec = without_extras(load(file, settings or ()))
    result = api.run(spec, model_points)
    tree = result.explain(figure, id=id, step=step, state=state)
    where = [f"One policy of model point {id or study_of(result).portfolio.points.head.id_of(0)}"]
    where += [f"step {step}"] * (step is not None) + [f"state {state}"] * bool(state)
    say(", ".join(where) + "\n")
    for line in tree.lines(depth):
        say(line)
