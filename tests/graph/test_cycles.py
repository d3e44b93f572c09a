"""Circles through other steps, and long chains of recurrences."""

import cProfile
import pstats
from contextlib import suppress

import numpy as np
import pytest
from random_graphs import LENGTH, X

import thiele
from thiele.engine.backends import Engine
from thiele.engine.native.kernel import write_kernel
from thiele.engine.plan import make_plan
from thiele.engine.program import Program, Rows
from thiele.errors import InputError, Place
from thiele.graph import nodes as g
from thiele.graph.data import Label
from thiele.graph.order import sweeps, walk
from thiele.graph.rewriting import equal_recurrences


def message(root):
    with pytest.raises(InputError) as error:
        sweeps(walk([root]))
    return str(error.value).splitlines()[0]


def earlier(node, steps):
    for _ in range(steps):
        node = g.previous(lambda x=node: x, 0)
    return node


def later(node, steps):
    for _ in range(steps):
        node = g.following(lambda x=node: x)
    return node


def test_a_cycle_says_how_many_steps_each_link_looks_back_or_ahead():
    a = g.named(earlier(g.previous(lambda: b, 0), 299), Label("a", Place(line=3), "a formula"))
    b = g.named(later(a, 12), Label("b"))
    expected = "line 3: circular definition: a -> b [300 steps earlier] -> a [12 steps later]."
    assert message(b) == expected


def test_links_of_one_name_are_told_apart_by_their_contexts():
    well = g.named(g.previous(lambda: ill, 0), Label("reserve", context="well"))
    ill = g.named(later(well, 1), Label("reserve", context="ill"))
    assert message(ill) == (
        "circular definition: reserve (ill) -> reserve (well) [a step later] "
        "-> reserve (ill) [a step earlier]."
    )


def test_a_label_with_no_name_goes_by_its_field_or_is_left_out():
    place = Place(field="product.fee")
    fee = g.named(g.named(g.previous(lambda: whole, 0) + 1, Label("")), Label("", place))
    whole = g.named(g.sum_over_steps(fee), Label("total"))
    assert message(whole).endswith(
        ": product.fee -> total [a step earlier] -> product.fee [in all steps]."
    )


RUN = """\
product:
  kind: term
  term: 10
  premium: {annual: 1500}
  %s
basis: &basis {mortality: 0.01, interest: 5%%}
reserves: {method: %s, basis: *basis}
model_points: [{id: 1, issue_age: 60}]
step: annual
risk_discount_rate: 10%%
"""


@pytest.mark.parametrize(
    ("fields", "method", "links"),
    [
        (
            "death_benefit: 100000 + reserve",
            "net_premium",
            ["line 5, product.death_benefit: circular", "-> reserve", "net premium"],
        ),
        (
            "accounts: {pot: {closing: opening_pot + 1% * reserve}}\n  death_benefit: 1000 + pot",
            "gross_premium",
            ["line 5, product.accounts.pot", "-> reserve", "death_benefit", "earlier]", "later]"],
        ),
    ],
)
def test_a_runs_cycle_names_its_line_and_every_link(write, backend, fields, method, links):
    with pytest.raises(InputError) as error:
        thiele.run(write("run.yaml", RUN % (fields, method)), backend=backend)
    text = str(error.value).splitlines()[0]
    assert [link for link in links if link not in text] == [], text
    names = text.partition("circular definition: ")[2].split(" -> ")
    assert all(name[:1].isalpha() for name in names), text
    assert names[-1].startswith(names[0])


def fed_back(steps, change):
    held = change(earlier(g.previous(lambda: held, 0), steps - 1)) + X
    return held


CHAINS = {
    "back": lambda n: earlier(X * g.STEP + g.sum_over_steps(X * g.STEP), n),
    "ahead": lambda n: later(g.maximum(X * g.STEP, 1), n),
    "linear cycle": lambda n: fed_back(n, lambda x: x / 2),
    "other cycle": lambda n: fed_back(n, lambda x: g.maximum(x, 0)),
    "circular": lambda n: fed_back(n, g.sum_over_steps),
}


@pytest.mark.parametrize("chain", CHAINS.values(), ids=CHAINS)
def test_a_chain_four_times_as_long_takes_about_four_times_the_calls_to_compile(chain):
    def calls(length):
        program = Program(LENGTH, per_row={"y": g.sum_over_steps(chain(length))})
        with cProfile.Profile() as profile, suppress(InputError):
            equal_recurrences(program.simplified.nodes)
            write_kernel(make_plan(program.simplified, frozenset([LENGTH.data]), ()), 8)
        return pstats.Stats(profile).total_calls

    assert calls(400) < 4.5 * calls(100)


def test_chains_of_hundreds_of_steps_shift_a_series(backend):
    x, steps = np.linspace(-1, 2, 20), np.arange(400.0)[:, None]
    data = Rows(20, {X.data: x, LENGTH.data: np.full(20, 400.0)})
    chains = {"back": earlier(X * g.STEP, 300), "ahead": later(X * g.STEP, 300)}
    chains["fed"] = fed_back(150, lambda held: held / 2)
    program = Program(LENGTH, per_row={k: g.sum_over_steps(v) for k, v in chains.items()})
    found = Engine.choose(backend, 1).prepare(program, data).run().per_row
    np.testing.assert_allclose(found["back"], (x * steps[:100]).sum(axis=0))
    np.testing.assert_allclose(found["ahead"], (x * steps[300:]).sum(axis=0))
    np.testing.assert_allclose(found["fed"], x * (150 + 150 * 1.5 + 100 * 1.75))
