"""Each feature of a traditional policy or annuity, against a calculation by hand."""

import numpy as np
import pytest
from support import column, detail, first, makeham_survival, refusal, run

ULTIMATE = {"mortality": {"table": "standard_ultimate"}}
GROSS = {"method": "gross_premium", "basis": {"mortality": 0.012, "interest": "3%"}}
ENDOWMENT = {"kind": "endowment", "term": 10, "premium": {"annual": 10000}}
ENDOWMENT |= {"death_benefit": 100000, "maturity_benefit": 100000}
YEARS = np.arange(10)
ALIVE = 0.99**YEARS


def flow(result, name):
    """From step 1."""
    return column(result.cashflows, name)[1:]


def annuity(payment=None, **fields):
    product = {"kind": "annuity", "premium": {"single": 10000}}
    return product | {"payment": {"annual": 1200} | (payment or {})} | fields


def test_cover_and_premiums_escalate_on_anniversaries(backend):
    product = {
        "escalation": "3%",
        "premium": {"annual": 1200, "frequency": 12, "escalation": {1: 0.5, "2+": "4%"}},
    }
    result = run(product, step="monthly", backend=backend)
    year, in_force = np.arange(120) // 12, flow(result, "in_force")
    assert flow(result, "premium") == pytest.approx(100 * 1.04**year * in_force)
    assert flow(result, "death_benefit") == pytest.approx(1e5 * 1.03**year * 0.99**year * 0.01 / 12)


@pytest.mark.parametrize("rate", [0, 0.06])
def test_decreasing_cover_follows_a_loan(rate):
    growth, balances = (1 + rate) ** (1 / 12), [1e5]
    payment = 1e5 / sum(growth**-k for k in range(1, 121))
    for _ in range(119):
        balances.append(balances[-1] * growth - payment)
    result = run({"decreasing": {"interest": rate, "frequency": 12}}, step="monthly")
    assert flow(result, "death_benefit") == pytest.approx(
        np.array(balances) * np.repeat(ALIVE, 12) * 0.01 / 12
    )


def test_premiums_are_returned_on_death_and_at_maturity():
    product = {
        "premium": {"annual": 1500, "term": 6},
        "return_of_premiums": {"on_death": "50%", "at_maturity": 1},
    }
    expected = 0.5 * 1500 * np.minimum(YEARS + 1, 6) * ALIVE * 0.01
    expected[-1] += 9000 * 0.99**10
    assert flow(run(product), "return_of_premiums") == pytest.approx(expected)


def test_a_rating_is_a_column_in_the_mortality():
    basis = {"mortality": ULTIMATE["mortality"] | {"adjust": [{"scale": "rating"}]}}
    result = run({"term": 1}, basis, [{"id": i, "issue_age": 60, "rating": i} for i in (1, 3)])
    claims = 1e5 * (1 - makeham_survival(60, 1)) / 1.1
    assert column(result.policies, "pv_death_benefit") == pytest.approx([claims, 3 * claims])


def test_unearned_commission_is_clawed_back(backend):
    commission = {"initial": "80%", "renewal": "2%", "clawback_years": 4}
    result = run({"commission": commission}, {"anniversary_lapse": "10%"}, backend=backend)
    in_force = 0.891**YEARS
    assert column(result.cashflows, "commission") == pytest.approx([1200, 0, *30 * in_force[1:]])
    unearned = np.maximum(3 - YEARS, 0) / 4
    assert flow(result, "clawback") == pytest.approx(-1200 * unearned * in_force * 0.099)


def test_a_paid_up_policy_keeps_a_proportion_of_its_benefits():
    points = [{"id": 1, "issue_age": 60, "stop": 4}, {"id": 2, "issue_age": 60, "stop": 99}]
    result = run(ENDOWMENT | {"paid_up": {"after": "stop"}}, points=points, detail="all")
    assert list(detail(result, "premium").values())[1:] == [10000] * 4 + [0] * 6
    assert list(detail(result, "death_benefit").values())[1:] == pytest.approx(
        [1000] * 4 + [400] * 6
    )
    assert detail(result, "maturity_benefit")[10] == pytest.approx(39600)
    assert detail(result, "maturity_benefit", id=2)[10] == pytest.approx(99000)


