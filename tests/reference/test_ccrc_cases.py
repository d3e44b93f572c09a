"""Retirement communities: Dickson, Hardy and Waters (3rd ed.), example 8.16, and constructed cases.

The constructed figures were each worked out by Runge-Kutta and by matrix exponentials.
"""

import numpy as np
import pytest
from pytest import approx
from support import column, detail, first

import thiele
from thiele.life import MultiStateLife

LEVELS = ["independent", "assisted", "nursing", "short_stay"]
AGES, MIX = [65, 70, 80, 90], [0.05, 0.3, 0.55, 0.1]
ENTRANTS = [{"id": x, "issue_age": x, "count": n} for x, n in zip(AGES, MIX, strict=True)]
AT_80 = [{"id": 80, "issue_age": 80}]
INTENSITIES = {
    "independent -> assisted": "0.025 * exp(0.10 * (exact_age - 80))",
    "independent -> nursing": "0.005 * exp(0.11 * (exact_age - 80))",
    "independent -> short_stay": "0.12 * exp(0.05 * (exact_age - 80))",
    "independent -> dead": "0.7 * mu",
    "assisted -> nursing": "0.15 * exp(0.04 * (exact_age - 80))",
    "assisted -> dead": "0.05 + 1.5 * mu",
    "nursing -> dead": "0.2 + 2 * mu",
    "short_stay -> independent": "6 * exp(-0.01 * (exact_age - 80))",
    "short_stay -> assisted": "0.5",
    "short_stay -> nursing": "0.3",
    "short_stay -> dead": "0.25 + 2 * mu",
}
COSTS = {"by": "state", "values": dict(zip(LEVELS, [3500, 6000, 12000, 13500], strict=True))}
TYPES = {
    "A": {"contract_type": "life_care", "entry_fee": 200000},
    "B": {"contract_type": "modified", "care_share": "40%", "entry_fee": 150000},
    "C": {"contract_type": "fee_for_service", "entry_fee": 50000},
}


def basis(intensities=INTENSITIES, **fields):
    return {
        "mortality": {"table": "standard_ultimate"},
        "max_age": 120,
        "interest": "5%",
        "care_cost": COSTS,
        "transitions": {move: {"intensity": rate} for move, rate in intensities.items()},
    } | fields


def priced(product, points, on=None, solve=None, **fields):
    on = on or basis()
    product = {"kind": "ccrc", "levels": LEVELS, "parameters": {"fee": 3000}} | product
    run = {
        "product": {"monthly_fee": "fee"} | product,
        "basis": on,
        "model_points": points,
        "step": "monthly",
        "risk_discount_rate": "5%",
        "solve": {"for": "fee", "equivalence": on} | (solve or {}),
        "reserves": {"method": "gross_premium", "basis": on, "allow_negative": True},
    }
    return thiele.run(run | fields)


def policy_values(result, years, states=LEVELS):
    reserves = [detail(result, "opening_reserve", state) for state in states]
    return np.array([[by_step[12 * t + 1] for by_step in reserves] for t in years])


@pytest.mark.parametrize(
    ("refund", "fees", "one_fee"),
    [
        (0, [2492.42, 2404.93, 2120.74, 1413.87], 2224.95),
        (0.7, [2847.61, 2886.78, 3086.78, 3686.89], 3020.01),
    ],
)
def test_the_textbook_fees_follow_from_its_factors(refund, fees, one_fee):
    """amlcr-8.16-ccrc. The book gives factors and no model, so they are paid out in one step."""
    factors = [
        (11.6416, 0.75373, 0.24118, 0.38472),
        (10.0554, 0.7472, 0.30944, 0.45894),
        (6.3846, 0.69917, 0.52113, 0.62971),
        (2.8414, 0.44205, 0.82295, 0.80005),
    ]
    points = [
        point | dict(zip(("a0", "a1", "a2", "death"), own, strict=True))
        for point, own in zip(ENTRANTS, factors, strict=True)
    ]
    product = {"levels": ["home"], "entry_fee": 200000, "refund": f"{refund} * death"}
    product["monthly_fee"] = "12 * fee * (a0 + a1 + a2)"
    on = {"interest": 0, "transitions": {"home -> dead": {"probability": 1}}}
    on["care_cost"] = "12 * (3500 * a0 + 6000 * a1 + 12000 * a2)"
    each = priced(product, points, on).policies
    assert column(each, "fee") == approx(fees, abs=0.005)
    assert column(each, "pv_care_cost") / MIX == approx([577946, 520685, 393536, 269671], abs=0.5)
    shared = priced(product, points, on, {"across": "portfolio"})
    assert first(shared, "fee") == approx(one_fee, abs=0.01)


