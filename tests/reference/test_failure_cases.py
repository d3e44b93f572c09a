"""The cases of ruin.json, after Iwanik (2006), and the capital for a run."""

import json
import math
from itertools import product

import numpy as np
import pytest
from pytest import approx

import thiele
from thiele.mortality_risk.capital import (
    Exponential,
    PoissonSurplus,
    YearlySurplus,
    capital_for_path,
    simulate,
)

EXPONENTIAL = PoissonSurplus(1.1, 1, Exponential(1))
SIZES = {1: 0.5, 2: 0.3, 3: 0.2}
TERM = PoissonSurplus(8, 4, {1: 0.6, 2: 0.3, 5: 0.1})
YEARLY = YearlySurplus(1, {k: math.exp(-0.8 * k) * -math.expm1(-0.8) for k in range(60)})


def test_equal_claims_give_a_saw_tooth():
    """iwanik-constant-claim. The thesis's one fifth is the limit from the left."""
    surplus = PoissonSurplus(1.8, 10, {0.1: 1})
    asked = [(11, 1 - 1e-8), (11, 1), (10, 1), (10, 0.5), (11, 0.75)]
    found = [1 - surplus.failure(10, years, final=w) for w, years in asked]
    assert found[0] == approx(0.2202206466, abs=1e-6)
    assert found[1:] == approx([0.3328196788, 0.9928134954, 0.9681719427, 0.05914545983], abs=1e-9)


@pytest.mark.parametrize(
    ("case", "capital", "expected"),
    [
        ("failure-zero-capital", 0, [0.785426844, 0.8016231773, 0.9197015665]),
        ("failure-positive-capital", 2, [0.4691302821, 0.5006138844, 0.7422228567]),
        ("failure-positive-capital", 5, [0.1905668405, 0.219195571, 0.4578433282]),
        ("failure-positive-capital", 10, [0.03190302409, 0.04162870549, 0.1343663191]),
    ],
)
def test_exponential_claims(case, capital, expected):
    found = [EXPONENTIAL.failure(capital, 10, final=w) for w in (0, 2, 6)]
    assert found == approx(expected, abs=1e-6)


def test_many_claims_reach_the_chance_of_ultimate_ruin():
    found = PoissonSurplus(30_000, 200, Exponential(100)).failure(300, 10)
    assert found == approx(math.exp(-1) / 1.5, abs=1e-8)


def test_capital_meets_a_target():
    """capital-for-target-failure"""
    found = [EXPONENTIAL.capital("5%", 10, final=w) for w in (0, 6)]
    assert found == approx([8.822470121, 13.12358941], abs=1e-4)


def test_the_store_gives_a_paths_capital():
    """storage-duality-path"""
    claims = [(0.5, 2), (1.2, 1.5), (3, 4), (3.4, 0.5)]
    found = [capital_for_path(1.5, claims, 5, final=w) for w in (0, 1, 3)]
    assert found == approx([3, 3, 3.5], abs=1e-9)


def test_whole_claims():
    """failure-integer-claims"""
    found = [PoissonSurplus(2, 1, SIZES).failure(2, 4, final=w) for w in (0, 2, 5)]
    assert found == approx([0.4114808408, 0.4314870005, 0.6220993909], abs=1e-9)


@pytest.mark.parametrize(("n", "count"), [(4, 8), (8, 128)])
def test_the_sum_over_claim_sequences_agrees(n, count):
    """claim-sequence-count: each sequence is the set of its running totals."""
    paths = [np.flatnonzero(marks) + 1 for marks in product((0, 1), repeat=n - 1)]
    assert len(paths) == count
    success = 0
    for totals in paths:
        volume = np.polynomial.Polynomial([1])
        for total in totals:
            volume = volume.integ(lbnd=max(0, (total - 2) / 2))
        chance = math.prod(SIZES.get(x, 0) for x in np.diff(totals, prepend=0))
        success += math.exp(-4) * chance * volume(4)
    assert PoissonSurplus(2, 1, SIZES).failure(2, 4, final=11 - n) == approx(1 - success, abs=1e-12)


def term_run(rows, mortality=0.01, interest=0, premium=0, term=3):
    cover = {"term": term, "premium": {"annual": premium}, "death_benefit": "cover"}
    return {
        "product": {"kind": "term", **cover},
        "basis": {"mortality": mortality, "interest": interest},
        "model_points": [{"id": i, "issue_age": 40, **row} for i, row in enumerate(rows)],
        "step": "annual",
        "risk_discount_rate": 0,
    }


