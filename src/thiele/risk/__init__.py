"""How far a book's loss may stray from its mean. `docs/risk.md` describes all that is here."""

from thiele.risk.moments import Loss, loss
from thiele.risk.simulation import Estimate, Simulation

__all__ = ["Estimate", "Loss", "Simulation", "loss"]
