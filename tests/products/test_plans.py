"""Plans against a sum over every month of leaving and of payment, written without the graph."""

import json

import numpy as np
import pyarrow as pa
import pytest
from support import ROOT, column, first, makeham_survival

import thiele

INTEREST, GROWTH, RISE, REVALUED, MARRIED, SHARE = 0.05, 0.03, 0.02, 0.025, 0.8, 0.5
FORCES = {"withdrawn": 0.04, "disabled": 0.01, "retired": 0.02, "dead": 0.005}
BASIS = {
    "interest": INTEREST,
    "mortality": {"table": "standard_ultimate"},
    "transitions": {f"active -> {way}": {"intensity": force} for way, force in FORCES.items()},
    "salary_growth": GROWTH,
    "spouses": {"married": MARRIED, "age_difference": -3},
}
BASIS["transitions"]["active -> retired"]["at_age"] = {62: 0.4, 65: 1}
PENSION = {"frequency": 4, "guarantee": 5, "escalation": RISE, "spouse_share": SHARE}
FULL = {
    "kind": "final_salary",
    "salary": {"coming_year": "pay"},
    "service": "service",
    "accrual": 0.02,
    "averaging_years": 2,
    "max_service": 5,
    "normal_age": 64,
    "early_reduction": 0.04,
    "pension": PENSION | {"current": "pension", "guarantee_left": 2},
    "ill_health": True,
    "withdrawal": {"min_service": 3, "revaluation": REVALUED, "death_multiple": 2},
    "death_multiple": 3,
    "spouse_before_retirement": True,
    "member_contribution": 0.05,
}
PLAIN = {"kind": "final_salary", "salary": {"coming_year": 1000}, "service": 10, "accrual": 0.02}
AGE, SERVICE, PAY, MONTHS = 59.25, 1.5, 80000, 12 * 80
TIMES = np.arange(MONTHS) / 12
DISCOUNT = (1 + INTEREST) ** -TIMES


def spec(product=None, basis=None, members=None, **fields):
    return {
        "product": product or PLAIN,
        "basis": BASIS | (basis or {}),
        "model_points": [{"id": i} | m for i, m in enumerate(members or [{"age": 60}], 1)],
        "step": "monthly",
    } | fields


def valued(*args, backend="numpy", **fields):
    return thiele.run(spec(*args, **fields), backend=backend)


def refusal(*args, **fields):
    with pytest.raises(thiele.InputError) as error:
        valued(*args, **fields)
    return str(error.value)


def alive(age, start):
    """In each month, of a life of this age at the valuation who is alive in month `start`."""
    lives = np.array([makeham_survival(age, t) if age + t < 130 else 0 for t in TIMES])
    return lives / lives[start]


