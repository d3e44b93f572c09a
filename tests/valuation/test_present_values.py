"""`pv(x, basis)`, and the bases that a run names."""

import numpy as np
import pytest
from support import column, detail, first, refusal, run, spec

import thiele

TARIFF = {"mortality": 0.02, "lapse": 0.1, "interest": "3%"}
UPKEEP = {"upkeep": {"when": "year", "amount": 40}}
BASES = {"tariff": TARIFF | {"expenses": UPKEEP}}
STAYS = 0.98 * 0.9 / 1.03
ANNUITIES = np.array([(1 - STAYS**n) / (1 - STAYS) for n in range(10, 0, -1)])
SICKNESS = {
    "healthy -> ill": {"probability": 0.1},
    "ill -> healthy": {"probability": 0.3},
    "healthy -> dead": {"probability": 0.01},
    "ill -> dead": {"probability": 0.05},
}


def shown(formula, product=None):
    return (product or {}) | {"flows": {"x": {"kind": "income", "step": formula}}}


def values(formula, product=None, basis=None, points=None, state=None, **fields):
    result = run(shown(formula, product), basis, points, **{"bases": BASES} | fields)
    return [value for step, value in detail(result, "x", state).items() if step]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("pv(1, tariff)", ANNUITIES),
        ("pv(premium, 'tariff')", 1500 * ANNUITIES),
        ("pv(upkeep, tariff)", 40 * ANNUITIES),
        ("pv(death_benefit, tariff)", 100000 * 0.02 / 1.03 * ANNUITIES),
        ("pv(death_rate / (1 + interest), tariff)", 0.02 / 1.03 * ANNUITIES),
        ("pv(policy_year == 3, tariff)", [STAYS**2, STAYS, 1, *[0] * 7]),
        ("ahead(pv(1, tariff), 1) / at_issue(pv(1, tariff))", [*ANNUITIES[1:] / ANNUITIES[0], 0]),
        (
            "pv(pv(policy_year == 10, tariff), tariff)",
            [n * STAYS ** (n - 1) for n in range(10, 0, -1)],
        ),
        ("worth(2, 'tariff')", 2 * ANNUITIES),
    ],
)
def test_a_value_is_the_sum_of_its_discounted_payments(formula, expected, backend):
    define = {"define": {"worth(each, on)": "pv(each, on)"}}
    assert values(formula, define, backend=backend) == pytest.approx(expected)


def test_a_policy_in_force_has_the_values_of_its_later_steps():
    points = [{"id": 1, "issue_age": 60, "duration_months": 48}]
    assert values("pv(1, tariff)", points=points) == pytest.approx(ANNUITIES[4:])


def test_a_value_is_for_a_policy_in_its_state():
    moves, paid = np.array([[0.89, 0.1], [0.3, 0.65]]) / 1.03, np.array([0, 1])
    expected = [sum(np.linalg.matrix_power(moves, k) @ paid for k in range(n)) for n in (3, 2, 1)]
    product = {"term": 3, "states": ["healthy", "ill"]}
    bases = {"b": {"transitions": SICKNESS, "interest": "3%"}}
    for i, state in enumerate(product["states"]):
        found = values(
            "pv(state == 'ill', b)", product, {"transitions": SICKNESS}, None, state, bases=bases
        )
        assert found == pytest.approx([row[i] for row in expected])


def test_a_gross_premium_reserve_is_the_value_of_outgo_less_income():
    gross = {"method": "gross_premium", "basis": "tariff"}
    formula = "pv(death_benefit, tariff) + pv(upkeep, tariff) - pv(premium, tariff)"
    one, other = (
        run(bases=BASES, reserves=r) for r in (gross, {"method": "given", "values": formula})
    )
    assert detail(one, "opening_reserve")[2] > 0
    assert detail(one, "opening_reserve") == pytest.approx(detail(other, "opening_reserve"))


def test_the_users_own_function_of_that_name_wins():
    assert values("pv(2, 3)", {"define": {"pv(a, b)": "a * b"}}) == [6] * 10


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("pv(1, tarif)", "Did you mean 'tariff'?"),
        ("pv(1, 5%)", "the second argument of pv() is not one of the run's bases"),
        ("pv(death_benefit + 1, tariff)", "Give it a call of its own"),
        ("pv(billing, tariff)", "billing is not a flow on this basis"),
        ("pv(x, tariff)", "circular definition"),
        ("worth(age)", "cannot read the argument each"),
    ],
)
def test_a_value_that_has_no_meaning_is_refused(formula, message):
    product = shown(formula, {"define": {"worth(each)": "pv(each, tariff)"}})
    assert message in refusal(product, {"expenses": {"billing": UPKEEP["upkeep"]}}, bases=BASES)


def test_a_name_stands_for_its_basis_wherever_one_can():
    product = {"parameters": {"price": 1}, "premium": {"annual": "price"}}

    def npv(basis, **more):
        reserves = {"method": "net_premium", "basis": basis}
        given = spec(product | {"death_benefit": "10000 * policy_year"}, reserves=reserves, **more)
        given |= {"basis": basis, "solve": {"for": "price", "equivalence": basis}}
        return thiele.run(given).summary.npv

    assert npv("tariff", bases=BASES) == npv(BASES["tariff"])
    changed = {"extends": "tariff", "interest": "1%", "lapse": None}
    same = BASES["tariff"] | {"interest": "1%", "lapse": None}
    assert npv("low", bases={"low": changed} | BASES) == npv(changed, bases=BASES) == npv(same)


