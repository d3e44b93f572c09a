"""The Wang transform and mortality bonds, against Torske (2015) and independent calculation."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr, ndtri
from support import column, makeham_survival, refusal, run

import thiele
from thiele.life import Life
from thiele.mortality_risk import margins


def figures(text):
    return np.array(text.split(), dtype=float)


# Annuity 2000, male, ages 40 to 115.
Q = figures("""
0.000953 0.001065 0.001201 0.001362 0.001547 0.001752 0.001974 0.002211 0.00246 0.002721
0.002994 0.003279 0.003576 0.003884 0.004203 0.004534 0.004876 0.005228 0.005593 0.005988
0.006428 0.006933 0.00752 0.008207 0.009008 0.00994 0.011016 0.012251 0.013657 0.015233 0.016979
0.018891 0.020967 0.023209 0.025644 0.028304 0.03122 0.034425 0.037948 0.041812 0.046037
0.050643 0.055651 0.06108 0.066948 0.073275 0.080076 0.08737 0.095169 0.103455 0.112208 0.121402
0.131017 0.14103 0.151422 0.162179 0.173279 0.184706 0.196946 0.210484 0.225806 0.243398
0.263745 0.287334 0.314649 0.346177 0.382403 0.423813 0.470893 0.524128 0.584004 0.651007
0.725622 0.808336 0.899633 1.0
""")
AGES = [55, 60, 65, 70, 75, 80]
QUOTES = figures("""
671.7 726.44 804.02 911.69 1060.03 1265.68 612.0 656.0 720.0 813.0 943.0 1129.0 649.0 701.0
777.0 882.0 1035.0 1259.0 607.0 658.0 729.0 831.0 985.0 1219.0
""")
AT_3 = figures("""
1.117 0.981 0.842 0.712 0.604 0.517 0.934 0.782 0.633 0.505 0.403 0.331 1.052 0.914 0.78 0.654
0.564 0.509 0.917 0.788 0.658 0.546 0.48 0.457
""")
AT_6 = figures("""
0.433 0.396 0.359 0.324 0.299 0.282 0.036 0.019 0.012 0.018 0.029 0.05 0.301 0.276 0.26 0.241
0.247 0.271 -0.007 0.032 0.055 0.081 0.134 0.208
""")


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "male.csv"
    path.write_text("age,q\n" + "".join(f"{age},{q}\n" for age, q in enumerate(Q, 40)))
    return {"table": str(path)}


def annuity(mortality, points, interest=0.03, monthly=False, product=None, **fields):
    payment = {
        "annual": "income",
        "frequency": 12 if monthly else 1,
        "timing": "end" if monthly else "start",
    }
    terms = {
        "kind": "annuity",
        "premium": {"single": 100000},
        "payment": payment,
        "parameters": {"income": 1, "price": 0},
    }
    return run(
        terms | (product or {}),
        {"mortality": mortality, "interest": interest},
        [{"id": i} | point for i, point in enumerate(points)],
        backend="numpy",
        step="monthly" if monthly else "annual",
        risk_discount_rate=interest,
        **fields,
    )


def value(result):
    return 100000 - column(result.policies, "npv")


def implied(table, ages, quotes, *args):
    points = [
        {"issue_age": int(x), "income": 12 * float(s)} for x, s in zip(ages, quotes, strict=True)
    ]
    result = annuity(
        table | {"adjust": [{"wang": "price"}]}, points, *args, solve={"for": "price", "npv": 0}
    )
    assert value(result) == approx(100000, abs=1e-3)
    return column(result.policies, "price")


def per_year(price, age=65):
    """Survival when each yearly rate is transformed by itself, as in the thesis."""
    return np.cumprod(1 - ndtr(ndtri(Q[age - 40 :]) - price))


def due(survival):
    return 1 + survival @ 1.03 ** -np.arange(1.0, len(survival) + 1)


@pytest.mark.parametrize(
    ("interest", "printed"),
    [(0.03, AT_3), (0.06, AT_6)],
    ids=["torske-lambda-male-3pct", "torske-lambda-male-6pct"],
)
def test_quotes_imply_the_printed_price_with_its_sign_reversed(table, interest, printed):
    assert -implied(table, AGES * 4, QUOTES, interest) == approx(printed, abs=0.0006)


@pytest.mark.parametrize(
    ("interest", "monthly", "price"),
    [
        (0.03, False, -0.8423794424),
        (0.03, True, -0.7463113606),
        (0.06, False, -0.3588054251),
        (0.06, True, -0.2065567596),
        (0.07, False, -0.1358661166),
        (0.07, True, 0.0570807298),
    ],
)
def test_timing_and_interest(table, interest, monthly, price):
    """wang-lambda-standard-sign-male"""
    assert implied(table, [65], [804.02], interest, monthly) == approx([price], abs=1e-6)


def test_transformed_table(table):
    """wang-transformed-table-male"""
    mortality, years = table | {"adjust": [{"wang": "price"}]}, [1, 5, 10, 20, 30, 40]
    result = annuity(mortality, [{"issue_age": 65, "price": x} for x in (0, 0.25)])
    assert value(result) == approx([15.11647994, 16.40366432], abs=1e-7)
    life = Life(65, table | {"adjust": [{"wang": 0.25}]})
    assert [life.survival(k) for k in years] == approx(
        [0.9950399929, 0.9640622211, 0.896517195, 0.6275099317, 0.234831738, 0.02315775528],
        abs=1e-9,
    )
    assert [1 - life.after(k).survival(1) for k in years] == approx(
        [0.006181074464, 0.01105616172, 0.02030333302, 0.05958922171, 0.1430864214, 0.3223571876],
        abs=1e-9,
    )
    assert due(per_year(0.25)) == approx(17.49017541, abs=1e-7)


def test_the_thesis_does_not_return_its_own_quote(table):
    """torske-interpolated-pipeline-male"""
    ages = np.arange(55, 81)
    price = -implied(table, ages, np.interp(ages, AGES, QUOTES[:6]))
    assert price[[2, 8, 17, 23]] == approx(
        [1.069048244, 0.9055538265, 0.6759932528, 0.5603130979], abs=1e-6
    )
    by_age = np.interp(np.arange(55, 116), ages, price)
    values = [due(per_year(by_age[age - 55 :], age)) for age in (55, 65, 80)]
    assert values == approx([23.73201972, 20.15070355, 13.38694769], abs=1e-5)
    assert 12 * 804.02 * values[1] == approx(194418.824, abs=0.1)


def bond(survival, layer, method):
    strikes = (
        10000 * np.cumprod(1 - Q[25:55]) * np.exp(np.repeat([0.007, 0.0093, 0.0103], 10).cumsum())
    )
    return margins.longevity_bond(
        survival,
        strikes,
        lives=10000,
        layer=layer,
        payment=1000,
        face=1e7,
        interest=0.03,
        method=method,
    )


def test_printed_bond():
    """torske-bond-male"""
    found = bond(per_year(0.842)[:30], 0.07, "normal")
    assert found.price == approx(4119868, abs=1)
    assert found.premium == approx(1372.03, abs=0.01)


def test_bond_with_a_layer_of_700_lives(table):
    """longevity-bond-700-male"""
    life = Life(65, table | {"adjust": [{"wang": 0.2}]})
    survival = [life.survival(k) for k in range(1, 31)]
    found = bond(survival, 700, "normal")
    coupons = figures("""
