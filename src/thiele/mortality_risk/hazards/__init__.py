"""Linear hazard transforms (Jiang 2010). `docs/mortality-risk/hazards.md` describes all of this."""

from thiele.mortality_risk.hazards.death_rates import Table, table
from thiele.mortality_risk.hazards.fitting import fit
from thiele.mortality_risk.hazards.fractional import (
    AlphaRule,
    fractional_force,
    fractional_survival,
)
from thiele.mortality_risk.hazards.losses import Discrete, Exponential, compare_risks
from thiele.mortality_risk.hazards.prediction import trend
from thiele.mortality_risk.hazards.reinsurance import optimal_reinsurance
from thiele.mortality_risk.hazards.swaps import shocked, swap

__all__ = [
    "AlphaRule",
    "Discrete",
    "Exponential",
    "Table",
    "compare_risks",
    "fit",
    "fractional_force",
    "fractional_survival",
    "optimal_reinsurance",
    "shocked",
    "swap",
    "table",
    "trend",
]