@pytest.mark.parametrize(
    ("bases", "message"),
    [
        ({"tarif": TARIFF}, "neither one of the run's bases nor a file. Did you mean 'tarif'?"),
        ({"tariff": "other", "other": {"extends": "tariff"}}, "the bases extend one another"),
        ({"tariff": 3}, "'tariff' is given no basis"),
        (["tariff"], "does not give bases by name"),
        ({"tariff": TARIFF, "a b": TARIFF}, "cannot be a name"),
    ],
)
def test_a_name_that_leads_to_no_basis_is_refused(bases, message):
    found = refusal(bases=bases, reserves={"method": "gross_premium", "basis": "tariff"})
    assert message in " ".join(found.split())


def reserved(interest="3%", **fields):
    bases = {"tariff": TARIFF | {"interest": interest}, "own": {"extends": "tariff", "lapse": 0}}
    return spec(bases=bases, reserves={"method": "gross_premium", "basis": "own"}, **fields)


@pytest.mark.parametrize(
    "overlay",
    [
        {"bases": {"tariff": {"interest": "base - 1%"}}},
        {"bases": {"*": {"interest": "base - 1%"}}},
        {"reserves": {"basis": {"interest": "base - 1%"}}},
    ],
)
def test_a_sensitivity_reaches_whatever_names_the_basis(overlay):
    result = thiele.run(thiele.Run(**reserved(sensitivities={"low": overlay})))
    expected = thiele.run(reserved("2%")).summary.npv
    assert expected != pytest.approx(result.summary.npv)
    assert column(result.sensitivities, "npv")[-1] == pytest.approx(expected)


def test_a_change_in_python_is_kept():
    expected = thiele.run(reserved("2%")).summary.npv
    one, other = thiele.Run(**reserved()), thiele.Run(**reserved())
    one.bases["tariff"].interest = other.reserves.basis.interest = "2%"
    assert thiele.run(one).summary.npv == thiele.run(other).summary.npv == expected


def test_files_and_settings_are_laid_over_a_named_basis(write):
    write("tariff.yaml", "{mortality: 0.02, lapse: 0.1, interest: 3%}")
    write(
        "parent.yaml",
        "product: {kind: term, term: 10, premium: {annual: 1500}, death_benefit: 100000}\n"
        "basis: {mortality: 0.01, interest: 5%}\nbases: {tariff: tariff.yaml}\n"
        "reserves: {method: gross_premium, basis: tariff}\n"
        "model_points: [{id: 1, issue_age: 60}]\nstep: annual\nrisk_discount_rate: 10%",
    )
    child = write("child.yaml", "extends: parent.yaml\nreserves: {basis: {lapse: null}}")
    result = thiele.run(thiele.load(child, ["bases.tariff.interest=2%"]))
    assert first(result, "npv") == pytest.approx(thiele.run(reserved("2%")).summary.npv)
    result.write(out := child.parent / "out")
    assert "tariff.yaml" in (out / "manifest.json").read_text("utf-8")
    assert "Basis: tariff" in (out / "report.html").read_text("utf-8")


def claim_value(months, left, rate=0.01):
    """Of `months_in_state` at each month's start, where a claim ends by the month's number."""
    if not left:
        return 0
    stays = 1 - min(0.02 * (months + 1), 0.1)
    return months + stays * claim_value(months + 1, left - 1) / (1 + rate) ** (1 / 12)


CLAIM = {"term": 2, "states": ["well", "ill"]}
ENDING = {"ill -> well": {"share": "min(2% * (months_in_state + 1), 10%)"}}
ON_CLAIM = [{"id": 1, "issue_age": 60, "duration_months": 12, "state": "ill", "claim_months": 3}]


@pytest.mark.parametrize("rolls", [False, True])
def test_a_value_follows_the_months_spent_in_a_state(rolls, backend):
    bases = {"b": {"mortality": 0, "interest": 0.01, "transitions": ENDING, "roll_accounts": rolls}}
    product = CLAIM | {"accounts": {"one": {"closing": "opening_one", "at_issue": 1}}}
    formula = "pv(one * months_in_state * (state == 'ill'), b)"
    result = run(shown(formula, product), None, ON_CLAIM, backend, bases=bases, step="monthly")
    rows = [row for row in result.detail.to_pylist() if row["step"] and row["probability"]]
    found = [row["x"] for row in rows if row["state"].startswith("ill")]
    assert found == pytest.approx([claim_value(3 + k, 12 - k) for k in range(12)])


def test_accounts_are_not_rolled_again_where_months_are_counted():
    bases = {"b": {"mortality": 0, "interest": 0.01, "transitions": ENDING, "roll_accounts": True}}
    product = CLAIM | {"accounts": {"pot": {"closing": "opening_pot + interest"}}}
    found = refusal(
        shown("pv(max(pot, 1), b)", product), None, ON_CLAIM, bases=bases, step="monthly"
    )
    assert "also goes by the months spent in a state" in found


def test_base_is_the_value_in_the_basis_that_is_extended():
    def npvs(own, **fields):
        reserves = {"method": "gross_premium", "basis": "own"}
        return run(bases=BASES | {"own": own}, reserves=reserves, **fields)

    heavy = {"mortality": "150% * base"}
    own = {"extends": "tariff", "expenses": {"*": {"amount": "2 * base"}}} | heavy
    shocks = {"parent": {"bases": {"tariff": heavy}}, "child": {"bases": {"own": heavy}}}
    found = column(npvs(own, sensitivities=shocks).sensitivities, "npv")
    doubled = TARIFF | {"expenses": {"upkeep": {"when": "year", "amount": 80}}}
    expected = [npvs(doubled | {"mortality": q}).summary.npv for q in (0.03, 0.045, 0.045)]
    assert [npvs(own).summary.npv, *found[-2:]] == pytest.approx(expected)
