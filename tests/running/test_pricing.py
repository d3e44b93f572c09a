"""Tax, capital, solving, grids, groups and surplus."""

import numpy as np
import pytest
from generated import generated_run
from support import ACCEPTANCE, column, detail, refusal, run

import thiele

PRICED = {"parameters": {"price": 1500}, "premium": {"annual": "price"}}
BASIS = {
    "mortality": {"table": "standard_ultimate"},
    "expenses": {"e": {"when": "issue", "amount": 700}},
}
AGES = [{"id": i, "issue_age": 30 + 10 * i, "count": i} for i in (1, 2, 3)]


def term(*settings):
    return thiele.run(thiele.load(ACCEPTANCE / "term.yaml", settings))


def test_tax_and_capital_give_distributable_profit():
    plain, taxed = term(), term("tax=25%", "capital=200 + 10% * opening_reserve")
    before, reserves = detail(plain, "profit"), detail(plain, "opening_reserve")
    capital = {k: 200 + 0.1 * reserves[k] for k in range(1, 11)} | {11: 0}
    expected = [0.75 * -700 - 200]
    for k in range(1, 11):
        survive = 0.99 - 0.001 * (k - 1)
        expected.append(
            0.75 * (before[k] + 0.055 * capital[k]) + capital[k] - survive * capital[k + 1]
        )
    assert list(detail(taxed, "profit").values()) == pytest.approx(expected)
    assert detail(taxed, "profit_before_tax") == pytest.approx(before)
    assert taxed.summary.new_business_strain == pytest.approx(725)
    assert taxed.summary.cost_of_capital == pytest.approx(
        0.75 * plain.summary.npv - taxed.summary.npv
    )
    assert plain.summary.cost_of_capital is None
    assert "tax: a share of 21 is not from 0 to below 100%" in refusal(tax=21)


def test_capital_costs_nothing_at_the_rate_that_it_earns():
    assert run(capital=5000, risk_discount_rate="5%").summary.cost_of_capital == pytest.approx(
        0, abs=1e-9
    )


@pytest.mark.parametrize(
    ("target", "value"), [("profit_margin", 0.07), ("npv", 900), ("irr", 0.15)]
)
def test_one_value_across_the_portfolio_meets_the_target_in_total(target, value):
    result = run(
        PRICED,
        BASIS,
        AGES,
        solve={"for": "price", "across": "portfolio", target: value},
        reserves={"method": "zeroized"},
    )
    assert getattr(result.summary, target) == pytest.approx(value)
    assert set(column(result.policies, "price")) == {result.summary.solved["price"]}


@pytest.mark.parametrize(("refund", "fee"), [(0, 2224.955545), (0.7, 3020.015915)])
def test_amlcr_8_16_ccrc_single_fee_for_all_ages(refund, fee):
    """The book gives only annuity and insurance factors, so each entrant's are paid out in one step."""
    factors = {65: (11.6416, 0.75373, 0.24118, 0.38472), 70: (10.0554, 0.7472, 0.30944, 0.45894)}
    factors |= {80: (6.3846, 0.69917, 0.52113, 0.62971), 90: (2.8414, 0.44205, 0.82295, 0.80005)}
    points = [
        {"id": age, "issue_age": age, "count": share}
        | dict(zip(("a0", "a1", "a2", "death"), factors[age], strict=True))
        for age, share in zip(factors, (0.05, 0.3, 0.55, 0.1), strict=True)
    ]
    product = {
        "kind": "ccrc",
        "levels": ["home"],
        "term": "1 / 12",
        "parameters": {"fee": 2000},
        "entry_fee": 200000,
    }
    product["monthly_fee"] = "12 * fee * (a0 + a1 + a2)"
    basis = {"interest": 0, "transitions": {"home -> dead": {"intensity": 0}}}
    basis["care_cost"] = f"12 * (3500 * a0 + 6000 * a1 + 12000 * a2) + {refund} * 200000 * death"
    result = run(
        product,
        basis,
        points,
        step="monthly",
        solve={"for": "fee", "across": "portfolio", "equivalence": basis},
    )
    assert result.summary.solved["fee"] == pytest.approx(fee, abs=1e-6)


