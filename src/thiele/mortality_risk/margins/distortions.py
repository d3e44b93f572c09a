"""Distortion premiums: the integral of g(S(x)) over a layer. See Torske (2015), section 2.3."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise

from thiele.arguments import not_negative, number, require
from thiele.errors import Place, bad_input


def distortion_premium(
    survival: Callable[[float], float],
    *,
    wang: float | None = None,
    proportional_hazard: float | None = None,
    distortion: Callable[[float], float] | None = None,
    attachment: float = 0,
    limit: float | None = None,
) -> float:
    """The premium for a loss, or a layer of it. `survival(x)` is the chance that it exceeds x."""
    from scipy.integrate import quad

    distort = _chosen(wang, proportional_hazard, distortion)
    attachment = not_negative("attachment", attachment)
    width = math.inf if limit is None else not_negative("limit", limit)

    def height(x: float) -> float:
        return distort(number("survival", float(survival(attachment + x)), 0, 1))

    # Pieces that double in width find the loss whatever its unit.
    total, last = 0.0, 1.0
    for low, high in pairwise([0.0, *(2.0**power for power in range(-20, 400))]):
        start = height(low)
        require(
            start <= last + 1e-9,
            "survival",
            "this rises with the loss.",
            "Give the chance of a loss above x, such as a distribution's sf.",
        )
        last = start
        if low >= width or start * high <= 1e-13 * total:
            return total
        piece, error, *_ = quad(
            height,
            low,
            min(high, width),
            epsabs=1e-11 * total,
            epsrel=1e-10,
            limit=500,
            full_output=1,
        )
        total += float(piece)
        require(
            error <= 1e-6 * total,
            "survival",
            "this is too irregular to integrate.",
            "Give a smooth distribution, or price narrower layers.",
        )
    raise bad_input(Place(field="survival"), "the premium does not converge.", "Give a limit.")


def _chosen(
    wang: float | None, index: float | None, own: Callable[[float], float] | None
) -> Callable[[float], float]:
    from scipy.special import ndtr, ndtri

    given = sum(x is not None for x in (wang, index, own))
    require(
        given == 1,
        "distortion",
        f"{given} distortions are given.",
        "Give one of wang, proportional_hazard and distortion.",
    )
    if wang is not None:
        shift = number("wang", wang, -5, 5)
        return lambda u: float(ndtr(ndtri(u) + shift))
    if index is not None:
        power = 1 / number("proportional_hazard", index, 0.1, 10)
        return lambda u: math.pow(u, power)
    assert own is not None
    heights = [own(i / 100) for i in range(101)]
    fits = heights[0] == 0 and math.isclose(heights[-1], 1) and heights == sorted(heights)
    require(
        fits,
        "distortion",
        "this is not a distortion.",
        "Give a function that rises from 0 at 0 to 1 at 1.",
    )
    return own
