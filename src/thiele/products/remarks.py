"""Where a product's states and a run's bases fit together, but may not do so as the user meant."""

from __future__ import annotations

from collections.abc import Iterator

from thiele.contract.contract import Contract
from thiele.errors import listed
from thiele.spec.points import PointSchema
from thiele.spec.run import Run


def remarks_on(life: Contract, run: Run, points: PointSchema, *, is_joint: bool) -> Iterator[str]:
    """`life` has the states and exits of one life."""
    moves, basis = life.moves, run.basis
    added = [name for name, state in list(life.states.items())[1:] if state.follows_mortality]
    for own in run.bases if "state" not in points else ():
        if not any(end in added for _, end in own.moves) and added:
            yield f"{own.place('transitions')}: none leads to {listed(added, last='or')} on this basis."
    further = {end for _, end in basis.moves} & {*moves.exits[1:]} - {moves.lapse}
    for own in run.bases if any(state.follows_mortality for state in life.states.values()) else ():
        if missing := sorted(further - {end for _, end in own.moves}):
            yield (
                f"{own.place('transitions')}: none leads to {listed(missing, last='or')} on this "
                "basis, so it allows for nothing that is paid then."
            )
    dying = {start for start, end in basis.moves if end in moves.deaths}
    immortal = [
        n for n, state in life.states.items() if not (state.follows_mortality or n in dying)
    ]
    if immortal and moves.deaths and basis.mortality is not None:
        yield (
            f"{basis.place('transitions')}: nobody dies while {listed(immortal, last='or')}. "
            f"This kind of product names every death: add {immortal[0]} -> {moves.deaths[0]}."
        )
    if not is_joint:
        return
    if points.singles:
        yield (
            f"{run.place('model_points')}: {points.singles:,} of the model points have no second "
            "life, and are taken to be on one."
        )
    for (start, end), rate in basis.competing.items():
        if start in life.states and end in moves.exits and end not in moves.deaths and not rate.of:
            yield (
                f"{rate.place()}: each life makes this move by itself. Write of: life if that is "
                "meant, or of: policy if the policy makes it as a whole."
            )