ABC = {
    ("A", 0): (
        [2738.816519, 2672.273898, 2281.459657, 990.247332],
        [
            [200000.0, 292982.3035, 349001.8074, 225815.9908],
            [193921.7989, 282694.6505, 339326.3648, 219504.2395],
            [167907.5477, 239132.403, 296672.5361, 192324.497],
            [133117.2894, 182603.3688, 237390.0026, 155686.6635],
            [68842.4277, 85892.82419, 124725.4924, 87497.67967],
        ],
    ),
    ("A", 0.7): (
        [3152.467478, 3223.494514, 3314.167954, 3124.971432],
        [
            [200000.0, 348718.0056, 431516.6249, 238283.7565],
            [199969.1666, 341478.696, 423434.8548, 237544.3679],
            [197601.229, 310418.1092, 387806.672, 232179.9274],
            [190199.9261, 269511.4304, 338288.7505, 220884.0522],
            [168550.1604, 199249.7958, 244181.5652, 192285.9099],
        ],
    ),
    ("B", 0): (
        [2832.92264, 2763.517856, 2425.853379, 1414.979741],
        [
            [150000.0, 193846.0173, 221719.3379, 162817.9304],
            [145057.2148, 187020.2091, 215572.5711, 157836.8019],
            [124381.5969, 158203.9333, 188474.7783, 136854.2488],
            [97638.38007, 120938.8653, 150812.8413, 109441.1291],
            [49939.5139, 57244.91488, 79237.56553, 60043.98703],
        ],
    ),
    ("B", 0.7): (
        [3143.16086, 3176.933318, 3200.384602, 3016.022816],
        [
            [150000.0, 235647.794, 283605.4509, 172168.7547],
            [149592.7406, 231108.2433, 278653.9385, 171366.8982],
            [146651.8579, 211668.213, 256825.3802, 166745.8216],
            [140450.3576, 186119.9114, 226486.9022, 158339.1706],
            [124720.3134, 142262.6436, 168829.6202, 138635.1597],
        ],
    ),
    ("C", 0): (
        [3149.387882, 3100.255862, 2928.295976, 2534.718903],
        [
            [50000.0, 30094.39209, 20530.42234, 45547.22654],
            [47840.2258, 29005.69802, 19961.25359, 43557.09699],
            [39395.11381, 24540.81922, 17452.09433, 35765.91772],
            [29613.34405, 18961.40658, 13964.73287, 26715.21832],
            [14390.09546, 9515.367281, 7337.116832, 12575.63205],
        ],
    ),
    ("C", 0.7): (
        [3252.800622, 3238.061016, 3186.47305, 3068.399928],
        [
            [50000.0, 44028.31763, 41159.1267, 48664.16796],
            [49352.06774, 43701.70941, 40988.37608, 48067.1291],
            [46818.53414, 42362.24576, 40235.6283, 45729.77532],
            [43884.00321, 40688.42198, 39189.41986, 43014.5655],
            [39317.02864, 37854.61018, 37201.13505, 38772.68962],
        ],
    ),
}


@pytest.mark.parametrize(("kind", "refund"), ABC)
def test_each_type_of_contract_has_its_fees_and_policy_values(kind, refund):
    """ccrc-constructed-abc-monthly."""
    fees, values = ABC[kind, refund]
    result = priced(TYPES[kind] | {"refund": refund}, ENTRANTS, detail=80)
    assert column(result.policies, "fee") == approx(fees, abs=0.005)
    assert policy_values(result, [0, 1, 5, 10, 20]) == approx(np.array(values), abs=0.05)


