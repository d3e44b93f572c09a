"""Thiele projects and profit-tests life insurance. `docs/python.md` describes all that is here."""

from thiele.analysis.measures import Summary
from thiele.api import run
from thiele.errors import InputError
from thiele.products import (
    CCRC,
    Annuity,
    Benefit,
    CostOfInsurance,
    Endowment,
    MultiState,
    Payment,
    Premium,
    Term,
    UniversalLife,
    WholeLife,
)
from thiele.result import Result
from thiele.spec.basis import Basis, Expense, Transition
from thiele.spec.run import Reserves, Run, Solve, load
from thiele.version import __version__

__all__ = [
    "CCRC",
    "Annuity",
    "Basis",
    "Benefit",
    "CostOfInsurance",
    "Endowment",
    "Expense",
    "InputError",
    "MultiState",
    "Payment",
    "Premium",
    "Reserves",
    "Result",
    "Run",
    "Solve",
    "Summary",
    "Term",
    "Transition",
    "UniversalLife",
    "WholeLife",
    "__version__",
    "load",
    "run",
]
