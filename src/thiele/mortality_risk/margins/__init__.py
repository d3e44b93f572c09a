"""Prices that hold a margin for risk: distortion premiums, and bonds that depend on mortality."""

from thiele.mortality_risk.margins.bonds import (
    LongevityBond,
    catastrophe_principal,
    longevity_bond,
    mortality_index,
    survivor_coupons,
)
from thiele.mortality_risk.margins.distortions import distortion_premium

__all__ = [
    "LongevityBond",
    "catastrophe_principal",
    "distortion_premium",
    "longevity_bond",
    "mortality_index",
    "survivor_coupons",
]
