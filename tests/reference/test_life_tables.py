"""Life tables and their functions, from Dickson, Hardy and Waters (3rd ed.), chapters 3 to 5."""

import math

import numpy as np
import pyarrow as pa
import pytest

from thiele import life

SELECT, ULTIMATE = {"table": "standard_select"}, {"table": "standard_ultimate"}


def printed(figures, tolerance):
    return pytest.approx(np.array(figures), abs=tolerance, rel=0)


def table(first_age, **columns):
    size = len(next(iter(columns.values())))
    return {"table": pa.table({"age": range(first_age, first_age + size), **columns})}


def functions(status, terms):
    insurance = status.insurance(0.05)
    return [
        insurance.mean,
        insurance.second_moment,
        *(status.pure_endowment(0.05, n).mean for n in terms),
    ]


def test_the_standard_select_table():
    """amlcr-D.1-select-table"""
    radix, rows = life.Life(20, ULTIMATE), []
    for age in [20, 30, 40, 50, 60, 70, 80]:
        survival = life.Life(age, SELECT).survival([0, 1, 2])
        rows.append(100_000 * radix.survival(age + 2 - 20) * survival / survival[2])
    assert rows == printed(
        [
            [99995.08, 99973.75, 99949.71],
            [99721.06, 99694.18, 99663.2],
            [99327.82, 99283.06, 99229.76],
            [98552.51, 98450.67, 98326.19],
            [96568.13, 96287.48, 95940.6],
            [90891.07, 90081.15, 89082.09],
            [75153.97, 73050.22, 70507.19],
        ],
        0.005,
    )
    assert 100_000 * radix.survival([65, 70, 75, 80]) == printed(
        [61184.88, 41841.05, 21178.3, 6248.17], 0.005
    )


def test_select_annuities_and_insurances():
    """amlcr-D.2-select-functions"""
    lives = [life.Life(age, SELECT) for age in [20, 30, 40, 50, 60, 70, 80]]
    assert [x.annuity(0.05).mean for x in lives] == printed(
        [19.9673, 19.3845, 18.4596, 17.0284, 14.9134, 12.0309, 8.5972], 5e-05
    )
    assert [functions(x, [5, 10, 20]) for x in lives] == printed(
        [
            [0.04918, 0.00576, 0.78255, 0.61227, 0.37441],
            [0.07693, 0.01104, 0.78224, 0.61156, 0.37256],
            [0.12097, 0.02338, 0.78121, 0.60927, 0.36667],
            [0.18913, 0.05087, 0.77791, 0.60196, 0.34832],
            [0.28984, 0.10781, 0.76739, 0.57904, 0.29528],
            [0.4271, 0.21326, 0.7345, 0.51102, 0.1735],
            [0.59061, 0.37797, 0.63789, 0.34179, 0.03133],
        ],
        5e-06,
    )


def test_ultimate_annuities_and_insurances():
    """amlcr-D.3-ultimate-functions"""
    lives = [life.Life(age, ULTIMATE) for age in [20, 30, 40, 50, 60, 70, 80]]
    assert [x.annuity(0.05).mean for x in lives] == printed(
        [19.9664, 19.3834, 18.4578, 17.0245, 14.9041, 12.0083, 8.5484], 5e-05
    )
    assert [functions(x, [5, 10, 20]) for x in lives] == printed(
        [
            [0.04922, 0.0058, 0.78252, 0.61224, 0.3744],
            [0.07698, 0.01109, 0.78219, 0.61152, 0.37254],
            [0.12106, 0.02347, 0.78113, 0.6092, 0.36663],
            [0.18931, 0.05108, 0.77772, 0.60182, 0.34824],
            [0.29028, 0.10834, 0.76687, 0.57864, 0.29508],
            [0.42818, 0.21467, 0.73295, 0.50994, 0.17313],
            [0.59293, 0.38134, 0.63365, 0.33952, 0.03113],
        ],
        5e-06,
    )


