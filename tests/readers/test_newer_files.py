"""Files of scenario paths and of past death rates, as people save them."""

import math

import numpy as np
import pytest

import thiele
from thiele.errors import InputError
from thiele.mortality_risk import forecasts

PATHS = "scenario,step,rate\n" + "".join(
    f"{s},{t},{0.011 * s + 0.002 * t - 0.02:.3f}\n" for s in (1, 2, 3) for t in (1, 2, 3)
)
RATES = [
    [round(math.exp(0.1 * age - 11 - 0.015 * t + 0.02 * math.sin(t)), 6) for t in range(11)]
    for age in range(60, 64)
]
HISTORY = "year,age,mx\n" + "".join(
    f"{2000 + t},{60 + x},{m}\n" for x, row in enumerate(RATES) for t, m in enumerate(row)
)
SAVED = {
    "bom": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "decimal comma": lambda text: text.replace(",", ";").replace(".", ","),
    "capitals": str.upper,
    "empty rows": lambda text: text + ",,\n,,\n",
    "last row first": lambda text: "\n".join([text.split()[0], *text.split()[:0:-1]]),
}


def annuity(file):
    return {
        "product": {
            "kind": "annuity",
            "term": 3,
            "premium": {"single": 1000},
            "payment": {"annual": 300, "timing": "end"},
        },
        "basis": {"mortality": 0.01, "interest": "rate"},
        "model_points": [{"id": i, "issue_age": 60 + i} for i in range(3)],
        "step": "annual",
        "risk_discount_rate": "4%",
        "scenarios": {
            "count": 3,
            "variables": {"rate": {"paths": {"table": str(file), "step": "annual"}}},
        },
    }


@pytest.mark.parametrize("how", SAVED)
def test_paths_give_the_clean_files_result(how, write):
    clean, saved = (
        thiele.run(annuity(write(name, text)), backend="numpy").scenarios
        for name, text in (("clean.csv", PATHS), ("saved.csv", SAVED[how](PATHS)))
    )
    assert len(set(clean["npv"].to_pylist())) == 3
    assert saved.equals(clean)


@pytest.mark.parametrize("how", SAVED)
def test_death_rates_are_read_as_written(how, write):
    history = forecasts.fit(write("rates.csv", SAVED[how](HISTORY)))._fitted.history
    assert (history.ages, history.years) == (range(60, 64), range(2000, 2011))
    assert np.array_equal(history.rates, RATES)


@pytest.mark.parametrize(
    ("left_out", "message"),
    [
        (("2,",), "scenario 2 is missing"),
        (("3,",), "scenario 3 is missing"),
        (("2,2,",), "step 2 of scenario 2 is missing"),
        (("3,3,",), "step 3 of scenario 3 is missing"),
        (("1,1,", "2,1,", "3,1,"), "step 1 of scenario 1 is missing"),
        (("1,3,", "2,3,", "3,3,"), "step 3"),
    ],
)
def test_a_missing_path_or_step_is_named(left_out, message, write):
    text = "\n".join(line for line in PATHS.split() if not line.startswith(left_out))
    with pytest.raises(InputError, match=message) as refusal:
        thiele.run(annuity(write("paths.csv", text)), backend="numpy")
    assert "paths.csv" in str(refusal.value)


def test_a_row_with_no_scenario_is_pointed_to(write):
    file = write("paths.csv", PATHS.replace("rate\n", "rate\n,1,0.01\n"))
    with pytest.raises(InputError, match="line 2, column scenario: an empty cell"):
        thiele.run(annuity(file), backend="numpy")


def test_ages_and_years_without_rates_are_refused(write):
    with pytest.raises(InputError, match="no column of death rates"):
        forecasts.fit(write("rates.csv", "year,age\n2000,60\n2001,60\n"))


def test_scenarios_give_the_same_bits_on_a_cluster(write):
    from distributed import Client, LocalCluster

    run = annuity(write("paths.csv", PATHS))
    run["scenarios"]["variables"]["deaths"] = {"level": {"lognormal": {"mu": 0, "sigma": 0.2}}}
    run["basis"]["mortality"] = "0.01 * deaths"
    alone = thiele.run(run, threads=2)
    local = LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    )
    with local, Client(local) as client:
        shared = thiele.run(run, client=client)
        assert any(str(entry[0]).startswith("thiele-") for entry in local.scheduler.transition_log)
    assert shared.summary.to_dict() == alone.summary.to_dict()
    for table in ("scenarios", "cashflows", "policies"):
        assert getattr(shared, table).equals(getattr(alone, table))
