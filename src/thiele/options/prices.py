"""An option's price, as the cost of replicating it. See Dickson, Hardy and Waters (3rd ed.), chapter 16."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from thiele.errors import Place, bad_input, shown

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
    right: Right, *, spot: float, strike: float, years: float, risk_free: float, volatility: float
) -> Portfolio:
    """Section 16.6. `risk_free` is a yearly effective rate."""
    sign = _sign(right)
    _require_above(0, spot=spot, strike=strike, years=years, volatility=volatility)
    _require_above(-1, risk_free=risk_free)
    discounted, spread = strike * (1 + risk_free) ** -years, volatility * math.sqrt(years)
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
    risk_free: float,
) -> Portfolio:
    """Section 16.5. In a period the share is multiplied by `up` or `down`, and cash earns `risk_free`."""
    sign, growth = _sign(right), 1 + risk_free
    _require_above(0, spot=spot, strike=strike, periods=periods, up=up, down=down)
    if periods != int(periods):
        message = f"{shown(periods)} is not a whole number."
        raise bad_input(Place(field="periods"), message, "Write one, such as 12.")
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


def _sign(right: Right) -> int:
    if right not in ("put", "call"):
        raise bad_input(Place(field="right"), f"{shown(right)} is no option.", "Write put or call.")
    return 1 if right == "call" else -1


def _require_above(least: float, **numbers: float) -> None:
    for name, number in numbers.items():
        if not least < number < math.inf:
            fix = f"Write a number above {least}."
            raise bad_input(Place(field=name), f"{shown(number)} is out of range.", fix)
