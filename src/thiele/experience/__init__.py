"""Assumptions from policy records. `docs/experience.md` describes all that is here."""

from thiele.experience.result import Result, study
from thiele.experience.survival import ogive

__all__ = ["Result", "ogive", "study"]
