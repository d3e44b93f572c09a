"""A mortality table: yearly death rates by attained age and years since selection."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from thiele.errors import Place
from thiele.graph import nodes as g
from thiele.graph.data import Axis, Cells, Floats, Rule
from thiele.graph.nodes import Node

EndOfTable = Literal["close", "repeat"]
OLDEST = 200
"""No age or duration, in a table, a basis or a model point, may be above this."""


@dataclass(frozen=True, eq=False)
class MortalityTable:
    name: str
    first_age: int
    rates: Floats
    """By attained age and by whole years since selection. The last column is the ultimate one."""
    source: Callable[[tuple[int, ...]], Place]
    how: str = ""
    """How the rates were got from the file."""

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.rates) - 1

    @property
    def select_period(self) -> int:
        return int(self.rates.shape[1]) - 1

    @property
    def summary(self) -> str:
        select = f", with a select period of {self.select_period}" * bool(self.select_period)
        return f"Ages {self.first_age} to {self.last_age}{select}; {self.how}"

    @cached_property
    def ages(self) -> Axis:
        return Axis.exact("age", [float(age) for age in range(self.first_age, self.last_age + 1)])

    @cached_property
    def cells(self) -> Cells:
        ages = ("age", tuple(str(age) for age in range(self.first_age, self.last_age + 1)))
        if not self.select_period:
            return Cells(self.rates[:, 0], self.name, (ages,), lambda at: self.source((*at, 0)))
        years = (*(str(year + 1) for year in range(self.select_period)), "ultimate")
        return Cells(self.rates, self.name, (ages, ("policy year", years)), self.source)

    def rate(self, age: Node, year: Node, end: EndOfTable | None) -> Node:
        """The rate at a whole attained age, `year` whole years after selection."""
        ages = f"{self.name}, which runs from age {self.first_age} to {self.last_age}"
        too_young = Rule(f"age {{value}} is below {ages}", "Use a table that covers this age.")
        too_old = Rule(
            f"a life can reach age {{value}}, past the end of {ages}",
            "Add end_of_table: close (all die in the next year) or repeat (the last rate goes on).",
        )
        known = g.check(age, age >= self.first_age, too_young)
        # Some select rates run on past the last ultimate one.
        last_ultimate = self.first_age + max(
            np.flatnonzero(~np.isnan(self.rates[:, -1])), default=len(self.rates) - 1
        )
        last = g.as_node(self.last_age)
        last = (
            last
            if last_ultimate == self.last_age
            else g.where(year < self.select_period, last, int(last_ultimate))
        )
        inside = known <= last
        known = g.minimum(known, last) if end else g.check(known, inside, too_old)
        duration = [g.minimum(year, self.select_period)]
        rate = g.take(self.cells, g.find(self.ages, known), *duration[: self.select_period])
        return g.where(inside, rate, 1) if end == "close" else rate