@pytest.mark.parametrize("across", ["model_point", "portfolio"])
def test_two_parameters_meet_two_targets(across):
    settings = [
        "product.parameters={entry: 150000, base_fee: 3000}",
        "product.entry_fee=entry",
        "product.term=15",
    ]
    settings += [
        f"solve={{for: [entry, base_fee], across: {across}, npv: 15000, profit_margin: 3%}}",
        "reserves.basis.interest=4%",
    ]
    result = thiele.run(
        thiele.load(
            ACCEPTANCE / "ccrc.yaml",
            [*settings, "model_points=[{id: 1, issue_age: 80}, {id: 2, issue_age: 83, count: 0}]"],
        )
    )
    assert (result.summary.npv, result.summary.profit_margin) == pytest.approx((15000, 0.03))


def test_targets_that_contradict_each_other_give_no_number():
    product = {"parameters": {"a": 1000, "b": 100}, "premium": {"annual": "a + b"}}
    message = refusal(product, solve=[{"for": "a", "npv": 0}, {"for": "b", "npv": 500}])
    assert "no value of a and b gives an NPV of 0 and an NPV of 500 for model point 1" in message
    assert "as many targets" in refusal(product, solve={"for": ["a", "b"], "npv": 0})


def test_a_solved_grid_gives_a_rate_table_that_reads_back_as_a_look_up(tmp_path):
    grid = {
        "grid": {"issue_age": {"from": 30, "to": 50, "step": 10}, "sex": ["M", "=F"], "size": 5}
    }
    basis = BASIS | {"mortality": {"by": "sex", "values": {"M": "age / 5000", "=F": "age / 7000"}}}
    solved = run(PRICED, basis, grid, solve={"for": "price", "profit_margin": "5%"})
    assert solved.policies["id"].to_pylist() == [1, 2, 3, 4, 5, 6]
    assert solved.rate_table.drop("price").to_pylist()[:3] == [
        {"issue_age": 30, "sex": "M"},
        {"issue_age": 30, "sex": "=F"},
        {"issue_age": 40, "sex": "M"},
    ]
    solved.write(tmp_path, report=False)
    again = run(
        PRICED | {"premium": {"annual": {"table": str(tmp_path / "rate_table.csv")}}}, basis, grid
    )
    assert column(again.policies, "npv") == pytest.approx(column(solved.policies, "npv"), rel=1e-12)


def test_each_group_has_the_measures_of_its_own_run(backend):
    points = [
        {
            "id": i,
            "issue_age": 30 + i % 20,
            "sex": "MF"[i % 3 == 0],
            "count": 1 + i % 4,
            "duration_months": 12 * (i % 5 - 2),
        }
        for i in range(90)
    ]
    fields = {"capital": 300, "reserves": {"method": "zeroized"}}
    groups = run(
        {"premium": {"annual": 300}},
        BASIS,
        points,
        backend,
        group_by=["sex", "issue_age"],
        **fields,
    ).groups.to_pylist()
    assert [(g["sex"], g["issue_age"]) for g in groups] == [
        (s, a) for s in "FM" for a in range(30, 50)
    ]
    for group in groups[::13]:
        own = [
            p for p in points if (p["sex"], p["issue_age"]) == (group["sex"], group["issue_age"])
        ]
        alone = run({"premium": {"annual": 300}}, BASIS, own, **fields).summary.to_dict()
        assert {name: group[name] for name in list(group)[2:]} == pytest.approx(
            {name: alone[name] for name in list(group)[2:]}
        )


