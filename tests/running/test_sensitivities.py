import json
import math

import pytest
from support import ACCEPTANCE, detail, first, makeham_survival, refusal, run, spec

import thiele
from thiele.engine.native import compiler

EXPENSES = {
    "a": {"when": "issue", "amount": 700},
    "b": {"when": "premium", "amount": {1: 90, "2+": "3% * premium"}},
}
RESERVES = {"method": "net_premium", "basis": {"mortality": "0.011 + t / 1000", "interest": "4%"}}
LAW = {"table": "standard_select"}
PRICED = {"parameters": {"price": 1500}, "premium": {"annual": "price"}}


def shocked(overlay, product=None, basis=None, **fields):
    return (
        run(product, basis, sensitivities={"it": overlay}, **fields).sensitivities["npv"][0].as_py()
    )


@pytest.mark.parametrize(
    ("before", "overlay", "after"),
    [
        (
            {"mortality": "age / 6000"},
            {"mortality": "110% * base"},
            {"mortality": "1.1 * age / 6000"},
        ),
        (
            {"mortality": LAW},
            {"mortality": "2 * base"},
            {"mortality": LAW | {"adjust": [{"scale": 2}]}},
        ),
        (
            {"mortality": LAW},
            {"mortality": {"adjust": [{"scale": 2}]}},
            {"mortality": LAW | {"adjust": [{"scale": 2}]}},
        ),
        (
            {"mortality": 0.01},
            {"mortality": {1: "3 * base", "2+": "base"}},
            {"mortality": {1: 0.03, "2+": 0.01}},
        ),
        (
            {"interest": {1: "5%", "2+": "6%"}},
            {"interest": "base-1%"},
            {"interest": {1: "4%", "2+": "5%"}},
        ),
        (
            {"interest": {"spot": "t / 200"}},
            {"interest": "base + 1%"},
            {"interest": {"spot": "t / 200 + 1%"}},
        ),
        ({"lapse": [0.1] * 10}, {"lapse": {"*": "base / 2", 1: 0}}, {"lapse": {1: 0, "2+": 0.05}}),
        ({}, {"lapse": "5%"}, {"lapse": "5%"}),
        (
            {"expenses": EXPENSES},
            {"expenses": {"*": {"amount": "2 * base"}}},
            {
                "expenses": {
                    "a": {"when": "issue", "amount": 1400},
                    "b": {"when": "premium", "amount": {1: 180, "2+": 90}},
                }
            },
        ),
        ({"expenses": EXPENSES}, {"expenses": {"b": None}}, {"expenses": {"a": EXPENSES["a"]}}),
    ],
)
def test_an_overlay_gives_the_run_that_it_describes(before, overlay, after):
    expected = run(basis=after, reserves=RESERVES).summary.npv
    assert shocked({"basis": overlay}, basis=before, reserves=RESERVES) == pytest.approx(
        expected, rel=1e-12
    )


def test_a_solved_price_is_held_unless_the_overlay_names_solve():
    solve = {"solve": {"for": "price", "npv": 100}}
    price, heavier = first(run(PRICED, **solve), "price"), {"basis": {"mortality": "2 * base"}}
    assert shocked(heavier, PRICED, **solve) == pytest.approx(
        run({"premium": {"annual": price}}, {"mortality": 0.02}).summary.npv
    )
    assert shocked(heavier | {"solve": {}}, PRICED, **solve) == pytest.approx(100)
    dearer = {"product": {"parameters": {"price": "110% * base"}}}
    assert shocked(dearer, PRICED, **solve) == pytest.approx(
        run({"premium": {"annual": 1.1 * price}}).summary.npv
    )


def test_epv_and_annuity_are_held():
    product = {"premium": {"annual": "1.2 * epv(death_benefit) / annuity(1)"}}
    premium = detail(run(product), "premium")[1]
    expected = run({"premium": {"annual": premium}}, {"mortality": 0.02}).summary.npv
    assert shocked({"basis": {"mortality": "2 * base"}}, product) == pytest.approx(expected)


def test_a_shock_leaves_zeroized_reserves_and_an_aliased_reserving_basis_alone():
    rising = {"mortality": "0.01 + t / 1000"}
    held = list(
        detail(run(basis=rising, reserves={"method": "zeroized"}), "opening_reserve").values()
    )[1:]
    expected = run(
        basis=rising | {"interest": "3%"}, reserves={"method": "given", "values": held}
    ).summary.npv
    assert shocked(
        {"basis": {"interest": "3%"}}, basis=rising, reserves={"method": "zeroized"}
    ) == pytest.approx(expected)
    ccrc = thiele.run(
        thiele.load(
            ACCEPTANCE / "ccrc.yaml", ["sensitivities={x: {basis: {care_cost: 110% * base}}}"]
        )
    )
    assert ccrc.sensitivities["new_business_strain"][0].as_py() == pytest.approx(0, abs=1e-4)
    assert ccrc.sensitivities["npv"][0].as_py() < -1000


