"""Distortion premiums and mortality bonds. `docs/mortality-risk/margins.md` describes all this."""

from thiele.mortality_risk.margins.bonds import (
    catastrophe_principal,
    longevity_bond,
    mortality_index,
    survivor_coupons,
)
from thiele.mortality_risk.margins.distortions import distortion_premium

__all__ = [
    "catastrophe_principal",
    "distortion_premium",
    "longevity_bond",
    "mortality_index",
    "survivor_coupons",
]
