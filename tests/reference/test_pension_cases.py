"""Dickson, Hardy and Waters (3rd ed.), chapter 11, as runs of plans."""

import math

import numpy as np
import pyarrow as pa
import pytest
from support import column, first, makeham_survival

import thiele

SCALE = [1, 1.082, 1.169, 1.26, 1.359, 1.461, 1.566, 1.674, 1.783, 1.894, 2.005, 2.115, 2.225, 2.333, 2.438, 2.539, 2.637, 2.73, 2.816, 2.897, 2.97, 3.035, 3.091, 3.139, 3.186, 3.234, 3.282, 3.332, 3.382, 3.432, 3.484, 3.536, 3.589, 3.643, 3.698]  # fmt: skip  # noqa: E501
BY_SCALE = {"salary_scale": {"by": "age", "values": dict(enumerate(SCALE, 30))}}
SERVICE_TABLE = {
    "active -> withdrawn": {
        "intensity": {"by": "age", "values": {"20-34": 0.1, "35-44": 0.05, "45-59": 0.02, "60+": 0}}
    },
    "active -> disabled": {"intensity": 0.001},
    "active -> retired": {"intensity": "0.1 if age >= 60 else 0", "at_age": {60: 0.3, 65: 1}},
    "active -> dead": {"intensity": "mu"},
}
EXITS = ("withdrawn", "disabled", "retired", "dead")


def valued(product, members, basis=None, **fields):
    standard = {
        "mortality": {"table": "standard_ultimate"},
        "transitions": SERVICE_TABLE,
        "exit_timing": "mid_year",
        "interest": "5%",
    }
    run = {
        "product": product,
        "basis": standard | (basis or {}),
        "model_points": [{"id": i} | member for i, member in enumerate(members, 1)],
        "step": "monthly",
    }
    return thiele.run(run | fields, backend="numpy")


def final_salary(**fields):
    plan = {"kind": "final_salary", "salary": {"last_year": "pay"}, "service": "service"}
    return plan | {"accrual": "1.5%", "averaging_years": 3} | fields


def at_step(result, name, step):
    return result.detail[name][step - 1].as_py()


def saving(salary, age, basis, retirement_age=65, averaging_years=3):
    plan = {"kind": "defined_contribution", "salary": salary, "contribution": 0.05}
    plan |= {"retirement_age": retirement_age, "averaging_years": averaging_years}
    return valued(plan, [{"age": age}], basis | {"fund_return": 0, "transitions": None})


def test_salary_scales_project_pay():
    """amlcr-11.2-salary-scale"""
    geometric = {"salary_growth": "4%"}
    pays = [saving({"last_year": 75000}, 35, b).summary.final_salary for b in (geometric, BY_SCALE)]
    assert pays == pytest.approx([234019, 201067], abs=0.5)
    # A rate of pay at 65 is read half-way to the scale's next age, which the textbook's lacks.
    longer = {"salary_scale": {"by": "age", "values": dict(enumerate([*SCALE, 9], 30))}}
    pays = [saving({"rate": 100000}, 55, b).summary.final_salary for b in (geometric, longer)]
    assert pays == pytest.approx([139639, 113499], abs=0.5)
    result = saving({"rate": 50000}, 40, {"salary_growth": "3%"}, 51, 1)
    assert result.summary.final_salary == pytest.approx(68196, abs=0.5)
    assert 12 * at_step(result, "salary", 11 * 12) == pytest.approx(69212, abs=0.5)


def test_the_contribution_rate_for_a_replacement_ratio():
    """amlcr-11.4-dc-contribution"""
    laws = {
        "M": {"makeham": {"a": 0.0004, "b": 4e-6, "c": 1.13}},
        "F": {"makeham": {"a": 0.0002, "b": 1e-6, "c": 1.135}},
    }

    def saved(growth, earned, interest, share=0.6, age=25, sex="M", **fields):
        plan = {
            "kind": "defined_contribution",
            "parameters": {"rate": 0.055},
            "contribution": "rate",
        }
        plan |= {
            "salary": {"rate": 1},
            "retirement_age": age + 40,
            "pension": {"spouse_share": share},
        }
        basis = {"mortality": {"by": "sex", "values": laws}, "transitions": None}
        basis |= {"salary_growth": growth, "fund_return": earned, "interest": interest}
        basis["spouses"] = {"married": 1, "age_difference": -4}
        return valued(plan, [{"age": age, "sex": sex, "sex_2": "F"}], basis, **fields)

    def annuities(interest):
        male, female, either = (
            at_step(saved(0, 0, interest, *who), "annuity", 480)
            for who in [(0,), (0, 21, "F"), (1,)]
        )
        return [male, female, male + female - either]

    solved = saved(0.04, 0.1, 0.055, solve={"for": "rate", "replacement_ratio": "65%"})
    assert first(solved, "rate") == pytest.approx(0.054726, abs=5e-7)
    assert solved.summary.fund / first(solved, "rate") == pytest.approx(719.6316, abs=5e-5)
    assert annuities(0.055) == pytest.approx([10.5222, 13.9194, 10.0066], abs=5e-5)
    actual = saved(0.05, 0.08, 0.045).summary
    assert (actual.fund, actual.replacement_ratio) == pytest.approx((28.636, 0.2938), abs=5e-5)
    assert annuities(0.045) == pytest.approx([11.3576, 15.473, 10.7579], abs=5e-5)