def test_joint_life_annuities_and_insurances():
    """amlcr-D.5-joint-life"""

    def pairs(gap):
        return [
            life.first_death(life.Life(age, ULTIMATE), life.Life(age + gap, ULTIMATE))
            for age in (50, 60, 70, 80)
        ]

    def annuities(gap):
        return [[xy.annuity(0.05, term=term).mean for term in (None, 10)] for xy in pairs(gap)]

    assert annuities(0) == printed(
        [[15.8195, 8.0027], [13.2497, 7.808], [9.9774, 7.2329], [6.4794, 5.8083]], 5e-05
    )
    assert [functions(xy, [10]) for xy in pairs(0)] == printed(
        [
            [0.24669, 0.08187, 0.58996],
            [0.36906, 0.16555, 0.5454],
            [0.52488, 0.30743, 0.42358],
            [0.69146, 0.50165, 0.18776],
        ],
        5e-06,
    )
    assert annuities(10) == printed(
        [[14.2699, 7.9044], [11.222, 7.511], [7.7208, 6.4497], [4.5071, 4.3896]], 5e-05
    )
    assert [functions(xy, [10]) for xy in pairs(10)] == printed(
        [
            [0.32048, 0.12929, 0.56724],
            [0.46562, 0.24895, 0.48065],
            [0.63234, 0.4276, 0.28202],
            [0.78538, 0.63165, 0.0507],
        ],
        5e-06,
    )


def test_fractional_ages():
    """amlcr-3.3-fractional-ages"""
    thirties = table(
        30,
        lx=[
            10000.0,
            9965.22,
            9927.12,
            9885.35,
            9839.55,
            9789.29,
            9734.12,
            9673.56,
            9607.07,
            9534.08,
            9453.97,
        ],
    )
    forty, seventy = table(40, q=[1 - 0.999473]), table(70, q=[0.010413, 0.01167])

    def death(age, years, rates, rule="udd"):
        return 1 - life.Life(age, rates | {"fractional_ages": rule}).survival(years)

    x = life.Life(30, thirties)
    whole = [
        x.survival(10),
        death(35, 1, thirties),
        death(30, 5, thirties),
        x.survival(5) - x.survival(6),
    ]
    assert whole == printed([0.9454, 0.00564, 0.02107, 0.00552], 5e-06)
    spans = [(33, 1.7, thirties), (33.5, 1.7, thirties), (40.2, 0.4, forty), (70.6, 0.7, seventy)]
    assert [death(*span) for span in spans[:3]] == printed([0.008192, 0.008537, 0.000211], 5e-07)
    assert [death(*span, "constant_force") for span in spans] == printed(
        [0.008195, 0.008537, 0.0002108, 0.007679], 5e-07
    )


def test_a_select_period_of_three_years():
    """amlcr-3.11-select-period-3"""
    ultimate = table(70, lx=[80556.0, 79026.0, 77410.0, 75666.0, 73802.0, 71800.0])
    mortality = {1: 0.001, 2: 0.002, 3: 0.003, "4+": ultimate}
    lives = [life.Life(age, mortality, duration=70 - age) for age in (67, 68, 69, 70)]
    assert [x.survival(5) for x in lives] == printed([0.8913, 0.9058, 0.9229, 0.9432], 5e-05)


def test_a_select_table_by_attained_age():
    """amlcr-3.12-select-by-attained-age"""
    rates = {
        "60": [0.003469, 0.004539, 0.00476],
        "61": [0.003856, 0.005059, 0.005351],
        "62": [0.004291, 0.005644, 0.006021],
        "63": [0.004779, 0.006304, 0.006781],
        "70": [0.010519, 0.014068, 0.015786],
        "71": [0.011858, 0.015868, 0.017832],
        "72": [0.013401, 0.017931, 0.020145],
        "73": [0.015184, 0.020302, 0.022759],
        "74": [0.017253, 0.023034, 0.025712],
        "75": [0.019664, 0.026196, 0.029048],
    }

    def select(first, last):
        columns = {str(k): [rates[str(age)][k] for age in range(first, last + 1)] for k in range(3)}
        return table(first, **columns) | {"select_by": "attained_age"}

    x, old = life.Life(70, select(70, 75)), life.Life(71, select(70, 75), duration=2)
    chances = [
        x.survival(4),
        1 - life.Life(60, select(60, 63)).after(1).survival(3),
        old.survival(2) - old.survival(3),
    ]
    assert chances == printed([0.932447, 0.017756, 0.027657], 5e-07)
    # The example gives the curtate expectation at 72 in place of the rest of the table.
    curtate = x.expectation(term=2, curtate=True) + x.survival(2) * 13.3122
    complete = x.expectation(term=2) + x.survival(2) * (13.3122 + 0.5)
    assert [curtate, complete] == printed([14.9264, 15.4264], 5e-05)


