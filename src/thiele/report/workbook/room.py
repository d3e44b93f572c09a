"""Counts the cells of a workbook with blocks before any is written, and says how to make them fewer."""

from __future__ import annotations

from thiele.engine.program import Program
from thiele.errors import bad_input, listed
from thiele.report.workbook.block_sheet import Blocks
from thiele.report.workbook.placing import Layout
from thiele.running.product_study import AnyProductStudy


def require_room_for_blocks(
    study: AnyProductStudy, program: Program, layout: Layout, most: int
) -> None:
    cells = 0
    for point in range(len(study.kept)):
        values = study.kept.interpreter(program, point)
        cells += Blocks(layout, values).cells + int(values.lengths[0]) * len(layout.cells)
        if cells > most:
            names = listed(dict.fromkeys(index.data.name for index in layout.indexes))
            message = (
                f"the workbook would have over {most:,} formulas, "
                f"since its figures go by {names} as well as by step."
            )
            fewer = f"List fewer ids under detail: there is room for the first {point:,}."
            fix = fewer if point else _for_one_policy(study)
            fix += " Or leave the workbook out: --csv gives the workings."
            raise bad_input(study.run.place("detail") if point else study.run.place(), message, fix)


def _for_one_policy(study: AnyProductStudy) -> str:
    counts = study.test.model.contract.counts.values()
    if any(count.is_read and count.limit is None for count in counts):
        return (
            "Let rates and amounts stop changing after some months, "
            "as with min(months_in_state, 24) in place of months_in_state."
        )
    is_monthly_by_choice = study.test.clock.per_year == 12 and not counts
    return "Use step: annual." if is_monthly_by_choice else "Use a shorter term."