@pytest.mark.parametrize(
    ("refund", "one_fee", "entry_fee"),
    [(0, 2396.205717, 137158.0125), (0.7, 3257.64714, 250102.2247)],
)
def test_one_fee_for_the_mix_and_the_entry_fee_for_a_given_one(refund, one_fee, entry_fee):
    """ccrc-constructed-abc-monthly."""
    product = TYPES["A"] | {"refund": refund}
    shared = priced(product, ENTRANTS, solve={"across": "portfolio"})
    assert first(shared, "fee") == approx(one_fee, abs=0.005)
    given = priced(product | {"entry_fee": "fee", "monthly_fee": 3000}, AT_80)
    assert first(given, "fee") == approx(entry_fee, abs=0.05)


def test_the_chances_factors_and_yearly_flows_of_the_model():
    """ccrc-constructed-abc-monthly."""
    flows = priced(TYPES["A"] | {"refund": 0.7}, AT_80).cashflows
    chances = np.array([column(flows, f"in_force_{level}") for level in LEVELS]).T
    chances = np.column_stack([chances, 1 - chances.sum(axis=1)])
    expected = [
        [0.9877892617, 0.002228115539, 0.0005274145481, 0.00750953791, 0.001945670308],
        [0.9155246473, 0.02847471395, 0.01025472845, 0.0163896136, 0.02935629669],
        [0.6271209371, 0.08742482885, 0.05493316732, 0.01418217533, 0.2163388914],
        [0.3000664654, 0.07628356452, 0.0684430698, 0.009063454089, 0.5461434462],
        [0.01166663011, 0.006053817211, 0.007068178751, 0.0006197028335, 0.9745916711],
    ]
    assert chances[[2, 13, 61, 121, 241]] == approx(np.array(expected), abs=1e-7)
    columns = [column(flows, name) for name in ("monthly_fee", "care_cost", "refund")]
    totals = [[x[12 * y - 11 : 12 * y + 1].sum() for x in columns] for y in (1, 2, 5, 10, 20)]
    expected = [
        [39266.94882, 43922.73249, 4109.881536],
        [37951.34851, 44817.64418, 5177.268571],
        [32389.5646, 43564.22303, 7835.944954],
        [19520.85895, 31293.55821, 9578.408976],
        [1313.848048, 2635.914891, 2081.041558],
    ]
    assert np.array(totals) == approx(np.array(expected), abs=0.01)

    units = {x: {"when": "month", "amount": "1 / 12", "states": [x]} for x in LEVELS}
    on = basis(expenses=units | {"death": {"when": "death", "amount": 1}})
    policies = priced(TYPES["A"], ENTRANTS, on).policies
    factors = np.array([column(policies, f"pv_{name}") / MIX for name in (*LEVELS, "death")]).T
    expected = [
        [10.47946034, 0.751147179, 0.5271952512, 0.1261751405, 0.4213559032],
        [8.952378843, 0.776943829, 0.5623145381, 0.13169679, 0.492476279],
        [5.877487233, 0.7334049285, 0.5469118151, 0.1303494891, 0.6451317049],
        [3.257728936, 0.5553030243, 0.3933453381, 0.1101546226, 0.7898232617],
    ]
    assert factors == approx(np.array(expected), abs=1e-6)


