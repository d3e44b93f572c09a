"""A force of mortality that moves at random, and options on survival (Iwanik 2006, chapters 5 and 6).

`docs/mortality-risk/diffusions.md` describes all this.
"""

from thiele.mortality_risk.diffusions.correlated import Cohorts
from thiele.mortality_risk.diffusions.diffusion import ApproximationWarning, Diffusion
from thiele.mortality_risk.diffusions.estimation import allowed_rejections, fit, portmanteau
from thiele.mortality_risk.diffusions.survivor_options import SurvivalIndex

__all__ = [
    "ApproximationWarning",
    "Cohorts",
    "Diffusion",
    "SurvivalIndex",
    "allowed_rejections",
    "fit",
    "portmanteau",
]
