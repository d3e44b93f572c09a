"""Thiele projects and profit-tests life insurance. `docs/python.md` describes all that is here."""

from thiele.analysis.distribution import Distribution
from thiele.analysis.explaining import Explanation
from thiele.analysis.measures import Summary
from thiele.api import compare, read_table, run
from thiele.errors import InputError
from thiele.products import (
    CCRC,
    Annuity,
    Benefit,
    CostOfInsurance,
    Custom,
    Endowment,
    Guarantee,
    Hedge,
    MultiState,
    Payment,
    Premium,
    Term,
    UnitLinked,
    UniversalLife,
    WholeLife,
)
from thiele.result import BookResult, Comparison, Result
from thiele.spec.basis import Basis, Expense, Transition
from thiele.spec.reserves import Reserves
from thiele.spec.run import BookRun, Report, Run, Targets, load
from thiele.spec.scenarios import Scenarios
from thiele.spec.solve import Solve
from thiele.version import __version__

__all__ = [
    "CCRC",
    "Annuity",
    "Basis",
    "Benefit",
    "BookResult",
    "BookRun",
    "Comparison",
    "CostOfInsurance",
    "Custom",
    "Distribution",
    "Endowment",
    "Expense",
    "Explanation",
    "Guarantee",
    "Hedge",
    "InputError",
    "MultiState",
    "Payment",
    "Premium",
    "Report",
    "Reserves",
    "Result",
    "Run",
    "Scenarios",
    "Solve",
    "Summary",
    "Targets",
    "Term",
    "Transition",
    "UnitLinked",
    "UniversalLife",
    "WholeLife",
    "__version__",
    "compare",
    "load",
    "read_table",
    "run",
]
