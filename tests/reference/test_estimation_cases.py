"""Dickson, Hardy and Waters (3rd ed.), chapter 18: estimating survival models."""

import pytest
from pytest import approx
from support import column

from thiele import InputError, experience


def spell(entry, exit, cause=None, **more):
    return {"entry_age": entry, "exit_age": exit, "cause": cause, **more}


def curve(rows):
    return experience.study({"records": rows, "mortality": {"survival": "age"}}).survival(
        "mortality"
    )


def test_survival_from_grouped_deaths_is_linear_within_each_band():
    """amlcr-18.3-grouped-ogive"""
    data = [50, 60, 70, 75, 80], [1700, 4650, 5520, 9680], 100_000
    at_edges = experience.ogive(*data, at=[60, 70, 75, 80])
    assert at_edges == approx([0.983, 0.9365, 0.8813, 0.7845], abs=5e-5)
    # The book rounds 0.95045, which lies on the very edge of the tolerance, up to 0.9505.
    assert experience.ogive(*data, at=[52, 67, 78]) == approx([0.9966, 0.95045, 0.8232], abs=5e-5)
    with pytest.raises(InputError, match="from 50 to 80"):
        experience.ogive(*data, at=81)


def test_kaplan_meier_from_individual_lives():
    """amlcr-18.4s-kaplan-meier-seriatim"""
    lives = zip([4, 5, 10, 10, 14, 15, 16, 17, 19, 20], [0, 1, 1, 0, 1, 0, 0, 1, 0, 1], strict=True)
    table = curve([spell(0, time, "death" if died else None) for time, died in lives])
    survival = column(table, "survival")
    assert list(column(table, "at_risk")) == [9, 8, 6, 3, 1]
    assert survival == approx([8 / 9, 7 / 9, 35 / 54, 70 / 162, 0], abs=1e-9)
    # The text's 0.6481 wrongly counts the death at 14.
    assert survival[column(table, "time") <= 12][-1] == approx(0.7777777778, abs=5e-5)
    hazards = [0.1111111111, 0.2361111111, 0.4027777778, 0.7361111111, 1.736111111]
    assert column(table, "hazard") == approx(hazards, abs=1e-8)


def test_kaplan_meier_and_greenwood_with_entrants_and_exits():
    """amlcr-18.4-kaplan-meier-greenwood"""
    gaps = [10, 30, 50, 58, 59.5]
    rows = [spell(0, t, "death", count=n) for t, n in {23.5: 1, 44.2: 1, 57: 2, 59: 1}.items()]
    rows += [spell(0, t, count=n) for t, n in zip(gaps, [10, 5, 5, 1, 6], strict=True)]
    rows += [spell(0, 60, count=100 - sum(row["count"] for row in rows))]
    rows += [spell(t, 60, count=n) for t, n in zip(gaps, [2, 8, 3, 6, 2], strict=True)]
    table = curve(rows)
    assert list(column(table, "at_risk")) == [92, 94, 91, 94]
    assert column(table, "survival") == approx([0.9891, 0.9786, 0.9571, 0.9469], abs=5e-5)
    assert column(table, "survival_se") == approx([0.01081, 0.01496, 0.02099, 0.0231], abs=5e-6)
    first = table.to_pylist()[0]
    linear = [first["survival"] + z * first["survival_se"] for z in (-1.96, 1.96)]
    assert linear == approx([0.9679, 1.0103], abs=5e-5)
    assert [first["survival_low"], first["survival_high"]] == approx([0.9253, 0.9985], abs=5e-5)
    hazards = [0.01086956522, 0.02150786309, 0.04348588507, 0.05412418294]
    assert column(table, "hazard") == approx(hazards, abs=1e-8)
    errors = [0.01081033009, 0.01512721541, 0.02156481651, 0.02402104745]
    assert column(table, "hazard_se") == approx(errors, abs=1e-8)


def test_intensities_are_moves_over_waiting_times():
    """amlcr-18.6-transition-mle"""
    spells = [
        (1, "healthy", 0, 1, None),
        (2, "sick", 0, 0.3, "healthy"),
        (2, "healthy", 0.3, 0.5, "sick"),
        (2, "sick", 0.5, 0.8, "dead"),
        (3, "healthy", 0, 0.4, "sick"),
        (3, "sick", 0.4, 0.6, "healthy"),
        (3, "healthy", 0.6, 0.9, "sick"),
        (3, "sick", 0.9, 1, None),
    ]
    moves = ["healthy -> sick", "healthy -> dead", "sick -> healthy", "sick -> dead"]
    result = experience.study(
        {
            "records": [spell(*rest, id=id, state=state) for id, state, *rest in spells],
            "transitions": {move: {"by": "id"} for move in moves},
        }
    )

    def of_lives(move, name):
        found = {row["id"]: row[name] for row in result.rates(move, "id").to_pylist()}
        return [found.get(id, 0) for id in (1, 2, 3)]

    assert of_lives(moves[0], "central_exposure") == approx([1, 0.2, 0.7], abs=1e-9)
    assert of_lives(moves[2], "central_exposure") == approx([0, 0.6, 0.3], abs=1e-9)
    assert [of_lives(move, "events") for move in moves] == [
        [0, 1, 2],
        [0, 0, 0],
        [0, 1, 1],
        [0, 1, 0],
    ]
    totals = [result.rates(move).to_pylist()[0] for move in moves]
    assert [t["rate"] for t in totals] == approx(
        [1.578947368, 0, 2.222222222, 1.111111111], abs=1e-8
    )
    errors = [0.9116056882, 0, 1.571348403, 1.111111111]
    assert [t["rate_se"] for t in totals] == approx(errors, abs=1e-8)