def service_table(age):
    result = valued(final_salary(), [{"age": age, "service": 0, "pay": 1}], {"salary_growth": 0})
    active = column(result.detail, "members_active")
    return active, {j: np.nan_to_num(active * column(result.detail, f"chance_{j}")) for j in EXITS}


def test_the_standard_service_table():
    """amlcr-11.5-service-table"""
    active, exits = service_table(35)
    in_service = [active[120], active[299], active[300], active[359]]
    assert in_service == pytest.approx([0.597342, 0.42537, 0.297759, 0.175879], abs=5e-7)
    totals = [exits[j].sum() for j in EXITS]
    assert totals == pytest.approx([0.5432, 0.0166, 0.4194, 0.0208], abs=5e-5)
    active, exits = service_table(20)
    rows = {
        20: [1000000, 95104, 951, 0, 237],
        21: [903707, 85946, 859, 0, 218],
        35: [218834, 10665, 213, 0, 83],
        45: [130719, 2586, 129, 0, 100],
        50: [117145, 2317, 116, 0, 140],
        59: [95351, 1884, 94, 0, 288],
        61: [58700, 0, 56, 5573, 212],
        64: [42805, 0, 41, 4061, 215],
    }
    for age, row in rows.items():
        middle = 12 * (age - 20) + 5
        assert [1e6 * x[middle] for x in (active, *exits.values())] == pytest.approx(row, abs=0.5)
    assert 1e6 * exits["retired"][[479, 539]] == pytest.approx([27926, 38488], abs=0.5)


def test_the_value_of_member_contributions():
    """amlcr-11.6-member-contributions"""
    plan = final_salary(salary={"rate": 100000}, member_contribution="6%")
    basis = {"salary_growth": "4%", "interest": "6%", "exit_timing": "end"}
    exact = valued(plan, [{"age": 35, "service": 0}], basis)
    assert exact.summary.pv_contributions == pytest.approx(80117, abs=0.5)
    assert exact.summary.pv_contributions / 6000 == pytest.approx(13.3529, abs=5e-5)
    active = column(exact.years, "members_active")[:30] * (1.04 / 1.06) ** np.arange(30)
    annuities = [active[:25].sum(), active[25:].sum() / active[25]]
    assert annuities == pytest.approx([13.0693, 3.9631], abs=5e-5)

    def leaving(age):
        force = 0.001 + (0.05 if age < 45 else 0.02 if age < 60 else 0.1)
        return 1 - math.exp(-force) * makeham_survival(age, 1)

    ages = range(35, 65)
    table = pa.table({"age": ages, "q": list(map(leaving, ages))})
    evenly = {
        "active -> withdrawn": {
            "probability": {"table": table, "column": "q"},
            "fractional_ages": "udd",
        },
        "active -> retired": {"at_age": {60: 0.3, 65: 1}},
    }
    uniform = valued(plan, [{"age": 35, "service": 0}], basis | {"transitions": evenly})
    assert uniform.summary.pv_contributions == pytest.approx(80131, abs=0.5)


def test_projected_and_current_accrued_benefits():
    """amlcr-11.7-final-salary-accrued"""
    plan = final_salary(salary={"last_year": 50000, "earlier_years": [48800, 47900]})
    member = [{"age": 55, "service": 20}]
    projected = valued(plan, member, BY_SCALE)
    assert at_step(projected, "accrued_income", 60) == pytest.approx(15922.79, abs=0.005)
    assert projected.summary.liability == pytest.approx(137508, abs=0.5)
    names = ("members_active", "chance_retired", "accrued_income", "annuity")
    values = np.prod([column(projected.detail, name)[:120] for name in names], axis=0)
    values *= 1.05 ** -(np.arange(1, 121) / 12)
    assert [values[11::12].sum(), values[5::12].sum()] == pytest.approx([98727, 38781], abs=0.5)
    current = valued(plan, member, BY_SCALE, funding="traditional_unit_credit")
    assert current.summary.liability == pytest.approx(122204, abs=0.5)


