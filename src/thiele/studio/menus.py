"""What the page offers in its lists."""

from __future__ import annotations

from thiele.products import DefinedContribution
from thiele.report import figures
from thiele.spec.points import PointSet
from thiele.spec.run import Run
from thiele.studio.projecting import TARGETS

MOST_POINTS = 200
"""Any others are asked for by id."""
_MOST_COLUMNS = 6


def point_choices(points: PointSet) -> dict[str, str]:
    """By id, each model point in a few words."""
    head = points.head
    names = [name for name in head.facts if name != "count"][:_MOST_COLUMNS]
    return {
        head.id_of(row): ", ".join(
            f"{name.replace('_', ' ')} {figures.key(cell)}"
            for name in names
            if (cell := head.sheet.cell(row, name)) is not None
        )
        for row in range(min(len(head), MOST_POINTS))
    }


def target_choices(run: Run) -> dict[str, tuple[str, str]]:
    if isinstance(run.product, DefinedContribution):
        names = ["replacement_ratio"]
    else:
        names = ["normal_cost_rate"] if run.product.is_plan else ["profit_margin", "irr", "npv"]
    return {name: TARGETS[name] for name in names}
