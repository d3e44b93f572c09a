"""Offsetting insurance against annuities. `docs/mortality-risk/immunization.md` describes all this."""

from thiele.mortality_risk.immunization.differences import durations
from thiele.mortality_risk.immunization.exposures import exposure
from thiele.mortality_risk.immunization.matching import mix
from thiele.mortality_risk.immunization.outcomes import simulate
from thiele.mortality_risk.immunization.shocks import Shocks

__all__ = ["Shocks", "durations", "exposure", "mix", "simulate"]
