"""Lines and measures mean what they declare, and a user's names stay apart from Thiele's."""

import dataclasses

import numpy as np
import pytest
from support import spec

import thiele
from thiele.api import studied
from thiele.engine.backends import Engine
from thiele.outputs import lines, totals
from thiele.outputs.distribution import ranked_quantile
from thiele.outputs.measures import OF_PLANS, OF_PROFIT
from thiele.readers.arrow import to_numpy


def test_the_profit_is_the_sum_of_its_lines_each_times_its_sign():
    product = {"term": 3, "reinsurance": {"method": "quota_share", "share": "30%"}}
    reserves = {"method": "given", "values": 40}
    run = spec(product, reserves=reserves, tax="20%", capital=25)
    study = studied(run, None, Engine.choose("numpy"))
    row = lines.row_lines(study.test).values()
    signed = sum(line.sign * to_numpy(study.detail[line.name]) for line in row)
    np.testing.assert_allclose(signed, to_numpy(study.detail["profit"]), atol=1e-9)


@pytest.mark.parametrize(
    ("line", "expected"),
    [(lines.IN_FORCE, [9, 1, 4]), (lines.CLOSING_RESERVE, [9, 3, 5]), (lines.TAX, [9, 6, 9])],
)
def test_a_line_gathers_its_steps_as_it_declares(line, expected):
    values = np.array([9.0, 1, 2, 3, 4, 5])
    assert line.gathered(values, lines.period_starts(len(values), 3)).tolist() == expected


@pytest.mark.parametrize(
    "name",
    [text for line in (totals.CAPITAL_COST, totals.TURNOVER) for text in (line.name, line.key)],
)
def test_an_expense_named_like_one_of_our_totals_changes_no_measure(name):
    def summary(name):
        expenses = {name: {"when": "year", "amount": 7}}
        return thiele.run(spec({"term": 2}, {"expenses": expenses}), backend="numpy").summary

    assert summary(name) == summary("ours")


@pytest.mark.parametrize(
    ("measures", "summary"), [(OF_PROFIT, thiele.Summary), (OF_PLANS, thiele.PlanSummary)]
)
def test_each_measure_is_a_field_of_its_summary(measures, summary):
    assert {m.name for m in measures} <= {field.name for field in dataclasses.fields(summary)}


def test_the_two_conventions_for_a_quantile_differ_only_on_a_tie():
    ranked = np.array([1.0, 2, 3, 4])
    assert [ranked_quantile(ranked, 0.5, tie) for tie in ("mean", "lower")] == [2.5, 2]
    assert [ranked_quantile(ranked, 0.6, tie) for tie in ("mean", "lower")] == [3, 3]