@pytest.mark.parametrize(
    ("on_bonus", "factor"), [(None, lambda k: 1.025**k), (0, lambda k: 1 + 0.025 * k)]
)
@pytest.mark.parametrize("step", ["annual", "monthly"])
def test_reversionary_bonuses_vest_on_anniversaries(on_bonus, factor, step):
    result = run(ENDOWMENT | {"bonus": {"rate": "2.5%", "rate_on_bonus": on_bonus}}, step=step)
    assert flow(result, "death_benefit").reshape(10, -1).sum(1) == pytest.approx(
        1000 * factor(YEARS) * ALIVE
    )
    assert flow(result, "maturity_benefit")[-1] == pytest.approx(1e5 * factor(10) * 0.99**10)


def test_a_terminal_bonus_pays_out_the_asset_share(backend):
    fund, bonuses = 0, []
    for alive in ALIVE:
        fund = (fund + 10000 * alive) * 1.05
        bonuses.append(0.01 * alive * max(fund / alive - 1e5, 0))
        fund -= 1000 * alive + bonuses[-1]
    bonuses[-1] += fund - 1e5 * 0.99**10
    assert bonuses[-2] > 0 == bonuses[0]
    result = run(
        ENDOWMENT | {"bonus": {"terminal": 1}},
        reserves=GROSS,
        risk_discount_rate="5%",
        backend=backend,
    )
    assert flow(result, "terminal_bonus") == pytest.approx(bonuses)
    assert result.summary.npv == pytest.approx(0, abs=1e-7)
    assert detail(result, "opening_reserve") == pytest.approx(
        detail(run(ENDOWMENT, reserves=GROSS), "opening_reserve")
    )


@pytest.mark.parametrize("tax", [None, "25%"])
def test_a_quota_share_cedes_that_share_of_the_profit_before_expenses(tax, backend):
    product, fields = ENDOWMENT | {"premium": {"annual": 8000}}, {"reserves": GROSS, "tax": tax}
    gross = run(product, **fields)
    assert gross.summary.new_business_strain > 0
    net = run(
        product | {"reinsurance": {"method": "quota_share", "share": "40%"}},
        backend=backend,
        **fields,
    )
    signature = column(gross.cashflows, "profit_signature")
    assert column(net.cashflows, "profit_signature") == pytest.approx(0.6 * signature)
    assert column(net.cashflows, "profit_gross") == pytest.approx(signature)
    assert net.summary.npv_gross == pytest.approx(gross.summary.npv) == first(net, "npv_gross")
    assert column(net.cashflows, "asset_share") == pytest.approx(
        column(gross.cashflows, "asset_share")
    )
    allowed = run(
        product | {"reinsurance": {"method": "quota_share", "share": "40%", "allowance": "5%"}}
    )
    assert flow(allowed, "reinsurance_allowance") == pytest.approx(160 * ALIVE)


def test_a_quota_share_of_a_unit_linked_policy_cedes_its_charges_with_its_guarantee():
    product = {"kind": "unit_linked", "term": 10, "premium": {"annual": 1000}, "policy_fee": 30}
    product |= {"management_charge": "1%", "death_guarantee": {"amount": 20000}}
    treaty = {"reinsurance": {"method": "quota_share", "share": "40%"}}
    gross, net = (run(p, {"fund_return": "6%"}).cashflows for p in (product, product | treaty))
    assert column(net, "profit_signature") == pytest.approx(0.6 * column(gross, "profit_signature"))


