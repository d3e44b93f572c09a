import math

import pytest
from pytest import approx
from support import detail, first, refusal, run

import thiele
from thiele import options

REGULAR = {"kind": "unit_linked", "term": 3, "premium": {"annual": 1200}}
MARKET = {"risk_free": 0.04, "volatility": 0.2}
SINGLE = REGULAR | {
    "premium": {"single": 1000},
    "management_charge": "2%",
    "death_guarantee": {"roll_up": "3%"},
    "maturity_guarantee": {},
    "hedge": {"strategy": "delta", **MARKET},
}
BASIS = {"fund_return": "4%", "interest": "4%"}


def test_the_fund_takes_each_charge_in_turn():
    charges = {"premium_charge": "-2%", "bid_offer_spread": "5%", "policy_fee": 30}
    result = run(REGULAR | charges | {"management_charge": "1%"}, BASIS)
    assert detail(result, "account")[1] == approx((1200 * 1.02 * 0.95 - 30) * 1.04 * 0.99)


@pytest.mark.parametrize("timing", ["start", "end"])
def test_the_insurer_earns_what_the_policyholder_does_not_get(timing):
    product = REGULAR | {"management_charge": "2%", "policy_fee": 24, "charge_timing": timing}
    result = run(product, BASIS | {"mortality": 0}, step="monthly", risk_discount_rate="4%")
    paid = sum(1200 * 1.04**-year for year in range(3))
    assert result.summary.npv == approx(paid - detail(result, "account")[36] * 1.04**-3)


def test_each_premium_rolls_up_from_its_own_date():
    result = run(REGULAR | {"maturity_guarantee": {"roll_up": "6%"}}, BASIS | {"mortality": 0})
    shortfall = sum(1200 * (1.06**years - 1.04**years) for years in (1, 2, 3))
    assert detail(result, "maturity_benefit")[3] == approx(shortfall)


def test_a_zeroized_reserve_is_held_above_the_fund():
    product = REGULAR | {"maturity_guarantee": {"amount": 4000}}
    result = run(product, BASIS | {"mortality": 0}, reserves={"method": "zeroized"})
    shortfall = 4000 - sum(1200 * 1.04**years for years in (1, 2, 3))
    assert detail(result, "opening_reserve")[3] == approx(shortfall / 1.04)


@pytest.mark.parametrize("backend", ["numpy", "auto"])
def test_guarantees_are_worth_their_puts_weighted_by_the_exits(backend):
    def put(years, strike):
        spot = 1000 * 0.98**years
        return options.black_scholes("put", spot=spot, strike=strike, years=years, **MARKET).price

    stay = 0.99 * 0.9
    deaths = sum(stay ** (k - 1) * 0.01 * put(k, 1000 * 1.03**k) for k in (1, 2, 3))
    result = run(SINGLE, BASIS | {"lapse": "10%"}, backend=backend)
    assert detail(result, "guarantee_value")[1] == approx(deaths + stay**3 * put(3, 1000))


@pytest.mark.parametrize("hedge", [{}, {"longest_term": 2}])
def test_each_policy_has_the_puts_of_its_own_term(hedge):
    points = [{"id": age, "issue_age": age} for age in (55, 60, 62)]
    product = SINGLE | {"term": "63 - issue_age", "hedge": SINGLE["hedge"] | hedge}
    together = run(product, BASIS, model_points=points, step="monthly")
    for point, cost in zip(points, together.policies["pv_hedge_cost"].to_pylist(), strict=True):
        own = SINGLE | {"term": 63 - point["issue_age"]}
        alone = run(own, BASIS, model_points=[point], step="monthly")
        assert cost == approx(first(alone, "pv_hedge_cost"))


def test_a_charge_that_is_solved_for_pays_for_the_guarantee_on_what_it_leaves():
    """Example 16.4 of Dickson, Hardy and Waters (3rd ed.)."""
    rate = math.exp(0.05) - 1
    product = {
        "kind": "unit_linked",
        "term": 2,
        "parameters": {"load": 0.1},
        "premium": {"single": 1000},
        "premium_charge": "load",
        "maturity_guarantee": {},
        "hedge": {"strategy": "bought", "risk_free": rate, "volatility": 0.2},
    }
    basis = {"mortality": 0, "interest": rate, "fund_return": rate}
    result = run(product, basis, risk_discount_rate=rate, solve={"for": "load", "npv": 0})
    assert first(result, "load") == approx(0.10723, abs=5e-6)


def test_a_fine_tree_agrees_with_black_scholes():
    up, option = math.exp(0.2 / math.sqrt(2000)), {"spot": 100, "strike": 105}
    tree = options.binomial(
        "call", periods=2000, up=up, down=1 / up, risk_free=1.04 ** (1 / 2000) - 1, **option
    )
    exact = options.black_scholes("call", years=1, **MARKET, **option)
    assert (tree.price, tree.shares) == approx((exact.price, exact.shares), rel=1e-3)
    with pytest.raises(thiele.InputError, match="arbitrage"):
        options.binomial("put", periods=1, up=1.02, down=0.9, risk_free=0.05, **option)


LEVEL = {
    "count": 2,
    "seed": 1,
    "variables": {"x": {"level": {"lognormal": {"mu": 0, "sigma": 0.1}}}},
}


@pytest.mark.parametrize(
    ("product", "basis", "fields", "words"),
    [
        ({"premium": {"annual": 100}}, {}, {}, "regular premiums"),
        ({"death_benefit": "101% * account"}, {}, {}, "not a put"),
        ({}, {"lapse": "5% * (account > 1000)"}, {}, "follow the fund"),
        ({}, {"mortality": "0.01 * x"}, {"scenarios": LEVEL}, "follow the fund"),
        ({}, {}, {"reserves": {"method": "account"}}, "held already"),
        ({}, {}, {"reserves": {"method": "zeroized"}, "scenarios": LEVEL}, "would know"),
        (
            {},
            {},
            {
                "reserves": {
                    "method": "gross_premium",
                    "basis": {"mortality": 0, "interest": 0, "fund_return": 0},
                }
            },
            "even in a reserve",
        ),
    ],
)
def test_what_cannot_be_valued_is_refused(product, basis, fields, words):
    assert words in refusal(SINGLE | product, BASIS | basis, **fields)
