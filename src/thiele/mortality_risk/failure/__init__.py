"""The chance of failure, and capital against it. See `docs/mortality-risk/capital.md`."""

from thiele.mortality_risk.failure.book import BookSurplus, simulate_book
from thiele.mortality_risk.failure.claims import Exponential
from thiele.mortality_risk.failure.collective import PoissonSurplus, YearlySurplus, capital_for_path

__all__ = [
    "BookSurplus",
    "Exponential",
    "PoissonSurplus",
    "YearlySurplus",
    "capital_for_path",
    "simulate_book",
]