def test_more_capital_can_raise_failure():
    """term-portfolio-return-target, with the claims taken from model points."""
    rows = [{"cover": x, "count": n} for x, n in ((1, 240), (2, 120), (5, 40))]
    surplus = PoissonSurplus.of_run(term_run(rows), premium=8, backend="numpy")
    ruin = [surplus.failure(u, 3) for u in (5, 10, 20)]
    failure = [surplus.failure(u, 3, earning="5%") for u in (5, 10, 20)]
    assert ruin == approx([0.2999132485, 0.09439050876, 0.005880385289], abs=1e-8)
    assert failure == approx([0.3761051382, 0.3579529732, 0.4608019648], abs=1e-8)


def test_the_capital_for_a_return_is_the_least_or_is_refused():
    found = TERM.capital(0.36, 3, earning="5%")
    assert TERM.failure(found, 3, earning="5%") <= 0.36
    assert all(TERM.failure(u, 3, earning="5%") > 0.36 for u in np.linspace(0, found - 1e-6, 40))
    with pytest.raises(thiele.InputError, match="no capital holds"):
        TERM.capital("10%", 3, earning="5%")


@pytest.mark.parametrize(
    ("capital", "expected"),
    [
        (1, [0.369082134, 0.4789627821, 0.906503246]),
        (3, [0.1729605447, 0.2676065565, 0.7375716891]),
        (5, [0.07594715583, 0.1380064458, 0.5234548864]),
        (7, [0.03149428332, 0.06600010847, 0.3268084614]),
    ],
)
def test_yearly_steps(capital, expected):
    """failure-discrete-time-exponential"""
    assert [YEARLY.failure(capital, 10, final=w) for w in (0, 3, 8)] == approx(expected, abs=1e-9)


def test_a_cut_tail_gives_bounds():
    """failure-discrete-time-truncation"""
    assert YEARLY.bounds(7, 10, cutoff=7, final=3) == approx(
        (0.05489940139, 0.07139128822), abs=1e-9
    )
    assert YEARLY.failure(7, 10, final=3) == approx(0.06600010847, abs=1e-9)


@pytest.mark.parametrize("earning", [None, 0.02, 0.05, 0.3])
def test_a_book_agrees_with_every_way_its_lives_can_die(earning):
    """The second policy is in force, with two years to go."""
    rows = [{"cover": 100, "duration_months": 0}, {"cover": 250, "duration_months": 12}]
    book = simulate(term_run(rows, 0.2, 0.05, 40), backend="numpy")

    def exact(capital):
        failure = 0
        for deaths in product(range(4), repeat=2):
            fund, ruined = capital, False
            for year in range(3):
                live = [
                    (d, x) for d, x, n in zip(deaths, (100, 250), (3, 2), strict=True) if year < n
                ]
                fund = (fund + 40 * sum(d >= year for d, _ in live)) * 1.05
                fund -= sum(x for d, x in live if d == year)
                ruined |= fund < 0
            if ruined or (earning is not None and fund < capital * (1 + earning) ** 3):
                failure += math.prod(0.8**d * (0.2 if d < 3 else 1) for d in deaths)
        return failure

    for capital in (0, 60, 130, 200):
        found = book.failure(capital, earning=earning)
        assert found.value == approx(exact(capital), abs=4 * found.standard_error)
    if earning in (None, 0.02):
        needed = book.capital("10%", earning=earning).value
        assert exact(needed + 1e-6) <= 0.1 < exact(needed - 1e-6)
    else:
        with pytest.raises(thiele.InputError, match="no capital holds"):
            book.capital("10%", earning=earning)


def test_the_command_finds_a_binomial_quantile(cli, tmp_path):
    """Of 100 lives at 1%, over three die with chance 1.8%, and over four with 0.3%."""
    run = term_run([{"cover": 1000, "count": 100}], premium=10, term=1)
    (tmp_path / "book.yaml").write_text(json.dumps(run))
    assert cli("capital", "book.yaml", "--no-report").status == 0
    assert json.loads((tmp_path / "outputs/book-capital/summary.json").read_text())[
        "capital"
    ] == approx(3000)


def simulated(rows=({"cover": 1},), interest=0, **fields):
    return simulate(term_run(rows, interest=interest) | fields, simulations=50, backend="numpy")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PoissonSurplus(1, 1, {1: 0.5}), "add up to 0.5"),
        (lambda: PoissonSurplus(1, 1, {1: 0.5, 100_001: 0.5}), "larger unit"),
        (lambda: TERM.capital(5, 3), "not a chance"),
        (lambda: YEARLY.failure(1, 2.5), "not whole"),
        (lambda: simulated().capital("1%"), "1,000 or more"),
        (lambda: simulated(horizon=1).failure(1, earning=0), "in force"),
        (lambda: simulated([{"cover": 1, "count": 1.5}]), "whole number of lives"),
        (lambda: simulated([{"cover": 1}, {"cover": 2}], "cover * 1%"), "one fund"),
    ],
)
def test_what_cannot_be_answered_is_refused(call, message):
    with pytest.raises(thiele.InputError, match=message):
        call()