def test_a_multiple_of_the_force():
    """amlcr-3.14-force-multiple"""
    smoker = life.Life(50, {"q": 0.05, "adjust": [{"linear_hazard": {"alpha": 3.5}}]})
    deaths = [0.65 * (1 - life.Life(50, 0.05).survival(3)), 0.35 * (1 - smoker.survival(3))]
    assert deaths == printed([0.09271, 0.14575], 5e-06)
    assert deaths[1] / sum(deaths) == printed(0.611, 0.0005)


def test_improvement_by_age():
    """amlcr-3.15-age-improvement"""
    base = table(
        60,
        q=[
            0.008196,
            0.009001,
            0.009915,
            0.010951,
            0.012117,
            0.013419,
            0.014868,
            0.01646,
            0.0182,
            0.020105,
        ],
    )
    scale = table(60, rate=[0.016, 0.015, 0.015, 0.014, 0.014, 0.014, 0.013, 0.013, 0.014, 0.014])
    improved = base | {"adjust": [{"improvement": scale | {"base_year": 2020}}]}
    lives = [life.Life(60, mortality, issue_year=2020) for mortality in (base, improved)]
    assert [x.survival(10) for x in lives] == printed([0.87441, 0.88277], 5e-06)


def test_improvement_by_age_and_year():
    """amlcr-3.16-age-year-improvement"""
    base = table(50, q=[0.002768, 0.002905, 0.003057, 0.003225, 0.003412])
    rates = np.array(
        [
            [0.0206, 0.0227, 0.0238, 0.0243, 0.0241, 0.0233, 0.0221, 0.0205, 0.0188, 0.017],
            [0.018, 0.0205, 0.0221, 0.0229, 0.023, 0.0226, 0.0216, 0.0203, 0.0188, 0.0171],
            [0.0156, 0.0181, 0.0201, 0.0213, 0.0218, 0.0217, 0.021, 0.02, 0.0186, 0.0171],
            [0.0124, 0.0148, 0.0168, 0.0184, 0.0193, 0.0195, 0.0192, 0.0185, 0.0175, 0.0162],
            [0.0093, 0.0115, 0.0134, 0.015, 0.0164, 0.017, 0.0171, 0.0167, 0.016, 0.0151],
        ]
    )
    scale = table(50, **{str(2011 + k): column for k, column in enumerate(rates.T)})
    improved = base | {"adjust": [{"improvement": scale | {"base_year": 2010}}]}
    lives = [life.Life(50, mortality, issue_year=2015) for mortality in (base, improved)]
    assert [1 - lives[1].after(k).survival(1) for k in range(5)] == printed(
        [0.002463, 0.00255, 0.002655, 0.002803, 0.002986], 5e-07
    )
    assert [x.survival(5) for x in lives] == printed([0.98473, 0.98662], 5e-06)
    assert [100_000 * (1 - x.survival(5)) for x in lives] == printed([1527, 1338], 0.5)


def test_an_improvement_scale_by_cubic_splines():
    """amlcr-3.17-cubic-spline"""

    def rate(young, forty):
        known = {
            year: {age: (forty if age == 40 else young)[k] for age in range(26, 41)}
            for k, year in enumerate((2006, 2007))
        }
        rows = life.extend_improvement(known, "1%", 2027).to_pylist()
        return next(row["rate"] for row in rows if (row["age"], row["calendar_year"]) == (40, 2020))

    by_age, by_cohort = (0.0162, 0.0192), (-0.0088, -0.0088)
    # Where all ages have the same rates the two cubics agree, so each can be seen alone.
    assert [rate(by_age, by_age), rate(by_cohort, by_cohort)] == printed([0.01737, 0.0047], 5e-06)
    assert rate(by_cohort, by_age) == printed(0.011035, 2e-06)


def test_the_moments_of_whole_life_insurance():
    """amlcr-4.3-whole-life-moments"""
    rows = []
    for age in (20, 40, 60, 80, 100):
        values = [
            100_000 * life.Life(age, ULTIMATE).insurance(0.05, frequency=m)
            for m in ("continuous", 12, 1)
        ]
        rows.append([figure for z in values for figure in (z.mean, z.standard_deviation)])
    assert rows == printed(
        [
            [5043, 5954, 5033, 5942, 4922, 5810],
            [12404, 9619, 12379, 9600, 12106, 9389],
            [29743, 15897, 29683, 15865, 29028, 15517],
            [60764, 17685, 60641, 17649, 59293, 17255],
            [89341, 8127, 89158, 8110, 87068, 7860],
        ],
        0.5,
    )


