"""Rates, amounts and windows that go by the time in a state.

The expected values come from following every history of one life, month by month, in plain Python.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pytest

import thiele
from thiele.risk import loss

BACKENDS = pytest.mark.parametrize("backend", ["numpy", "native"])
YEARS, V = 4, 1.05 ** (-1 / 12)
RECOVERY = "0.9 * 0.9 ^ months_in_state"


def recovery(months):
    return 0.9 * 0.9**months


def spec(benefits, recover=RECOVERY, points=({},), product=None, **more):
    transitions = {"active -> sick": 0.5, "active -> dead": 0.02, "sick -> dead": 0.05}
    transitions["sick -> active"] = recover
    return {
        "product": {"kind": "multi_state", "term": YEARS, "states": ["active", "sick"]}
        | {"benefits": benefits}
        | (product or {}),
        "basis": {
            "interest": 0.05,
            "transitions": {move: {"probability": p} for move, p in transitions.items()},
        },
        "model_points": [{"id": i, "issue_age": 40} | own for i, own in enumerate(points)],
        "step": "monthly",
        "risk_discount_rate": 0.05,
    } | more


def income(**fields):
    return {"states": ["sick"], "frequency": 12, "amount": 100} | fields


@dataclass(frozen=True)
class Life:
    is_sick: bool = False
    months: int = 0
    """In this spell of sickness."""
    spell: int | None = None
    """Those of spells that are linked."""
    gap: int = 0
    paid: int = 0


def monthly(move, death):
    leaves = 1 - (1 - move - death) ** (1 / 12)
    return leaves * move / (move + death), 1 - leaves


def value(
    pay=lambda life: 100,
    recover=lambda life: recovery(life.months),
    start=None,
    steps=12 * YEARS,
    **window,
):
    """The expected present value, and its variance, of an income in advance while sick."""
    wait, most = window.get("wait", 0), window.get("most", math.inf)
    off, lifetime = window.get("off", 0), window.get("lifetime", math.inf)
    lives, mean, square = {start or Life(): np.array([1.0, 0, 0])}, 0, 0
    for step in range(steps):
        later = defaultdict(lambda: np.zeros(3))
        for life, (p, x, xx) in lives.items():
            is_open = life.is_sick and wait <= life.spell < wait + most
            y = V**step * pay(life) * np.clip(lifetime - life.paid, 0, 1) if is_open else 0
            mean, square = mean + p * y, square + 2 * x * y + p * y * y
            sums = np.array([p, x + p * y, xx + 2 * x * y + p * y * y])
            paid = life.paid + (is_open and lifetime < math.inf)
            if life.is_sick:
                moves, stays = monthly(recover(life), 0.05)
                later[Life(True, life.months + 1, life.spell + 1, 0, paid)] += stays * sums
                later[Life(False, 0, life.spell + 1 if off else None, 0, paid)] += moves * sums
            else:
                moves, stays = monthly(0.5, 0.02)
                later[Life(True, 0, life.spell or 0, 0, paid)] += moves * sums
                is_linked = life.spell is not None and life.gap + 1 < off
                well = replace(life, gap=life.gap + 1) if is_linked else Life(paid=paid)
                later[well] += stays * sums
        lives = later
    return mean if not window.get("variance") else square - mean**2


def npvs(run, backend="native"):
    return [-x for x in thiele.run(run, backend=backend).policies["npv"].to_pylist()]


def close(expected):
    return pytest.approx(expected, rel=1e-11)


@BACKENDS
def test_recovery_and_the_benefit_follow_the_length_of_the_claim(backend):
    run = spec({"a": income(amount="100 * 1.1 ^ floor(months_in_state / 12)")})
    assert npvs(run, backend) == close([value(lambda life: 100 * 1.1 ** (life.months // 12))])


@BACKENDS
def test_a_claim_in_payment_gives_its_length_in_a_column(backend):
    points = [
        {"state": "sick", "claim_months": 7, "duration_months": 20},
        {"state": "sick", "claim_months": 30, "duration_months": 0},
        {"state": "active", "claim_months": None, "duration_months": 5},
    ]
    expected = [
        value(start=Life(True, 7, 7), steps=28),
        value(start=Life(True, 30, 30)),
        value(steps=43),
    ]
    assert npvs(spec({"a": income()}, points=points), backend) == close(expected)


@pytest.mark.parametrize(
    ("formula", "rate", "last"),
    [
        ("0.9 * 0.9 ^ min(months_in_state, 5)", lambda n: recovery(min(n, 5)), 7),
        ("0.8 - months_in_state / 20 if months_in_state < 6 else 0.1", lambda n: 0.8 - n / 20 if n < 6 else 0.1, 8),
        ({"by": "months_in_state", "values": {"0-2": 0.8, "3+": 0.2}}, lambda n: 0.8 if n < 3 else 0.2, 5),
        ("0.5 if floor(months_in_state / 12) == 1 else 0.1", lambda n: 0.5 if n // 12 == 1 else 0.1, 26),
    ],
)  # fmt: skip
def test_the_tail_is_pooled_where_rates_stop_changing(formula, rate, last):
    result = thiele.run(spec({"a": income()}, formula))
    assert -result.summary.npv == close(value(recover=lambda life: rate(life.months)))
    assert result.detail["state"].to_pylist()[-1] == f"sick_month_{last}_on"


def test_a_table_by_age_at_onset_and_length_of_claim_is_read_as_it_is(tmp_path):
    rows = [f"{age},{n},{recovery(n) * 40 / age!r}" for age in range(40, 44) for n in range(48)]
    table = tmp_path / "terminations.csv"
    table.write_text("\n".join(["Age at onset,Months in state,Rate", *rows]))
    formula = (
        "0.9 * 0.9 ^ months_in_state * 40 / (40 + floor((policy_month - 2 - months_in_state) / 12))"
    )
    by_table = npvs(spec({"a": income()}, {"table": str(table)}))
    assert by_table == close(npvs(spec({"a": income()}, formula)))
    assert by_table[0] > value()


@BACKENDS
@pytest.mark.parametrize(
    ("fields", "window"),
    [
        ({"waiting_months": 2, "benefit_months": 360}, {"wait": 2}),
        ({"waiting_months": 2, "benefit_months": 5, "off_months": 3}, {"wait": 2, "most": 5, "off": 3}),
        ({"lifetime_months": 7}, {"lifetime": 7}),
        ({"waiting_months": 2, "lifetime_months": 9}, {"wait": 2, "lifetime": 9}),
        ({"waiting_months": 3, "benefit_months": 4, "lifetime_months": 6}, {"wait": 3, "most": 4, "lifetime": 6}),
        ({"waiting_months": 1, "pool": 650}, {"wait": 1, "lifetime": 6.5}),
    ],
)  # fmt: skip
def test_periods_off_periods_and_lifetime_limits(backend, fields, window):
    expected = value(recover=lambda _: 0.8, **window)
    assert npvs(spec({"a": income(**fields)}, 0.8), backend) == close([expected])


def test_linked_spells_are_one_stay_for_the_rates_too():
    run = spec({"a": income(waiting_months=2, benefit_months=9, off_months=4)})
    assert npvs(run) == close(
        [value(recover=lambda life: recovery(life.spell), wait=2, most=9, off=4)]
    )


def test_a_lifetime_limit_goes_with_rates_by_length_of_claim():
    assert npvs(spec({"a": income(lifetime_months=5)})) == close([value(lifetime=5)])


@BACKENDS
def test_periods_differ_by_policy(backend):
    periods = [(0, 1), (3, 24), (12, 6), (1, 600)]
    points = [{"wait": wait, "most": most} for wait, most in periods]
    run = spec({"a": income(waiting_months="wait", benefit_months="most")}, points=points)
    assert npvs(run, backend) == close([value(wait=wait, most=most) for wait, most in periods])


def test_a_claim_that_has_used_part_of_its_limit_says_how_much():
    points = [{"state": "sick", "claim_months": 3, "a_months_paid": 6, "duration_months": 12}]
    run = spec({"a": income(waiting_months=2, lifetime_months=9)}, 0.8, points)
    start = Life(True, 3, 3, paid=6)
    assert npvs(run) == close(
        [value(recover=lambda _: 0.8, start=start, steps=36, wait=2, lifetime=9)]
    )


def test_a_pool_that_is_not_a_fixed_number_of_payments_is_refused():
    with pytest.raises(thiele.InputError, match="Make the pool rise as the amount does"):
        thiele.run(spec({"a": income(amount="100 * 1.03 ^ policy_year", pool=900)}, 0.8))


@BACKENDS
@pytest.mark.parametrize(
    "method", ["gross_premium", "net_premium", "full_preliminary_term", "zeroized"]
)
def test_reserves_by_length_of_claim_move_profit_and_leave_its_value(backend, method):
    product = {"premium": {"annual": 200, "frequency": 12, "states": ["active"]}}
    plain = spec({"a": income(waiting_months=1)}, product=product)
    reserves = {"method": method} | ({} if method == "zeroized" else {"basis": plain["basis"]})
    reserves |= {"allow_negative": method == "gross_premium"}
    result = thiele.run(plain | {"reserves": reserves}, backend=backend)
    assert result.summary.npv == close(thiele.run(plain).summary.npv)
    if method == "gross_premium":
        assert np.abs(result.cashflows["profit_signature"].to_numpy()[1:]).max() < 1e-9


def test_a_claims_reserve_is_the_value_of_its_own_future():
    plain = spec({"a": income()})
    result = thiele.run(plain | {"reserves": {"method": "gross_premium", "basis": plain["basis"]}})
    expected = value(start=Life(True, 4, 4), steps=48 - 9)
    rows = result.detail.to_pylist()
    (row,) = (r for r in rows if (r["state"], r["step"]) == ("sick_month_5", 10))
    assert row["opening_reserve"] == close(expected)
    figure = result.explain("opening_reserve", id=0, step=10, state="sick_month_5")
    assert figure.value == close(expected)


@BACKENDS
def test_an_account_by_state_can_count_the_same_months(backend):
    account = {"closing": "opening_n + 1", "on_entry": {"sick": 0}}
    run = spec({"a": income(amount="opening_n")}, product={"accounts": {"n": account}})
    reserves = {"method": "gross_premium", "basis": run["basis"]}
    result = thiele.run(run | {"reserves": reserves}, backend=backend)
    expected = value(lambda life: life.months)
    assert result.cashflows["profit_signature"][0].as_py() == close(-expected)
    assert result.summary.npv == close(-expected)


def test_the_variance_of_the_loss_allows_for_the_length_of_claims():
    found, variance = loss(spec({"a": income(waiting_months=2)})), value(wait=2, variance=True)
    assert found.standard_deviation**2 == close(variance)
    drawn = found.simulate(simulations=20_000)
    assert abs(drawn.mean.value - value(wait=2)) < 3 * (variance / 20_000) ** 0.5
    assert drawn.standard_deviation.value == pytest.approx(variance**0.5, rel=0.03)


def test_an_income_in_arrears_is_paid_on_the_same_dates_but_the_first_and_last():
    fields = {"waiting_months": 2, "benefit_months": 4, "off_months": 2, "lifetime_months": 6}
    expected = value(recover=lambda _: 0.8, steps=49, wait=2, most=4, off=2, lifetime=6)
    assert npvs(spec({"a": income(timing="end", **fields)}, 0.8)) == close([expected])


def test_benefits_whose_spells_overlap_are_each_worth_what_they_are_alone():
    forces = {"active -> sick": 0.5, "sick -> active": 3, "sick -> care": 1, "care -> sick": 2}
    transitions = {move: {"intensity": force} for move, force in forces.items()}
    benefits = {
        "a": income(states=["sick", "care"], waiting_months=3, benefit_months=12),
        "b": income(waiting_months=1, benefit_months=2),
    }

    def worth(names):
        run = spec({n: benefits[n] for n in names}, product={"states": ["active", "sick", "care"]})
        return npvs(run | {"basis": {"interest": 0.05, "transitions": transitions}})[0]

    assert worth("ab") == pytest.approx(worth("a") + worth("b"), rel=1e-9)


def test_the_first_state_counts_from_issue():
    run = spec(
        {"a": income(states=["active"], amount="months_in_state")}, 0, [{"duration_months": 9}]
    )
    same = spec(
        {"a": income(states=["active"], amount="policy_month - 1")}, 0, [{"duration_months": 9}]
    )
    assert npvs(run) == close(npvs(same))


def test_a_users_own_column_of_that_name_keeps_its_meaning():
    result = thiele.run(spec({"a": income()}, points=[{"months_in_state": 3}]))
    assert -result.summary.npv == close(value(recover=lambda _: recovery(3)))
    assert any("name it claim_months" in note for note in result.notes)


def test_a_value_by_length_of_claim_is_not_read_in_another_step():
    with pytest.raises(thiele.InputError, match="is read in another step"):
        thiele.run(spec({"a": income(amount="ago(months_in_state, 1)")}))


def simulated(lives, seed, pays):
    """Lives in continuous time. Recovery has the force 6 * 0.7 ^ (monthly dates in the spell, less one)."""
    random, values = np.random.default_rng(seed), np.zeros(lives)
    who, now = np.arange(lives), np.zeros(lives)
    while len(who):
        onset = now + random.exponential(12 / 0.6, len(who))
        who, onset = who[onset < 36], onset[onset < 36]
        end, is_sick = onset.copy(), np.ones(len(who), bool)
        for month in range(36):
            until = np.floor(onset) + 2 + month
            stay = end + random.exponential(12 / (6 * 0.7**month), len(who))
            end = np.where(is_sick, np.minimum(stay, until), end)
            is_sick &= stay > until
        values[who] += pays(onset, np.minimum(end, 36))
        now = end
    return values.mean(), values.std() / lives**0.5


def by_intensities(benefit):
    run = spec({"a": benefit}, product={"term": 3}, risk_discount_rate=0)
    forces = {"active -> sick": 0.6, "sick -> active": "6 * 0.7 ^ months_in_state"}
    transitions = {move: {"intensity": force} for move, force in forces.items()}
    return run | {"basis": {"interest": 0, "transitions": transitions}}


@BACKENDS
def test_intensities_by_length_of_claim_agree_with_simulated_lives(backend):
    def pays(onset, end):
        return np.maximum(np.ceil(end) - np.ceil(onset) - 2, 0)

    mean, error = simulated(400_000, 1, pays)
    (found,) = npvs(by_intensities(income(amount=1, waiting_months=2)), backend)
    assert abs(found - mean) < 3 * error < 0.01 * mean


@BACKENDS
def test_a_continuous_income_with_a_wait_agrees_with_simulated_lives(backend):
    mean, error = simulated(400_000, 2, lambda onset, end: np.clip(end - onset - 3, 0, 6))
    flowing = {"states": ["sick"], "annual": 12, "frequency": "continuous"}
    (found,) = npvs(by_intensities(flowing | {"waiting_months": 3, "benefit_months": 6}), backend)
    assert abs(found - mean) < 3 * error < 0.01 * mean


@pytest.mark.parametrize("wait", [0, 3])
def test_a_book_of_claims_alone_gives_their_lengths(wait):
    run = spec({"a": income(waiting_months=wait)}, points=[{"claim_months": 24}])
    run["product"] |= {"states": ["sick"], "exits": ["recovered"]}
    rate = {"intensity": "3 if months_in_state < 12 else 0.1"}
    run["basis"]["transitions"] = {"sick -> recovered": rate}
    assert npvs(run) == close([sum(100 * (V * math.exp(-0.1 / 12)) ** k for k in range(48))])


def test_a_riders_off_period_leaves_the_policys_own_claims_alone():
    extra = income(amount=0, waiting_months=1, off_months=2)
    run = spec({"a": income()}, product={"riders": {"r": {"benefits": {"x": extra}}}})
    assert npvs(run) == close([value()])


def test_a_model_point_names_any_month_of_a_claim():
    run = spec({"a": income()}, points=[{"state": "sick_month_8"}])
    assert npvs(run) == close([value(start=Life(True, 7, 7))])


def test_an_explanation_follows_a_claim_that_goes_on():
    run = spec(
        {"a": income(amount="months_in_state")}, points=[{"state": "sick", "claim_months": 14}]
    )
    assert thiele.run(run).explain("a", id=0, step=3, state="sick").value == 16


def test_a_guarded_cap_is_not_read_where_it_does_not_apply():
    formula = "0.9 * 0.9 ^ min(months_in_state, 5 / h) if h > 0 else 0.3"
    expected = [value(recover=lambda _: 0.3), value(recover=lambda x: recovery(min(x.months, 5)))]
    assert npvs(spec({"a": income()}, formula, [{"h": 0}, {"h": 1}])) == close(expected)


def test_monthly_termination_rates_act_once_each_if_they_come_first():
    run = spec({"a": income()}, product={"term": 1})
    moves = {"active -> sick": {"probability": "1 if policy_month == 1 else 0"}}
    moves["sick -> active"] = {"share": "0.5 / (1 + months_in_state)"}
    run["basis"] |= {"transitions": moves, "order": ["sick -> active", "mortality"]}
    sick = np.cumprod([1, *(1 - 0.5 / (1 + n) for n in range(10))])
    assert npvs(run) == close([100 * sick @ V ** np.arange(1, 12)])
