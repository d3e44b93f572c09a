"""Refusals and warnings about a model's inputs."""

import math
from numbers import Integral

from thiele.errors import Place, bad_input, listed, shown


class ApproximationWarning(UserWarning):
    """The figure follows its formula, but the formula is poor for these inputs."""


def require(holds: bool, field: str, value: float, wanted: str) -> None:
    if not (holds and math.isfinite(value)):
        raise bad_input(Place(field=field), f"{shown(value)} cannot be used.", f"Give {wanted}.")


def whole(field: str, value: int, least: int) -> None:
    require(
        isinstance(value, Integral) and value >= least, field, value, f"a whole number from {least}"
    )


def one_of(field: str, value: object, known: tuple[object, ...]) -> None:
    if value not in known:
        raise bad_input(
            Place(field=field), f"{shown(value)} is not known.", f"Use {listed(known, last='or')}."
        )
