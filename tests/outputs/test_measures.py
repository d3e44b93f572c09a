import numpy as np
import pytest
from support import column, refusal, run

from thiele.outputs.returns import internal_rates


@pytest.mark.parametrize("rate", [0.3, -0.999, -0.5, 0.0, 1e-7, 25.0])
@pytest.mark.parametrize("scale", [1e-6, 1, 1e12])
def test_an_irr_is_found_whatever_its_size_and_the_scale(rate, scale):
    times = np.arange(481) / 12 if rate > -0.9 else np.arange(5.0)
    amounts = np.ones(len(times))
    amounts[0] = -((1 + rate) ** -times[1:]).sum()
    assert internal_rates(times, scale * amounts) == pytest.approx([rate], abs=1e-11)


@pytest.mark.parametrize("rates", [[0.1, 0.2], [0.1, 0.10001], [-0.4, 0.05, 3]])
def test_every_irr_is_found_where_there_are_several(rates):
    amounts = np.poly(1 + np.array(rates))
    assert internal_rates(np.arange(len(amounts), dtype=float), amounts) == pytest.approx(
        rates, abs=1e-9
    )


def test_a_measure_that_does_not_exist_is_none_with_its_reason():
    gain, loss = run().summary, run({"premium": {"annual": 0}}).summary
    assert gain.irr is None
    assert "no loss" in gain.reasons["irr"]
    assert (loss.profit_margin, loss.discounted_payback_years) == (None, None)
    assert set(loss.reasons) == {
        "cost_of_capital",
        "npv_gross",
        "irr",
        "profit_margin",
        "discounted_payback_years",
    }


PRICED = {"parameters": {"price": 1500}, "premium": {"annual": "price"}}
STRAIN = {"expenses": {"e": {"when": "issue", "amount": "400 + 20% * premium"}}}
AGES = [{"id": i, "issue_age": 30 + 10 * i, "count": i} for i in (1, 2, 3)]


def test_each_target_is_met_by_each_model_point(backend):
    basis = STRAIN | {"mortality": {"table": "standard_ultimate"}}

    def solved(**target):
        return run(
            PRICED,
            basis,
            AGES,
            backend,
            solve={"for": "price"} | target,
            reserves={"method": "zeroized"},
        )

    assert column(solved(npv=250).policies, "npv") == pytest.approx([250, 500, 750])
    assert column(solved(profit_margin="7%").policies, "profit_margin") == pytest.approx([0.07] * 3)
    for point, price in zip(AGES, column(solved(irr="15%").policies, "price"), strict=True):
        again = run(PRICED, basis, [point | {"price": price}], reserves={"method": "zeroized"})
        assert again.summary.irr == pytest.approx(0.15)


def test_the_equivalence_premium_is_that_of_its_own_basis():
    solve = {"for": "price", "equivalence": {"mortality": 0.02, "interest": "4%"}}
    assert column(run(PRICED, solve=solve, horizon=1).policies, "price") == pytest.approx(
        [2000 / 1.04]
    )


@pytest.mark.parametrize("guess", [0, 1e-3, 50])
def test_a_parameter_inside_a_rate_or_behind_a_floor_is_solved_for(guess):
    product = {"parameters": {"load": guess}}
    result = run(
        product,
        {"mortality": "min(0.005 + max(load - 1, 0) / 1000, 0.04)"},
        solve={"for": "load", "npv": 0},
    )
    assert column(result.policies, "load") == pytest.approx([11.75])


def test_a_target_that_cannot_be_met_names_the_model_point():
    message = refusal(
        PRICED,
        {"expenses": {"e": {"when": "premium", "amount": "premium"}}},
        AGES,
        solve={"for": "price", "npv": 5},
    )
    assert "no value of price gives an NPV of 5 for model point 3" in message
    assert "Tried: 1500 misses by" in message
    stepped = PRICED | {"premium": {"annual": "round(price, -2)"}}
    assert "no value of price" in refusal(stepped, solve={"for": "price", "profit_margin": "5%"})


def test_solve_needs_one_target_and_a_parameter_that_matters():
    assert "Did you mean 'price'" in refusal(PRICED, solve={"for": "prise", "npv": 0})
    assert "both" in refusal(PRICED, solve={"for": "price", "npv": 0, "irr": "9%"})
    assert "nothing in the target depends" in refusal(
        {"parameters": {"x": 1}}, solve={"for": "x", "npv": 0}
    )
