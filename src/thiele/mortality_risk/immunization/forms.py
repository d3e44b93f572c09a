"""Six ways of writing a year's mortality. See Liang (2015), section 3.2."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from thiele.arguments import one_of
from thiele.errors import Place, bad_input, shown
from thiele.graph.data import Floats

Function = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Form:
    of_force: Function
    to_force: Function
    slope: Function
    """The force's derivative with respect to the form, as a function of the force."""
    curvature: Function
    """Its second derivative."""


def _q(force: Floats) -> Floats:
    return -np.expm1(-force)


_FORMS = {
    "mu": Form(lambda m: m, lambda u: u, np.ones_like, np.zeros_like),
    "q": Form(_q, lambda u: -np.log1p(-u), np.exp, lambda m: np.exp(2 * m)),
    "p": Form(
        lambda m: np.exp(-m), lambda u: -np.log(u), lambda m: -np.exp(m), lambda m: np.exp(2 * m)
    ),
    "ln_mu": Form(np.log, np.exp, lambda m: m, lambda m: m),
    "odds": Form(np.expm1, np.log1p, lambda m: np.exp(-m), lambda m: -np.exp(-2 * m)),
    "logit": Form(
        lambda m: np.log(np.expm1(m)),
        lambda u: np.log1p(np.exp(u)),
        _q,
        lambda m: _q(m) * np.exp(-m),
    ),
}
FORMS = tuple(_FORMS)


def form_named(name: str) -> Form:
    one_of("form", name, FORMS)
    return _FORMS[name]


def written(force: Floats, name: str) -> Floats:
    """Yearly forces in some form."""
    if name in ("ln_mu", "logit") and (force <= 0).any():
        message = f"{shown(name)} does not exist in a year with no deaths."
        raise bad_input(Place(field="form"), message, "Use mu, q, p or odds.")
    return form_named(name).of_force(force)
