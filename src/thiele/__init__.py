"""Thiele projects and profit-tests life insurance. `docs/python.md` describes all that is here."""

from thiele import collector as _collector

with _collector.paused():
    from thiele.api import compare, read_table, run
    from thiele.errors import InputError
    from thiele.outputs.distribution import Distribution
    from thiele.outputs.plan_tables import PlanSummary
    from thiele.outputs.summary import Summary
    from thiele.products import (
        CCRC,
        Annuity,
        Benefit,
        CareerAverage,
        CostOfInsurance,
        Custom,
        DefinedContribution,
        Endowment,
        FinalSalary,
        Guarantee,
        Hedge,
        MultiState,
        Payment,
        Premium,
        RetireeHealth,
        Term,
        UnitLinked,
        UniversalLife,
        WholeLife,
    )
    from thiele.results.comparison import Comparison
    from thiele.results.runs import BookResult, PlanResult, Result
    from thiele.running.explanation import Explanation
    from thiele.spec.basis import Basis, Expense, Transition
    from thiele.spec.report import Report, Targets
    from thiele.spec.reserves import Reserves
    from thiele.spec.run import BookRun, Run, load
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
    "CareerAverage",
    "Comparison",
    "CostOfInsurance",
    "Custom",
    "DefinedContribution",
    "Distribution",
    "Endowment",
    "Expense",
    "Explanation",
    "FinalSalary",
    "Guarantee",
    "Hedge",
    "InputError",
    "MultiState",
    "Payment",
    "PlanResult",
    "PlanSummary",
    "Premium",
    "Report",
    "Reserves",
    "Result",
    "RetireeHealth",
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
