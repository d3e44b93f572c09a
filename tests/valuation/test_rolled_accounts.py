"""Values on a basis that rolls the accounts again, against a plain projection from each step."""

import pytest
from spreadsheets import edited, errors_in, recalculated, total_npv
from support import detail, refusal, run, spec

import thiele
from thiele.graph.nodes import Op
from thiele.graph.order import walk
from thiele.valuation.rolling import Rolled

TERM = 12
ACTUAL = {"mortality": 0.01, "lapse": 0.02, "interest": 0.05, "fund_return": 0.07}
LOW = {"mortality": 0.02, "lapse": 0.05, "interest": 0.03, "fund_return": 0.01}
ROLLED = {"low": LOW | {"roll_accounts": True}}
UNIVERSAL = {
    "kind": "universal_life",
    "term": TERM,
    "premium": {"annual": "paid", "term": 3},
    "face_amount": 10000,
    "death_benefit_type": "A",
    "corridor": 2.5,
    "policy_fee": 150,
    "credited_rate": "fund_return",
    "cost_of_insurance": {"mortality": 0.03, "interest": 0},
}
LINKED = {
    "kind": "unit_linked",
    "term": TERM,
    "premium": {"annual": 1000},
    "management_charge": 0.02,
    "death_benefit": "110% * account",
}
POINTS = [
    {"id": 1, "issue_age": 50, "paid": 1200, "duration_months": 0, "account": 0},
    {"id": 2, "issue_age": 50, "paid": 3000, "duration_months": 0, "account": 0},
    {"id": 3, "issue_age": 50, "paid": 900, "duration_months": 24, "account": 2700},
]
MARKET = {"count": 3, "seed": 1, "variables": {"market": {"lognormal": {"mu": 0.05, "sigma": 0.2}}}}


@pytest.fixture
def routes(monkeypatch):
    """The route that each rolled value has taken."""
    taken, value = set(), Rolled.__getitem__

    def watched(self, state):
        node = value(self, state)
        is_on_axis = any(each.op is Op.FRONT for each in walk([node]))
        taken.add("axis" if is_on_axis else "line" if self._moving else "same")
        return node

    monkeypatch.setattr(Rolled, "__getitem__", watched)
    return taken


def held(formula):
    return {"method": "given", "values": formula, "allow_negative": True}


def values(formula, product, basis=None, points=None, bases=ROLLED, state=None, **fields):
    result = run(
        product, ACTUAL | (basis or {}), points, bases=bases, reserves=held(formula), **fields
    )
    return [x for step, x in detail(result, "opening_reserve", state).items() if step]


def universal_step(account, year, paid, credited):
    """The closing account, and whether it has run out. The charge is found by iteration."""
    before, charge = account + paid * (year < 3) - 150, 0.0
    for _ in range(200):
        closing = (before - charge) * (1 + credited)
        charge = 0.03 * max(min(10000 - closing, 10000), 1.5 * closing)
    return max(closing, 0), before < charge


def universal_value(account, start, paid, basis):
    """Benefits less premiums."""
    q, w, value, weight = basis["mortality"], basis["lapse"], 0.0, 1.0
    for year in range(start, TERM):
        value -= weight * paid * (year < 3)
        account, runs_out = universal_step(account, year, paid, basis["fund_return"])
        leaves = 1 if runs_out or year == TERM - 1 else w
        weight /= 1 + basis["interest"]
        value += weight * (q * max(10000, 2.5 * account) + (1 - q) * leaves * account)
        weight *= (1 - q) * (1 - leaves)
    return value