def instalments(start):
    months = np.arange(MONTHS)
    is_due = (months >= start) & ((months - start) % 3 == 0)
    return is_due * (1 + RISE) ** (months // 12 - start // 12) / 4


def pension(age, start, guaranteed=60):
    member, spouse = alive(age, start), alive(age - 3, start)
    own = np.where(np.arange(MONTHS) < start + guaranteed, 1, member)
    return instalments(start) * (own + MARRIED * SHARE * spouse * (1 - member))


def widowed(age, start):
    return instalments(start) * MARRIED * SHARE * alive(age - 3, start)


def deferred(age, start):
    """The payments at each month's start, and the lump sums in its middle."""
    due, lives = max(round(12 * (64 - age)), start), alive(age, start)
    index = (1 + REVALUED) ** (TIMES - start / 12)
    paid, lumps = lives[due] * index[due] * pension(age, due), np.zeros(MONTHS)
    for month in range(start, due):
        dies = lives[month] - lives[month + 1]
        paid += dies * index[month + 1] * widowed(age, month + 1)
        lumps[month] = dies * 2 * index[month] * (1 + REVALUED) ** (1 / 24)
    return paid, lumps


def worth(paid, lumps=0):
    return (paid + lumps * (1 + INTEREST) ** (-1 / 24)) @ DISCOUNT


def pay_before(time, years):
    def from_time(start):
        whole = np.floor(start + 1e-9)
        return PAY * (1 + GROWTH) ** whole * (1 + (start - whole) * GROWTH)

    return np.mean([from_time(time - back) for back in range(1, years + 1)])


@pytest.fixture(scope="module")
def leavers():
    """For each month of leaving: the value of 1 a year of pension and of a lump sum, and their payments."""
    active, force, found = 1.0, sum(FORCES.values()), []
    for month in range(1, round(12 * (65 - AGE)) + 1):
        age, stay = AGE + month / 12, np.exp(-force / 12)
        ways = {way: active * (1 - stay) * own / force for way, own in FORCES.items()}
        on_birthday = {62: 0.4, 65: 1}.get(round(age, 6), 0)
        ways["retired"] += active * stay * on_birthday
        active *= stay * (1 - on_birthday)
        kept = ways["retired"] * (1 - 0.04 * max(64 - age, 0)) + ways["disabled"]
        vested = ways["withdrawn"] * (SERVICE + month / 12 >= 3)
        later, lumps = (vested * x for x in deferred(AGE, month))
        paid = kept * pension(AGE, month) + ways["dead"] * widowed(AGE, month) + later
        found.append((month, paid, lumps, ways["dead"]))
    return found


def earned_by(time, leavers, is_projected):
    """The present value of the benefits for service up to a time."""
    total = 0
    for month, paid, lumps, dies in leavers:
        left, counted = month / 12, min(month / 12, time)
        when = left if is_projected else counted
        total += 0.02 * min(SERVICE + counted, 5) * pay_before(when, 2) * worth(paid, lumps)
        share = (SERVICE + counted) / (SERVICE + left)
        total += 3 * pay_before(when, 1) * share * dies * DISCOUNT[month]
    return total


@pytest.mark.parametrize(
    ("funding", "backend"),
    [("projected_unit_credit", "native"), ("traditional_unit_credit", "numpy")],
)
def test_every_benefit_is_the_sum_over_its_months(funding, backend, leavers):
    member = {"age": AGE, "service": SERVICE, "pay": PAY, "pension": 0}
    result = valued(FULL, None, [member], funding=funding, backend=backend)
    owed = [earned_by(time, leavers, funding.startswith("projected")) for time in (0, 1, 2, 99)]
    summary = result.summary
    assert summary.liability == pytest.approx(owed[0], abs=0.005)
    assert summary.normal_cost == pytest.approx(owed[1] - owed[0], abs=0.005)
    assert column(result.years, "normal_cost")[1] == pytest.approx(
        1.05 * (owed[2] - owed[1]), abs=0.005
    )
    assert summary.pv_benefits == pytest.approx(owed[3], abs=0.005)

    payments = np.zeros(MONTHS)
    for month, paid, lumps, dies in leavers:
        payments += 0.02 * min(SERVICE + month / 12, 5) * pay_before(month / 12, 2) * (paid + lumps)
        payments[month - 1] += 3 * pay_before(month / 12, 1) * dies
    found = column(result.cashflows, "benefits")
    assert found == pytest.approx(payments[: len(found)], abs=1e-4)
    assert payments[len(found) :].sum() < 1e-6
    assert column(result.cashflows, "liability")[-1] == pytest.approx(0, abs=1e-4)


def test_members_who_have_left_are_valued_and_paid():
    ages = {"deferred": 50, "retired": 70, "disabled": 55, "survivor": 80}
    members = [{"state": s, "age": age, "pension": 1000} for s, age in ages.items()]
    members += [{"state": "deferred", "age": 66, "pension": 1000, "pay": None, "service": None}]
    members += [{"state": "active", "age": 60, "pay": 0, "service": 0}]
    result = valued(FULL, None, members)
    flows = [
        deferred(50, 0),
        (pension(70, 0, 24), 0),
        (pension(55, 0, 24), 0),
        (instalments(0) * alive(80, 0), 0),
        deferred(66, 0),
    ]
    values = [1000 * worth(*flow) for flow in flows]
    assert column(result.policies, "liability") == pytest.approx([*values, 0], abs=0.005)
    for name in ("benefits", "accrued_benefits"):
        found = column(result.cashflows, name)
        assert found == pytest.approx(1000 * sum(a + b for a, b in flows)[: len(found)], abs=1e-5)


def test_the_accrued_payments_are_worth_the_liability_on_a_sloping_curve():
    plan = PLAIN | {"pension": PENSION, "normal_age": 65, "withdrawal": {"revaluation": 0.02}}
    basis = {"interest": {"spot": "0.02 + 0.001 * min(t, 30)"}, "exit_timing": "mid_year"}
    result = valued(plan, basis, [{"age": 55, "count": 3}])
    paid = column(result.cashflows, "accrued_benefits")
    times = np.arange(len(paid)) / 12
    value = paid @ (1.02 + 0.001 * np.minimum(times, 30)) ** -times
    assert result.summary.liability == pytest.approx(value, rel=1e-9)


def test_each_year_s_liability_follows_from_the_last():
    """The funding equation, with payments monthly in advance."""
    result = valued(PLAIN | {"pension": {"guarantee": 10}}, None, [{"age": 58}])
    owed, cost = (column(result.years, name) for name in ("liability", "normal_cost"))
    paid = column(result.cashflows, "benefits")[:480].reshape(40, 12) @ DISCOUNT[:12]
    assert (owed[:40] + cost[:40] - paid) * 1.05 == pytest.approx(owed[1:41], abs=1e-6)


def test_career_earnings_are_revalued_only_under_projected_unit_credit():
    plan = PLAIN | {"kind": "career_average", "past_earnings": 9000, "revaluation": 0.02}
    basis = {"transitions": {"active -> retired": {"at_age": {65: 1}}}}
    annuity = DISCOUNT[60:] @ alive(60, 60)[60:] / 12
    months = np.arange(1, 61)
    future = 1000 / 12 * 1.03 ** ((months - 1) // 12) @ 1.02 ** (5 - months / 12)
    for funding, growth in (("projected_unit_credit", 1.02**5), ("traditional_unit_credit", 1)):
        summary = valued(plan, basis, funding=funding).summary
        assert summary.liability == pytest.approx(0.02 * 9000 * growth * annuity)
        assert summary.pv_benefits == pytest.approx(0.02 * (9000 * 1.02**5 + future) * annuity)


@pytest.mark.parametrize("funding", ["projected_unit_credit", "traditional_unit_credit"])
def test_pay_can_be_revalued_from_each_year_s_end(funding):
    """The textbook's equation 11.7 for past pay, and 11.8 for the cost, in whole years."""
    plan = PLAIN | {"kind": "career_average", "past_earnings": 9000, "revaluation": 0.04}
    leaving = {"active -> retired": {"probability": 0.2, "at_age": {65: 1}}}
    basis = {"transitions": leaving, "exit_timing": "mid_year"}
    result = valued(plan | {"revalued_from": "year_end"}, basis, funding=funding)
    exits = {year + 0.5: 0.8**year * 0.2 for year in range(5)} | {5: 0.8**5}

    def unit(time):
        month = round(12 * time)
        return 0.02 * exits[time] * DISCOUNT[month:] @ alive(60, month)[month:] / 12

    def earnings(time):
        years = int(time)
        whole = sum(1000 * 1.03**y * 1.04 ** (time - y - 1) for y in range(years))
        return 9000 * 1.04**time + whole + 1000 * 1.03**years * (time - years)

    growth = 1.04 if funding == "projected_unit_credit" else 1
    liability = sum(unit(time) * 9000 * growth**time for time in exits)
    stayers = sum(unit(time) * earnings(1) * growth ** (time - 1) for time in exits if time > 1)
    cost = unit(0.5) * earnings(0.5) + stayers - liability
    benefits, summary = sum(unit(time) * earnings(time) for time in exits), result.summary
    found = [summary.liability, summary.normal_cost, summary.pv_benefits]
    assert found == pytest.approx([liability, cost, benefits], rel=1e-9)


def test_pay_grows_by_each_year_s_own_rate():
    plan = PLAIN | {"salary": {"coming_year": 1000, "last_year": 900}, "averaging_years": 3}
    basis = {"salary_growth": "1% * policy_year"}
    basis["transitions"] = {"active -> retired": {"at_age": {64.25: 1}}}
    result = valued(plan | {"salary": plan["salary"] | {"earlier_years": [800, 700]}}, basis)
    pay = 1000 * np.cumprod([1, 1.01, 1.02, 1.03, 1.04])
    assert column(result.years, "salary")[:4] == pytest.approx(pay[:4])
    final = (0.75 * pay[1] + pay[2] + pay[3] + 0.25 * pay[4]) / 3
    assert result.explain("final_pay", step=51).value == pytest.approx(final)


def test_formulas_and_explain_read_a_member_s_service_and_pay():
    leaving = {"active -> withdrawn": {"intensity": "0.3 if opening_years_served < 12 else 0"}}
    basis = {"transitions": leaving | {"active -> retired": {"at_age": {65: 1}}}}
    basis["expenses"] = {
        "fee": {"when": "month", "amount": "1% * monthly_pay", "states": ["active"]}
    }
    result = valued(PLAIN, basis)
    assert column(result.years, "members_active")[4] == pytest.approx(np.exp(-0.3 * 2))
    assert column(result.cashflows, "expenses")[0] == pytest.approx(10 / 12)
    assert result.explain("accrued_pension", step=24).value == pytest.approx(0.02 * 12 * 1030)


def test_a_table_for_pensioners_need_not_cover_working_ages():
    table = pa.table({"age": range(65, 69), "q": [0.5, 0.5, 0.5, 1]})
    basis = {"mortality": {"table": table}, "interest": 0, "salary_growth": 0}
    basis["transitions"] = {"active -> retired": {"at_age": {65: 1}}}
    for backend in ("native", "numpy"):
        plan = PLAIN | {"pension": {"frequency": 1, "guarantee": 2}}
        result = valued(plan, basis, [{"age": 30}], backend=backend)
        assert result.summary.liability == pytest.approx(200 * (1 + 1 + 0.25 + 0.125))
        assert column(result.years, "accrued_benefits")[35:39] == pytest.approx([200, 200, 50, 25])


@pytest.mark.parametrize("timing", ["end", "mid_year"])
def test_a_member_past_the_last_retirement_age_retires_after_a_month(timing):
    result = valued(PLAIN, {"salary_growth": 0, "exit_timing": timing}, [{"age": 67}])
    annuity = DISCOUNT[1:] @ alive(67, 1)[1:] / 12
    assert result.summary.liability == pytest.approx(200 * annuity)


def test_the_scale_is_a_straight_line_between_birthdays():
    basis = {
        "salary_growth": None,
        "salary_scale": "age ^ 2",
        "fund_return": 0,
        "transitions": None,
    }
    plan = {"kind": "defined_contribution", "salary": {"last_year": 100}, "contribution": 0.1}
    result = valued(plan | {"retirement_age": 62.25}, basis, [{"age": 60.25}])
    scale = lambda age: 0.75 * age**2 + 0.25 * (age + 1) ** 2
    assert result.summary.final_salary == pytest.approx(100 * scale(61) / scale(59))


def test_an_account_grows_net_of_its_charge_and_one_rate_can_serve_all():
    plan = {
        "kind": "defined_contribution",
        "salary": {"coming_year": 1200},
        "management_charge": 0.01,
    }
    plan |= {"parameters": {"rate": 0.1}, "contribution": "rate", "retirement_age": 65}
    basis, growth = {"fund_return": 0.06, "salary_growth": 0}, 1.06 * 0.99
    members = [{"age": 63, "account": 500}, {"age": 50, "account": 0}]
    result = valued(plan, basis, members)
    fund = 500 * growth**2 + 10 * sum(growth ** (month / 12) for month in range(24))
    assert first(result, "fund") == pytest.approx(fund)
    assert first(result, "pension") == pytest.approx(fund / (DISCOUNT @ alive(65, 0) / 12))
    assert result.summary.liability == 500
    assert "each member is taken to stay" in result.notes[0]
    solve = {"for": "rate", "replacement_ratio": 0.3, "across": "portfolio"}
    solved = valued(plan, basis, members, solve=solve)
    assert column(solved.policies, "pension").sum() == pytest.approx(0.3 * 2400)
    assert len(set(column(solved.policies, "rate"))) == 1


def test_an_accrual_rate_is_solved_for_a_cost_and_held_under_a_sensitivity():
    plan = PLAIN | {"parameters": {"rate": 0.02}, "accrual": "rate", "member_contribution": 0.05}
    result = valued(
        plan,
        {"transitions": {"active -> retired": {"at_age": {65: 1}}}},
        solve={"for": "rate", "normal_cost_rate": 0.1},
        sensitivities={"double": {"product": {"parameters": {"rate": "2 * base"}}}},
    )
    assert first(result, "rate") == pytest.approx(
        0.1 / (1.03**4 * DISCOUNT[60:] @ alive(60, 60)[60:] / 12)
    )
    assert result.summary.employer_cost == pytest.approx(100 - 50 / 12 * DISCOUNT[1:13].sum())
    assert column(result.sensitivities, "normal_cost_rate") == pytest.approx([0.2])


def test_health_cover_needs_its_service():
    plan = {"kind": "retiree_health", "cost": 100, "service": "service", "min_service": 10}
    basis = {"transitions": {"active -> retired": {"at_age": {65: 1}}}}
    members = [{"age": 61, "service": service} for service in (5, 6)]
    annuity = 100 * DISCOUNT[48::12] @ alive(61, 48)[48::12]
    assert column(valued(plan, basis, members).policies, "liability") == pytest.approx(
        [0, 0.6 * annuity]
    )
    late = valued(plan | {"accrual_age": 55, "min_service": None}, basis, members)
    assert column(late.policies, "liability") == pytest.approx([annuity, annuity])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"risk_discount_rate": 0.1}, "risk_discount_rate means nothing for a plan"),
        ({"step": "annual"}, "Use step: monthly"),
        ({"solve": {"for": "x", "npv": 0}}, "has no npv"),
        ({"basis": {"lapse": 0.1}}, "lapse means nothing"),
        ({"basis": {"salary_growth": None}}, "salary_growth: 0 for none"),
        ({"basis": {"salary_growth": "1% * t"}}, "Add last_year:"),
        ({"basis": {"salary_growth": "1% * t"}, "product": PLAIN | {"salary": {"rate": 1}}}, "{coming_year: ..."),
        ({"basis": {"transitions": {"active -> dead": {"intensity": 1}}}}, "no member ever retires"),
        ({"basis": {"transitions": BASIS["transitions"] | {"active -> gone": {"intensity": 1}}}}, "'gone' is not"),
        ({"basis": {"salary_scale": {"by": "age", "values": {"50-62": 1}}}}, "salary_scale"),
        ({"basis": {"exit_timing": "mid_year"}, "members": [{"age": 60.5}]}, "need whole ages"),
        ({"members": [{"age": 60, "state": "retired"}]}, "Add current:"),
        ({"members": [{"age": 60, "state": "deferred"}]}, "Use active or retired"),
        ({"members": [{"age": 60, "duration_months": 12}]}, "service in years"),
        ({"members": [{"years": 60}]}, "no column 'age'"),
        ({"product": PLAIN | {"accrual": 2}}, "a share of 2"),
        ({"product": PLAIN | {"withdrawal": {}}}, "Add normal_age"),
        ({"product": PLAIN | {"pension": PENSION}, "basis": {"spouses": None}}, "Add spouses"),
        ({"product": PLAIN | {"pension": PENSION}, "members": [{"age": 60, "age_2": 50}]}, "given once"),
    ],
)  # fmt: skip
def test_what_cannot_be_valued_is_refused(change, words):
    assert words in refusal(**change)