def test_indexed_fees_and_costs_with_a_declining_refund():
    """ccrc-constructed-indexed-profit-test."""
    product = {"entry_fee": 300000, "fee_increase": "3%", "cost_inflation": "3.5%"}
    product |= {"refund": "96%", "refund_decline": "2%", "refund_floor": "50%"}
    rates = INTENSITIES | {"independent -> moved_out": "0.005 + 0.04 * exp(-0.3 * duration)"}
    expenses = {"acquisition": {"when": "issue", "amount": 8000}}
    even = priced(product, AT_80, basis(rates, expenses=expenses))
    assert first(even, "fee") == approx(2782.919936, abs=0.005)

    def multiple(start, _, end):
        return 0.95 if end == "dead" else 1.1 if start == "independent" and end in LEVELS else 1

    actual = {move: f"{multiple(*move.split())} * ({rate})" for move, rate in rates.items()}
    run = {
        "product": {"kind": "ccrc", "levels": LEVELS, "monthly_fee": 3000} | product,
        "basis": basis(actual, interest="5.5%", expenses=expenses),
        "reserves": {"method": "gross_premium", "basis": basis(rates), "allow_negative": True},
        "model_points": AT_80,
        "step": "monthly",
    }
    result = thiele.run(run | {"risk_discount_rate": "10%"})
    reserves = [
        [272234.7845, 424820.3172, 507886.5624, 313324.0517],
        [271691.8632, 414614.6959, 489014.3918, 309771.2792],
        [274782.2699, 410896.7517, 483688.7391, 310785.2481],
        [283768.6029, 404329.8461, 483435.8355, 320199.2526],
        [285367.4241, 380096.9618, 466384.37, 323078.8699],
    ]
    assert policy_values(result, [0, 1, 2, 5, 10]) == approx(np.array(reserves), abs=0.05)
    signature = column(result.cashflows, "profit_signature")[[0, 1, 2, 12, 13, 24, 60, 120]]
    expected = [19765.21541, 32.39363637, 32.10756438, 23.58517133, 22.61045527, 9.281962927]
    assert signature == approx([*expected, -14.84895706, -39.45358943], abs=0.05)
    assert result.summary.npv == approx(18455.90067, abs=0.05)
    at_earned = thiele.run(run | {"risk_discount_rate": "5.5%"})
    assert at_earned.summary.npv == approx(17446.18449, abs=0.05)


def test_a_couple_shares_a_unit_and_one_refund():
    """ccrc-constructed-couple."""
    product = {"term": 40, "temporary": ["short_stay"], "entry_fee": 300000, "refund": "50%"}
    product["couples"] = {"second_person_fee": "50% * fee", "shared_unit_saving": 2000}
    result = priced(product, [{"id": 1, "issue_age": 80, "issue_age_2": 75}], basis(max_age=130))
    assert first(result, "fee") == approx(3391.007846, abs=0.005)
    states = [f"{a} & {b}" for a in (*LEVELS, "gone") for b in (*LEVELS, "gone")][:-1]
    expected = [
        [295263.7554, 495030.1484, 554953.0379, 336376.956, 199510.3126],
        [452450.8743, 587541.3159, 656773.086, 485900.515, 315377.9481],
        [508037.1348, 650271.7335, 724694.7708, 543375.6031, 394222.3839],
        [331728.2262, 523211.6646, 585478.8481, 372015.2196, 234834.3704],
        [199731.066, 352537.2591, 437300.1138, 238929.3272, 0.0],
    ]
    assert policy_values(result, [5], states)[0] == approx(np.ravel(expected)[:-1], abs=0.05)


def test_continuous_fees_and_policy_values_follow_from_thieles_equation():
    """ccrc-constructed-continuous."""
    life = MultiStateLife(80, INTENSITIES, mortality={"table": "standard_ultimate"}, max_age=120)
    costs = {level: 12 * cost for level, cost in COSTS["values"].items()}
    annuities = life.annuities("independent", 0.05, frequency="continuous")
    death = life.insurances("independent", 0.05)["dead"]

    def base_fee(entry_fee, share):
        net = sum((x - share * (x - 42000)) * annuities[level] for level, x in costs.items())
        return (net + entry_fee * (0.7 * death - 1)) / sum(annuities.values())

    fees = [base_fee(200000, 0), base_fee(150000, 0.4), base_fee(50000, 1)]
    assert fees == approx([39783.79166, 38403.69339, 38222.36399], abs=0.05)
    terms = {"premium": dict.fromkeys(LEVELS, fees[0]), "income": costs}
    terms["benefits"] = {f"{level} -> dead": 140000 for level in LEVELS}
    values = [life.policy_values(0.05, at=t, **terms) for t in (0, 1, 5, 10, 20)]
    expected = [
        [199999.9999, 347543.1188, 427358.6162, 232825.3857],
        [199978.3818, 340308.3661, 419278.7049, 232097.5892],
        [197646.861, 309266.4396, 383658.2844, 226777.7318],
        [190288.9199, 268382.9563, 334149.4225, 215531.5562],
        [168713.5729, 198159.0737, 240043.9199, 186996.5966],
    ]
    found = np.array([[by_state[level] for level in LEVELS] for by_state in values])
    assert found == approx(np.array(expected), abs=0.5)
