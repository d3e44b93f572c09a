"""The durations of any run, from projections on slightly changed forces of mortality."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from thiele.api import any_spec
from thiele.contract.model import Shock
from thiele.engine.backends import Backend, Engine
from thiele.engine.program import Program
from thiele.errors import bad_input
from thiele.graph.data import Floats
from thiele.mortality_risk.immunization.exposures import Durations
from thiele.projection.profit import ProfitTest
from thiele.running.compiling import compile_run
from thiele.running.portfolio import prepare
from thiele.running.sensitivities import with_prices_held
from thiele.spec.books import in_product
from thiele.spec.run import BookRun, Run
from thiele.values.located import located, place_of

_ALPHA, _BETA = "hazard_shift_alpha", "hazard_shift_beta"

# Five points each way. Those for b lie on one side, since the force may be 0. The weights give the
# value, the first derivative and the second.
_A_STEP, _B_STEP = 1e-2, 1e-4
_A, _B = _A_STEP * np.arange(-2, 3), _B_STEP * np.arange(5)
_BY_A = np.array([[0, 0, 12, 0, 0], [1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]]) / (
    12 * _A_STEP ** np.arange(3)[:, None]
)
_BY_B = np.array([[12, 0, 0, 0, 0], [-25, 48, -36, 16, -3], [35, -104, 114, -56, 11]]) / (
    12 * _B_STEP ** np.arange(3)[:, None]
)


def durations(
    path_or_spec: str | Path | Run | BookRun | dict[str, Any], *, backend: Backend = "auto"
) -> Durations:
    """Those for the form `mu`, with prices held. A book's are the sum of its products'."""
    spec, engine = any_spec(path_or_spec), Engine.choose(backend)
    grids = []
    if isinstance(spec, BookRun):
        for name, run in spec.products.items():
            with in_product(name):
                grids.append(_changes(run, engine))
    else:
        grids.append(_changes(spec, engine))
    moving = [grid for grid in grids if grid is not None]
    if not moving:
        place = spec.place("products" if isinstance(spec, BookRun) else "basis")
        fix = "Give the basis a mortality, and use mu in any transitions that it should move."
        raise bad_input(place, "no cash flow depends on the basis's mortality.", fix)
    d = (_BY_A @ np.sum(moving, axis=0) @ _BY_B.T).tolist()
    return Durations(d[1][0], d[0][1], d[2][0], d[0][2], d[1][1])


def _changes(run: Run, engine: Engine) -> Floats | None:
    """The change in the surplus at each a and b, or None if mortality plays no part."""
    base, priced = prepare(run, None, engine)
    if run.basis.mortality is None:
        return None
    basis = run.basis.model_copy(update={"mortality": _shifted(run.basis.mortality)})
    shock, columns = Shock({}, run.basis, {}), [*run.solved, _ALPHA, _BETA]
    moved = run.model_copy(update={"basis": basis})
    program = _surplus(compile_run(moved, priced.points, base.model.tables, columns, shock))
    priced = with_prices_held(priced, base, shock, program)
    if not any(column.name == _ALPHA for column in program.columns):
        return None

    def surplus(a: float, b: float) -> Floats:
        shared = {**(priced.shared or {}), _ALPHA: 1 + a, _BETA: b}
        return replace(priced, shared=shared).totals(program)["surplus"]

    grid, own = np.array([[surplus(a, b) for b in _B] for a in _A]), priced.totals(_surplus(base))
    unmoved = grid[2, 0]
    if not abs(unmoved.sum() - own["surplus"].sum()) <= 1e-8 * (1 + np.abs(unmoved).sum()):
        message = "adding linear_hazard to this mortality changes the surplus, even with no shift."
        fix = "If adjust ends with wang, leave out fractional_ages."
        raise bad_input(run.basis.place("mortality"), message, fix)
    return np.asarray((grid - unmoved).sum(axis=-1))


def _shifted(mortality: Any) -> Any:
    """The mortality as written, with one more adjustment."""
    fields = dict(mortality) if isinstance(mortality, Mapping) else {"q": mortality}
    earlier = fields.get("adjust", [])
    earlier = earlier if isinstance(earlier, list | tuple) else [earlier]
    fields["adjust"] = [*earlier, {"linear_hazard": {"alpha": _ALPHA, "beta": _BETA}}]
    return located(fields, place_of(mortality))


def _surplus(test: ProfitTest) -> Program:
    """Income less outgo in each step, discounted at the basis's interest."""
    projection, count = test.projection, test.model.optional("count", 1)
    at_issue, each = test.discounted(projection.interest, lambda own: own.income)
    return Program(
        test.length,
        -test.clock.elapsed,
        opening_totals={"surplus": count * at_issue},
        step_totals={"surplus": count * each},
    )
