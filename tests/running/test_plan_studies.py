"""A plan under scenarios, and beside another."""

import json

import numpy as np
import pytest
from support import column, makeham_survival

import thiele

SAVING = {
    "kind": "defined_contribution",
    "parameters": {"rate": 0.1},
    "salary": {"coming_year": "pay"},
    "contribution": "rate",
    "retirement_age": 65,
    "pension": {"frequency": 1},
}
PROMISE = {"kind": "final_salary", "salary": {"coming_year": "pay"}, "service": 10, "accrual": 0.02}
PROMISE["pension"] = {"frequency": 1}
RETIRING = {"transitions": {"active -> retired": {"at_age": {65: 1}}}}
RETURNS = [[0.1, -0.2, 0.3], [0.0, 0.05, 0.05], [0.2, 0.2, -0.1]]
RISES = [[0.02, 0.03, 0.0], [0.1, 0.0, 0.0], [0.0, 0.05, 0.0]]


def spec(product, basis=None, **fields):
    usual = {"interest": 0.05, "mortality": {"table": "standard_ultimate"}, "salary_growth": 0.03}
    return {
        "product": product,
        "basis": usual | (basis or {}),
        "model_points": [{"id": 1, "age": 62, "pay": 1200}, {"id": 2, "age": 62, "pay": 2400}],
        "step": "monthly",
    } | fields


def annuity(interest=0.05):
    return sum(makeham_survival(65, t) * (1 + interest) ** -t for t in range(65))


@pytest.fixture
def scenarios(write):
    def paths(name, rows):
        lines = [f"{i},{y},{x}" for i, row in enumerate(rows, 1) for y, x in enumerate(row, 1)]
        lines += [f"{i},{y},0" for i in (1, 2, 3) for y in range(4, 70)]
        file = write(f"{name}.csv", "\n".join([f"scenario,step,{name}", *lines]))
        return {"paths": {"table": str(file), "step": "annual"}}

    return {"count": 3, "variables": {"gain": paths("gain", RETURNS), "rise": paths("rise", RISES)}}