def test_yearly_renewable_term_covers_the_amount_at_risk_above_the_retention():
    treaty = {
        "method": "yearly_renewable_term",
        "share": "80%",
        "retention": 30000,
        "mortality": 0.011,
    }
    result = run(
        ENDOWMENT | {"reinsurance": treaty},
        reserves={"method": "given", "values": "10000 * duration"},
    )
    ceded = 0.8 * np.maximum(70000 - 10000 * (YEARS + 1), 0)
    assert flow(result, "reinsurance_premium") == pytest.approx(0.011 * ceded * ALIVE)
    assert flow(result, "reinsurance_recovery") == pytest.approx(0.01 * ceded * ALIVE)
    cost = (ceded * ALIVE * (0.011 * 1.05 - 0.01) / 1.1 ** (YEARS + 1)).sum()
    assert result.summary.npv_gross - result.summary.npv == pytest.approx(cost)


@pytest.mark.parametrize("timing", ["start", "end"])
def test_a_guarantee_runs_from_the_start_of_the_income_and_past_the_oldest_age(timing, backend):
    product = annuity(
        {"guarantee": 10, "timing": timing, "escalation": "2%"}, deferment=2, death_benefit=50
    )
    basis = {"mortality": 0.1, "max_age": 68, "expenses": {"claim": {"when": "death", "amount": 1}}}
    result = run(product, basis, backend=backend)
    assert flow(result, "payment") == pytest.approx([0, 0, *1200 * 0.81 * 1.02**YEARS])
    assert flow(result, "death_benefit").sum() == pytest.approx(50)
    assert flow(result, "claim").sum() == pytest.approx(1)


def test_a_guaranteed_annuity_is_an_annuity_certain_and_a_deferred_one():
    basis = ULTIMATE | {"interest": "5%"}
    result = run(
        annuity({"guarantee": 5, "frequency": 12}),
        basis,
        step="monthly",
        reserves={"method": "gross_premium", "basis": basis},
    )
    months = np.arange(840)
    paid = np.array([1 if m < 60 else makeham_survival(60, m / 12) for m in months])
    assert first(result, "pv_payment") == pytest.approx(100 * paid @ 1.1 ** (-months / 12))
    assert detail(result, "opening_reserve", "guaranteed")[49] == pytest.approx(
        100 * (1.05 ** (-months[:12] / 12)).sum()
    )


def test_an_annuity_for_a_fixed_term_is_certain_if_guaranteed_throughout():
    assert flow(run(annuity({"guarantee": 10}, term=10)), "payment") == pytest.approx([1200] * 10)
    assert flow(run(annuity(term=10)), "payment") == pytest.approx(1200 * ALIVE)


@pytest.mark.parametrize(("timing", "received"), [("start", YEARS + 1), ("end", YEARS)])
def test_a_cash_refund_is_the_premium_less_the_income_received(timing, received):
    result = run(annuity({"timing": timing}, cash_refund=True))
    assert flow(result, "cash_refund")[:10] == pytest.approx(
        np.maximum(10000 - 1200 * received, 0) * ALIVE * 0.01
    )


@pytest.mark.parametrize(
    ("product", "words"),
    [
        ({"term": None, "decreasing": {}}, "no term"),
        ({"decreasing": {"frequency": 12}}, "step: monthly"),
        ({"commission": {"initial": 80}}, "a share of 80 is not from 0 to 300%"),
        ({"dividend": 90}, "a share of 90 is not"),
        ({"premium": {"single": 1}, "paid_up": {"after": 1}}, "paid once"),
        ({"reinsurance": {"method": "quota_share"}}, "share"),
        ({"reinsurance": {"method": "quota_share", "share": "duration / 20"}}, "stays the same"),
        ({"reinsurance": {"method": "quota_share", "share": 0.5, "retention": 9}}, "only yearly"),
        (annuity({"guarantee": 5}, cash_refund=True), "also a guarantee"),
        (annuity({"survivor_share": 0.5}), "last_survivor"),
    ],
)
def test_what_cannot_be_meant_is_refused(product, words):
    assert words in refusal(product)
