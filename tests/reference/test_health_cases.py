"""Health and multiple decrement examples of Dickson, Hardy and Waters (3rd ed.)."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import simpson
from support import ACCEPTANCE, column, detail, first

import thiele

MU02 = "(5e-4 + 7.58e-5 * exp(0.087 * exact_age))"
SICKNESS_DEATH = {
    "healthy -> sick": {"intensity": "4e-4 + 3.47e-6 * exp(0.138 * exact_age)"},
    "sick -> healthy": {"intensity": "3.47e-6 * exp(0.138 * (110 - exact_age))"},
    "healthy -> dead": {"intensity": MU02},
    "sick -> dead": {"intensity": f"1.4 * {MU02}"},
}
CONTINUOUS = {"frequency": "continuous"}


def run(product, transitions, age, interest, step="annual", *, net=False, **fields):
    """With `net`, the premium is solved by equivalence and the reserve is the policy value."""
    basis = {"interest": interest, "transitions": transitions} | fields.pop("basis", {})
    if net:
        product = product | {"parameters": {"price": 100}}
        fields["solve"] = {"for": "price", "equivalence": basis}
        fields["reserves"] = {"method": "gross_premium", "basis": basis, "allow_negative": True}
    spec = {
        "product": {"kind": "multi_state", "benefits": {}} | product,
        "basis": basis,
        "model_points": [{"id": 1, "issue_age": age}],
        "step": step,
        "risk_discount_rate": interest,
    }
    return thiele.run(spec | fields, backend="numpy")


def flow(result, name):
    return column(result.cashflows, name)[1:]


def counting(*moves):
    """Benefits of 1, so that each expected flow is the chance of its move."""
    return {move.split()[-1]: {"transition": move, "amount": 1} for move in moves}


def test_critical_illness_has_a_profit_vector_for_each_state():
    """amlcr-13.10-critical-illness-multistate"""
    result = thiele.run(ACCEPTANCE / "critical-illness.yaml")

    def years(name, state, start=1):
        return np.array([detail(result, name, state)[t] for t in range(start, 11)])

    def near(figures, within):
        return approx(figures, abs=within + 1e-9)

    healthy = {
        "interest": [143, 185, 215, 239, 263, 263, 239, 215, 203, 173],
        "diagnosis": [500] * 10,
        "death": list(range(500, 1500, 100)),
        "early_death": list(range(200, 1200, 100)),
        "closing_reserve": np.add(
            [430, 430, 420, 420, 400, 380, 340, 270, 170, 0],
            [688, 1177, 1566, 1954, 1950, 1557, 1165, 969, 483, 0],
        ),
    }
    for name, figures in healthy.items():
        assert years(name, "healthy") == near(figures, 0.5)
    assert years("profit", "healthy", 0) == near(
        [-250, 199.4, 252.3, 203.1, 39.5, 287.5, 500.7, 308.3, -49.5, 124, 47.5], 0.005
    )
    ill = {
        "interest": [2578.5, 2578.5, 2518.5, 2518.5, 2398.5, 2278.5, 2038.5, 1618.5, 1018.5],
        "later_death": [17500] * 9,
        "closing_reserve": [27950, 27300, 27300, 26000, 24700, 22100, 17550, 11050, 0],
        "profit": [103.5, 753.5, -306.5, 993.5, 173.5, 653.5, 963.5, 43.5, 493.5],
    }
    for name, figures in ill.items():
        assert years(name, "ill", 2) == near(figures, 0.005)
    assert years("probability", "healthy") == near(
        [1, 0.983, 0.96432, 0.94407, 0.92236, 0.8993, 0.87502, 0.84964, 0.8233, 0.79614], 5e-6
    )
    assert years("probability", "ill") == near(
        [0, 0.01, 0.01633, 0.02026, 0.02261, 0.02392, 0.02454, 0.0247, 0.02455, 0.02419], 5e-6
    )
    assert column(result.cashflows, "profit_signature") == near(
        [-250, 199.4, 249.05, 208.16, 31.08, 287.64, 454.43, 285.81, -18.26, 103.16, 49.76], 0.005
    )
    assert column(result.cashflows, "partial_npv") == near(
        [-250, -71.96, 126.57, 274.74, 294.49, 457.7, 687.93, 817.22, 809.84, 847.04, 863.06], 0.005
    )
    assert first(result, "pv_premiums") == near(14655.31, 0.005)
    assert result.summary.profit_margin == near(0.0589, 5e-5)


def test_disability_income_is_priced_with_continuous_and_monthly_payments():
    """amlcr-8.7-disability-income-premium"""

    def priced(frequency, step, **timing):
        death = {"transition": ["healthy -> dead", "sick -> dead"], "timing": "immediate"}
        product = {
            "term": 10,
            "states": ["healthy", "sick"],
            "premium": {"annual": "price", "frequency": frequency, "states": ["healthy"]},
            "benefits": {
                "income": {"states": "sick", "annual": 20000, "frequency": frequency, **timing},
                "death": death | {"amount": 50000},
            },
        }
        return run(product, SICKNESS_DEATH, 60, 0.05, step, net=True)

    result = priced("continuous", "annual")
    assert first(result, "price") == approx(3209, abs=0.5)
    assert first(result, "pv_premium") / first(result, "price") == approx(6.5885, abs=1e-4)
    assert first(result, "pv_income") / 20000 == approx(0.6476, abs=1e-4)
    assert first(result, "pv_death") / 50000 == approx(0.16382, abs=1e-5)
    assert first(priced(12, "monthly", timing="end"), "price") == approx(3211.555851, abs=0.001)


@pytest.mark.parametrize(
    ("now", "later", "within"),
    [
        ([18545, 101612], [18631, 101307], 0.5),
        ([18544.29289, 101611.68], [18629.9021, 101306.7242], 0.001),
    ],
)
def test_a_chronic_illness_rider_s_policy_values_are_a_month_apart(now, later, within):
    """amlcr-8.9-chronic-illness-rider

    The book gives probabilities for this month alone, so the later values are paid at its end.
    """
    leave = 0.000552 + 0.000582
    yearly = (1 - (1 - leave) ** 12) / leave
    transitions = {
        "healthy -> ill": {"probability": 0.000552 * yearly},
        "healthy -> dead": {"probability": 0.000582 * yearly},
        "ill -> dead": {"probability": 1 - 0.995489**12},
    }
    values = {"by": "state", "values": dict(zip(["healthy", "ill"], later, strict=True))}
    product = {
        "term": "1 / 12",
        "states": ["healthy", "ill"],
        "premium": {"annual": "12 * 79.15", "frequency": 12, "states": ["healthy"]},
        "benefits": {
            "diagnosis": {"transition": "healthy -> ill", "amount": 9000},
            "income": {"states": "ill", "amount": 1000, "frequency": 12, "timing": "end"},
            "death": {"transition": "healthy -> dead", "amount": 50000},
            "later_death": {"transition": "ill -> dead", "amount": 40000},
            "rest": {"at_maturity": True, "amount": values},
        },
    }
    reserves = {"method": "gross_premium", "basis": {"interest": 0.05, "transitions": transitions}}
    result = run(product, transitions, 70, 0.05, "monthly", reserves=reserves)
    found = [detail(result, "opening_reserve", state)[1] for state in ("healthy", "ill")]
    assert found == approx(now, abs=within)


def test_a_waiting_period_needs_an_unbroken_spell():
    """amlcr-8.11-waiting-period

    The book's income is continuous. Ours is monthly, and each expected payment is a point on the
    curve that the book integrates. The last two premiums are recomputed: it has 921.24 and 796.63.
    """
    waits = [0, 1, 3, 6, 12]
    income = {"states": "sick", "amount": 1, "frequency": 12, "timing": "end"}
    product = {
        "term": 10,
        "states": ["healthy", "sick"],
        "premium": {"annual": 1, "states": ["healthy"], **CONTINUOUS},
        "benefits": {f"wait_{w}": income | {"waiting_months": w} for w in waits},
    }
    result = run(product, SICKNESS_DEATH, 50, 0.05, "monthly")
    discount = 1.05 ** -column(result.cashflows, "time")
    values = [
        simpson((discount * column(result.cashflows, f"wait_{w}"))[w:], dx=1 / 12) for w in waits
    ]
    assert first(result, "pv_premium") == approx(7.417, abs=1e-4)
    assert values == approx([0.1965, 0.1921, 0.1834, 0.1708, 0.1477], abs=5e-5)
    premiums = 40000 * np.array(values) / first(result, "pv_premium")
    assert premiums == approx([1059.85164, 1035.76, 988.8, 921.340143, 796.6100686], abs=0.01)


@pytest.mark.parametrize(
    ("death", "accelerates", "premium", "values"),
    [
        (0, None, 166.17, [1092.01, 0]),
        (10000, None, 246.57, [1419.67, 1914]),
        (20000, "death", 303.08, [1653.64, 0]),
        (30000, "death", 383.48, [1981.3, 1914]),
    ],
)
def test_critical_illness_stands_alone_or_accelerates_the_death_benefit(
    death, accelerates, premium, values
):
    """amlcr-8.15-critical-illness

    The book gives factors and no intensities. These straight lines were fitted, by a separate
    integration, to its ten term factors from ages 50 and 60.
    """
    lines = {
        "healthy -> ill": (0.0017521597, 0.0005688126, 0.0064652051, 0.0021718919),
        "healthy -> dead": (0.002772156, 0.0004479206, 0.0060664632, 0.0010783233),
        "ill -> dead": (0.0089462184, 0.0006715321, 0.0175179417, 0.0021647922),
    }
    transitions = {
        move: {"intensity": {"1-10": f"{a} + {b} * t", "11-20": f"{c} + {d} * (t - 10)"}}
        for move, (a, b, c, d) in lines.items()
    }
    at_once = {"timing": "immediate"}
    diagnosis = {"transition": "healthy -> ill", "amount": 20000, "accelerates": accelerates}
    product = {
        "term": 20,
        "states": ["healthy", "ill"],
        "premium": {"annual": "price", "states": ["healthy"], **CONTINUOUS},
        "benefits": {
            "diagnosis": diagnosis | at_once,
            "death": {"transition": ["healthy -> dead", "ill -> dead"], "amount": death} | at_once,
        },
    }
    result = run(product, transitions, 50, 0.05, net=True)
    assert first(result, "price") == approx(premium, abs=0.005)
    found = [detail(result, "opening_reserve", state)[11] for state in ("healthy", "ill")]
    assert found == approx(values, abs=0.05)


def test_a_structured_settlement_may_be_reviewable():
    """amlcr-8.17-structured-settlement"""
    states = ["uncertain", "recovered", "impaired"]
    transitions = {
        "uncertain -> recovered": {"intensity": 0.5},
        "uncertain -> impaired": {"intensity": 1.2},
        "uncertain -> dead": {"intensity": "mu + 0.05"},
        "impaired -> dead": {"intensity": "mu + 0.05"},
        "recovered -> dead": {"intensity": "mu"},
    }
    basis = {"mortality": {"table": "standard_ultimate"}}

    def valued(benefits, **fields):
        product = {"states": states, "benefits": benefits}
        return run(product, transitions, 50, 0.04, basis=basis, **fields)

    starts = [(age, state) for age in (50, 51) for state in states]
    points = [{"id": i, "issue_age": x, "state": state} for i, (x, state) in enumerate(starts)]
    each = valued(
        {s: {"states": s, "annual": 1, **CONTINUOUS} for s in states}, model_points=points
    )
    factors = np.array([column(each.policies, f"pv_{state}") for state in states]).T
    assert [*factors[0], factors[1, 1], factors[2, 2]] == approx(
        [0.5585, 5.2245, 7.0033, 18.8441, 10.4798], abs=6e-5
    )
    assert [*factors[3], factors[4, 1], factors[5, 2]] == approx(
        [0.5585, 5.155, 6.9646, 18.6011, 10.425], abs=6e-5
    )

    held = {"interest": 0.04, "transitions": transitions, **basis}
    for paid_in, amount, epv, values, discounted in [
        (["uncertain", "impaired"], 150000, 1134270, [1128465, 0, 1563750], 1012495),
        (states, 100000, 1278630, [1267810, 1860110, 1042500], 1182734),
    ]:
        income = {"income": {"states": paid_in, "annual": amount, **CONTINUOUS}}
        result = valued(income, reserves={"method": "gross_premium", "basis": held})
        chances = [detail(result, "probability", state)[2] for state in states]
        assert chances == approx([0.17356, 0.23578, 0.54813], abs=5e-6)
        assert first(result, "pv_income") == approx(epv, abs=10)
        assert [detail(result, "opening_reserve", s)[2] for s in states] == approx(values, abs=10)
        assert detail(result, "closing_reserve")[1] / 1.04 == approx(discounted, abs=10)


@pytest.mark.parametrize(
    ("lapse", "premium", "annuity", "deaths"),
    [(0, 875.49, 8.6961, 0.044), (0.05, 834.54, 6.9269, 0.033)],
)
def test_lapses_lower_the_premium_for_term_cover(lapse, premium, annuity, deaths):
    """amlcr-9.1-term-with-lapses"""
    product = {
        "term": 10,
        "states": ["active"],
        "premium": {"annual": "price", **CONTINUOUS},
        "benefits": {
            "death": {"transition": "active -> dead", "amount": 2e5, "timing": "immediate"}
        },
    }
    transitions = {
        "active -> dead": {"intensity": "0.002 + 0.0005 * t"},
        "active -> lapsed": {"intensity": lapse},
    }
    result = run(product, transitions, 50, math.expm1(0.025), net=True)
    assert first(result, "price") == approx(premium, abs=0.005)
    assert first(result, "pv_premium") / first(result, "price") == approx(annuity, abs=5e-5)
    assert flow(result, "death").sum() / 2e5 == approx(deaths, abs=5e-4)


LIVES = np.array([100000, 95121, 90496, 86125, 82008, 78144, 74533, 71175, 68070, 65216, 62613])
EXITS = {
    "dead": np.array([51, 52, 53, 54, 55, 56, 57, 57, 58, 58, 58]),
    "surrendered": np.array([4784, 4526, 4268, 4010, 3753, 3496, 3239, 2983, 2729, 2476, 2226]),
    "ill": np.array([44, 47, 50, 53, 56, 59, 62, 65, 67, 69, 70]),
}
DEPENDENT = {cause: exits / LIVES for cause, exits in EXITS.items()}


def decrements(rates, age, step="annual", **options):
    """The chance of leaving by each cause in each step until age 51, and of being in force."""
    transitions = {
        f"active -> {cause}": {
            "probability": {"by": "age", "values": dict(enumerate(q.tolist(), 40))},
            **options,
        }
        for cause, q in rates.items()
    }
    product = {"term": 51 - age, "states": ["active"], "exits": list(rates)}
    result = run(product | {"benefits": counting(*transitions)}, transitions, age, 0, step)
    return {name: flow(result, name) for name in (*rates, "in_force")}


def test_a_multiple_decrement_table_gives_chances_over_years_and_within_one():
    """amlcr-9.2-decrement-table"""
    at_40, at_41, at_45 = (decrements(DEPENDENT, age) for age in (40, 41, 45))
    assert [
        at_45["in_force"][3],
        at_40["dead"][0],
        at_41["ill"][:5].sum(),
        (at_45["dead"] + at_45["ill"])[:2].sum(),
        at_40["surrendered"][5:7].sum(),
    ] == approx([0.87108, 0.00051, 0.00279, 0.00299, 0.06735], abs=5e-6)

    # A fifth of a year is 2.4 months, read between the monthly figures.
    for rule, printed in [
        ("udd", [0.000185, 0.00711, 0.000224]),
        ("constant_force", [0.000188, 0.00722, 0.000227]),
    ]:
        months = decrements(DEPENDENT, 50, "monthly", fractional_ages=rule)
        curves = [np.polyfit([1, 2, 3, 4], months[cause][:4].cumsum(), 3) for cause in EXITS]
        assert [np.polyval(curve, 2.4) for curve in curves] == approx(printed, abs=5e-7)


def test_independent_rates_rebuild_a_table_and_revise_it():
    """amlcr-9.2-decrement-table"""
    leave = sum(DEPENDENT.values())
    alone = {cause: 1 - (1 - leave) ** (q / leave) for cause, q in DEPENDENT.items()}
    assert [q[5] for q in alone.values()] == approx([0.000733, 0.044771, 0.000773], abs=5e-7)
    assert [q[10] for q in alone.values()] == approx([0.000944, 0.035589, 0.001139], abs=5e-7)
    rebuilt = decrements(alone, 40, independent=True)
    for cause, exits in EXITS.items():
        assert 1e5 * rebuilt[cause] == approx(exits)

    scaled = {cause: k * alone[cause] for cause, k in zip(EXITS, [1, 0.9, 1.3], strict=True)}
    revised = decrements(scaled, 40, independent=True)
    printed = {
        "in_force": [80021.9, 76664.06, 73524.15, 70604.74, 67906.76, 65432.71],
        "dead": [57.47, 58.75, 59.0, 60.28, 60.5, 60.71],
        "surrendered": [3221.64, 2998.07, 2772.92, 2547.17, 2319.97, 2093.26],
        "ill": [78.73, 83.09, 87.48, 90.53, 93.58, 95.27],
    }
    for name, figures in printed.items():
        assert 1e5 * revised[name][5:] == approx(figures, abs=0.005)


def test_exits_at_exact_times_are_shares_of_those_then_left():
    """amlcr-9.8-exact-time-exits"""
    product = {"term": 1, "states": ["active"], "exits": ["dead", "gone"]}
    product["benefits"] = counting("active -> dead", "active -> gone")
    product["benefits"]["stays"] = {"at_maturity": True, "amount": 1}
    transitions = {
        "active -> dead": {"probability": 0.02},
        "active -> gone": {"at_duration": {1: "5%"}},
    }
    result = run(product, transitions, 40, 0)
    assert [first(result, "pv_gone"), first(result, "pv_stays")] == approx([0.049, 0.931], abs=1e-9)

    # Deaths are 400 a year, out of those alive at each moment.
    transitions = {
        "active -> dead": {
            "intensity": "400 / ((10000 if policy_month <= 3 else 9000) - 400 * duration)"
        },
        "active -> gone": {"at_duration": {0.25: "1000 / 9900", 1: "2000 / 8600"}},
    }
    result = run(product, transitions, 40, 0, "monthly")
    lives, dead, gone = (10000 * flow(result, name) for name in ("in_force", "dead", "gone"))
    assert dead == approx([400 / 12] * 12)
    assert gone == approx([0, 0, 1000, *[0] * 8, 2000])
    independent = [1 - np.prod(1 - dead / lives), 1 - np.prod(1 - gone / (lives - dead))]
    assert independent == approx([0.04337, 0.31008], abs=5e-6)


def test_employees_retire_through_the_year_and_on_their_birthdays():
    """amlcr-9.9-exact-age-retirement"""
    transitions = {
        "active -> withdrawn": {"intensity": [0.05, 0, 0]},
        "active -> retired": {"intensity": [0, 0.1, 0.1]},
        "active -> dead": {"intensity": [0.003, 0.004, 0.005]},
        "active -> retired_on_birthday": {"at_age": {60: "20%", 62: "100%"}},
    }
    timings = dict(zip(transitions, ["end", "middle", "middle", "end"], strict=True))
    benefits = {
        move.split()[-1]: {"transition": move, "amount": 1e5, "timing": timing}
        for move, timing in timings.items()
    }
    product = {"states": ["active"], "exits": list(benefits), "term": 3}
    product["benefits"] = benefits | {"exact": benefits["dead"] | {"timing": "immediate"}}
    result = run(product, transitions, 59, 0.04)

    assert flow(result, "withdrawn") == approx([4869.8, 0, 0], abs=0.05)
    assert flow(result, "retired") == approx([0, 7205.8, 6490.9], abs=0.05)
    assert flow(result, "dead") == approx([292.2, 288.2, 324.5], abs=0.05)
    birthdays = flow(result, "retired_on_birthday")
    assert birthdays == approx([18967.6, 0, 61560.9], abs=0.05)
    assert (flow(result, "retired").sum() + birthdays[0]) / 1e5 == approx(0.32664, abs=5e-6)
    assert first(result, "pv_exact") == approx(852.81, abs=0.005)
    assert first(result, "pv_dead") == approx(852.51, abs=0.005)
    retirement = first(result, "pv_retired") + first(result, "pv_retired_on_birthday")
    assert retirement == approx(85644.28, abs=0.005)


def chain(rows, start):
    """The chances of states 0, 1 and 2 after each step, from rows of p00, p01, p10 and p11."""
    p00, p01, p10, p11 = np.array(rows).T
    moves = {"a -> b": p01, "a -> dead": 1 - p00 - p01, "b -> a": p10, "b -> dead": 1 - p10 - p11}
    transitions = {move: {"probability": [*p.tolist(), 0]} for move, p in moves.items()}
    points = [{"id": 1, "issue_age": 40, "state": start}]
    product = {"states": ["a", "b"], "term": len(rows) + 1}
    result = run(product, transitions, 40, 0, model_points=points)
    a, b = flow(result, "in_force_a"), flow(result, "in_force_b")
    return np.array([a, b, 1 - a - b]).T


def test_markov_chains_multiply_their_matrices():
    """amlcr-8.18-markov-chains"""
    rows = [
        [0.97025, 0.01467, 0.00313, 0.9759],
        [0.96686, 0.01674, 0.00272, 0.97449],
        [0.96305, 0.01911, 0.00236, 0.97286],
    ]
    p = chain(rows, "a")
    assert [p[2, 0], p[2, 1], p[3, 0]] == approx([0.93814, 0.03054, 0.90354], abs=1e-5)

    rows = [[0.93705, 0.01953, 0.23942, 0.70349], [0.8393, 0.06557, 0.06057, 0.81211]]
    p, q = chain(rows, "a"), chain(rows, "b")
    assert [p[2, 0], q[2, 0], p[2, 2]] == approx([0.78765, 0.24356, 0.13505], abs=5e-6)
    assert p[1, 0] * chain(rows[1:], "a")[1, 2] / p[2, 2] == approx(0.66007, abs=5e-6)

    p, q = (chain([[0.86, 0.1, 0, 0.92]] * 4, start)[4] for start in "ab")
    assert [*p, *q] == approx([0.547, 0.2823, 0.1707, 0, 0.7164, 0.2836], abs=5e-5)
    assert p[2] * q[2] == approx(0.0484, abs=5e-5)
