"""The universal life examples of Dickson, Hardy and Waters (3rd ed.), section 14.3."""

import pytest
from support import ACCEPTANCE, column, run

import thiele


def agrees(found, printed, within):
    """A mapping gives the printed figures by their place in a column."""
    if isinstance(printed, dict):
        found, printed = [found[t] for t in printed], list(printed.values())
    assert found == pytest.approx(printed, abs=within, rel=0)


def example(kind, points=None, **product):
    extended = {"extends": str(ACCEPTANCE / f"universal-life-{kind}.yaml"), "product": product}
    return thiele.run(extended | ({"model_points": points} if points else {}))


def costs(result):
    """The book's expected costs of death and of surrender, which include their expenses."""
    rows = result.detail
    return (
        column(rows, "death_benefit") + column(rows, "claims"),
        column(rows, "surrender_value") + column(rows, "surrenders"),
    )


def test_type_b_account():
    """amlcr-14.1-ul-type-b-account"""
    result = example("b")
    agrees(
        column(result.detail, "expense_charge"),
        {1: 70.5, 2: 70.5, 3: 70.5, 4: 70.5, 5: 70.5, 6: 70.5, 7: 48, 19: 48, 20: 48},
        0.005,
    )
    agrees(
        column(result.detail, "cost_of_insurance"),
        {
            1: 75.34,
            2: 91.13,
            3: 104.71,
            4: 114.57,
            5: 125.66,
            6: 138.12,
            7: 152.12,
            19: 540.59,
            20: 604.34,
        },
        0.005,
    )
    agrees(
        column(result.detail, "credited_interest"),
        {
            1: 105.21,
            2: 214.89,
            3: 329.37,
            4: 449.09,
            5: 574.23,
            6: 705.01,
            7: 730.26,
            19: 1034.47,
            20: 1053.57,
        },
        0.005,
    )
    agrees(
        column(result.detail, "account"),
        {
            1: 2209.37,
            2: 4512.63,
            3: 6916.79,
            4: 9430.8,
            5: 12058.87,
            6: 14805.27,
            7: 15335.41,
            19: 21723.82,
            20: 22125.05,
        },
        0.005,
    )
    agrees(
        column(result.detail, "cash_value"),
        {
            1: 0,
            2: 412.63,
            3: 3416.79,
            4: 5930.8,
            5: 9558.87,
            6: 12305.27,
            7: 12835.41,
            19: 21723.82,
            20: 22125.05,
        },
        0.005,
    )


def test_type_b_profit():
    """amlcr-14.2-ul-type-b-profit"""
    result = example("b", credited_rate="interest - 2%", minimum_credited_rate="2%")
    deaths, surrenders = costs(result)
    agrees(column(result.detail, "interest")[1:3], [157.5, 307.43], 0.005)
    agrees(deaths[1:3], [67.44, 83.41], 0.005)
    agrees(surrenders[1:3], [2.5, 9.25], 0.005)
    agrees(column(result.detail, "closing_reserve")[1:3], [2097.52, 4418.85], 0.005)
    agrees(
        column(result.cashflows, "in_force"),
        {1: 1, 2: 0.94937, 16: 0.345, 17: 0.29225, 18: 0.24747, 19: 0.20946, 20: 0.1772},
        5e-06,
    )
    agrees(
        column(result.detail, "profit"),
        {
            0: -2000,
            1: 240.04,
            2: 187.79,
            16: 457.56,
            17: 475.98,
            18: 494.96,
            19: 514.47,
            20: 492.22,
        },
        0.005,
    )
    agrees(
        column(result.cashflows, "profit_signature"),
        {0: -2000, 1: 240.04, 2: 178.28, 16: 157.86, 17: 139.11, 18: 122.49, 19: 107.76, 20: 87.22},
        0.005,
    )
    agrees(
        column(result.cashflows, "partial_npv"),
        {0: -2000, 1: -1781.78, 2: -1634.44, 16: -6.29, 17: 21.23, 18: 43.26, 19: 60.88, 20: 73.84},
        0.005,
    )
    agrees(result.summary.npv, 73.84, 0.005)
    agrees(result.summary.discounted_payback_years, 17, 0)


