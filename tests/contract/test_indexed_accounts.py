"""Accounts with a balance for each fund or segment."""

import numpy as np
import pytest
from support import detail, refusal, run

FUNDS = {"fund": ["equity", "bond"], "slot": 3}
UNITS = {"for_each": "fund", "at_issue": 100, "closing": "opening_units * (1 + growth)"}
GROWTH = {"growth": {"by": "fund", "values": {"equity": 0.1, "bond": 0.02}}}
EQUITY, BOND = (100 * rate ** np.arange(1, 5) for rate in (1.1, 1.02))
POINT = {"id": 1, "issue_age": 60, "choice": "bond", "share_equity": 0.7, "share_bond": 0.3}


def product(formula="0", **more):
    flows = {"x": {"kind": "income", "step": formula}}
    own = {"term": 4, "indexes": FUNDS, "accounts": {"units": UNITS}, "define": GROWTH}
    return own | {"flows": flows} | more


def steps(result, name, state=None):
    return [value for step, value in detail(result, name, state).items() if step]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("sum_over(fund, units)", EQUITY + BOND),
        ("sum_over(fund, units * share)", 0.7 * EQUITY + 0.3 * BOND),
        ("sum_over(fund, units if fund == 'bond' else 0)", BOND),
        ("sum_over(fund, units / sum_over(fund, units))", [1] * 4),
        ("sum_over(fund, sum_over(slot, slot * growth))", [6 * 0.12] * 4),
        ("sum_over(fund, ago(units, 1))", [0, *(EQUITY + BOND)[:3]]),
        ("units_bond", BOND),
        ("for_entry(fund, 'equity', units - opening_units)", EQUITY / 11),
        ("for_entry(fund, choice, units)", BOND),
        ("for_entry(slot, min(policy_year, 3), slot ^ 2)", [1, 4, 9, 9]),
        ("sum_over(slot, for_entry(slot, slot - 1, slot) if slot > 1 else 0)", [3] * 4),
    ],
)
def test_a_formula_sums_over_entries_or_picks_one(formula, expected, backend):
    assert steps(run(product(formula), None, [POINT], backend), "x") == pytest.approx(expected)


def test_the_results_show_each_entry_and_the_total():
    result = run(product())
    for name, expected in (
        ("units_equity", EQUITY),
        ("units_bond", BOND),
        ("units", EQUITY + BOND),
    ):
        assert steps(result, name) == pytest.approx(expected)
    assert steps(result, "opening_units")[0] == 200


def test_a_table_may_have_the_index_as_a_key(write):
    table = write("growth.csv", "fund,rate\nbond,0.02\nequity,0.1\n")
    result = run(product(define={"growth": {"table": str(table)}}))
    assert steps(result, "units") == pytest.approx(EQUITY + BOND)


def test_business_in_force_gives_each_balance_and_its_past_in_columns():
    point = POINT | {"duration_months": 24, "held_equity": 50, "held_bond": 10}
    accounts = {"units": UNITS | {"in_force": "held"}}
    own = product("sum_over(fund, ago(units, 2))", accounts=accounts)
    assert "Add the column units_equity_ago_2" in refusal(own, None, [point])
    result = run(own, None, [point | {"units_equity_ago_2": 4, "units_bond_ago_2": 3}])
    assert steps(result, "units") == pytest.approx([55 + 10.2, 60.5 + 10.404])
    assert steps(result, "x") == pytest.approx([7, 60])


def test_an_indexed_account_may_be_kept_by_state_and_belong_to_a_rider():
    units = UNITS | {"on_entry": {"ill": "units * (fund == 'bond')"}}
    rider = {"accounts": {"units": units}}
    own = product(accounts={}, riders={"saver": rider}, states=["well", "ill"])
    result = run(own, {"transitions": {"well -> ill": {"probability": 0.1}}})
    assert steps(result, "units", "well") == pytest.approx(EQUITY + BOND)
    assert steps(result, "units", "ill")[1:] == pytest.approx(BOND[1:])


def test_each_of_twelve_segments_is_credited_after_a_year_within_its_cap_and_floor(backend):
    define = {
        "level": "100 + 30 * abs(mod(policy_month, 29) - 14) / 14",
        "opens": "mod(policy_month - segment, 12) == 0",
        "matures": "mod(policy_month - segment, 12) == 11",
        "credit": "min(max(level / ago(level, 12, 128) - 1, 1%), 9%) if matures else 0",
        "value": "sum_over(segment, balance)",
        "share": "opening_balance / max(sum_over(segment, opening_balance), 1)",
    }
    closing = "(opening_balance + opens * premium - 15 * share) * (1 + credit)"
    own = {
        "kind": "custom",
        "term": 5,
        "premium": {"annual": 1200, "frequency": 12},
        "indexes": {"segment": 12},
        "define": define,
        "accounts": {"balance": {"for_each": "segment", "closing": closing}},
        "flows": {"claims": {"kind": "benefit", "death": "max(value, 5000)", "maturity": "value"}},
    }
    levels = [128] * 12 + [100 + 30 * abs(month % 29 - 14) / 14 for month in range(1, 61)]
    balances, expected, credits = np.zeros(12), [], set()
    for month in range(60):
        balances -= 15 * balances / max(balances.sum(), 1)
        balances[month % 12] += 100
        credits.add(credit := min(max(levels[month + 12] / levels[month] - 1, 0.01), 0.09))
        balances[(month + 1) % 12] *= 1 + credit
        expected.append(balances.copy())
    assert {0.01, 0.09} < credits
    result = run(own, backend=backend, step="monthly")
    assert steps(result, "balance") == pytest.approx(np.sum(expected, axis=1))
    assert steps(result, "balance_5") == pytest.approx(np.array(expected)[:, 4])