def universal_values(point, basis):
    account, found = point["account"], []
    for year in range(point["duration_months"] // 12, TERM):
        found.append(universal_value(account, year, point["paid"], basis))
        account, runs_out = universal_step(account, year, point["paid"], ACTUAL["fund_return"])
        if runs_out:
            break
    return found


def net_outgo(basis):
    benefits = ("death_benefit", "surrender_value", "maturity_benefit")
    return " + ".join(f"pv({name}, {basis})" for name in benefits) + f" - pv(premium, {basis})"


@pytest.mark.parametrize("is_reserve", [False, True])
def test_universal_life_is_projected_afresh_from_each_step(is_reserve, backend, routes):
    reserves = {"method": "gross_premium", "basis": "low", "allow_negative": True}
    reserves = reserves if is_reserve else held(net_outgo("low"))
    result = run(UNIVERSAL, ACTUAL, POINTS, backend, bases=ROLLED, reserves=reserves, detail="all")
    for point in POINTS:
        found = [x for step, x in detail(result, "opening_reserve", id=point["id"]).items() if step]
        assert found == pytest.approx(universal_values(point, LOW), rel=1e-10)
    assert routes == {"axis"}


def test_those_policies_meet_the_corridor_and_run_out():
    def accounts(paid, credited):
        found = [0.0]
        for year in range(TERM):
            found.append(universal_step(found[-1], year, paid, credited)[0])
        return found

    assert accounts(1200, 0.01)[-2] == 0 < accounts(1200, 0.07)[-2]
    assert 2.5 * max(accounts(3000, 0.01)) > 10000


@pytest.mark.parametrize("point", POINTS)
def test_accounts_that_roll_alike_need_one_sweep_and_agree_with_the_axis(
    point, routes, monkeypatch
):
    own = LOW | {"fund_return": ACTUAL["fund_return"]}
    bases = {"b": LOW | {"roll_accounts": True}, "kept": own}
    product = UNIVERSAL | {"credited_rate": ACTUAL["fund_return"]}
    expected = pytest.approx(universal_values(point, own), rel=1e-10)
    assert values(net_outgo("kept"), product, points=[point], bases=bases) == expected
    assert values(net_outgo("b"), product, points=[point], bases=bases) == expected
    assert routes == {"same"}
    monkeypatch.setattr(Rolled, "_differing", lambda self: {*self._used})
    assert values(net_outgo("b"), product, points=[point], bases=bases) == expected
    assert routes == {"same", "axis"}


def charges(account, start):
    value, weight = 0.0, 1.0
    for _ in range(start, TERM):
        grown = (account + 1000) * 1.01
        value += weight * 0.02 * grown / 1.03
        account, weight = 0.98 * grown, weight * 0.98 * 0.95 / 1.03
    return value


@pytest.mark.parametrize("point", POINTS[1:])
def test_a_linear_value_needs_one_sweep_and_agrees_with_the_axis(
    point, backend, routes, monkeypatch
):
    account, expected = point["account"], []
    for year in range(point["duration_months"] // 12, TERM):
        expected.append(charges(account, year))
        account = (account + 1000) * 1.07 * 0.98
    for taken in ({"line"}, {"line", "axis"}):
        found = values("pv(fund_charges, low)", LINKED, points=[point], backend=backend)
        assert found == pytest.approx(expected, rel=1e-12)
        assert routes == taken
        monkeypatch.setattr(Rolled, "forms", None)


def test_a_basis_that_does_not_roll_reads_the_actual_accounts_and_says_so():
    result = run(LINKED, ACTUAL, bases={"low": LOW}, reserves=held("pv(account, low)"))
    assert detail(result, "opening_reserve")[TERM] == pytest.approx(detail(result, "account")[TERM])
    assert any("add roll_accounts: true" in note for note in result.notes)


@pytest.mark.parametrize("is_linear", [True, False])
def test_what_looks_back_sees_the_actual_past_and_then_the_rolled_one(is_linear, routes):
    paid = "ago(pot, 2) + 100 * ago(fund_return, 1) + at_issue(pot) + ahead(pot, 1) + in_force"
    paid = paid if is_linear else f"max({paid}, 0)"
    pot = {"closing": "(opening_pot + 10) * (1 + fund_return)"}
    expected = []
    for start in range(6):
        returns, pots = [0.07] * start + [0.01] * (6 - start), [0.0]
        for rate in returns:
            pots.append((pots[-1] + 10) * (1 + rate))
        pots, returns = [0, *pots, 0], [0, *returns]  # the pot of step k is now at k + 2
        each = [
            pots[k] + 100 * returns[k] + pots[2] + pots[k + 3] + (0.99 * 0.98) ** k
            for k in range(6)
        ]
        expected.append(sum(x * (0.98 * 0.95 / 1.03) ** n for n, x in enumerate(each[start:])))
    found = values(f"pv({paid}, low)", {"term": 6, "accounts": {"pot": pot}})
    assert found == pytest.approx(expected, rel=1e-12)
    assert routes == {"line" if is_linear else "axis"}


def test_a_value_within_a_rolled_one_follows_the_rolled_accounts():
    bases = ROLLED | {"plain": {"mortality": 0, "interest": 0}}
    last = f"account * (policy_year == {TERM})"
    inner = values(f"pv(pv({last}, plain) * (policy_year == 9), low)", LINKED, bases=bases)
    direct = values(f"pv({last}, low)", LINKED, bases=bases)
    assert inner[:9] == pytest.approx([x / (0.98 * 0.95 / 1.03) ** 3 for x in direct[:9]])


@pytest.mark.parametrize("paid", ["pot", "max(pot, 0)"])
@pytest.mark.parametrize("state", ["well", "ill"])
def test_an_account_by_state_is_rolled_along_every_path(state, paid, routes):
    pot = {
        "closing": "(opening_pot + 10 * (state == 'well')) * (1 + fund_return)",
        "by_state": True,
    }
    product = {"term": 5, "states": ["well", "ill"], "accounts": {"pot": pot | {"at_issue": 50}}}
    moves = {"well -> ill": {"probability": 0.2}, "ill -> well": {"probability": 0.4}}
    basis = {"transitions": moves, "mortality": 0, "lapse": 0}
    bases = {"low": ROLLED["low"] | basis}

    def value(balance, now, year):
        if year == 5:
            return 0
        balance, p = (balance + 10 * (now == "well")) * 1.01, 0.8 if now == "well" else 0.4
        later = p * value(balance, "well", year + 1) + (1 - p) * value(balance, "ill", year + 1)
        return balance + later / 1.03

    result = run(product, ACTUAL | basis, bases=bases, reserves=held(f"pv({paid}, low)"))
    openings, found = (detail(result, name, state) for name in ("opening_pot", "opening_reserve"))
    for step in range(1, 6):
        assert found[step] == pytest.approx(value(openings[step], state, step - 1), rel=1e-9)
    assert routes == {"line" if paid == "pot" else "axis"}
    assert any("not linear" in note for note in result.notes) == (paid != "pot")


@pytest.mark.parametrize("product", [LINKED, LINKED | {"maturity_guarantee": {"roll_up": 0.02}}])
def test_under_scenarios_a_reserve_knows_only_the_account_that_has_been_reached(product):
    reserves = {"method": "gross_premium", "basis": "low", "allow_negative": True}
    given = {"bases": ROLLED, "reserves": reserves}
    one = MARKET | {"count": 1}
    result = run(product, ACTUAL | {"fund_return": "market"}, scenarios=one, **given)
    point = {
        "id": 1,
        "issue_age": 60,
        "duration_months": 60,
        "account": detail(result, "account")[5],
    }
    afresh = run(product, ACTUAL, [point], **given)
    assert detail(result, "opening_reserve")[6] == pytest.approx(
        detail(afresh, "opening_reserve")[1]
    )


@pytest.mark.parametrize(
    "basis",
    [LOW, ROLLED["low"] | {"fund_return": "market"}, ROLLED["low"] | {"interest": "market"}],
)
def test_no_value_sees_its_scenarios_future(basis):
    given = {"bases": {"b": basis}, "reserves": held("pv(fund_charges, b)"), "scenarios": MARKET}
    assert "would see each scenario's future" in refusal(LINKED, {"fund_return": "market"}, **given)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("pv(opening_reserve, low)", "reads the reserve"),
        ("pv(pv(account, low), low)", "within a value that does so itself"),
        ("pv(pv(ago(account, 1), plain), low)", "something that spans steps"),
        ("pv(before(account), low)", "cannot read the argument x"),
    ],
)
def test_what_cannot_be_rolled_is_refused(formula, message):
    product, bases = LINKED | {"define": {"before(x)": "ago(x, 1)"}}, ROLLED | {"plain": ACTUAL}
    assert message in refusal(product, ACTUAL, bases=bases, capital=formula)