def test_one_year_in_the_corridor():
    """amlcr-14.3.6-ul-corridor-one-year"""

    def year(**changes):
        product = {
            "kind": "universal_life",
            "term": 2,
            "death_benefit_type": "A",
            "face_amount": 100000,
            "corridor": 2.2,
            "premium": {"annual": 0},
            "cost_of_insurance": {"mortality": 0.004},
            "credited_rate": "5%",
        }
        point = {"id": 1, "issue_age": 43, "duration_months": 12, "account": 50000}
        row = run(product | changes, {"mortality": 0.01}, [point]).detail.to_pylist()[-1]
        return row["account"], row["death_benefit"] / 0.01

    account, benefit = year()
    agrees(year(corridor=None)[0], 52300, 0.5)
    agrees(year(face_amount=0)[0], 52237, 0.5)
    agrees(account, 52237, 0.5)
    agrees(benefit - account, 62684, 0.5)


def test_type_a():
    """amlcr-14.3-ul-type-a"""
    result = example("a")
    deaths, surrenders = costs(result)
    benefits = (
        100 * column(result.detail, "death_benefit")[1:] / column(result.detail, "claims")[1:]
    )
    benefits = [0, *benefits]
    # The book solves each year for the face amount and for the corridor, from the same opening account.
    rows = result.detail.to_pylist()

    def branch(year, **product):
        point = {
            "id": 1,
            "issue_age": 45,
            "duration_months": 12 * (year - 1),
            "account": rows[year]["opening_reserve"],
        }
        return column(example("a", [point], **product).detail, "account")[1]

    by_face = {year: branch(year, corridor=None) for year in (1, 2, 20)}
    by_corridor = {year: branch(year, face_amount=0) for year in (1, 2, 20)}
    # At an account above the face amount the book's first branch has a negative amount at risk. Ours is 0.
    agrees(by_face, {1: 2626.97, 2: 6173.08}, 0.005)
    agrees(by_face[20], (92902.15 + 3395) * 1.04, 0.01)
    agrees(
        column(result.detail, "account"),
        {1: 2626.97, 2: 6173.08, 3: 9851.68, 4: 13672.7, 18: 86055.68, 19: 92902.15, 20: 99996.75},
        0.005,
    )
    agrees(by_corridor, {1: 2701.54, 2: 6256.33, 20: 99996.75}, 0.005)
    agrees(
        benefits,
        {1: 100000.0, 2: 100000.0, 3: 100000.0, 4: 100000.0, 19: 115198.67, 20: 123995.97},
        0.005,
    )
    agrees(
        column(result.detail, "cash_value"),
        {1: 126.97, 2: 4073.08, 3: 8651.68, 4: 12472.7, 19: 92902.15, 20: 99996.75},
        0.005,
    )
    agrees(
        column(result.detail, "interest"), {1: 206, 2: 363, 3: 576, 4: 797, 19: 5369, 20: 5780}, 0.5
    )
    agrees(deaths, {1: 66, 2: 80, 3: 92, 4: 100, 19: 545, 20: 656}, 0.5)
    agrees(surrenders, {1: 9, 2: 82, 3: 174, 4: 250, 19: 13877, 20: 99518}, 0.5)
    agrees(
        column(result.detail, "closing_reserve"),
        {1: 2494, 2: 6045, 3: 9646, 4: 13386, 19: 78593, 20: 0},
        0.5,
    )
    agrees(
        column(result.detail, "profit"),
        {0: -2100, 1: 1067, 2: 213, 3: 268, 4: 342, 19: 1839, 20: 1938},
        0.5,
    )
    agrees(column(result.detail, "interest")[19:21], [5369.14, 5779.93], 0.005)
    agrees(deaths[19:21], [545.38, 656.22], 0.005)
    agrees(surrenders[19:21], [13876.87, 99517.7], 0.005)
    agrees(column(result.detail, "profit")[19:21], [1839.27, 1938.16], 0.005)
    agrees(
        column(result.cashflows, "profit_signature"),
        {0: -2100, 1: 1066.99, 2: 202.59, 3: 249.02, 4: 311.49, 19: 385.26, 20: 343.44},
        0.005,
    )
    agrees(
        column(result.cashflows, "partial_npv"),
        {0: -2100, 1: -1130.01, 2: -962.58, 3: -775.49, 4: -562.73, 19: 2159.49, 20: 2210.54},
        0.005,
    )
    agrees(result.summary.npv, 2210.54, 0.005)
    agrees(result.summary.discounted_payback_years, 7, 0)