def test_three_funds_are_rebalanced_in_each_scenario_and_valued_on_fixed_returns(backend):
    names, mix = ["equity", "bond", "cash"], np.array([0.6, 0.3, 0.1])
    units = {"for_each": "fund", "at_issue": "1000 * mix"}
    units["closing"] = "mix * sum_over(fund, grown) if mod(policy_year, 2) == 0 else grown"
    own = {
        "kind": "custom",
        "term": 6,
        "indexes": {"fund": names},
        "parameters": {f"mix_{name}": float(x) for name, x in zip(names, mix, strict=True)},
        "define": {"grown": "opening_units * 99% * (1 + fund_return)"},
        "accounts": {"units": units, "earned": {"for_each": "fund", "closing": "fund_return"}},
        "flows": {
            "top_up": {"kind": "benefit", "maturity": "max(1400 - sum_over(fund, units), 0)"}
        },
    }
    variables = {
        f"market_{name}": {"lognormal": {"mu": 0.03, "sigma": sigma}}
        for name, sigma in zip(names, (0.2, 0.05, 0.01), strict=True)
    }
    fixed = {"by": "fund", "values": {"equity": -0.02, "bond": 0.01, "cash": 0}}
    result = run(
        own,
        {"fund_return": "market"},
        backend=backend,
        scenarios={"count": 1, "seed": 3, "variables": variables},
        bases={"b": {"mortality": 0, "interest": 0, "fund_return": fixed, "roll_accounts": True}},
        reserves={"method": "gross_premium", "basis": "b"},
    )

    def rolled(balances, returns, start):
        for year, rates in enumerate(returns, start + 1):
            balances = balances * 0.99 * (1 + np.array(rates))
            balances = balances if year % 2 else mix * balances.sum()
        return balances

    returns = np.array([steps(result, f"earned_{name}") for name in names]).T
    assert len({*returns.flat}) == 18
    paths = [rolled(1000 * mix, returns[:year], 0) for year in range(7)]
    assert steps(result, "units_bond") == pytest.approx([own[1] for own in paths[1:]])
    ends = [rolled(paths[year], [[-0.02, 0.01, 0]] * (6 - year), year).sum() for year in range(6)]
    assert steps(result, "opening_reserve") == pytest.approx(np.maximum(1400 - np.array(ends), 0))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"formula": "units"}, "units has a value for each fund, and no entry is meant here"),
        ({"formula": "growth"}, "fund is an index, and no entry is meant here"),
        ({"formula": "sum_over(fund, fund)"}, "fund is text"),
        ({"formula": "sum_over(funds, 1)"}, "Did you mean 'fund'?"),
        ({"formula": "sum_over(fund, fund == 'bonds')"}, "Did you mean 'bond'?"),
        ({"formula": "for_entry(fund, 'bonds', units)"}, "Did you mean 'bond'?"),
        ({"formula": "for_entry(fund, 1, units)"}, "not given an entry of fund"),
        ({"formula": "for_entry(slot, policy_year, 1)"}, "there is no slot 4"),
        ({"formula": "for_entry(slot, 0, 1)"}, "there is no slot 0"),
        ({"formula": "sum_over(slot, cap)", "parameters": {"cap_1": 1}}, "parameter cap_2"),
        ({"indexes": {"funds": 2}}, "not an index of the product"),
        ({"indexes": {"fund": ["a", "a"]}}, "does not give the entries"),
        ({"indexes": FUNDS | {"age": 2}}, "already has a meaning"),
        ({"indexes": FUNDS | {"choice": 2}}, "also a column"),
        ({"parameters": {"units_bond": 1}}, "already has a meaning"),
        ({"parameters": {"units": 1}}, "already has a meaning"),
        (
            {
                "formula": "for_entry(fund, choice, 1)",
                "indexes": {"fund": ["equity"]},
                "define": {"growth": 0},
            },
            "choice",
        ),
    ],
)
def test_a_mistake_with_an_index_is_named(changes, message):
    assert message in refusal(product(**changes), None, [POINT])