def test_deferred_pensions_on_withdrawal():
    """amlcr-11.8-withdrawal-benefits"""

    def withdrawal(**fields):
        plan = final_salary(
            accrual="2%", normal_age=65, pension={"guarantee": 5}, withdrawal=fields
        )
        return valued(plan, [{"age": 35, "service": 10, "pay": 100000}], BY_SCALE)

    frozen, rising, covered = (
        withdrawal(),
        withdrawal(revaluation="3%"),
        withdrawal(revaluation="3%", death_multiple=5),
    )
    assert at_step(frozen, "annuity", 360) == pytest.approx(13.1573, abs=5e-5)
    values = [first(result, "liability_withdrawal") for result in (frozen, rising, covered)]
    assert [*values[:2], values[2] - values[1]] == pytest.approx([48246, 88853, 1813], abs=0.5)


def test_a_career_average_plan():
    """amlcr-11.10-career-average"""
    plan = {"kind": "career_average", "salary": {"coming_year": 60000}, "service": 10}
    plan |= {"past_earnings": 525000, "accrual": "4%", "pension": {"guarantee": 5}}
    result = valued(plan | {"normal_age": 65, "withdrawal": {}}, [{"age": 35}], BY_SCALE)
    values = [first(result, f"liability_{name}") for name in ("retirement", "withdrawal")]
    assert values == pytest.approx([31666, 33173], abs=0.5)


@pytest.mark.parametrize(
    ("funding", "liabilities", "costs", "rates"),
    [
        ("projected_unit_credit", [274546, 414941], [13727, 15762], [0.1373, 0.1751]),
        ("traditional_unit_credit", [168249, 392811], [15486, 23674], [0.1549, 0.263]),
    ],
    ids=["amlcr-11.11-puc", "amlcr-11.12-tuc"],
)
def test_unit_credit_funding(funding, liabilities, costs, rates):
    plan = final_salary(salary={"last_year": "last", "coming_year": "next"}, averaging_years=1)
    members = [
        {"age": 50, "service": 20, "last": 96150, "next": 100000},
        {"age": 63, "service": 25, "last": 88000, "next": 90000},
    ]
    found = valued(plan, members, {"salary_growth": "4%"}, funding=funding).policies
    assert column(found, "liability") == pytest.approx(liabilities, abs=0.5)
    assert column(found, "normal_cost") == pytest.approx(costs, abs=0.5)
    assert column(found, "normal_cost_rate") == pytest.approx(rates, abs=5e-5)


def test_retiree_health_in_payment():
    """amlcr-11.13-retiree-health"""
    plan = {"kind": "retiree_health", "cost": "4000 * 1.02^(exact_age - 65) * 1.04^t", "service": 0}
    liability = valued(plan, [{"age": 65, "state": "retired"}]).summary.liability
    assert liability == pytest.approx(106430, abs=0.5)
    assert liability / 4000 == pytest.approx(26.6074, abs=5e-5)


def test_funding_retiree_health():
    """amlcr-11.14-retiree-health-funding"""
    plan = {"kind": "retiree_health", "cost": "5000 * 1.02^(exact_age - 60) * 1.05^t"}
    members = [{"age": 50, "service": 15}, {"age": 63, "service": 25}]
    to_60, to_retirement = (
        valued(plan | {"service": "service", "accrual_age": age}, members, {"interest": "6%"})
        for age in (60, None)
    )
    years = np.array([10, 10.5, 11.5, 12.5, 13.5, 14.5, 15])
    prices = column(to_60.detail, "annuity")[(12 * years).astype(int) - 1]
    annuities = [32.5209, 31.9097, 30.7024, 29.5156, 28.3496, 27.2047, 26.6403]
    assert prices / (5000 * 1.02 ** (years - 10) * 1.05**years) == pytest.approx(
        annuities, abs=5e-5
    )
    for result, liabilities, costs in (
        (to_60, [64301, 143593], [4287, 0]),
        (to_retirement, [58677, 133957], [3912, 5077]),
    ):
        assert column(result.policies, "pv_benefits") == pytest.approx([107168, 143593], abs=0.5)
        assert column(result.policies, "liability") == pytest.approx(liabilities, abs=0.5)
        assert column(result.policies, "normal_cost") == pytest.approx(costs, abs=0.5)
