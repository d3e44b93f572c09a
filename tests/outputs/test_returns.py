"""Which root is the IRR, and when a target for it is met."""

import numpy as np
import pytest
from support import column, run, spec

import thiele
from thiele.api import studied
from thiele.engine.backends import Engine
from thiele.outputs.returns import internal_rates, many_rates, return_of
from thiele.report import book_report, contents
from thiele.report.headline import cells

TERM = {
    "mortality": {"table": "standard_ultimate"},
    "lapse": "5%",
    "expenses": {"acquisition": {"when": "issue", "amount": 700}},
}


def of(amounts):
    return return_of(np.arange(len(amounts), dtype=float), np.array(amounts, float))


def with_roots(*rates):
    """Amounts that start with a loss, and have no present value at just these rates."""
    return -np.poly(1 + np.array(rates))


def signature(amounts, **fields):
    flows = {"swing": {"kind": "income", "issue": amounts[0], "step": list(amounts[1:])}}
    product = {"kind": "custom", "term": len(amounts) - 1, "flows": flows}
    return spec(product, {"mortality": 0, "interest": 0}, **fields)


def irr_shown(run):
    study = studied(run, None, Engine.choose())
    page = book_report.book_first_page(study) if "products" in run else contents.outline(study)
    return page.measures[2]


@pytest.mark.parametrize(
    ("roots", "meant", "others"),
    [
        ((-0.97, 0.13), 0.13, "-97.00%"),
        ((-0.9, -0.3, 0.33), 0.33, "-90.00% and -30.00%"),
        ((-0.97, -0.03), -0.03, "-97.00%"),
        ((-0.6, 50), 50, "-60.00%"),
    ],
)
def test_the_root_that_an_investor_means_is_the_irr_and_the_rest_are_noted(roots, meant, others):
    found = of(with_roots(*roots))
    assert (found.rate, found.is_cost) == (pytest.approx(meant), False)
    assert found.remark == f"the NPV is also zero at {others}"


def test_a_small_first_profit_does_not_make_an_investment_a_loan():
    found = of(-with_roots(0.15, 50))
    assert (found.rate, found.is_cost) == (pytest.approx(0.15), False)
    assert found.remark.endswith("over 1,000%")


def test_where_profits_come_first_the_rate_is_a_cost():
    found = of([100, -110])
    assert (found.rate, found.is_cost) == (pytest.approx(0.1), True)
    assert "lower is better" in found.remark
    assert cells(thiele.run(signature([100, -110])).summary)[2] == "cost 10.00%"


@pytest.mark.parametrize("amounts", [[100, -50], [0, 5, -5, 5, -1], [0, 0], [3, 4]])
def test_with_no_loss_to_repay_there_is_no_irr(amounts):
    assert (of(amounts).rate, of(amounts).remark) == (None, "there is no loss to repay")


def test_business_in_force_whose_premiums_cover_each_year_has_no_irr():
    points = [{"id": 1, "issue_age": 60, "duration_months": 24}]
    summary = run(None, TERM, points, step="monthly").summary
    assert summary.npv > 0
    assert (summary.irr, summary.reasons["irr"]) == (None, "there is no loss to repay")


def test_a_solved_irr_is_reported_as_that_and_met():
    priced = {"parameters": {"price": 1000}, "premium": {"annual": "price"}}
    solving = spec(priced, TERM, solve={"for": "price", "irr": "13%"})
    assert thiele.run(solving).summary.irr == pytest.approx(0.13)
    assert irr_shown(solving).met


@pytest.mark.parametrize(
    "amounts", [[-100, 115], [100, -115], [-100, 230, -132], [100, -50], [-100, -5], [-1, 5000]]
)
@pytest.mark.parametrize("target", [0.05, 0.12, 0.18, 0.25])
def test_a_target_irr_is_met_exactly_when_the_npv_at_it_is_not_negative(amounts, target):
    is_met = sum(amount / (1 + target) ** year for year, amount in enumerate(amounts)) >= 0
    report = {"targets": {"irr": target}}
    assert irr_shown(signature(amounts, report=report)).met is is_met
    assert irr_shown({"products": {"a": signature(amounts)}, "report": report}).met is is_met


def test_an_absurd_rate_is_not_printed_in_full():
    assert irr_shown(signature([-1, 5000])).value == "over 1,000%"
    assert thiele.run(signature([-1, 5000])).summary.irr == pytest.approx(4999)


def test_each_scenario_gets_the_root_that_it_would_alone():
    amounts = np.array([with_roots(-0.9, 0.2), with_roots(-0.5, -0.1), with_roots(0.1, 0.3)])
    for rates, own in zip(many_rates(np.arange(3.0), amounts), amounts, strict=True):
        assert rates == pytest.approx(internal_rates(np.arange(3.0), own), abs=1e-10)
    scenarios = {"count": 3, "variables": {"x": {"lognormal": {"mu": 0, "sigma": 0.1}}}}
    result = thiele.run(signature(with_roots(-0.9, 0.2).tolist(), scenarios=scenarios))
    assert column(result.scenarios, "irr") == pytest.approx([0.2] * 3)