@pytest.mark.parametrize(
    ("order", "margins"),
    [
        (["interest", "expense", "mortality", "lapse"], [51011.2632, -5567.5733, -26524.4623]),
        (["expense", "interest", "mortality", "lapse"], [-5489.5733, 50933.2632, -26524.4623]),
    ],
)
def test_amlcr_7_8_policy_values_and_surplus(order, margins):
    def expenses(share, claim):
        costs = {
            "premiums": {"when": "premium", "amount": share},
            "claims": {"when": "death", "amount": claim},
        }
        return {"expenses": costs | {"maturities": {"when": "maturity", "amount": 200}}}

    product = {"kind": "endowment", "term": 20, "premium": {"annual": 5200, "term": 10}}
    product |= {"death_benefit": 100000, "maturity_benefit": 100000}
    assumed = {"mortality": {"table": "standard_select"}, "interest": "5%"} | expenses(
        {1: 520, "2+": 260}, 200
    )
    result = run(
        product,
        {"mortality": 0.01, "interest": "6.5%"} | expenses("6% * premium", 250),
        [{"id": 1, "issue_age": 60, "count": 100, "duration_months": 60}],
        reserves={"method": "gross_premium", "basis": assumed},
        horizon=1,
        surplus_order=order,
    )
    year = result.surplus.to_pylist()[1]
    assert list(year)[2:6] == order
    assert [year[name] for name in (*order, "other", "profit")] == pytest.approx(
        [*margins, 0, 0, 18919.2276], abs=1e-4
    )


def test_amlcr_7_9_deferred_annuity_asset_share():
    result = thiele.run(ACCEPTANCE / "annuity-asset-share.yaml")
    printed = [0, 10598, 23003, 35967, 49466, 63509]
    assert column(result.cashflows, "asset_share")[:6] == pytest.approx(printed, abs=0.5)
    assert column(result.detail, "asset_share")[:6] == pytest.approx(printed, abs=0.5)


@pytest.mark.parametrize("seed", range(400, 407))
def test_the_margins_leave_nothing_unexplained_under_a_gross_premium_reserve(seed):
    run, other = generated_run(seed), generated_run(seed + 7)["basis"]
    other["expenses"] = {name: e for name, e in other["expenses"].items() if e["when"] != "month"}
    result = thiele.run(
        run | {"reserves": {"method": "gross_premium", "basis": other, "allow_negative": True}}
    )
    assert np.abs(column(result.surplus, "mortality")).max() > 0.01
    assert np.abs(column(result.surplus, "other")[1:]).max() < 1e-10 * result.summary.pv_premiums


def test_universal_life_margins_are_against_its_own_charges():
    """Year 1 of Examples 14.1 and 14.2: 2,250 in, charges of 70.50 and 75.34, and 105.21 credited."""
    year = thiele.run(ACCEPTANCE / "universal-life-b.yaml").surplus.to_pylist()[1]
    assert year["interest"] == pytest.approx(157.50 - 105.21, abs=0.005)
    assert year["expense"] == pytest.approx(70.50)
    assert year["mortality"] == pytest.approx(75.34 - 0.000659 * 100100, abs=0.03)
    assert year["other"] == pytest.approx(0, abs=1e-9)


def test_a_run_with_no_reserving_basis_has_no_analysis_of_surplus():
    assert run().surplus is None


@pytest.mark.parametrize("target", [{"npv": 0}, {"npv": 10}, {"irr": 0.1}, {"profit_margin": 0.05}])
def test_a_policy_whose_term_is_over_has_no_price_to_solve_for(target):
    points = [{"id": months, "issue_age": 60, "duration_months": months} for months in (108, 120)]
    message = refusal(PRICED, points=points, solve={"for": "price", **target})
    assert "solve: price has no effect on the target of model point 120." in message


def test_a_portfolio_is_priced_on_those_of_its_policies_that_are_not_over():
    points = [{"id": months, "issue_age": 60, "duration_months": months} for months in (108, 120)]
    solve = {"for": "price", "npv": 0, "across": "portfolio"}
    solved = run(PRICED, points=points, solve=solve).summary.solved
    assert solved["price"] == pytest.approx(0.01 * 100000 / 1.05)
    assert "no effect on the target of the portfolio" in refusal(
        PRICED, None, points[1:], solve=solve
    )


def test_a_first_guess_that_meets_the_target_is_the_solution():
    product = PRICED | {"parameters": {"price": 1000}}
    result = run(product, {"interest": 0}, solve={"for": "price", "npv": 0})
    assert column(result.policies, "price") == [1000]
