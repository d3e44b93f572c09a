"""The Wang transform of survival from issue: S becomes Phi(PhiInv(S) + lambda).

See Wang (2000), "A class of distortion operators for pricing financial and insurance risks".
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from thiele.graph import nodes as g
from thiele.graph.data import Rule
from thiele.graph.nodes import Node, Op, Operand
from thiele.mortality.life import Life, Moment, YearlyRates

_YEARS = 130
_TOO_LONG = Rule(
    f"the Wang transform covers {_YEARS} years from issue, not {{value}}", "Lower max_age."
)
_NOT_A_PRICE = Rule(
    "{value} is not a price of risk for the Wang transform",
    "Write a number from -5 to 5, such as 0.25.",
)


def wang(life: Life, price: Node) -> Life:
    """`life` must depend on time only through the moment that it is asked about."""
    price = g.check(price, abs(price) <= 5, _NOT_A_PRICE)

    @cache
    def anniversaries(issue_age: Node) -> list[Node]:
        alive = [g.ONE]
        for year in range(_YEARS):
            death = life.death(Moment(issue_age, g.as_node(year), g.ZERO), 1)
            alive.append(g.weigh(alive[-1], 1 - death))
        return alive

    def survival(at: Moment) -> Node:
        alive = anniversaries(at.issue_age)
        if at.year.op is Op.CONSTANT and at.year.data <= _YEARS:
            whole = alive[int(at.year.data)]
        else:
            whole = _entry(g.check(at.year, at.year <= _YEARS, _TOO_LONG), alive)
        if at.part is g.ZERO:
            return whole
        return g.weigh(whole, 1 - g.weigh(at.part > 0, life.death(at.anniversary, at.part)))

    transformed: _Wang = _Wang(
        lambda at, _age: transformed.death(at.anniversary, 1),
        life.rule if isinstance(life, YearlyRates) else "udd",
        life=life,
        price=price,
        survival=survival,
    )
    return transformed


@dataclass(frozen=True, kw_only=True)
class _Wang(YearlyRates):
    """Exact at every moment. Later adjustments see its rates for whole policy years."""

    life: Life
    price: Node
    survival: Callable[[Moment], Node]

    def death(self, at: Moment, span: Operand) -> Node:
        before = self.survival(at)
        after = g.weigh(before, 1 - self.life.death(at, span))
        lives = g.ratio(self._distorted(after), self._distorted(before))
        return g.maximum(1 - lives, 0)

    def force(self, at: Moment) -> Node:
        return self.life.force(at) * self._force_ratio(at)

    def unbounded_force(self, at: Moment) -> Node:
        if isinstance(self.life, YearlyRates):
            return self.life.unbounded_force(at) * self._force_ratio(at)
        return self.force(at)

    def _distorted(self, alive: Node) -> Node:
        return g.where((alive > 0) & (alive < 1), g.normal(_quantile(alive) + self.price), alive)

    def _force_ratio(self, at: Moment) -> Node:
        """At issue the true ratio is 0 or infinite, so it is taken an instant later."""
        alive = g.minimum(self.survival(at), 1 - 1e-15)
        z = _quantile(alive)
        slope = g.exp(-self.price * (z + self.price / 2))
        return g.where(alive > 0, g.ratio(alive * slope, g.normal(z + self.price), 1), 1)


def _entry(position: Node, entries: list[Node], most: int = 20) -> Node:
    """`choose` in two stages, since LibreOffice's CHOOSE takes only 30 entries."""
    block = g.floor(position / most)
    within = position - block * most
    starts = range(0, len(entries), most)
    return g.choose(block, [g.choose(within, entries[i : i + most]) for i in starts])


def _quantile(p: Node) -> Node:
    """The inverse of `normal`: Abramowitz and Stegun's 26.2.23, then two of Halley's steps."""
    tail = g.maximum(g.minimum(p, 1 - p), 1e-300)
    t = g.sqrt(-2 * g.log(tail))
    above = 2.515517 + t * (0.802853 + t * 0.010328)
    z = above / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308))) - t
    for _ in range(2):
        step = (g.normal(z) - tail) * math.sqrt(2 * math.pi) * g.exp(z * z / 2)
        z = z - step / (1 + z * step / 2)
    return g.where(p < 0.5, z, -z)