699999.7412 699999.9995 700000.0 700000.0 700000.0 700000.0 700000.0 700000.0 700000.0 700000.0
700000.0 700000.0 700000.0 700000.0 699999.9998 699999.9982 699999.984 699999.8475 699998.623
699989.1964 699952.7752 699811.2725 699342.8856 698063.6151 695228.5872 690139.1796 682659.7479
673492.4359 663929.6031 655319.4326
""")
    assert found.coupons == approx(coupons, abs=0.01)
    assert (found.price, found.premium) == approx((17778802.37, 61374.16734), abs=0.5)
    assert found.straight_price == approx(17840176.54, abs=0.05)
    assert bond(survival, 700, "binomial").price == approx(17778814.7, abs=0.5)


def test_equivalence(table):
    """annuity-equivalence-premium"""
    old, young = [{"issue_age": 65}], [{"issue_age": 40}]
    assert value(annuity(table, old, product={"term": 20})) == approx([13.0317554], abs=1e-7)
    arrears = {"term": 20, "payment": {"annual": 1, "frequency": 1, "timing": "end"}}
    assert value(annuity(table, old, product=arrears)) == approx([12.32520259], abs=1e-7)
    paying = value(annuity(table, young, product={"term": 25}))
    assert value(annuity(table, young)) / paying - 1 == approx([0.3737628701], abs=1e-8)


def test_distortion_premiums():
    """distortion-premiums"""
    losses = [
        (lambda x: ndtr((1 - np.log(x)) / 0.8) if x else 1, {"wang": 0.3}),
        (lambda x: np.exp(-x / 2), {"proportional_hazard": 1.5}),
    ]
    found = [
        margins.distortion_premium(loss, **how, **layer)
        for loss, how in losses
        for layer in ({}, {"attachment": 4, "limit": 6})
    ]
    assert found == approx([4.758821245, 1.270117438, 3.0, 0.6837694343], abs=1e-6)
    with pytest.raises(thiele.InputError, match="does not converge"):
        margins.distortion_premium(lambda x: (1 + x) ** -2, proportional_hazard=2)


def test_payoffs():
    """catastrophe-and-survivor-bond-payoffs"""
    paths = [
        [1.1, 1.25, 1.3],
        [1.0, 1.35, 1.2],
        [1.34, 1.38, 1.1],
        [1.42, 1.45, 1.0],
        [1.6, 1.0, 1.0],
    ]
    assert margins.catastrophe_principal(paths, attachment=1.3, exhaustion=1.5) == approx(
        [1.0, 0.75, 0.4, 0.0, 0.0], abs=1e-9
    )
    index = margins.mortality_index(
        [900, 850, 800, 780, 700],
        [600, 560, 450, 460, 420],
        weights=[0.7, 0.15, 0.075, 0.05, 0.025],
        male_share=0.65,
    )
    assert index == approx(768.0375, abs=1e-6)
    coupons = margins.survivor_coupons([0.016, 0.0175, 0.0195, 0.0215, 0.024], coupon=50)
    assert coupons == approx([49.2, 48.339, 47.3963895, 46.37736713, 45.26431031], abs=1e-7)
    assert coupons @ 1.04 ** -np.arange(1.0, 6) == approx(210.9825642, abs=1e-6)


def test_a_law_is_exact_between_anniversaries():
    def alive(t):
        return ndtr(ndtri(makeham_survival(60, t)) + 0.3)

    life = Life(60, {"table": "standard_ultimate", "adjust": [{"wang": 0.3}]})
    assert life.survival(20.4) == approx(alive(20.4), rel=1e-11)
    assert life.force(20.4) == approx(np.log(alive(20.3999) / alive(20.4001)) / 0.0002, rel=1e-7)


@pytest.mark.parametrize(
    ("q", "price", "words"),
    [
        ("age / 1000", 0.2, "cannot follow"),
        (0.01, "age / 100", "changes with time"),
        (0.01, 25, "not a price of risk"),
    ],
)
def test_refusals(q, price, words):
    mortality = {"q": q, "adjust": [{"wang": price}]}
    assert words in refusal(basis={"mortality": mortality}, backend="numpy")
    with pytest.raises(thiele.InputError, match=words):
        Life(60, mortality).survival(5)


def test_a_policy_in_force_counts_survival_from_issue():
    mortality = {"table": "standard_ultimate", "adjust": [{"wang": 0.3}]}
    alive = ndtr(ndtri([makeham_survival(60, t) for t in range(10, 70)]) + 0.3)
    point = {"issue_age": 60, "duration_months": 120}
    result = annuity(mortality, [point])
    assert -column(result.policies, "npv") == approx([due(alive[1:] / alive[0])], rel=1e-10)
