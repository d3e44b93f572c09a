"""Offsetting insurance against annuities. `docs/mortality-risk/immunization.md` describes all this."""

from thiele.mortality_risk.immunization.differences import durations
from thiele.mortality_risk.immunization.exposures import Durations, Exposure, exposure
from thiele.mortality_risk.immunization.forms import FORMS
from thiele.mortality_risk.immunization.matching import STRATEGIES, Mix, mix
from thiele.mortality_risk.immunization.outcomes import Outcomes, Performance, simulate
from thiele.mortality_risk.immunization.shocks import Shocks

__all__ = [
    "FORMS",
    "STRATEGIES",
    "Durations",
    "Exposure",
    "Mix",
    "Outcomes",
    "Performance",
    "Shocks",
    "durations",
    "exposure",
    "mix",
    "simulate",
]