def test_a_net_premium_reserve_does_not_roll():
    with pytest.raises(thiele.InputError, match="Use gross_premium"):
        thiele.run(spec(bases=ROLLED, reserves={"method": "net_premium", "basis": "low"}))


WAIVED = {
    "states": ["well", "ill"],
    "waiver_of_premium": {"states": ["ill"]},
}
FALLING_ILL = {"transitions": {"well -> ill": {"probability": 0.05}}}
LEVEL = {"mortality": "0.002 * policy_year", "interest": 0.02, "level": True}


@pytest.mark.parametrize("step", ["annual", "monthly"])
@pytest.mark.parametrize(
    ("product", "moves"),
    [
        (UNIVERSAL | {"withdrawals": {"annual": {"1-5": 0, "6+": 300}}}, {}),
        (UNIVERSAL | {"no_lapse_guarantee": {"to_age": 60, "premium": {"annual": 300}}}, {}),
        (UNIVERSAL | {"cost_of_insurance": LEVEL, "death_benefit_type": "B"}, {}),
        (UNIVERSAL | WAIVED, FALLING_ILL),
        (LINKED | {"death_guarantee": {"roll_up": 0.05}, "policy_fee": 20}, {}),
        (
            LINKED | {"states": ["well", "ill"], "premium": {"annual": 900, "states": ["well"]}},
            FALLING_ILL,
        ),
    ],
)
def test_a_rolled_reserve_is_that_of_the_policy_valued_afresh_on_the_basis(product, moves, step):
    def reserved(basis, point, **more):
        reserves = {"method": "gross_premium", "basis": LOW | moves | more, "allow_negative": True}
        return run(product, basis | moves, [point], reserves=reserves, step=step)

    result, steps = reserved(ACTUAL, POINTS[0], roll_accounts=True), 4 if step == "annual" else 48
    point = POINTS[0] | {"duration_months": 48, "account": detail(result, "account")[steps]}
    expected = detail(reserved(LOW, point), "opening_reserve")[1]
    assert detail(result, "opening_reserve")[steps + 1] == pytest.approx(expected, rel=1e-9)


def test_the_workbook_follows_a_change_to_the_rolled_basis(tmp_path):
    def result(product, rate):
        bases = {"low": ROLLED["low"] | {"fund_return": rate}}
        reserves = {"method": "gross_premium", "basis": "low", "allow_negative": True}
        return run(product, ACTUAL, POINTS[:1], bases=bases, reserves=reserves)

    funds = {
        "indexes": {"fund": ["a", "b"]},
        "accounts": {
            "units": {
                "for_each": "fund",
                "closing": "(opening_units + 50) * (1 + fund_return * (fund == 'a'))",
            }
        },
        "flows": {"bonus": {"kind": "benefit", "maturity": "sum_over(fund, units)"}},
    }
    products = {"axis": UNIVERSAL, "line": LINKED | funds}
    change = {"bases_low_fund_return": 0.03}
    files = [edited(result(own, 0.01), tmp_path, name, change) for name, own in products.items()]
    for own, book in zip(products.values(), recalculated(files, tmp_path), strict=True):
        assert total_npv(book) == pytest.approx(result(own, 0.03).summary.npv, rel=1e-9)
        assert not errors_in(book)
