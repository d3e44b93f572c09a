"""Bonds whose payments depend on mortality. See Torske (2015), sections 2.2 and 4.2."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from thiele.arguments import (
    Rate,
    not_negative,
    number,
    numbers,
    one_of,
    rate,
    require,
    series,
    whole,
)
from thiele.graph.data import Floats


@dataclass(frozen=True)
class LongevityBond:
    coupons: Floats
    """What investors expect at each year's end."""
    price: float
    straight_price: float
    """The price if every coupon were paid in full."""

    @property
    def premium(self) -> float:
        """The value of the insurer's cover."""
        return self.straight_price - self.price


def longevity_bond(
    survival: ArrayLike,
    strikes: ArrayLike,
    *,
    lives: int,
    layer: float,
    payment: float,
    face: float,
    interest: Rate,
    method: Literal["binomial", "normal"] = "binomial",
) -> LongevityBond:
    """A coupon of `payment` x `layer`, less `payment` for each survivor above the year's strike."""
    alive, strike = series("survival", survival, 0, 1), series("strikes", strikes)
    require(
        np.all(np.diff(alive) <= 0),
        "survival",
        "this rises with time.",
        "Give the chance of living from issue to each year's end.",
    )
    require(
        len(alive) == len(strike),
        "strikes",
        f"there are {len(strike)} for {len(alive)} years.",
        "Give one strike for each year.",
    )
    count = whole("lives", lives, 1)
    one_of("method", method, ("binomial", "normal"))
    layer, payment = not_negative("layer", layer), not_negative("payment", payment)
    excess = _binomial_excess if method == "binomial" else _normal_excess
    lost = excess(count, alive, strike) - excess(count, alive, strike + layer)
    coupons = payment * (layer - np.clip(lost, 0, layer))
    discount = (1 + rate("interest", interest)) ** -np.arange(1.0, len(alive) + 1)
    principal = not_negative("face", face) * discount[-1]
    straight = principal + payment * layer * discount.sum()
    return LongevityBond(coupons, float(principal + coupons @ discount), float(straight))


def _binomial_excess(lives: float, alive: Floats, strike: Floats) -> Floats:
    """The expected number of survivors above the strike."""
    from scipy.stats import binom

    below = np.floor(strike)
    mean_above = lives * alive * binom.sf(below - 1, lives - 1, alive)
    return np.asarray(mean_above - strike * binom.sf(below, lives, alive))


def _normal_excess(lives: float, alive: Floats, strike: Floats) -> Floats:
    from scipy.special import ndtr

    gap = lives * alive - strike
    spread = np.maximum(np.sqrt(lives * alive * (1 - alive)), 1e-100)
    z = gap / spread
    return np.asarray(spread * np.exp(-z * z / 2) / np.sqrt(2 * np.pi) + gap * ndtr(z))


def catastrophe_principal(index: ArrayLike, *, attachment: float, exhaustion: float) -> Floats:
    """The share of principal repaid. `index` is over its base, by year or by path and year."""
    ratios = np.atleast_1d(numbers("index", index))
    require(ratios.size, "index", "this is empty.", "Give the index in each year.")
    attachment = not_negative("attachment", attachment)
    width = number("exhaustion", exhaustion) - attachment
    require(width > 0, "exhaustion", "this is not above the attachment.", "Raise it.")
    lost = np.clip((ratios - attachment) / width, 0, 1).sum(axis=-1)
    repaid: Floats = np.maximum(1 - lost, 0)
    return repaid


def mortality_index(
    male: ArrayLike, female: ArrayLike, *, weights: ArrayLike, male_share: Rate
) -> float:
    """The mean of age-standardised death rates, weighted by country and sex."""
    men, women, shares = series("male", male), series("female", female), series("weights", weights)
    require(
        len(men) == len(women) == len(shares),
        "weights",
        "the lists differ in length.",
        "Give two rates and a weight for each country.",
    )
    require(
        abs(shares.sum() - 1) < 1e-9,
        "weights",
        f"these add to {shares.sum():g}.",
        "Make them add to 1.",
    )
    share = number("male_share", male_share, 0, 1)
    return float(shares @ (share * men + (1 - share) * women))


def survivor_coupons(death_rates: ArrayLike, *, coupon: float) -> Floats:
    """Each year's coupon: `coupon` times the product of 1 - m over the years so far."""
    return not_negative("coupon", coupon) * np.cumprod(1 - series("death_rates", death_rates, 0, 1))