def test_the_standard_set_leaves_out_what_does_not_apply_and_can_be_extended():
    mine = {"extends": "standard", "Interest up 1 point": None, "taxed": {"tax": "20%"}}
    table = run(sensitivities=mine).sensitivities
    assert table["name"].to_pylist() == [
        "Mortality up 10%",
        "Mortality down 10%",
        "Interest down 1 point",
        "Risk discount rate up 1 point",
        "Risk discount rate down 1 point",
        "taxed",
    ]
    assert table["npv_change"][-1].as_py() == pytest.approx(-0.2 * run().summary.npv)


def test_a_rate_that_moves_onto_the_value_of_another_reuses_the_compiled_code():
    run(basis={"interest": "5.3%", "lapse": "4%"})
    compiled = compiler._compile.cache_info().misses
    for interest in ("10%", "4%", "1%"):
        run(basis={"interest": interest, "lapse": "4%"})
    assert compiler._compile.cache_info().misses == compiled


def test_sensitivities_reuse_the_compiled_code():
    basis = {"expenses": EXPENSES, "mortality": LAW, "lapse": 0.05}
    run(basis=basis, sensitivities={"first": {"basis": {"interest": "base + 2%"}}})
    compiled = compiler._compile.cache_info().misses
    overlays = [{"interest": "base - 1%"}, {"mortality": "120% * base"}, {"lapse": "base / 3"}]
    run(
        basis=basis,
        sensitivities={str(i): {"basis": overlay} for i, overlay in enumerate(overlays)},
    )
    assert compiler._compile.cache_info().misses == compiled


@pytest.mark.parametrize(
    ("overlay", "words"),
    [
        ({"basis": {"lapse": "2 * base"}}, "no value here for base"),
        ({"basis": {"expenses": {"*": {"amount": "2 * base"}}}}, "nothing here for *"),
        ({"basis": {"intrest": "4%"}}, "Did you mean 'interest'"),
        ({"basis": {"interest": "base + 1"}}, "in the sensitivity 'it'"),
        ({"product": {"parameters": {"prise": 1}}}, "Did you mean 'price'"),
        ({"model_points": []}, "cannot have model_points"),
        ({}, "changes nothing"),
    ],
)
def test_a_bad_overlay_is_refused(overlay, words):
    assert words in refusal(PRICED, sensitivities={"it": overlay})


WANG = {"table": "standard_ultimate", "adjust": [{"wang": 0.2}]}


@pytest.mark.parametrize(
    "mortality", [LAW, WANG, {"table": "standard_select", "fractional_ages": "balducci"}, 0.01]
)
def test_a_sensitivity_that_changes_nothing_moves_nothing(mortality):
    same = {"basis": {"mortality": "base", "interest": "base", "lapse": "1 * base + 0"}}
    basis = {"mortality": mortality, "lapse": "5%"}
    result = run({"term": 3}, basis, backend="numpy", step="monthly", sensitivities={"same": same})
    assert result.sensitivities["npv_change"][0].as_py() == pytest.approx(0, abs=1e-9)


def test_a_shocked_law_has_the_new_yearly_rate_and_its_own_pattern_within_the_year():
    """One year's cover of 1 is worth the year's q. Half a year's is from the law's force, scaled."""
    basis = {"mortality": {"table": "standard_ultimate"}, "interest": 0}
    fields = {"step": "monthly", "risk_discount_rate": 0}
    year, half = (
        -shocked(
            {"basis": {"mortality": "150% * base"}},
            {"term": term, "premium": {"annual": 0}, "death_benefit": 1},
            basis,
            **fields,
        )
        for term in (1, 0.5)
    )
    survival = makeham_survival(60, 1)
    assert year == pytest.approx(1.5 * (1 - survival), rel=1e-10)
    multiple = math.log(1 - 1.5 * (1 - survival)) / math.log(survival)
    assert half == pytest.approx(1 - makeham_survival(60, 0.5) ** multiple, rel=1e-10)


IMPROVED = {
    "table": "standard_ultimate",
    "adjust": [{"improvement": {"rate": 0.015, "base_year": 2015}}],
}
LIGHTER = {"basis": {"mortality": {"adjust": [{"scale": 0.9}]}}}
LOST = "replaces the one before it whole, and leaves out its improvement"


def test_adjustments_that_a_new_list_replaces_are_noted(write):
    base = spec(basis={"mortality": IMPROVED}, valuation_date="2026-12-31")
    file = write("base.yaml", json.dumps(base))
    runs = [
        write("run.yaml", json.dumps({"extends": "base.yaml"} | LIGHTER)),
        thiele.load(file, ["basis.mortality.adjust=[{scale: 0.9}]"]),
        base | {"sensitivities": {"lighter": LIGHTER}},
        write("book.yaml", json.dumps({"products": {"a": {"extends": "base.yaml"} | LIGHTER}})),
    ]
    for changed in runs:
        (note,) = thiele.run(changed).notes
        assert LOST in note
    for kept in ("[]", "[{improvement: {rate: 0.01, base_year: 2015}}, {scale: 0.9}]"):
        assert not thiele.run(thiele.load(file, [f"basis.mortality.adjust={kept}"])).notes
