"""The chance of failure, and capital against it. `docs/mortality-risk/capital.md` describes all this."""

from thiele.mortality_risk.capital.assets import simulate
from thiele.mortality_risk.capital.collective import PoissonSurplus, YearlySurplus, capital_for_path
from thiele.mortality_risk.hazards.losses import Exponential

__all__ = ["Exponential", "PoissonSurplus", "YearlySurplus", "capital_for_path", "simulate"]
