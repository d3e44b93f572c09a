"""A plan's figures under each of its scenarios."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from thiele.engine.program import Outputs, Program, add_totals
from thiele.errors import bad_input
from thiele.graph.data import Floats
from thiele.graph.nodes import Node, Op
from thiele.graph.order import walk
from thiele.products.pensions.funding import Funding
from thiele.running.batch import Batch, Mean
from thiele.running.portfolio import Portfolio
from thiele.scenarios.paths import paths_in


def by_scenario(
    program: Program, portfolio: Portfolio, take: Callable[[Batch, Outputs], None]
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The mean totals by step, and each per-row output of all members together, by scenario.

    `take` is given each batch with its means.
    """

    def work(batch: Batch) -> tuple[Batch, Outputs, dict[str, Floats]]:
        mean = Mean(len(batch), batch.scenarios)
        sums = {name: np.zeros(batch.scenarios) for name in program.per_row}
        for first, size, crossed in batch.crossings(program):
            mean.add(outputs := crossed.run(program), size)
            for name, values in outputs.per_row.items():
                sums[name][first : first + size] = values.reshape(size, -1).sum(axis=1)
        return batch, mean.outputs(), sums

    program.build()
    means, figures = dict[str, Floats](), dict[str, Floats]()
    for batch, outputs, sums in portfolio.each(work):
        add_totals(means, outputs.totals)
        add_totals(figures, sums)
        take(batch, outputs)
    return means, figures


def check_foresight(test: Funding) -> None:
    """A liability may be valued along each path, with a note. Nobody could quote a price that way."""
    run = test.model.run
    if test.terms.pot and _looks_ahead([test.workings["annuity"]]):
        message = "the price of the pension would see each scenario's future."
        fix = "Use only level variables in the interest, mortality and escalation that price it."
        raise bad_input(run.place("scenarios"), message, fix)
    if not test.terms.pot and _looks_ahead([test.figures["liability"]]):
        test.model.note(
            f"{run.place('scenarios')}: each scenario's liability and normal cost are valued along "
            "its own path, as if that were known. They are what the benefits turn out to cost."
        )


def _looks_ahead(roots: Iterable[Node]) -> bool:
    """Whether a later step is read, and that reads a variable which changes along a path."""
    later = walk(node for node in walk(roots) if node.op is Op.NEXT)
    return paths_in(node for node in later if node.varies) is not None