def test_a_plan_s_spec_can_be_dumped_and_read_again():
    run = thiele.load(ROOT / "runs" / "pension.yaml")
    again = thiele.Run(**run.model_dump())
    assert (again.product, again.basis) == (run.product, run.basis)
    assert again.model_dump() == run.model_dump()


def test_a_plan_is_not_compared_with_insurance_or_put_in_a_book():
    with pytest.raises(thiele.InputError, match="with insurance needs a profit test"):
        thiele.compare(ROOT / "runs" / "term.yaml", spec())
    with pytest.raises(thiele.InputError, match="'a', as part of a book, needs a profit test"):
        thiele.run({"products": {"a": spec()}})


def test_the_report_is_in_a_pension_actuary_s_terms(cli, tmp_path):
    done = cli(
        "run",
        ROOT / "runs" / "pension.yaml",
        "--out",
        "out",
        "--csv",
        "--set",
        "sensitivities=null",
    )
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    for text in (done.out, page):
        assert f"{summary['liability']:,.2f}" in text
        assert "Normal cost" in text
    words = page.partition("</style>")[2] + done.out + " ".join(summary)
    assert not [word for word in ("npv", "profit", "irr", "payback") if word in words.lower()]
    owed = [amount for name, amount in summary["parts"].items() if name.startswith("liability")]
    groups = thiele.read_table(tmp_path / "out" / "groups.csv")
    assert [sum(owed), column(groups, "liability").sum()] == pytest.approx(
        [summary["liability"]] * 2
    )


def test_a_figure_is_explained_down_to_the_members_cells():
    result = valued(PLAIN | {"service": "service"}, None, [{"age": 60, "service": 7}])
    tree = result.explain("liability")
    assert tree.value == pytest.approx(result.summary.liability)
    assert "service = 7" in str(tree)
    assert result.explain("liability", step=13).value == pytest.approx(
        column(result.years, "liability")[1]
    )


def test_a_law_of_one_s_own_is_integrated_exactly():
    own = {"mortality": {"makeham": {"a": 0.00022, "b": "2.7e-6", "c": 1.124}}}
    assert valued(PLAIN, own).summary.liability == valued().summary.liability
    assert "constants of a law" in refusal(PLAIN, {"mortality": {"makeham": {"b": 1e-6, "c": 0.9}}})
