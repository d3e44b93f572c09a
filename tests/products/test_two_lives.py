"""Two lives, against the products of their own chances of survival."""

import numpy as np
import pytest
from support import column, first, makeham_survival, refusal, run

BY_SEX = {"by": "sex", "values": {"M": {"table": "standard_ultimate"}, "F": 0.02}}
COUPLE = [{"id": 1, "issue_age": 70, "sex": "M", "issue_age_2": 61, "sex_2": "F"}]
HE = np.array([makeham_survival(70, t) * (t < 60) for t in range(70)])
SHE = np.array([0.98**t * (t < 69) for t in range(70)])
AS_INTENSITIES = {"both -> dead": {"intensity": 0}}


def by_step(product, name, transitions=None, **fields):
    basis = {"mortality": BY_SEX, "transitions": transitions or {}}
    values = column(run(product, basis, COUPLE, **fields).cashflows, name)[1:]
    return np.pad(values, (0, 69 - len(values)))


@pytest.mark.parametrize("transitions", [None, AS_INTENSITIES])
@pytest.mark.parametrize(
    ("lives", "alive"), [("first_death", HE * SHE), ("last_survivor", HE + SHE - HE * SHE)]
)
def test_insurance_pays_when_the_status_fails(lives, alive, transitions, backend):
    product = {"lives": lives, "term": None, "death_benefit": 1, "premium": {"annual": 1}}
    assert by_step(product, "death_benefit", transitions, backend=backend) == pytest.approx(
        -np.diff(alive), abs=1e-7
    )
    assert by_step(product, "premium", transitions) == pytest.approx(alive[:-1], abs=1e-7)


@pytest.mark.parametrize("transitions", [None, AS_INTENSITIES])
def test_the_two_reversionary_insurances_make_up_a_first_death_one(transitions):
    swapped = {"id": 2, "issue_age": 61, "sex": "F", "issue_age_2": 70, "sex_2": "M"}
    basis = {"mortality": BY_SEX, "transitions": transitions or {}}
    his, hers = column(
        run({"lives": "reversionary"}, basis, [*COUPLE, swapped]).policies, "pv_death_benefit"
    )
    v = 1e5 / 1.1 ** np.arange(1, 11)
    assert his + hers == pytest.approx(-np.diff(HE * SHE)[:10] @ v)
    assert -np.diff(HE)[:10] * SHE[1:11] @ v < his < -np.diff(HE)[:10] * SHE[:10] @ v


def test_annuities_on_two_lives():
    def income(lives, **payment):
        product = {"kind": "annuity", "lives": lives, "premium": {"single": 1}}
        return by_step(product | {"payment": {"annual": 1, **payment}}, "payment")

    he, she = HE[:-1], SHE[:-1]
    assert income("first_death") == pytest.approx(he * she)
    assert income("reversionary") == pytest.approx(she * (1 - he))
    share = {"by": "state", "values": {"first_only": 1, "second_only": 0.5}}
    reduced = he + 0.5 * she * (1 - he)
    assert income("last_survivor", survivor_share=share) == pytest.approx(reduced)
    assert income("last_survivor", survivor_share=share, guarantee=5) == pytest.approx(
        [1] * 5 + [*reduced[5:]]
    )


def test_a_widow_in_force_is_valued_as_a_single_life():
    product = {"kind": "annuity", "premium": {"single": 1}, "payment": {"annual": 1}}
    widow = [COUPLE[0] | {"state": "second_only", "duration_months": 24}]
    joint = run(product | {"lives": "last_survivor"}, {"mortality": BY_SEX}, widow)
    assert first(joint, "pv_payment") == pytest.approx(sum((0.98 / 1.1) ** t for t in range(67)))


def test_the_second_life_needs_its_own_facts():
    product, basis = {"lives": "first_death"}, {"mortality": BY_SEX}
    assert "issue_age_2" in refusal(product)
    assert "sex_2" in refusal(
        product, basis, [{"id": 1, "issue_age": 70, "sex": "M", "issue_age_2": 61}]
    )
    assert "both -> dead" in refusal(product, {"transitions": {"a -> b": {"intensity": 1}}}, COUPLE)
    rated = run(product, {"mortality": "0.01 * rating"}, [COUPLE[0] | {"rating": 2}])
    assert any("rating_2" in note for note in rated.notes)
