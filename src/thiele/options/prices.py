"""An option's price, as the cost of replicating it. See Dickson, Hardy and Waters (3rd ed.), chapter 16."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from thiele import arguments
from thiele.arguments import Rate, positive
from thiele.errors import Place, bad_input

Right = Literal["put", "call"]


@dataclass(frozen=True)
class Portfolio:
    """The money to hold now in bonds and in shares. A negative amount is borrowed or sold short."""

    bonds: float
    shares: float

    @property
    def price(self) -> float:
        return self.bonds + self.shares


def black_scholes(
    right: Right, *, spot: float, strike: float, years: float, risk_free: Rate, volatility: Rate
) -> Portfolio:
    """Section 16.6. `risk_free` is a yearly effective rate."""
    sign, spot, years = sign_of(right), positive("spot", spot), positive("years", years)
    discounted = positive("strike", strike) * (1 + arguments.rate("risk_free", risk_free)) ** -years
    spread = positive("volatility", volatility) * math.sqrt(years)
    d1 = math.log(spot / discounted) / spread + spread / 2
    return Portfolio(
        -sign * discounted * _normal(sign * (d1 - spread)), sign * spot * _normal(sign * d1)
    )


def binomial(
    right: Right,
    *,
    spot: float,
    strike: float,
    periods: int,
    up: float,
    down: float,
    risk_free: Rate,
) -> Portfolio:
    """Section 16.5. In a period the share is multiplied by `up` or `down`, and cash earns `risk_free`."""
    sign, growth = sign_of(right), 1 + arguments.rate("risk_free", risk_free)
    spot, strike = positive("spot", spot), positive("strike", strike)
    up, down = positive("up", up), positive("down", down)
    periods = arguments.whole("periods", periods, 1)
    if not down < growth < up:
        message = "cash must grow by more than down and less than up, or there is an arbitrage."
        raise bad_input(Place(field="risk_free"), message, "Give the rate for one period.")
    rises, chance = np.arange(periods + 1), (growth - down) / (up - down)
    final = spot * np.exp(rises * math.log(up) + (periods - rises) * math.log(down))
    values = np.maximum(sign * (final - strike), 0)
    while len(values) > 2:
        values = (chance * values[1:] + (1 - chance) * values[:-1]) / growth
    shares = float(values[1] - values[0]) / (up - down)
    return Portfolio((float(values[1]) - shares * up) / growth, shares)


def _normal(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2


def sign_of(right: Right) -> int:
    arguments.one_of("right", right, ("put", "call"))
    return 1 if right == "call" else -1
