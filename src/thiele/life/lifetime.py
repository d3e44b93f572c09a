"""The distribution of the time until a death, of one life or several."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping

from thiele.graph.data import Floats


class Lifetime(ABC):
    """Times are in years from now."""

    @abstractmethod
    def _survival(self, years: Floats) -> Floats: ...

    @abstractmethod
    def _force(self, years: Floats) -> Floats: ...

    @property
    @abstractmethod
    def _limit(self) -> float:
        """The time by which `max_age` has ended it."""

    @abstractmethod
    def _breaks(self) -> Floats:
        """The times between which survival is smooth."""

    @property
    @abstractmethod
    def _first_deaths(self) -> Mapping[frozenset[Lifetime], int]:
        """Any function of this lifetime is a weighted sum of that function of these first deaths."""