def test_term_and_endowment_insurance():
    """amlcr-4.4-term-endowment"""
    terms, endowments = [], []
    for x in (life.Life(age, ULTIMATE) for age in (20, 40, 60, 80)):
        values = [x.insurance(0.05, term=10, frequency=m) for m in ("continuous", 4, 1)]
        terms.append([z.mean for z in values])
        endowments.append([(z + x.pure_endowment(0.05, 10)).mean for z in values])
    assert terms == printed(
        [
            [0.00214, 0.00213, 0.00209],
            [0.00587, 0.00584, 0.00573],
            [0.04356, 0.04329, 0.04252],
            [0.3455, 0.34341, 0.33722],
        ],
        5e-06,
    )
    assert endowments == printed(
        [
            [0.61438, 0.61437, 0.61433],
            [0.61508, 0.61504, 0.61494],
            [0.6222, 0.62194, 0.62116],
            [0.68502, 0.68292, 0.67674],
        ],
        5e-06,
    )


def test_annuities_at_five_timings():
    """amlcr-5.2-annuity-timings"""
    timings = [(1, "end"), (4, "end"), ("continuous", "start"), (4, "start"), (1, "start")]

    def rows(term):
        lives = [life.Life(age, ULTIMATE) for age in (20, 40, 60, 80)]
        return [
            [x.annuity(0.05, term=term, frequency=m, timing=when).mean for m, when in timings]
            for x in lives
        ]

    assert rows(None) == printed(
        [
            [18.966, 19.338, 19.462, 19.588, 19.966],
            [17.458, 17.829, 17.954, 18.079, 18.458],
            [13.904, 14.275, 14.4, 14.525, 14.904],
            [7.548, 7.917, 8.042, 8.167, 8.548],
        ],
        0.0005,
    )
    assert rows(10) == printed(
        [
            [7.711, 7.855, 7.904, 7.952, 8.099],
            [7.696, 7.841, 7.889, 7.938, 8.086],
            [7.534, 7.691, 7.743, 7.796, 7.956],
            [6.128, 6.373, 6.456, 6.539, 6.789],
        ],
        0.0005,
    )


def test_a_guaranteed_annuity():
    """amlcr-5.4-guaranteed-annuity"""
    x = life.Life(65, ULTIMATE)
    plain, guaranteed = (x.annuity(0.05, frequency=12, guarantee=n).mean for n in (0, 10))
    assert [plain, guaranteed] == printed([13.087, 13.3791], 5e-05)
    assert 1000 * plain / guaranteed == printed(978.17, 0.005)
    assert x.annuity(0.05, frequency=12, deferment=10).mean == printed(5.449755304, 1e-06)


def test_approximations_to_a_monthly_annuity():
    """amlcr-table-5.3-mthly-approximations. Woolhouse's formulas are worked from the functions."""

    def row(age):
        x, younger = life.Life(age, ULTIMATE), life.Life(age - 1, ULTIMATE)
        uniform = life.Life(age, ULTIMATE | {"fractional_ages": "udd"})
        endowment, delta = x.pure_endowment(0.1, 10).mean, math.log(1.1)
        two = x.annuity(0.1, term=10).mean - 11 / 24 * (1 - endowment)
        estimated = [-math.log(younger.after(k).survival(2)) / 2 for k in (0, 10)]
        three = [
            two - 143 / 1728 * (delta + now - endowment * (delta + later))
            for now, later in (x.force([0, 10]), estimated)
        ]
        return [*(y.annuity(0.1, term=10, frequency=12).mean for y in (x, uniform)), two, *three]

    assert [row(age) for age in (20, 60, 80, 90, 100)] == printed(
        [
            [6.4655, 6.4655, 6.4704, 6.4655, 6.4655],
            [6.3485, 6.3482, 6.3535, 6.3485, 6.3485],
            [5.4003, 5.3989, 5.4073, 5.4003, 5.4003],
            [3.8975, 3.8997, 3.9117, 3.8975, 3.8975],
            [2.0497, 2.0699, 2.0842, 2.0497, 2.0496],
        ],
        5e-05,
    )