def test_each_scenario_has_the_pension_that_its_returns_and_pay_give(scenarios, backend):
    run = spec(SAVING, {"fund_return": "gain", "salary_growth": "rise"}, scenarios=scenarios)
    result, funds, finals = thiele.run(run, backend=backend), [], []
    for returns, rises in zip(RETURNS, RISES, strict=True):
        fund, pay = 0, 3600 * np.cumprod([1, *(1 + np.array(rises[:2]))])
        for month in range(36):
            fund = fund * (1 + returns[month // 12]) ** (1 / 12) + 0.1 * pay[month // 12] / 12
        funds.append(fund)
        finals.append(pay[2])
    ratios = np.array(funds) / annuity() / finals
    assert column(result.scenarios, "fund") == pytest.approx(funds)
    assert column(result.scenarios, "replacement_ratio") == pytest.approx(ratios)
    assert result.summary.fund == pytest.approx(np.mean(funds))
    assert column(result.policies, "fund") == pytest.approx(np.mean(funds) * np.array([1, 2]) / 3)
    median = result.summary.distribution["replacement_ratio"].quantiles["50%"]
    assert median == pytest.approx(np.median(ratios))
    assert result.explain("fund", scenario=2).value == pytest.approx(funds[1] / 3)


def test_a_contribution_is_solved_for_a_quantile_of_the_replacement_ratio(scenarios):
    solve = {"for": "rate", "replacement_ratio": 0.03, "quantile": 0.25, "across": "portfolio"}
    run = spec(SAVING, {"fund_return": "gain"}, scenarios=scenarios, solve=solve)
    ratios = column(thiele.run(run, backend="numpy").scenarios, "replacement_ratio")
    assert ratios.min() == pytest.approx(0.03)


def test_a_liability_is_valued_along_each_path_and_says_so(scenarios):
    run = spec(PROMISE, RETIRING | {"salary_growth": "rise"}, scenarios=scenarios)
    result = thiele.run(run, backend="numpy")
    finals = np.array([3600 * (1 + a) * (1 + b) for a, b, _ in RISES])
    expected = 0.2 * finals * annuity() / 1.05**3
    assert column(result.scenarios, "liability") == pytest.approx(expected)
    assert any("along its own path" in note for note in result.notes)


def test_exits_at_mid_year_read_their_own_year_of_a_path(scenarios):
    leaving = RETIRING["transitions"] | {"active -> withdrawn": {"probability": "rise"}}
    run = spec(PROMISE, {"transitions": leaving, "exit_timing": "mid_year"}, scenarios=scenarios)
    staying = np.prod(1 - np.array(RISES), axis=1)
    expected = staying * 0.2 * 3600 * 1.03**2 * annuity() / 1.05**3
    found = thiele.run(run, backend="numpy").scenarios
    assert column(found, "liability") == pytest.approx(expected)


def test_variables_that_nothing_reads_are_noted(scenarios):
    result = thiele.run(spec(PROMISE, RETIRING, scenarios=scenarios), backend="numpy")
    assert [note.rpartition(": ")[2] for note in result.notes] == ["nothing uses these variables."]
    assert result.summary.distribution["liability"].standard_deviation == pytest.approx(0, abs=1e-9)


def test_a_pension_is_priced_on_a_random_level_but_not_on_a_path(scenarios):
    basis = {"fund_return": 0, "salary_growth": 0, "interest": "gain"}
    with pytest.raises(thiele.InputError, match="would see each scenario's future"):
        thiele.run(spec(SAVING, basis, scenarios=scenarios), backend="numpy")
    level = {"level": {"values": [0.02, 0.06], "probabilities": [0.5, 0.5]}}
    run = spec(SAVING, basis, scenarios={"count": 8, "variables": {"gain": level}})
    pensions = column(thiele.run(run, backend="numpy").scenarios, "pension")
    assert np.unique(pensions.round(8)) == pytest.approx([1080 / annuity(i) for i in (0.02, 0.06)])


def test_the_report_and_the_folder_have_the_scenarios(scenarios, cli, write, tmp_path):
    write("run.yaml", json.dumps(spec(SAVING, {"fund_return": "gain"}, scenarios=scenarios)))
    assert "Over the scenarios" in cli("run", "run.yaml", "--out", "out").out
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "Distribution of the replacement ratio" in page
    assert len(thiele.read_table(tmp_path / "out" / "scenarios.parquet")) == 3
    assert "cannot hold scenarios" in cli("run", "run.yaml", "--workbook").err


def test_a_walk_has_each_change_s_effect_on_the_liability_and_the_normal_cost(tmp_path):
    after = spec(PROMISE | {"accrual": 0.025}, RETIRING | {"interest": 0.04})
    compared = thiele.compare({"before": spec(PROMISE, RETIRING), "after": after})
    steps = [(0.02, 0.05), (0.025, 0.05), (0.025, 0.04)]
    costs = np.array([a * 3600 * 1.03**2 * annuity(i) / (1 + i) ** 3 for a, i in steps])
    walk = compared.walk
    assert walk["change"].to_pylist() == ["product.accrual", "basis.interest"]
    assert column(walk, "liability") == pytest.approx(10 * costs[1:])
    assert column(walk, "effect") == pytest.approx(10 * np.diff(costs))
    assert column(walk, "normal_cost_effect") == pytest.approx(np.diff(costs))
    assert column(compared.measures, "normal_cost") == pytest.approx(costs[::2])
    compared.write(tmp_path)
    words = (tmp_path / "report.html").read_text("utf-8").partition("</style>")[2]
    assert "The walk from before to after: normal cost" in words
    assert "NPV" not in words


def test_plans_are_walked_by_what_they_have_in_common():
    saving = [spec(SAVING, {"fund_return": rate}) for rate in (0, 0.05)]
    assert thiele.compare(*saving).walk.column_names[3:] == [
        *("effect", "replacement_ratio", "pension_effect", "pension")
    ]
    mixed = thiele.compare(spec(PROMISE, RETIRING), saving[0])
    assert mixed.walk.column_names[3:] == ["effect", "liability"]
    assert mixed.measures["normal_cost"].null_count == 1
